"""A candidate or a reference: rasters or a table, and their values at sites."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property, partial

import numpy as np

from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.io.tables.records import Records
from vegaview.io.tables.sites import SAME_SITE_KM, Site
from vegaview.product.expression import select
from vegaview.product.layers import Pixels
from vegaview.series.footprints import Support, average
from vegaview.series.scene import Scene
from vegaview.series.series import Series
from vegaview.series.site_profiles import SiteReader, central_pixels, nearest_site
from vegaview.series.visiting import visit
from vegaview.validation.protocol_options import Options
from vegaview.validation.spool import SiteMatrix
from vegaview.validation.tracks import NOWHERE, LazyTracks, Overviews, Track, Tracks

_NEAR_KM = 1.5
"""Sites of different names are one site within this distance."""


@dataclass(eq=False)
class Source:
    """Several series are tiles or site files of one product."""

    series: list[Series] = field(default_factory=list)
    records: Records | None = None
    problems: list[FileError] = field(default_factory=list)

    @property
    def label(self) -> str:
        if self.records:
            return self.records.source
        first = self.series[0]
        return " · ".join(filter(None, (first.origin, first.cadence, first.region * (len(self.series) == 1))))

    @cached_property
    def _sample(self) -> tuple[Grid, str, tuple[str, ...]]:
        """From the fullest date that opens."""
        frames = sorted(self.series[0].frames, key=lambda frame: -len(frame.paths))
        for _, found in visit(frames[:20], lambda s: (s.grid, s.lai_kind, s.notes), threads=1):
            if not isinstance(found, FileError):
                return found
            self.problems.append(found)
        raise self.problems[0]

    @property
    def grid(self) -> Grid | None:
        return None if self.records else self._sample[0]

    @property
    def pixel_km(self) -> float | None:
        return self.records.pixel_km if self.records else self._sample[0].pixel_km

    @property
    def lai_kind(self) -> str:
        return self.records.lai_kind if self.records else self._sample[1]

    @property
    def notes(self) -> tuple[str, ...]:
        return () if self.records else self._sample[2]

    @property
    def simulated(self) -> bool:
        return self.records.simulated if self.records else self.series[0].simulated


class _Screen:
    """Averages what passes the quality screen, and counts what does not."""

    def __init__(self, options: Options, expression: str) -> None:
        self._options, self._expression = options, expression

    def keep(self, pixels: Pixels) -> np.ndarray:
        default = pixels.scheme.screen if pixels.scheme and self._options.screen else ""
        return (select(default, pixels) | ~pixels.has_flag) & select(self._expression, pixels)

    def __call__(self, pixels: Pixels, owner: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, dict[str, int]]:
        value, error, used = average(pixels, self.keep(pixels), owner, count)
        size, there = np.bincount(owner, minlength=count), np.bincount(owner[pixels.valid], minlength=count)
        few = (used > 0) & (used < self._options.least_valid_share * size)
        value[few] = error[few] = np.nan
        reasons = {
            "no value": (size > 0) & (there == 0),
            "failed the quality screen": (there > 0) & (used == 0),
            "too few good pixels in the support": few,
        }
        return value, error, {reason: int(which.sum()) for reason, which in reasons.items()}


def extract(
    source: Source,
    sites: Sequence[Site],
    supports: Sequence[Support],
    options: Options,
    period: tuple[date | None, date | None],
    progress: Progress,
    expression: str = "",
    overviews: Overviews | None = None,
    wanted_maps: frozenset[datetime] = frozenset(),
) -> dict[Support, Tracks]:
    """Each file is opened once, for all sites, all supports and the overview."""
    screen, supports = _Screen(options, expression), list(dict.fromkeys(supports))
    if source.records:
        return {support: _from_table(source.records, sites, support, screen, period) for support in supports}
    readers = [SiteReader(sites, support) for support in supports]
    members = [series.between(*period) for series in source.series]
    dates = sorted({time for series in members for time in series.times})
    column, done, total = {time: at for at, time in enumerate(dates)}, 0, sum(len(s.frames) for s in members)
    matrices = [SiteMatrix(len(sites), len(dates)) for _ in supports]
    results, ashore = [Tracks([]) for _ in supports], np.zeros(len(sites), bool)

    def read(scene: Scene) -> list[tuple[np.ndarray, np.ndarray, dict[str, int]]]:
        found = []
        for reader in readers:
            where = reader.footprints(scene.grid)
            if not where.rows.size:
                return []
            pixels = scene.pixels_at(None, where.rows, where.cols)
            ashore[where.owner[on_land(pixels)]] = True
            value, error, dropped = screen(pixels, where.owner, len(sites))
            found.append((value, error, dropped))
        if overviews and scene.time in wanted_maps:
            _add_map(overviews, scene, screen)
        return found

    for series in members:
        for frame, found in visit(series.frames, read):
            progress.report((done := done + 1) / total, f"Reading {source.label}")
            if isinstance(found, FileError):
                source.problems += [found] * all(found.path != known.path for known in source.problems[-1:])
                continue
            for result, matrix, (value, error, dropped) in zip(results, matrices, found, strict=False):
                new = ~np.isnan(value)
                matrix.put(column[frame.time], value, error)
                result.dropped.update(dropped)
                result.read += int(new.sum()) + sum(dropped.values())
    time = np.array([times.seconds(each) for each in dates])

    def track(matrix: SiteMatrix, site: int) -> Track:
        return Track(time, *matrix.site(site)) if ashore[site] else NOWHERE

    for result, matrix in zip(results, matrices, strict=True):
        result.tracks = LazyTracks(partial(track, matrix), range(len(sites)))
    return dict(zip(supports, results, strict=True))


def on_land(pixels: Pixels) -> np.ndarray:
    """Not known to be water or space."""
    land = ~(pixels.flagged("ocean") | pixels.flagged("space") | pixels.flagged("inland_water") | pixels.flagged("sea"))
    land &= pixels.code != 254
    return land if pixels.inside is None else land & pixels.inside


def _add_map(overviews: Overviews, scene: Scene, screen: _Screen) -> None:
    rows, cols, inside = scene.grid.locate(*overviews.grid.centres())
    values, land = np.full(inside.shape, np.nan, np.float32), np.zeros(inside.shape, bool)
    if inside.any():
        pixels = scene.pixels_at(None, rows[inside], cols[inside])
        values[inside], land[inside] = np.where(screen.keep(pixels), pixels.value, np.nan), on_land(pixels)
    overviews.maps[scene.time], overviews.land = values, land if overviews.land is None else land | overviews.land


def _from_table(
    records: Records, sites: Sequence[Site], support: Support, screen: _Screen, period: tuple[date | None, date | None]
) -> Tracks:
    tracks = [NOWHERE] * len(sites)
    result = Tracks(tracks, read=len(records.time) + sum(records.dropped.values()))
    result.dropped.update(records.dropped)
    days = records.time.astype("datetime64[D]")
    inside = (days >= np.datetime64(period[0] or date.min)) & (days <= np.datetime64(period[1] or date.max))
    result.dropped["outside the period"] = int((~inside).sum())
    size = support.cell.pixel_km if support.cell else support.km
    side = Support(km=size).side(records.pixel_km) if size and records.pixel_km else 1
    rows = np.flatnonzero(inside)
    rows = rows[np.lexsort((records.time[rows], records.site[rows]))]
    pixels, owner, _ = central_pixels(records, rows, side)
    value, error, dropped = screen(pixels, owner, len(rows))
    result.dropped.update(dropped)
    time, edges = (
        records.time[rows].astype(float),
        np.searchsorted(records.site[rows], np.arange(len(records.sites) + 1)),
    )
    known, homes = {site.key: at for at, site in enumerate(sites)}, defaultdict[int, list[int]](list)
    named = [known.get(site.key) for site in records.sites]
    named = [
        None if at is None or s.km_from(sites[at]) > SAME_SITE_KM else at
        for s, at in zip(records.sites, named, strict=True)
    ]
    taken = set(named)
    for at, (site, home) in enumerate(zip(records.sites, named, strict=True)):
        if home is None and site.placed and (near := nearest_site(sites, site, _NEAR_KM)) not in taken:
            home = near
        if home is None:
            result.dropped["not at one of the sites"] += int((~np.isnan(value[edges[at] : edges[at + 1]])).sum())
        else:
            homes[home].append(at)
    for home, members in homes.items():
        own = np.concatenate([np.arange(edges[at], edges[at + 1]) for at in members])
        key = time[own] if records.pixel_km else np.floor(time[own] / 86400) * 86400
        tracks[home] = track = merged(key, value[own], error[own])
        result.dropped["averaged with others of the same site and day"] += int((~np.isnan(value[own])).sum()) - len(
            track.valid().time
        )
    return result


def merged(time: np.ndarray, value: np.ndarray, error: np.ndarray) -> Track:
    """The mean of the values, and of their errors, at each distinct time."""
    distinct, group = np.unique(time, return_inverse=True)
    means = []
    for numbers in (value, np.where(np.isnan(value), math.nan, error)):
        there = ~np.isnan(numbers)
        with np.errstate(invalid="ignore"):
            sums = np.bincount(group[there], numbers[there], len(distinct)) / np.bincount(
                group[there], minlength=len(distinct)
            )
        means.append(sums.astype(value.dtype))
    return Track(distinct, *means)
