"""GeoTIFF: its container, and what its tags say."""

import re
import threading
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.windows import Window as RasterioWindow

from vegaview.base import limits
from vegaview.grid.grid import checked_grid
from vegaview.grid.projections import projection_from
from vegaview.io import meaning, names
from vegaview.io.container import Array, Container, Index, lengths, text
from vegaview.io.info import Binding, Info

_MODIS_LAYER = re.compile(
    r"(?:Lai|Fpar)(?:StdDev)?_(?:500m|1km)|Fpar(?:Lai|Extra)_QC|"
    r"(?:Nadir_Reflectance|BRDF_Albedo_Parameters|BRDF_Albedo_Band_Mandatory_Quality)_Band\d|"
    r"(?:Lai|Fpar)StdDev|(?<=_)(?:Lai|Fpar)(?=_(?:doy|\d))"
)
_MODIS_LONG_NAMES = (
    ("QC for FPAR and LAI", "FparLai_QC"), ("Standard Deviation LAI", "LaiStdDev_500m"),
    ("Standard Deviation FPAR", "FparStdDev_500m"), ("Leaf Area Index LAI", "Lai_500m"), (" FPAR (", "Fpar_500m"),
)  # fmt: skip


class _Band(Array):
    def __init__(self, file: Any, band: int, lock: threading.Lock) -> None:
        self._file, self._band, self._lock = file, band + 1, lock
        self.shape, self.dtype = file.shape, np.dtype(file.dtypes[band])
        self.chunks = file.block_shapes[band]
        if np.prod(self.chunks, dtype=float) * self.dtype.itemsize > limits.UNPACKED_BYTES:
            raise ValueError(f"one block unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB")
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


def describe(container: GeoTiff, path: Path) -> Info:
    file, place = container.file, container.file.transform
    if file.crs is None or place.is_identity:
        raise ValueError("it is a TIFF picture without georeferencing")
    if place.b or place.d:
        raise ValueError("its grid is rotated; warp it to north-up first")
    left, top = place.c + min(place.a, 0) * file.width, place.f + max(place.e, 0) * file.height
    grid = checked_grid(projection_from(file.crs.to_wkt()), left, top, abs(place.a), abs(place.e), file.shape)
    bindings: dict[str, Binding] = {}
    for key, band in container.arrays.items():
        name = _band_name(text(band.attrs, "long_name"), path, key, file.count)
        bindings[name if name not in bindings else f"{name} {key}"] = Binding(key, ("y", "x"), place.e > 0, place.a < 0)
    return meaning.describe(container, path, grid, bindings)


def _band_name(description: str, path: Path, band: str, count: int) -> str:
    """A band seldom has a usable name of its own; the file's then stands in."""
    modis = _MODIS_LAYER.search(description) or (_MODIS_LAYER.search(path.name) if count in (1, 3) else None)
    if count == 1 and "c_gls_" in path.name:
        role = re.search(r"[-_](RMSE|ERR|QFLAG|NOBS|NMOD|LBEFORE|LAFTER|LENGTH_[A-Z]+)(?=[-_.])", path.name)
        return role[1].replace("ERR", "RMSE") if role else names.layer_in(path.name)
    if count == 1 and modis and (kernel := re.search(r"Parameters_Band\d_(iso|vol|geo|[012])[_.]", path.name)):
        return f"{modis[0]}/{meaning.MODIS_KERNELS[int(kernel[1])] if kernel[1].isdigit() else kernel[1]}"
    if modis:
        kernels = count == 3 and "Parameters" in modis[0]
        return f"{modis[0]}/{meaning.MODIS_KERNELS[int(band) - 1]}" if kernels else modis[0]
    if re.match(r"M[OYC]D15A", description):
        return next((name for words, name in _MODIS_LONG_NAMES if words in description), description)
    if description and len(description) <= 32:
        return description
    return names.layer_in(path.name) if count == 1 else f"band{band}"
