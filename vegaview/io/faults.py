"""Turns a failure while reading a file into one sentence, which says whether the file or vegaview is at fault."""

import contextlib
import traceback
from collections.abc import Iterator
from pathlib import Path

from vegaview.base import logs
from vegaview.base.errors import Cancelled, FileError, Unreadable, VegaviewError, os_cause
from vegaview.io import stamp

_PARSERS = {"h5py", "pyhdf", "rasterio", "pyproj", "cftime", "zarr", "numcodecs"}
"""The libraries to which we hand a file's content. They meet damage with errors of almost every type."""
_NEVER_DAMAGE = (AttributeError, NameError, ImportError)


class ReaderBug(FileError):
    """A file that could not be read because vegaview's own code failed. The traceback is in the log."""


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns any error in the block into a FileError, so that one file never stops the work on others."""
    try:
        yield
    except (VegaviewError, Cancelled):
        raise
    except Exception as error:
        raise _about(path, error) from error


def _about(path: Path, error: Exception) -> FileError:
    if isinstance(error, Unreadable):
        cause = str(error).removeprefix("it ")  # the file's name takes the place of "it"
        if isinstance(error, stamp.NewerVersion):
            return stamp.NewerFormat(path, cause)
        return FileError(path, cause)
    if isinstance(error, MemoryError):
        return FileError(path, "needs more memory than there is")
    if isinstance(error, OSError) and error.errno:
        return FileError(path, os_cause(error))
    if _raised_by_parser(error):
        detail = " ".join(str(error.__cause__ or error).split())[:160]
        return FileError(path, f"is damaged or incomplete ({detail})")
    error.add_note(f"while reading {path}")
    report = " ".join(logs.unexpected(error).split())
    return ReaderBug(path, f"could not be read because of a fault in vegaview: {report}")


def _raised_by_parser(error: Exception) -> bool:
    """Whether the error arose inside one of the parsing libraries, after the last call of our own code."""
    if isinstance(error, _NEVER_DAMAGE):
        return False
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    for module in reversed(modules):
        package = module.partition(".")[0]
        if package in _PARSERS:
            return True
        if package == "vegaview":
            break
    return False
