"""Output files that appear whole or not at all."""

import contextlib
import io
import os
import re
import shutil
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from vegaview.base.errors import FileError, os_cause
from vegaview.base.folders import has_ended

_PARTIAL = re.compile(r"\.vegaview-(\d+)-[0-9a-f]{8}\.part")


class PendingFile:
    """A file that gets its name on `publish`. On Linux it has none before, so even a kill leaves nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._partial = path.with_name(f".vegaview-{os.getpid()}-{uuid.uuid4().hex[:8]}.part")
        self._lock = threading.Lock()
        if path.is_dir():
            raise FileError(path, "is a folder; give the name of a file")
        with self.explained():
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = _open_nameless(path.parent)
            self._nameless = descriptor is not None
            target = self._partial if descriptor is None else descriptor
            self.stream: BinaryIO = open(target, "w+b")  # noqa: SIM115

    @contextlib.contextmanager
    def explained(self) -> Iterator[None]:
        """Turns a failure of the system into a sentence about this output."""
        try:
            yield
        except OSError as error:
            raise FileError(self.path, f"cannot be written: {os_cause(error)}") from error

    def write_at(self, offset: int, data: bytes | memoryview) -> None:
        """Writes bytes at an offset. It is safe to call from several threads."""
        with self.explained(), self._lock:
            self.stream.seek(offset)
            self.stream.write(data)

    def publish(self) -> None:
        """Gives the finished file its name, replacing any file of that name."""
        try:
            with self.explained():
                self.stream.flush()
                if self._nameless:
                    descriptor = self.stream.fileno()
                    os.link(f"/proc/self/fd/{descriptor}", self._partial, src_dir_fd=descriptor, follow_symlinks=True)
                self.stream.close()
                os.replace(self._partial, self.path)
        finally:
            self.discard()

    def discard(self) -> None:
        """Drops what was written. After `publish` it does nothing."""
        with contextlib.suppress(OSError):
            self.stream.close()
        with contextlib.suppress(OSError):
            self._partial.unlink()


def _open_nameless(folder: Path) -> int | None:
    if sys.platform == "linux" and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A binary stream whose file appears only if the block ends without an error."""
    pending = PendingFile(path)
    try:
        with pending.explained():
            yield pending.stream
        pending.publish()
    finally:
        pending.discard()


@contextlib.contextmanager
def whole_text(path: Path) -> Iterator[io.TextIOWrapper]:
    """A UTF-8 text stream whose file appears only if the block ends without an error."""
    with whole_file(path) as stream:
        text = io.TextIOWrapper(stream, encoding="utf-8", newline="", write_through=True)
        try:
            yield text
        finally:
            text.detach()


def write_text(path: Path, text: str) -> None:
    """Writes a UTF-8 file, whole or not at all."""
    with whole_file(path) as stream:
        stream.write(text.encode())


def copy_whole(source: Path, target: Path) -> None:
    """Copies a file, whole or not at all."""
    with open(source, "rb") as reader, whole_file(target) as stream:
        shutil.copyfileobj(reader, stream, 1 << 20)


def remove_leftovers(folder: Path) -> None:
    """Remove the partial files that killed runs left in a folder."""
    for path in folder.glob(".vegaview-*.part"):
        match = _PARTIAL.fullmatch(path.name)
        if match and has_ended(int(match[1])):
            path.unlink(missing_ok=True)


def refuse_input(target: Path, inputs: Iterable[Path]) -> None:
    """Raises FileError if the target is one of the inputs, which are never changed."""
    if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
        raise FileError(target, "is an input of this task and will not be overwritten; choose another name")


def refuse_foreign(target: Path, mark: bytes) -> None:
    """Raises FileError unless the target is absent, is empty, or shows by `mark` that it is an earlier output."""
    if target.is_file():
        with open(target, "rb") as stream:
            head = stream.read(1 << 16)
        if head and mark not in head:
            raise FileError(target, "exists and is not an earlier output, so it is left alone; choose another name")
