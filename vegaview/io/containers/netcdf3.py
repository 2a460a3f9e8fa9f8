"""Classic NetCDF as a container."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Array, Bytes, Container, Index, plain, read_contiguous


class _Header(netcdf_file):
    """SciPy's parser, without its closing step, which warns if a traceback still refers to the memory map.

    The map is released with the last array that uses it, and the caller closes the stream.
    """

    def __del__(self) -> None:
        pass

    def _read_gatt_array(self) -> None:
        """SciPy would make each attribute a member, so that one named "mode" or "variables" replaced its own."""
        self._attributes.update(self._read_att_array())


class _Variable(Array):
    """A variable whose data are read by offset, as from HDF5."""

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
        if not all(self.shape):
            raise Unreadable("it holds no data: one of its dimensions is empty")
        if self._record:
            offsets = [self._offset + at * self._record for at in range(self.shape[0])[index[0]]]
            data = np.stack(
                [read_contiguous(self._source, at, self.shape[1:], self.dtype, index[1:]) for at in offsets]
            )
        else:
            data = read_contiguous(self._source, self._offset, self.shape, self.dtype, index)
        return data.view(self.dtype.newbyteorder(">"))


class NetCdf3(Container):
    """The variables of a NetCDF file in the classic or the 64-bit offset form."""

    format = "NetCDF"

    def __init__(self, path: Path) -> None:
        with open(path, "rb") as stream:
            try:
                header = _Header(stream, mmap=True)
            except (ValueError, TypeError, LookupError, OverflowError, SyntaxError, MemoryError) as error:
                raise Unreadable("it is incomplete or damaged NetCDF") from error
        self._bytes = Bytes(path)
        self.attrs = {name: plain(value) for name, value in header._attributes.items()}
        start = header._mm_buf.ctypes.data
        self.arrays = {name: _Variable(each, start, self._bytes) for name, each in header.variables.items()}

    def close(self) -> None:
        self._bytes.close()
