"""bz2-wrapped HDF5, unpacked within the size limit."""

import bz2
import contextlib
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.base.folders import scratch_folder
from vegaview.base.progress import cores
from vegaview.io.containers.hdf5_plain import stated_size

MAGIC = b"BZh"
_IN_MEMORY = 200 << 20
_INCOMPLETE = "it is an incomplete bz2 file (a download that stopped, or one still being written)"
_ALONE = threading.Lock()


def head(path: Path, size: int) -> bytes:
    """The first unpacked bytes. This costs one block of 900 kB."""
    with _explained(), bz2.open(path) as stream:
        return stream.read(size)


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except EOFError as error:
        raise Unreadable(_INCOMPLETE) from error
    except OSError as error:
        if error.errno:
            raise
        raise Unreadable("it is a damaged bz2 file") from error


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The HDF5 file inside a bz2 file, as a temporary stream."""
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(bz2.open(path))
        with _explained():
            start = source.read(64)
        size = stated_size(start)
        if size is None:
            raise Unreadable("it is a bz2 file, but what it holds is not HDF5")
        if size > limits.UNPACKED_BYTES:
            raise Unreadable(f"it unpacks to {size >> 20:,} MiB, past the limit of {limits.UNPACKED_BYTES >> 20:,} MiB")
        folder = str(scratch_folder()) if size > _IN_MEMORY else None
        if folder:
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
        target = stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY + (2 << 20), dir=folder))
        if not _unpack_in_parallel(path, target, size):
            target.write(start)
            with _explained():
                _copy(source, target, size)
        yield target


def _copy(source: IO[bytes], target: IO[bytes], size: int) -> None:
    while block := source.read(1 << 20):
        target.write(block)
        if target.tell() > size + (1 << 20):
            raise Unreadable("it unpacks to far more than the HDF5 file in it")
    if target.tell() < size:
        raise Unreadable("it is damaged or incomplete (the HDF5 file in it is incomplete)")


def _unpack_in_parallel(path: Path, target: IO[bytes], size: int) -> bool:
    """One large file on all cores. The standard library serves files unpacked side by side, and judges damage."""
    busy = threading.current_thread().name.startswith("vegaview-work")
    if busy or cores() == 1 or path.stat().st_size < 2 << 20 or not _ends_properly(path) or not _ALONE.acquire(False):
        return False
    try:
        import indexed_bzip2

        with indexed_bzip2.open(os.fspath(path), parallelization=min(cores(), 8)) as source:
            _copy(source, target, size)
        return True
    except (RuntimeError, ValueError, OSError, EOFError):
        target.seek(0)
        target.truncate()
        return False
    finally:
        _ALONE.release()


def _ends_properly(path: Path) -> bool:
    """Whether the end-of-stream mark stands before the last checksum, at any bit."""
    with open(path, "rb") as stream:
        stream.seek(-11, os.SEEK_END)
        tail = int.from_bytes(stream.read(), "big")
    return any((tail >> (32 + padding)) & (2**48 - 1) == 0x177245385090 for padding in range(8))
