"""What a raster file holds."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from vegaview.grid.grid import Grid
from vegaview.product.layers import Layer

BRDF = "BRDF"
"""The product name of every retrieval input whose bands are known."""


class Binding(NamedTuple):
    """Where a layer is stored. Each of `axes` is "t", "y", "x" or a fixed position."""

    array: str
    axes: tuple[str | int, ...] = ("y", "x")
    flip_y: bool = False
    flip_x: bool = False


@dataclass(frozen=True)
class Info:
    """The description of a raster file: its grid, dates, layers and products."""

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
    cadence: str = ""
    part: str = ""
    """Which of a date's files this is, where a date has several."""
    lai_kind: str = "unstated"
    version: str = ""
    simulated: bool = False
    ours: bool = False
    grid_assumed: bool = False
    """The file gives only its size, so a partner's grid is to be preferred."""
    notes: tuple[str, ...] = ()
    stamp: dict[str, str] = field(default_factory=dict)
    """The attributes that say who made it and how."""
