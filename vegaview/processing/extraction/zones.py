"""What is extracted: sites or regions, each perhaps split into classes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vegaview.base.errors import FileError
from vegaview.grid.coverage import coverage
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.scanlines import Runs, joined
from vegaview.io.tables.sites import Site
from vegaview.series.cover_map import NO_CLASS, LandCover, sample_classes
from vegaview.series.footprints import Support, footprints

CLASSES = 1 << 16
UNCLASSED = CLASSES - 1
"""The class of pixels that the map of classes lacks."""
Classifier = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Gives the class of each longitude and latitude, from 0 to UNCLASSED."""


class Zones(ABC):
    """Named parts of the ground. Each gets its own mean, whether or not they overlap."""

    noun: str
    """What one is called in a message."""

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The name of each."""

    @abstractmethod
    def runs(self, grid: Grid) -> Runs:
        """Their pixels in a grid."""

    @property
    def single_pixels(self) -> bool:
        """Whether each is one pixel, so that nothing is averaged."""
        return False


@dataclass(frozen=True)
class SiteZones(Zones):
    """The square of `size` × `size` pixels around each site."""

    sites: Sequence[Site]
    size: int = 1
    noun = "site"

    @property
    def names(self) -> list[str]:
        return [site.name for site in self.sites]

    @property
    def single_pixels(self) -> bool:
        return self.size == 1

    def runs(self, grid: Grid) -> Runs:
        found, at_once = [], max((1 << 20) // self.size**2, 1)
        for first in range(0, len(self.sites), at_once):
            lon, lat = np.array([(site.lon, site.lat) for site in self.sites[first : first + at_once]]).T
            where = footprints(grid, lon, lat, Support(self.size))
            starts = np.flatnonzero(np.diff(where.owner * grid.height + where.rows, prepend=-1))
            cols, lengths = where.cols[starts], np.diff(starts, append=len(where.cols))
            owner, rows = where.owner[starts] + first, where.rows[starts]
            found.append(Runs(owner, rows, cols, cols + lengths, np.ones(len(starts))))
        return joined(found)


@dataclass(frozen=True)
class RegionZones(Zones):
    """Regions. A pixel counts by the part of it that is covered; with `centres`, wholly if its centre is."""

    regions: Sequence[Region]
    centres: bool = False
    noun = "region"

    @property
    def names(self) -> list[str]:
        return [region.name for region in self.regions]

    def runs(self, grid: Grid) -> Runs:
        return coverage(self.regions, grid, self.centres)


class WholeGrid(Zones):
    """Every pixel, as one zone."""

    noun = "grid"

    @property
    def names(self) -> list[str]:
        return ["the whole grid"]

    def runs(self, grid: Grid) -> Runs:
        zeros = np.zeros(grid.height, int)
        return joined([Runs(zeros, np.arange(grid.height), zeros, zeros + grid.width, zeros + 1)])


@dataclass(frozen=True)
class ClassMap:
    """A raster of class numbers, or without a path the built-in land cover."""

    path: Path | None = None

    @property
    def title(self) -> str:
        """The map in words."""
        return self.path.name if self.path else f"the {LandCover().name}"

    def name_of(self, number: int) -> str:
        """What a class is called. Only the built-in map has a known legend."""
        if number == UNCLASSED:
            return "no class"
        return "" if self.path else LandCover().legend[number].name

    def __call__(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The class at each place."""
        if self.path is None:
            found = LandCover().classes(lon, lat).astype(int)
            return np.where(found == NO_CLASS, UNCLASSED, found)
        found = sample_classes(self.path, lon, lat)
        strange = found[(found < 0) | (found > UNCLASSED) | (found % 1 > 0)]
        if strange.size:
            cause = f"holds the value {strange[0]:g}, but classes must be whole numbers from 0 to {UNCLASSED - 1:,}"
            raise FileError(self.path, cause)
        return np.nan_to_num(found, nan=UNCLASSED).astype(int)
