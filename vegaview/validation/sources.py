"""A candidate or a reference: rasters or a table, and their values at sites."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property, partial

import numpy as np

from vegaview.base.errors import FileError
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.io.tables.records import Records
from vegaview.io.tables.sites import SAME_SITE_KM, Site
from vegaview.product.expression import screened, select
from vegaview.product.layers import Pixels
from vegaview.product.plausibility import range_note
from vegaview.series.footprints import Support, average
from vegaview.series.scene import Scene
from vegaview.series.series import Series
from vegaview.series.site_profiles import SiteReader, central_pixels, nearest_site
from vegaview.series.visiting import visit
from vegaview.validation.protocol_options import Options
from vegaview.validation.spool import SiteMatrix
from vegaview.validation.tracks import (
    NOWHERE,
    LazyTracks,
    Overviews,
    Track,
    Tracks,
    centred_times,
    centres_of_rows,
    merged,
)

_NEAR_KM = 1.5
"""Sites of different names are one site within this distance."""
_CENTRED = "its composites are matched by the centres of their periods"


@dataclass(eq=False)
class Source:
    """A candidate or a reference: a table, or series that are tiles or site files of one product."""

    series: list[Series] = field(default_factory=list)
    records: Records | None = None
    problems: list[FileError] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)
    """What reading its values has brought to light, by subject."""

    @property
    def label(self) -> str:
        """Its name in the report."""
        if self.records:
            return self.records.source
        first = self.series[0]
        region = first.region if len(self.series) == 1 else ""
        return " · ".join(filter(None, (first.origin, first.cadence, region)))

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
        """The grid of its first series; None for a table."""
        return None if self.records else self._sample[0]

    @property
    def pixel_km(self) -> float | None:
        """The size of its pixels; None for ground data."""
        return self.records.pixel_km if self.records else self._sample[0].pixel_km

    @property
    def lai_kind(self) -> str:
        """Whether its LAI is "true", "effective" or "unstated"."""
        return self.records.lai_kind if self.records else self._sample[1]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was inferred in reading it, which rows were left out, and what is odd about its values."""
        stated = self.records.remarks if self.records else self._sample[2]
        return tuple(dict.fromkeys((*stated, *self.remarks.values())))

    def remark_on(self, pixels: Pixels) -> None:
        """Notes the first values that lie outside the physical range, and a cloud flag that is not there."""
        if "range" not in self.remarks and (remark := range_note(pixels)):
            self.remarks["range"] = remark
        if pixels.layer.sky and not pixels.sky:
            self.remarks["sky"] = f"where {pixels.layer.sky} is missing, its values are not screened for cloud"

    @property
    def simulated(self) -> bool:
        """Whether its data are simulated."""
        return self.records.simulated if self.records else self.series[0].simulated


class _Screen:
    """Averages what passes the quality screen, and counts what does not."""

    def __init__(self, options: Options, expression: str) -> None:
        self._options, self._expression = options, expression

    def keep(self, pixels: Pixels) -> np.ndarray:
        keep = select(self._expression, pixels)
        return keep & screened(pixels) if self._options.screen else keep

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
    """The source's values at the sites, on each support. Each file is opened once, also for the overview."""
    screen, supports = _Screen(options, expression), list(dict.fromkeys(supports))
    if source.records:
        source.remark_on(source.records.pixels)
        if source.records.period_days:
            source.remarks["period"] = _CENTRED
        return {support: _from_table(source.records, sites, support, screen, period) for support in supports}
    readers = [SiteReader(sites, support) for support in supports]
    members = [series.between(*period) for series in source.series]
    dates = sorted({time for series in members for time in series.times})
    column, done, total = {time: at for at, time in enumerate(dates)}, 0, sum(len(s.frames) for s in members)
    matrices = [SiteMatrix(len(sites), len(dates)) for _ in supports]
    results, ashore = [Tracks([]) for _ in supports], np.zeros(len(sites), bool)
    centres: dict[datetime, datetime] = {}

    def read(scene: Scene) -> list[tuple[np.ndarray, np.ndarray, dict[str, int]]]:
        found = []
        centres[scene.time] = scene.centre
        source.remarks |= {note: note for note in scene.notes}
        for reader in readers:
            where = reader.footprints(scene.grid)
            if not where.rows.size:
                return []
            pixels = scene.pixels_at(None, where.rows, where.cols)
            source.remark_on(pixels)
            ashore[where.owner[on_land(pixels)]] = True
            value, error, dropped = screen(pixels, where.owner, len(sites))
            found.append((value, error, dropped))
        if overviews and scene.time in wanted_maps:
            _add_map(overviews, scene, screen)
        return found

    for series in members:
        for frame, found in visit(series.frames, read):
            done += 1
            progress.report(done / total, f"Reading {source.label}")
            if isinstance(found, FileError):
                if not source.problems or source.problems[-1].path != found.path:
                    source.problems.append(found)
                continue
            for result, matrix, (value, error, dropped) in zip(results, matrices, found, strict=False):
                new = ~np.isnan(value)
                matrix.put(column[frame.time], value, error)
                result.dropped.update(dropped)
                result.read += int(new.sum()) + sum(dropped.values())
    time = centred_times(dates, centres)
    if any(centre != date for date, centre in centres.items()):
        source.remarks["period"] = _CENTRED
    order = slice(None) if np.all(np.diff(time) >= 0) else np.argsort(time, kind="stable")
    time = time[order]

    def track(matrix: SiteMatrix, site: int) -> Track:
        if not ashore[site]:
            return NOWHERE
        value, error = matrix.site(site)
        return Track(time, value[order], error[order])

    for result, matrix in zip(results, matrices, strict=True):
        result.tracks = LazyTracks(partial(track, matrix), range(len(sites)))
    return dict(zip(supports, results, strict=True))


def on_land(pixels: Pixels) -> np.ndarray:
    """Where the pixels are not known to be water or space."""
    land = ~(pixels.flagged("ocean") | pixels.flagged("space") | pixels.flagged("inland_water") | pixels.flagged("sea"))
    land &= pixels.code != 254
    return land if pixels.inside is None else land & pixels.inside


def _add_map(overviews: Overviews, scene: Scene, screen: _Screen) -> None:
    rows, cols, inside = scene.grid.locate(*overviews.grid.centres())
    values, land = np.full(inside.shape, np.nan, np.float32), np.zeros(inside.shape, bool)
    if inside.any():
        pixels = scene.pixels_at(None, rows[inside], cols[inside])
        values[inside], land[inside] = np.where(screen.keep(pixels), pixels.value, np.nan), on_land(pixels)
    overviews.maps[scene.centre], overviews.land = values, land if overviews.land is None else land | overviews.land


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
    time = centres_of_rows(records.time[rows], records.period_days)
    edges = np.searchsorted(records.site[rows], np.arange(len(records.sites) + 1))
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
        averaged = int((~np.isnan(value[own])).sum()) - len(track.valid().time)
        result.dropped["averaged with others of the same site and day"] += averaged
    return result
