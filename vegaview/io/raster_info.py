"""What a raster file holds."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from vegaview.base.times import Period
from vegaview.grid.grid import Grid
from vegaview.product.layers import Layer

BRDF = "BRDF"
"""The product name of every retrieval input whose bands are known."""
REFLECTANCE = "Reflectance"
"""The product name of plain rasters that are joined by date, in case they are red, NIR and SWIR."""
JPEG_2000 = "JPEG 2000"
UNNAMED = "Raster"
"""The product of a file of several layers that names none. Its series is called after its source or its files."""
FIRST_VALID = "first valid"
"""Stands for an axis along which each pixel is taken from the first step that has a value."""
SCALE_IS_A_TAG = "scale_factor_is_a_tag"
"""Marks a GeoTIFF band whose scale_factor is only text, which programs copy even after they have applied it."""


class Standing(Enum):
    """How one view of a file ranks among its others."""

    MAIN = "main"
    FURTHER = "further"
    """Another grid or another layer of the same variable: listed, but chosen only when it is asked for."""
    FORMER = "former"
    """What the first release showed in place of the variable: not listed, but still found by its name."""


class Binding(NamedTuple):
    """Where a layer is stored. Each of `axes` is "t", "y", "x", FIRST_VALID or a fixed position."""

    array: str
    axes: tuple[str | int, ...] = ("y", "x")
    flip_y: bool = False
    flip_x: bool = False
    by_date: tuple[str, ...] = ()
    """The array of each date, where every date has its own."""

    def along(self, axis: int, position: str | int) -> "Binding":
        """The binding with one axis fixed."""
        return self._replace(axes=(*self.axes[:axis], position, *self.axes[axis + 1 :]))


@dataclass(frozen=True)
class Info:
    """One view of a raster file: a grid with its dates, layers and products. Most files have just one."""

    path: Path
    format: str
    source: str
    region: str
    times: tuple[datetime, ...]
    grid: Grid
    layers: dict[str, Layer]
    bindings: dict[str, Binding]
    products: dict[str, str]
    """Each product's main layer. Empty for a file that only accompanies others, such as a flag on its own."""
    periods: tuple[Period | None, ...] = ()
    """For composites, the period of each of `times`; otherwise empty."""
    cadence: str = ""
    part: str = ""
    """Which of a date's files this is, where a date has several."""
    accompanies: str = ""
    """The variable that a lone error or flag belongs to, where that is not every one."""
    lai_kind: str = "unstated"
    version: str = ""
    simulated: bool = False
    cyclic: bool = False
    """Whether its dates are the times of year of a climatology."""
    ours: bool = False
    grid_assumed: bool = False
    """The file gives only its size, so a partner's grid is to be preferred."""
    notes: tuple[str, ...] = ()
    stamp: dict[str, str] = field(default_factory=dict)
    """The attributes that say who made it and how."""
    standing: Standing = Standing.MAIN
    former_source: str = ""
    former_products: tuple[str, ...] = ()
    """With `former_source`, other names that its first product answers to: those of the first release."""
    former_region: str = ""
    """Set on the view of a file as a delivery of reflectance: the region that it has as a plain raster."""
    further_grids: tuple["Info", ...] = ()
    """The layers of a delivery that lie on the file's other grids, such as MOD09GA's state."""
