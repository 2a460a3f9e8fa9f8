"""Where a transect goes: along a line across the Earth, or across bands of latitude or longitude."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Pair, Projection
from vegaview.grid.regions import Region

Axis = Literal["distance", "latitude", "longitude"]
_PIECES = 2000
"""The line is measured in about so many pieces."""


@dataclass(frozen=True)
class Line:
    """Corners in a projection's units, joined by lines that are straight in that projection."""

    corners: tuple[tuple[float, float], ...]
    projection: Projection = field(default_factory=LatLon)

    def __post_init__(self) -> None:
        if len(set(self.corners)) < 2 or not np.isfinite(self.corners).all():
            raise VegaviewError("a line needs two or more different points")
        if isinstance(self.projection, LatLon) and not all(abs(x) <= 720 and abs(y) <= 90 for x, y in self.corners):
            raise VegaviewError("a line's points must lie on the Earth: give the longitude first, then the latitude")

    def _lonlat(self, along: np.ndarray) -> Pair:
        """`along` counts the corners, so that 0.5 lies halfway between the first two."""
        x, y = (np.interp(along, np.arange(len(self.corners)), axis) for axis in np.array(self.corners).T)
        return Region("", (), self.projection).lonlat(x, y)

    @cached_property
    def _measured(self) -> Pair:
        """Many places along the part that lies on the Earth, and their distances in km on the WGS 84 ellipsoid."""
        import pyproj

        sides = len(self.corners) - 1
        along = np.linspace(0, sides, sides * math.ceil(_PIECES / sides) + 1)
        lon, lat = self._lonlat(along)
        seen = np.isfinite(lon + lat)
        if seen.sum() < 2:
            raise VegaviewError("the line lies off the Earth")
        metres = pyproj.Geod(ellps="WGS84").line_lengths(lon[seen], lat[seen])
        if metres.sum() < 1e-3:
            raise VegaviewError("the line has no length on the ground")
        return along[seen], np.append(0, np.cumsum(metres)) / 1000

    @property
    def km(self) -> float:
        """The length on the ground."""
        return float(self._measured[1][-1])

    def places(self, km: np.ndarray) -> Pair:
        """Longitude and latitude at some distances from the start."""
        along, distance = self._measured
        return self._lonlat(np.interp(km, distance, along))

    def pixel_km(self, grid: Grid) -> float:
        """The distance in which the line crosses one of a grid's rows or columns, where it crosses them soonest."""
        km = np.linspace(0, self.km, _PIECES)
        places = self.places(km)
        rows, cols = grid.position(*places)
        inside = grid.locate(*places)[2]
        crossed = np.maximum(np.abs(np.diff(rows)), np.abs(np.diff(cols)))[inside[1:] & inside[:-1]]
        return km[1] / float(np.percentile(crossed, 98)) if crossed.size else grid.pixel_km  # a seam is no crossing

    def outline(self, projection: Projection) -> Pair:
        """The line in a map's projection, with NaN where the map tears it."""
        x, y = projection.from_lonlat(*self._lonlat(np.linspace(0, len(self.corners) - 1, 50 * len(self.corners))))
        torn = np.abs(np.diff(x, prepend=x[0])) * projection.unit_metres > 1e7
        return np.where(torn, np.nan, x), y


@dataclass(frozen=True)
class Transect:
    """What to follow: the distance along a line, or the latitude or the longitude across a region."""

    axis: Axis = "distance"
    line: Line | None = None
    size: int = 1
    """The side, in pixels, of the square that is averaged at each point of a line."""
    step: float | None = None
    """The km between points, or the degrees of a band. By default it is about a pixel, unless that gives very many."""

    def __post_init__(self) -> None:
        if self.axis == "distance" and self.line is None:
            raise VegaviewError("a transect by distance needs a line")
        if self.step is not None and not 0 < self.step < math.inf:
            raise VegaviewError(f"the step must be above 0, not {self.step:g}")
        if not 1 <= self.size <= 51:
            raise VegaviewError("the size must be from 1 to 51")
