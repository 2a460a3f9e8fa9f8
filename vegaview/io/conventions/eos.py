"""The HDF-EOS convention of MODIS (HDF4) and VIIRS (HDF5) tiles."""

import re
from pathlib import Path

from vegaview.base.errors import Unreadable
from vegaview.grid.grid import checked_grid
from vegaview.grid.projections import Sinusoidal
from vegaview.io.containers.container import Container, plain, text, whole
from vegaview.io.conventions import meaning
from vegaview.io.raster_info import Binding, Info

_HDF5_METADATA = "HDFEOS INFORMATION/StructMetadata.0"


def recognise(container: Container, path: Path) -> bool:
    """Whether the file has HDF-EOS's structural metadata."""
    return "StructMetadata.0" in container.attrs or _HDF5_METADATA in container.arrays


def describe(container: Container, path: Path) -> Info:
    """The grid, layers and date of an HDF-EOS tile."""
    stored = container.arrays.get(_HDF5_METADATA)
    metadata = str(plain(stored.read(whole(stored.shape)))) if stored else text(container.attrs, "StructMetadata.0")

    def entry(key: str) -> list[float]:
        match = re.search(rf"\b{key}=\(?([-+\d.,eE]+)", metadata)
        if not match:
            raise Unreadable(f"it is HDF-EOS without a grid ({key} is missing)")
        return [float(each) for each in match[1].split(",")]

    (width,), (height,) = entry("XDim"), entry("YDim")
    if "GCTP_SNSOID" not in metadata:
        raise Unreadable("it is HDF-EOS, but not on the sinusoidal grid")
    (left, top), (right, bottom) = entry("UpperLeftPointMtrs"), entry("LowerRightMtrs")
    size = int(height), int(width)
    grid = checked_grid(Sinusoidal(), left, top, (right - left) / width, (top - bottom) / height, size)
    bindings = {}
    for key, array in container.arrays.items():
        name = key.rpartition("/")[2]
        if array.shape == size:
            bindings[name] = Binding(key)
        elif array.shape == (*size, 3):
            for at, kernel in enumerate(meaning.MODIS_KERNELS):
                bindings[f"{name}/{kernel}"] = Binding(key, ("y", "x", at))
    if not bindings:
        raise Unreadable("it holds no field on its grid")
    return meaning.describe(container, path, grid, bindings)
