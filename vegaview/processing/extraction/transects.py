"""A series along one axis and through time: along a line, or as means of bands of latitude or longitude."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid.coordinates import format_place
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon
from vegaview.grid.regions import Region
from vegaview.grid.transect_line import Axis, Transect
from vegaview.io.tables.sites import Site
from vegaview.processing.extraction.summing import Summed, Summing
from vegaview.processing.extraction.tidy_table import Block
from vegaview.processing.extraction.zone_sums import Means
from vegaview.processing.extraction.zones import (
    CLASSES,
    UNCLASSED,
    Classifier,
    RegionZones,
    SiteZones,
    WholeGrid,
    Zones,
)
from vegaview.product.layers import Layer
from vegaview.series.regridding import window_in
from vegaview.series.series import Series

_USUAL_POINTS, _USUAL_BANDS, _MOST_STEPS = 1000, 200, 5000
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class _Steps:
    """The points or the bands of a transect, and how they are summed."""

    centres: np.ndarray
    width: float
    zones: Zones
    classify: Classifier | None
    columns: dict[str, np.ndarray]
    where: str


@dataclass(frozen=True)
class Diagram:
    """A transect's numbers. `means` are arrays of (steps, dates)."""

    axis: Axis
    centres: np.ndarray
    """Of each step, ascending: km from the line's start, or degrees."""
    width: float
    columns: dict[str, np.ndarray]
    """What a table says of each step."""
    where: str
    series: Series
    layer: Layer
    means: Means
    simulated: bool
    notes: tuple[str, ...]

    @property
    def timed(self) -> bool:
        """Whether any date has a time of day."""
        return any(time.time() != datetime.min.time() for time in self.series.times)

    def blocks(self, progress: Progress) -> Iterator[Block]:
        """The rows of its table, in the order of step and date."""
        about = {"product": self.layer.title, "series": self.series.label, "simulated": self.simulated}
        for part in _parts(len(self.centres), self.series):
            progress.report(part.start / len(self.centres), "Writing the table")
            groups = {name: each[part].tolist() for name, each in self.columns.items()}
            groups |= {name: [entry] * len(self.centres[part]) for name, entry in about.items()}
            yield Block(groups, self.series.times, Means(*(each[part] for each in self.means)))


def _parts(count: int, series: Series) -> list[slice]:
    step = max(_ROWS_AT_ONCE // len(series.frames), 1)
    return [slice(first, first + step) for first in range(0, count, step)]


def _check_count(count: float) -> None:
    if count > _MOST_STEPS:
        raise VegaviewError(f"that step gives more than {_MOST_STEPS:,} points or bands; choose a larger one")


def _points(asked: Transect, grid: Grid) -> _Steps:
    line = asked.line
    assert line
    step = asked.step or line.km / min(max(math.ceil(line.km / line.pixel_km(grid) - 1e-6), 1), _USUAL_POINTS)
    _check_count(line.km / step)
    km = np.arange(int(line.km / step + 1e-6) + 1) * step
    lon, lat = line.places(km)
    sites = [Site("", *place) for place in zip(lon.tolist(), lat.tolist(), strict=True)]
    start, end = map(format_place, *line.places(np.array([0, line.km])))
    columns = {"distance_km": km.round(4), "lat": lat.round(6), "lon": lon.round(6)}
    return _Steps(km, step, SiteZones(sites, asked.size), None, columns, f"from {start} to {end}")


def _round_up(number: float) -> float:
    decade = 10.0 ** math.floor(math.log10(number))
    return next(each * decade for each in (1, 2, 2.5, 5, 10) if each * decade >= number)


def _bands(asked: Transect, grid: Grid, region: Region | None, label: str) -> _Steps:
    """A pixel belongs to the band that holds its centre. On a grid of degrees, the bands are whole rows or columns."""
    north, window = asked.axis == "latitude", (region and region.rough_window(grid)) or window_in(grid, region, label)
    stride = window.step_for(250_000)
    sampled = grid.cut(window, stride)
    lon, lat = sampled.centres()
    wanted = region.mask(sampled) if region else np.isfinite(lon)
    wanted = wanted if wanted.any() else np.isfinite(lon)
    if not wanted.any():
        raise VegaviewError(f"{label} has no pixel on the Earth there")
    spans = [np.ptp((lon[wanted] - west) % 360) for west in (-180, 0)]
    west = 0 if spans[1] < spans[0] - 90 else -180  # so that a region across longitude 180 stays in one piece

    def degrees(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return lat if north else (lon - west) % 360 + west

    values, origin = degrees(lon, lat), 0.0
    least = float(np.ptp(values[wanted])) / _USUAL_BANDS
    if isinstance(grid.projection, LatLon):
        pixel, origin = (grid.dy, grid.top) if north else (grid.dx, grid.left)
        width = pixel * max(math.ceil(least / pixel), 1)
    else:
        apart = np.abs(np.diff(values, axis=0 if north else 1, append=np.nan))[wanted] / stride
        pixel = float(np.nanpercentile(apart, 80)) if np.isfinite(apart).any() else grid.pixel_km / 111
        width = _round_up(max(least, pixel))
    if asked.step:
        width, origin = asked.step, 0.0
        _check_count(least * _USUAL_BANDS / width)
    first = math.floor((float(np.median(values[wanted])) - origin) / width) - CLASSES // 2
    centres = origin + (first + np.arange(UNCLASSED) + 0.5) * width

    def classify(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        band = np.floor((degrees(lon, lat) - origin) / width) - first
        return np.where((band >= 0) & (band < UNCLASSED), band, UNCLASSED).astype(int)

    zones = RegionZones([region]) if region else WholeGrid()
    return _Steps(centres, width, zones, classify, {asked.axis[:3]: centres.round(8)}, f"in {zones.names[0]}")


def diagram_of(
    asked: Transect,
    series: Series,
    progress: Progress,
    layer: str | None = None,
    expression: str = "",
    region: Region | None = None,
    screen: bool = False,
) -> Diagram:
    """Reads a transect from every date of a series. Bands cover the region, or else the whole grid."""
    if not series.frames:
        raise VegaviewError(f"{series.label} has no date in the period asked for")
    with series.fullest.open() as scene:
        grid = scene.grid
    steps = _points(asked, grid) if asked.axis == "distance" else _bands(asked, grid, region, series.label)
    summed = Summing(steps.zones, layer, expression, steps.classify, screen).of(series, progress)
    keys = summed.store.keys
    keys = keys[keys % CLASSES != UNCLASSED]
    if not keys.size or summed.layer is None:
        if summed.unreadable and progress.left_out:
            raise progress.left_out[0]
        raise VegaviewError(f"{region.name if steps.classify and region else 'the line'} misses {series.label}")
    chosen = np.arange(keys[0], keys[-1] + 1) if steps.classify else np.arange(len(steps.centres))
    return Diagram(
        asked.axis,
        steps.centres[chosen],
        steps.width,
        {name: each[chosen] for name, each in steps.columns.items()},
        steps.where,
        series,
        summed.layer,
        _means(summed, chosen if steps.classify else chosen * CLASSES),
        summed.simulated,
        tuple(summed.notes),
    )


def _means(summed: Summed, keys: np.ndarray) -> Means:
    """Read a part at a time, since the sums take more room than the means."""
    whole = Means(*(np.empty((len(keys), len(summed.series.frames)), each.dtype) for each in summed.means(keys[:1])))
    for part in _parts(len(keys), summed.series):
        for target, found in zip(whole, summed.means(keys[part]), strict=True):
            target[part] = found
    return whole
