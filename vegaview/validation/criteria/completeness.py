"""Completeness: how much is missing, where, when, and for how long (the plan's section 4.2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.io.tables.sites import Site
from vegaview.series.cadence import is_regular, usual_step
from vegaview.validation import bootstrap
from vegaview.validation.bootstrap import Interval
from vegaview.validation.criteria.outcomes import ByBiome, Counted, Group, NotEnough, per_biome
from vegaview.validation.protocol_options import Options
from vegaview.validation.tracks import DAY, Overviews, Track, months_of


@dataclass(frozen=True)
class Missing:
    """What one group of sites lacks. `missing` and `by_month` are shares of the expected values."""

    sites: int
    expected: int
    missing: float
    gaps: int
    median_gap_days: float | None
    longest_gap_days: float | None
    by_month: list[float]


@dataclass(frozen=True)
class MissingMap:
    """The percentage of some dates on which each land pixel has no value."""

    grid: Grid
    dates: int
    percent: np.ndarray


@dataclass(frozen=True)
class Completeness:
    """The candidate's missing values."""

    groups: ByBiome[Missing]
    interval: Interval | None
    """Of the overall missing share."""
    regular: bool
    """Whether the dates follow a calendar. If not, omitted dates could not be counted."""
    covered: np.ndarray
    """The numbers of the sites that have dates."""
    percent_by_site: np.ndarray
    gap_days: np.ndarray
    whole_map: MissingMap | None


def gap_lengths(track: Track, step: float) -> np.ndarray:
    """The length of each gap in days: the number of missing dates in a row, times the cadence `step` in seconds."""
    edges = np.flatnonzero(np.diff(np.isnan(track.value), prepend=False, append=False))
    return (edges[1::2] - edges[::2]) * step / DAY


def completeness(
    tracks: Sequence[Track], sites: Sequence[Site], overviews: Overviews | None, options: Options
) -> Completeness | NotEnough:
    """The missing share = dates without a value / expected dates, and the gaps (the plan's section 4.2.1).

    The tracks must be on their calendar.
    """
    covered = np.array([at for at, track in enumerate(tracks) if track.time.size], int)
    if not covered.size:
        return NotEnough(0, 1, Counted.COVERED_SITES)
    expected, missing = np.zeros((2, len(covered), 12))  # by site and month
    gaps, calendars = [], {}
    for row, at in enumerate(covered):
        track = tracks[at]
        if id(track.time) not in calendars:  # most sites share one array of dates
            calendars[id(track.time)] = months_of(track.time), usual_step(track.time)
        months, step = calendars[id(track.time)]
        expected[row], missing[row] = np.bincount(months, minlength=12), np.bincount(months, np.isnan(track.value), 12)
        gaps.append(gap_lengths(track, step))

    def measure(group: Group) -> Missing:
        rows = np.arange(len(covered))[group.members]
        return _missing(expected[rows], missing[rows], np.concatenate([gaps[row] for row in rows]))

    totals = np.array([expected.sum(axis=1), missing.sum(axis=1)])
    drawn = bootstrap.resampled_sums(totals, options)
    return Completeness(
        groups=per_biome(measure, sites, covered),
        interval=None if drawn is None else bootstrap.interval(drawn[1] / drawn[0]),
        regular=all(is_regular(tracks[at].time) for at in covered[:50]),
        covered=covered,
        percent_by_site=100 * totals[1] / totals[0],
        gap_days=np.concatenate(gaps),
        whole_map=_whole_map(overviews),
    )


def _missing(expected: np.ndarray, missing: np.ndarray, gap_days: np.ndarray) -> Missing:
    with np.errstate(invalid="ignore"):  # months without a date
        by_month = missing.sum(axis=0) / expected.sum(axis=0)
    return Missing(
        sites=len(expected),
        expected=int(expected.sum()),
        missing=float(missing.sum() / expected.sum()),
        gaps=len(gap_days),
        median_gap_days=float(np.median(gap_days)) if gap_days.size else None,
        longest_gap_days=float(gap_days.max()) if gap_days.size else None,
        by_month=by_month.tolist(),
    )


def _whole_map(overviews: Overviews | None) -> MissingMap | None:
    if not overviews or not overviews.maps or overviews.land is None:
        return None
    percent = 100 * np.mean([np.isnan(each) for each in overviews.maps.values()], axis=0)
    return MissingMap(overviews.grid, len(overviews.maps), np.where(overviews.land, percent, np.nan))
