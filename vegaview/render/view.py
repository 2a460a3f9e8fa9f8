"""What part of the Earth a map shows. A view is a Grid whose pixels are the screen's."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Pair, Projection, wrap
from vegaview.grid.regions import Region

NATIVE, LATLON, EQUAL_AREA = "native", "latlon", "equal-area"
PROJECTIONS = {NATIVE: "Native grid", LATLON: "Latitude-longitude", EQUAL_AREA: "Equal Earth"}
FIT_MARGIN = 1.04
"""How much more than its bounds a fitted map shows."""


@functools.cache
def _equal_earth() -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
    import cartopy.crs

    crs, lat = cartopy.crs.EqualEarth(), np.linspace(-90, 90, 18001)
    x, y, _ = crs.transform_points(cartopy.crs.PlateCarree(), np.full_like(lat, 90.0), lat).T
    return crs, lat, y, x / 90


@dataclass(frozen=True)
class EqualEarth(Projection):
    """cartopy's Equal Earth. Its parallels are straight and evenly divided, so one tabulated meridian gives it all."""

    name = "Equal Earth"

    @property
    def definition(self) -> str:
        return str(_equal_earth()[0].proj4_init)

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair:
        _, lats, heights, per_degree = _equal_earth()
        y = np.asarray(y, float)
        lon = np.asarray(x) / np.interp(y, heights, per_degree, np.nan, np.nan)
        on = np.abs(lon) <= 180
        return np.where(on, lon, np.nan), np.where(on, np.interp(y, heights, lats), np.nan)

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        _, lats, heights, per_degree = _equal_earth()
        lat = np.asarray(lat, float)
        x, y = np.broadcast_arrays(wrap(lon) * np.interp(lat, lats, per_degree), np.interp(lat, lats, heights))
        return x, y


def projection_for(choice: str, grid: Grid) -> Projection:
    """The projection that one of PROJECTIONS means for data on a grid."""
    if choice == EQUAL_AREA:
        return EqualEarth()
    return LatLon() if choice == LATLON and not isinstance(grid.projection, LatLon) else grid.projection


@dataclass(frozen=True)
class Camera:
    """The centre and the scale of a map."""

    projection: Projection
    x: float
    y: float
    scale: float
    """Units of the projection per logical pixel."""

    def view(self, width: int, height: int, ratio: float = 1) -> Grid:
        """The grid of a map's pixels, for a size in device pixels of which `ratio` make a logical one."""
        size = self.scale / ratio
        return Grid(self.projection, self.x - size * width / 2, self.y + size * height / 2, size, size, width, height)

    def zoomed(self, factor: float, x: float, y: float) -> "Camera":
        """The camera closer by a factor. The point (x, y) stays where it is on the screen."""
        metres = self.projection.unit_metres
        scale = min(max(self.scale / factor, 0.02 / metres), 150_000 / metres)
        shrink = scale / self.scale
        return Camera(self.projection, x + (self.x - x) * shrink, y + (self.y - y) * shrink, scale)

    def centred(self, lon: float, lat: float) -> "Camera | None":
        """The camera over a place; None where the projection does not show it."""
        x, y = map(float, self.projection.from_lonlat(lon, lat))
        return None if math.isnan(x) else replace(self, x=x, y=y)

    def moved_to(self, projection: Projection) -> "Camera | None":
        """The same place at the same scale in another projection; None where that does not show it."""
        if projection == self.projection:
            return self
        lon, lat = self.projection.to_lonlat(self.x, self.y + np.array([0, self.scale]))
        x, y = projection.from_lonlat(lon, lat)
        scale = math.hypot(x[1] - x[0], y[1] - y[0])
        return Camera(projection, float(x[0]), float(y[0]), scale) if scale > 0 else None


def fit(bounds: tuple[float, float, float, float], projection: Projection, width: float, height: float) -> Camera:
    """The camera that shows these bounds in a map of this size, with a small margin."""
    left, bottom, right, top = bounds
    scale = FIT_MARGIN * max((right - left) / max(width, 1), (top - bottom) / max(height, 1))
    return Camera(projection, (left + right) / 2, (bottom + top) / 2, scale)


def bounds_in(grid: Grid, projection: Projection) -> tuple[float, float, float, float]:
    """Left, bottom, right and top of a grid in a projection."""
    if projection == grid.projection:
        return grid.bounds
    lattice = np.linspace(1e-6, 1 - 1e-6, 120)
    x, y = projection.from_lonlat(*grid.lonlat(lattice[:, None] * grid.height, lattice[None, :] * grid.width))
    if np.isnan(x).all():
        x, y = projection.from_lonlat([-80, 80, 0, 0], [0, 0, -80, 80])
    return float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y))


def scale_bar(view: Grid, most_pixels: float) -> tuple[float, str] | None:
    """A round east-west distance at the view's centre: its length in pixels, and its label."""
    lon, lat = map(np.radians, view.lonlat(view.height / 2, view.width / 2 + np.array([0, 1])))
    east = (lon[1] - lon[0] + math.pi) % (2 * math.pi) - math.pi
    km = 6371.007 * math.hypot(east * math.cos(lat[0]), lat[1] - lat[0])
    if not km > 0:
        return None
    decade = 10.0 ** math.floor(math.log10(km * most_pixels))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= km * most_pixels * 1.000001)
    return length / km, f"{length:,.0f} km" if length >= 1 else f"{length * 1000:g} m"


def bounds_of(region: Region, projection: Projection) -> tuple[float, float, float, float] | None:
    """Left, bottom, right and top of a region in a projection; None where that does not show it."""
    x, y = region.outline(projection)
    if np.isnan(x).all():
        return None
    return (
        float(np.nanmin(x)),
        float(np.nanmin(y[~np.isnan(x)])),
        float(np.nanmax(x)),
        float(np.nanmax(y[~np.isnan(x)])),
    )
