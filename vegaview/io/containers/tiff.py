"""GeoTIFF and JPEG 2000 as containers."""

import math
import threading
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window as RasterioWindow

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Array, Container, Index, lengths
from vegaview.io.raster_info import JPEG_2000, SCALE_IS_A_TAG


class _Band(Array):
    """One band. Pixels that a mask or an alpha band hides are read as its fill value."""

    def __init__(self, owner: "GeoTiff", number: int, attrs: dict[str, Any], dtype: str, masked: bool) -> None:
        self._file, self._lock, self._alpha = owner.file, owner.lock, owner.alpha
        self._number, self._masked = number, masked
        self.shape, self.dtype, self.attrs, self.chunks = self._file.shape, np.dtype(dtype), attrs, owner.block
        if math.prod(owner.block) * self.dtype.itemsize > limits.UNPACKED_BYTES:
            raise Unreadable(f"one block unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB")
        self._fill = np.nan
        if masked and self.dtype.kind != "f":
            extent, stated = np.iinfo(self.dtype), attrs.get("_FillValue")
            if isinstance(stated, float) and extent.min <= stated <= extent.max:
                self._fill = int(stated)
            else:  # every number of the stored type may be a value, so a wider one makes room for a fill
                self.dtype = np.dtype(f"i{min(2 * self.dtype.itemsize, 8)}")
                self._fill = attrs["_FillValue"] = int(np.iinfo(self.dtype).min)
                if stated is not None:
                    attrs.setdefault("missing_value", stated)

    def read(self, index: Index) -> np.ndarray:
        """Strides are taken here: GDAL would use the file's overviews, in which flags may have been averaged."""
        rows, cols = index
        out = np.empty(lengths(index), self.dtype)
        width, stride = cols.stop - cols.start, np.s_[:: rows.step, :: cols.step]
        batch = max((1 << 23) // (width * rows.step), 1)
        for done in range(0, len(out), batch):
            height = (min(batch, len(out) - done) - 1) * rows.step + 1
            window = RasterioWindow(cols.start, rows.start + done * rows.step, width, height)
            part = out[done : done + batch]
            with self._lock, rasterio.Env(GDAL_CACHEMAX=128 << 20):
                part[:] = self._file.read(self._number, window=window)[stride]
                if self._alpha:
                    part[self._file.read(self._alpha, window=window)[stride] == 0] = self._fill
                elif self._masked:
                    part[self._file.read_masks(self._number, window=window)[stride] == 0] = self._fill
        return out


class GeoTiff(Container):
    """A GeoTIFF file. Its arrays are its bands, named by their numbers from 1, without an alpha band."""

    format = "GeoTIFF"
    _driver = "GTiff"

    def __init__(self, path: Path) -> None:
        with warnings.catch_warnings(action="ignore"):
            self.file = file = rasterio.open(path.absolute(), driver=self._driver, sharing=False)
        self.lock, self.attrs, self.block = threading.Lock(), file.tags(), file.block_shapes[0]
        # GDAL calls the last of four byte bands alpha by default, so one with a name of its own is kept as data.
        has_alpha = file.count > 1 and file.colorinterp[-1] == ColorInterp.alpha and not file.descriptions[-1]
        self.alpha = file.count if has_alpha else 0
        count = file.count - has_alpha
        about = zip(file.scales, file.offsets, file.nodatavals, file.units, file.descriptions, strict=True)
        masks, dtypes = file.mask_flag_enums, file.dtypes
        bands = {}
        for at, (scale, offset, fill, units, description) in enumerate(list(about)[:count]):
            attrs = (self.attrs if count == 1 else {}) | file.tags(at + 1)
            if (scale, offset) != (1, 0):
                attrs |= {"scale_factor": scale, "add_offset": offset}
            elif "scale_factor" in attrs:
                attrs[SCALE_IS_A_TAG] = 1
            stated = {"_FillValue": fill, "units": units, "long_name": description}
            attrs |= {name: value for name, value in stated.items() if value not in (None, "")}
            masked = has_alpha or masks[at] in ([MaskFlags.per_dataset], [])
            bands[str(at + 1)] = _Band(self, at + 1, attrs, dtypes[at], masked)
        self.arrays = bands

    def close(self) -> None:
        with self.lock:
            self.file.close()


class Jpeg2000(GeoTiff):
    """A georeferenced JPEG 2000 file, as Sentinel-2's bands are."""

    format = JPEG_2000
    _driver = "JP2OpenJPEG"
