"""Turns a failure while reading a file into a sentence about that file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from vegaview.base.errors import Cancelled, FileError, VegaviewError, os_cause


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Libraries meet damaged files with errors of every type; here each becomes a sentence about the file."""
    try:
        yield
    except (VegaviewError, Cancelled):
        raise
    except MemoryError as error:
        raise FileError(path, "needs more memory than there is") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise FileError(path, os_cause(error)) from error
        if str(error).startswith(("it ", "its ", "neither ", "one block")):
            raise FileError(path, str(error).removeprefix("it ")) from error
        detail = " ".join(str(error.__cause__ or error).split())[:160]
        raise FileError(path, f"is damaged or incomplete ({detail})") from error
