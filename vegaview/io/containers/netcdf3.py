"""Classic NetCDF as a container."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Array, Bytes, Container, Index, plain, read_contiguous


class _Variable(Array):
    """SciPy parses the header; the data are read by offset, as from HDF5."""

    def __init__(self, variable: Any, start: int, source: Bytes) -> None:
        data = variable.data
        self.shape, self.dtype = data.shape, data.dtype.newbyteorder("=")
        self.attrs = {name: plain(value) for name, value in variable._attributes.items()}
        self._dims, self._source = variable.dimensions, source
        self._small = np.array(data) if data.ndim < 3 and (data.ndim < 2 or variable.isrec) else None
        self._offset, self._record = data.ctypes.data - start, data.strides[0] if data.ndim > 2 else 0

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self._dims)

    def read(self, index: Index) -> np.ndarray:
        if self._small is not None:
            return self._small[index]
        if self._record:
            offsets = [self._offset + at * self._record for at in range(self.shape[0])[index[0]]]
            data = np.stack(
                [read_contiguous(self._source, at, self.shape[1:], self.dtype, index[1:]) for at in offsets]
            )
        else:
            data = read_contiguous(self._source, self._offset, self.shape, self.dtype, index)
        return data.view(self.dtype.newbyteorder(">"))


class NetCdf3(Container):
    format = "NetCDF"

    def __init__(self, path: Path) -> None:
        from scipy.io import netcdf_file

        self._bytes = Bytes(path)
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file")  # SciPy's, after it has failed to parse one
        try:
            with netcdf_file(path, mmap=True) as parsed:
                self.attrs = {name: plain(value) for name, value in parsed._attributes.items()}
                start = parsed._mm_buf.ctypes.data
                self.arrays = {name: _Variable(each, start, self._bytes) for name, each in parsed.variables.items()}
        except (ValueError, TypeError, IndexError, KeyError) as error:
            self.close()
            raise Unreadable("it is incomplete or damaged NetCDF") from error

    def close(self) -> None:
        self._bytes.close()
