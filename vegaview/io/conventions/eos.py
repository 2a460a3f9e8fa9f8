"""The HDF-EOS convention of MODIS (HDF4) and VIIRS (HDF5) tiles and global grids."""

import math
import re
from pathlib import Path

from vegaview.base.errors import Unreadable
from vegaview.grid.grid import Grid, checked_grid
from vegaview.grid.projections import LatLon, Projection, Sinusoidal
from vegaview.io.containers.container import Container, plain, text, whole
from vegaview.io.conventions import meaning
from vegaview.io.raster_info import Binding, Info

_HDF5_METADATA = "HDFEOS INFORMATION/StructMetadata.0"


def recognise(container: Container, path: Path) -> bool:
    """Whether the file has HDF-EOS's structural metadata."""
    return "StructMetadata.0" in container.attrs or _HDF5_METADATA in container.arrays


def describe(container: Container, path: Path) -> list[Info]:
    """What the file holds on each of its grids."""
    stored = container.arrays.get(_HDF5_METADATA)
    if stored:
        metadata = str(plain(stored.read(whole(stored.shape))))
    else:
        metadata = "".join(text(container.attrs, f"StructMetadata.{part}") for part in range(4))
    blocks = re.split(r"(?<!END_)GROUP=GRID_\d+", metadata)[1:] or [metadata]
    maps = [found for block in blocks if (found := _map(container, block, len(blocks) > 1)).bindings]
    if not maps:
        raise Unreadable("it holds no field on its grid")
    return meaning.describe(container, path, maps)


def _map(container: Container, block: str, among_others: bool) -> meaning.Map:
    grid, named = _grid(block), re.search(r'GridName="([^"]*)"', block)
    found = meaning.Map(grid, name=named[1] if named else "")
    listed, size = re.findall(r'DataFieldName="([^"]*)"', block), (grid.height, grid.width)
    for key, array in container.arrays.items():
        name = key.rpartition("/")[2]
        in_other_group = "/GRIDS/" in key and named and f"/{found.name}/" not in key
        if among_others and (in_other_group or (listed and name not in listed)):
            continue
        if array.shape == size:
            found.bindings[name] = Binding(key)
        elif array.shape == (*size, 3):
            for at, kernel in enumerate(meaning.MODIS_KERNELS):
                found.bindings[f"{name}/{kernel}"] = Binding(key, ("y", "x", at))
        elif len(array.shape) == 3 and size in (array.shape[:2], array.shape[1:]):
            found.notes.append(f"{name} is not shown: it has a third axis, which is neither place nor time")
    return found


def _grid(block: str) -> Grid:
    def entry(key: str) -> list[float]:
        match = re.search(rf"\b{key}=\(?([-+\d.,eE]+)", block)
        if not match:
            raise Unreadable(f"it is HDF-EOS without a grid ({key} is missing)")
        return [float(each) for each in match[1].split(",")]

    (width,), (height,) = entry("XDim"), entry("YDim")
    if "GCTP_SNSOID" not in block and "GCTP_GEO" not in block:
        raise Unreadable("it is HDF-EOS, but neither on the sinusoidal grid nor on latitudes and longitudes")
    corners = [*entry("UpperLeftPointMtrs"), *entry("LowerRightMtrs")]
    projection: Projection = Sinusoidal()
    if "GCTP_GEO" in block:
        projection = LatLon()
        if max(map(abs, corners)) > 360:
            corners = [_unpacked_degrees(each) for each in corners]
    left, top, right, bottom = corners
    return checked_grid(
        projection, left, top, (right - left) / width, (top - bottom) / height, (int(height), int(width))
    )


def _unpacked_degrees(packed: float) -> float:
    """HDF-EOS writes an angle as DDDMMMSSS.SS."""
    degrees, rest = divmod(abs(packed), 1e6)
    minutes, seconds = divmod(rest, 1e3)
    return math.copysign(degrees + minutes / 60 + seconds / 3600, packed)
