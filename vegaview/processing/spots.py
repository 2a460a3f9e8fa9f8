"""A pixel or a region as a few places, at which retrievals and products are read alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.grid.coordinates import format_place
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.io.tables.sites import Site
from vegaview.product.layers import Pixels
from vegaview.series.scene import Scene
from vegaview.series.site_profiles import TABLE_KM, nearest_site

SAMPLE = 400
"""A region's mean is taken over a lattice of at most so many pixels of its box."""


class Reading(NamedTuple):
    """A variable at a spot and a time: the mean value and the mean error of the pixels that have one."""

    time: datetime
    value: float = math.nan
    error: float = math.nan
    pixels: int = 0
    reason: str = ""
    """Why there is no value."""


def mean_of(time: datetime, pixels: Pixels, inside: np.ndarray) -> Reading:
    """The reading of those of some pixels that are inside."""
    used = pixels.valid & inside
    if not used.any():
        return Reading(time, reason=pixels.reason(tuple(np.argwhere(inside)[0])))
    errors = pixels.error[used & ~np.isnan(pixels.error)]
    error = float(errors.mean()) if errors.size else math.nan
    return Reading(time, float(pixels.value[used].mean()), error, int(used.sum()))


@dataclass(frozen=True)
class Spot:
    """Where algorithms are compared."""

    place: Site | Region

    @property
    def name(self) -> str:
        """What the user calls it."""
        place = self.place
        return place.name or format_place(place.lon, place.lat) if isinstance(place, Site) else place.name

    def sample(self, grid: Grid) -> tuple[Window, int, np.ndarray]:
        """A window, its stride, and which of those pixels count. Raises VegaviewError where the grid has none."""
        if isinstance(self.place, Site):
            if pixel := grid.pixel_at(self.place.lon, self.place.lat):
                return Window(*pixel, 1, 1), 1, np.ones((1, 1), bool)
        elif window := self.place.window(grid):
            for step in (window.step_for(SAMPLE), window.step_for(16 * SAMPLE)):  # a thin shape needs a finer lattice
                if (inside := self.place.mask(grid.cut(window, step))).any():
                    return window, step, inside
        raise VegaviewError(f"{self.name} has no pixel of the input")

    def places(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """The longitudes and latitudes that stand for it, where the retrievals' input has this grid."""
        if isinstance(self.place, Site):
            return np.array([self.place.lon]), np.array([self.place.lat])
        window, step, inside = self.sample(grid)
        rows, cols = np.nonzero(inside)
        return grid.centre(window.row + step * rows, window.col + step * cols)

    def read(self, scene: Scene, variables: Sequence[str]) -> dict[str, Reading]:
        """Some variables of a retrieval's scene."""
        window, step, inside = self.sample(scene.grid)
        return {name: mean_of(scene.time, scene.pixels(name, window, step), inside) for name in variables}

    def sites_among(self, sites: Sequence[Site]) -> list[int]:
        """Which of a table's sites lie at the pixel, or in the region."""
        if isinstance(self.place, Site):
            nearest = nearest_site(sites, self.place, TABLE_KM)
            return [] if nearest is None else [nearest]
        lon, lat = np.array([(site.lon, site.lat) for site in sites]).T
        return np.flatnonzero(self.place.contains(*self.place.projection.from_lonlat(lon, lat))).tolist()
