"""Records in a temporary file, for results that would not fit in memory."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator

import numpy as np

from vegaview.base.folders import scratch_folder


class Spool:
    """Records of one type in a temporary file, which goes when this object does."""

    def __init__(self, dtype: np.dtype) -> None:
        self._dtype, self.count, folder = dtype, 0, scratch_folder()
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        weakref.finalize(self, self._file.close)

    def write(self, records: np.ndarray, at: int | None = None) -> None:
        """Writes records from position `at`, or after the last one."""
        at = self.count if at is None else at
        self._file.seek(at * self._dtype.itemsize)
        self._file.write(records.astype(self._dtype, copy=False).tobytes())
        self.count = max(self.count, at + records.size)

    def read(self, at: int, count: int) -> np.ndarray:
        """Up to `count` records from position `at`."""
        self._file.seek(at * self._dtype.itemsize)
        return np.frombuffer(self._file.read(count * self._dtype.itemsize), self._dtype)

    def blocks(self, size: int = 50_000) -> Iterator[np.ndarray]:
        """All records, `size` at a time."""
        return (self.read(at, size) for at in range(0, self.count, size))
