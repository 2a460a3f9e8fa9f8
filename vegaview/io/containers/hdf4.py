"""HDF4 as a container."""

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyhdf.error import HDF4Error
from pyhdf.SD import SD, SDC

from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Array, Container, Index, lengths, plain

_LOCK = threading.RLock()  # the HDF4 library is not thread-safe
_TYPES = {
    SDC.INT8: "i1", SDC.UINT8: "u1", SDC.UCHAR8: "u1", SDC.INT16: "i2", SDC.UINT16: "u2", SDC.INT32: "i4",
    SDC.UINT32: "u4", SDC.FLOAT32: "f4", SDC.FLOAT64: "f8",
}  # fmt: skip


@contextlib.contextmanager
def _library() -> Iterator[None]:
    with _LOCK:
        try:
            yield
        except HDF4Error as error:
            raise Unreadable(f"it is incomplete or damaged HDF4 ({error})") from error


class _Dataset(Array):
    def __init__(self, dataset: Any, shape: tuple[int, ...], dtype: str) -> None:
        self.dataset, self.shape, self.dtype = dataset, shape, np.dtype(dtype)
        self.attrs = {name: plain(value) for name, value in dataset.attributes().items()}
        self.chunks = (256, *shape[1:])  # a deflated field is cheapest to read forwards, in whole rows

    def read(self, index: Index) -> np.ndarray:
        shape = lengths(index)
        with _library():
            data = self.dataset.get([int(part.start) for part in index], shape, [int(part.step) for part in index])
        return np.asarray(data, self.dtype).reshape(shape)


class Hdf4(Container):
    """The numeric scientific datasets of an HDF4 file."""

    format = "HDF4"

    def __init__(self, path: Path) -> None:
        with _library():
            self._file = SD(os.fspath(path))
            self.attrs = {name: plain(value) for name, value in self._file.attributes().items()}
            self._datasets = {
                name: _Dataset(self._file.select(name), tuple(shape), _TYPES[kind])
                for name, (_, shape, kind, _) in self._file.datasets().items()
                if kind in _TYPES
            }
        self.arrays = self._datasets

    def close(self) -> None:
        with _library():
            for each in self._datasets.values():
                each.dataset.endaccess()
            self._file.end()
