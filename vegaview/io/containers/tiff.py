"""GeoTIFF as a container."""

import threading
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.windows import Window as RasterioWindow

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Array, Container, Index, lengths


class _Band(Array):
    def __init__(self, file: Any, band: int, lock: threading.Lock) -> None:
        self._file, self._band, self._lock = file, band + 1, lock
        self.shape, self.dtype = file.shape, np.dtype(file.dtypes[band])
        self.chunks = file.block_shapes[band]
        if np.prod(self.chunks, dtype=float) * self.dtype.itemsize > limits.UNPACKED_BYTES:
            raise Unreadable(f"one block unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB")
        attrs = {**(file.tags() if file.count == 1 else {}), **file.tags(band + 1)}
        if (file.scales[band], file.offsets[band]) != (1, 0):
            attrs |= {"scale_factor": file.scales[band], "add_offset": file.offsets[band]}
        stated = {"_FillValue": file.nodatavals[band], "units": file.units[band], "long_name": file.descriptions[band]}
        self.attrs = attrs | {name: value for name, value in stated.items() if value not in (None, "")}

    def read(self, index: Index) -> np.ndarray:
        """Strides are taken here: GDAL would use the file's overviews, in which flags may have been averaged."""
        rows, cols = index
        out = np.empty(lengths(index), self.dtype)
        width = cols.stop - cols.start
        batch = max((1 << 23) // (width * rows.step), 1)
        for done in range(0, len(out), batch):
            height = (min(batch, len(out) - done) - 1) * rows.step + 1
            window = RasterioWindow(cols.start, rows.start + done * rows.step, width, height)
            with self._lock, rasterio.Env(GDAL_CACHEMAX=128 << 20):
                out[done : done + batch] = self._file.read(self._band, window=window)[:: rows.step, :: cols.step]
        return out


class GeoTiff(Container):
    """A GeoTIFF file. Its arrays are its bands, named by their numbers from 1."""

    format = "GeoTIFF"

    def __init__(self, path: Path) -> None:
        with warnings.catch_warnings(action="ignore"):
            self.file = rasterio.open(path.absolute(), driver="GTiff", sharing=False)
        self._lock = threading.Lock()
        self.attrs = self.file.tags()
        self.arrays = {str(band + 1): _Band(self.file, band, self._lock) for band in range(self.file.count)}

    def close(self) -> None:
        with self._lock:
            self.file.close()
