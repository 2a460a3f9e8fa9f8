"""What a GeoTIFF's tags and name say about its grid and its bands."""

import re
from pathlib import Path

from vegaview.base.errors import Unreadable
from vegaview.grid.grid import checked_grid
from vegaview.grid.projections import projection_from
from vegaview.io.containers.container import text
from vegaview.io.containers.tiff import GeoTiff
from vegaview.io.conventions import meaning, names
from vegaview.io.raster_info import Binding, Info

_MODIS_LAYER = re.compile(
    r"(?:Lai|Fpar)(?:StdDev)?_(?:500m|1km)|Fpar(?:Lai|Extra)_QC|"
    r"(?:Nadir_Reflectance|BRDF_Albedo_Parameters|BRDF_Albedo_Band_Mandatory_Quality)_Band\d|"
    r"(?:Lai|Fpar)StdDev|(?<=_)(?:Lai|Fpar)(?=_(?:doy|\d))"
)
_MODIS_LONG_NAMES = (
    ("QC for FPAR and LAI", "FparLai_QC"), ("Standard Deviation LAI", "LaiStdDev_500m"),
    ("Standard Deviation FPAR", "FparStdDev_500m"), ("Leaf Area Index LAI", "Lai_500m"), (" FPAR (", "Fpar_500m"),
)  # fmt: skip


def describe(container: GeoTiff, path: Path) -> Info:
    """The grid, layers and date of a GeoTIFF."""
    file, place = container.file, container.file.transform
    if file.crs is None or place.is_identity:
        raise Unreadable("it is a TIFF picture without georeferencing")
    if place.b or place.d:
        raise Unreadable("its grid is rotated; warp it to north-up first")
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
