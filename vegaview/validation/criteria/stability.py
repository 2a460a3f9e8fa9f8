"""Stability by both methods of the plan's section 4.2.5: the trend of the values, and that of their precision."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vegaview.io.tables.sites import Site
from vegaview.product.requirements import STABILITY_PER_DECADE, Level
from vegaview.validation import bootstrap
from vegaview.validation.bootstrap import Interval
from vegaview.validation.criteria.outcomes import ByBiome, Counted, NotEnough, per_biome
from vegaview.validation.criteria.precision import Yearly, is_steady
from vegaview.validation.protocol_options import Options
from vegaview.validation.tracks import YEAR, Track, years_of

LEAST_YEARS = 5
_FORESTS = ("EBF", "DBF", "NLF", "OF")


@dataclass(frozen=True)
class Trend:
    """The mean slope of the values at a group of sites, and their mean anomaly in each year."""

    sites: int
    slope_per_decade: float
    percent_per_decade: float
    interval: Interval
    mean: float
    years: np.ndarray
    anomalies: np.ndarray


@dataclass(frozen=True)
class PrecisionTrend:
    """The slope of the yearly precision, and that precision in each year."""

    per_decade: float
    interval: Interval
    percent_per_decade: float
    years: np.ndarray
    precision: np.ndarray


class Verdict(NamedTuple):
    """Whether the slope meets one level of one set of requirements."""

    requirements: str
    level: Level
    met: bool


@dataclass(frozen=True)
class Stability:
    """The candidate's change per decade, in the variable's unit and in per cent of its mean."""

    invariant: Trend
    """At the pseudo-invariant sites: the forests, or all sites where `has_forest` is false."""
    has_forest: bool
    groups: ByBiome[Trend]
    precision: PrecisionTrend | None
    """None where no site with enough years is steady."""
    verdicts: list[Verdict]


def site_trend(track: Track) -> tuple[float, np.ndarray, np.ndarray]:
    """One site's slope b in the variable's unit per decade, its years, and each year's mean anomaly.

    The least-squares fit is v = level(period) + b·t + two yearly harmonics. Each of 36 periods of the year gets its
    own level, and the harmonics take up the season within them. So every date is compared only with its like in
    other years, and neither the seasons nor a part of a year can fake the trend of the plan's section 4.2.5.
    """
    own = track.valid()
    phase = own.time / YEAR % 1
    period = (phase * 36).astype(int)
    angles = 2 * np.pi * phase
    columns = np.array(
        [own.value, own.time / YEAR / 10, np.cos(angles), np.sin(angles), np.cos(2 * angles), np.sin(2 * angles)]
    )
    counts = np.maximum(np.bincount(period), 1)
    columns -= np.array([(np.bincount(period, each) / counts)[period] for each in columns])
    fitted = np.linalg.lstsq(columns[1:].T, columns[0], rcond=1e-9)[0]
    years, index = np.unique(years_of(own.time), return_inverse=True)
    return float(fitted[0]), years, np.bincount(index, columns[0] - fitted[1:] @ columns[2:]) / np.bincount(index)


def yearly_slope(years: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The least-squares slope b = Σt·v / Σt² per decade, and the half-width of its 95 % interval by Student's t.

    t is the time in decades from the mean year.
    """
    from scipy.special import stdtrit

    t = (years - years.mean()) / 10
    slope = float(t @ values / (t @ t))
    spread = math.sqrt(np.sum((values - values.mean() - slope * t) ** 2) / (len(t) - 2) / (t @ t))
    return slope, float(stdtrit(len(t) - 2, 0.975) * spread)


def precision_trend(years: Sequence[Yearly]) -> PrecisionTrend:
    """The slope of each year's precision = median |P − the site's long-term mean of P| (the plan's section 4.2.5).

    P is the 5th or the 95th percentile of a site's values in that year. The percentage is of the mean of P.
    """
    anomalies = [np.abs(own.percentiles - own.percentiles.mean(axis=0)).ravel() for own in years]
    distinct, precision = _by_year([np.repeat(own.years, 2) for own in years], anomalies, np.median)
    slope, half = yearly_slope(distinct, precision)
    mean = float(np.mean([own.percentiles.mean() for own in years]))
    return PrecisionTrend(slope, [slope - half, slope + half], _percent(slope, mean), distinct, precision)


def stability(
    tracks: Sequence[Track], years: Sequence[Yearly], sites: Sequence[Site], options: Options
) -> Stability | NotEnough:
    """The mean `site_trend` and the `precision_trend` of the sites that have enough complete years.

    A level is met where |slope| ≤ max(absolute, relative × mean value) at the pseudo-invariant sites.
    """
    used = np.array([at for at, own in enumerate(years) if len(own.years) >= LEAST_YEARS], int)
    if not used.size:
        return NotEnough(max((len(own.years) for own in years), default=0), LEAST_YEARS, Counted.COMPLETE_YEARS)
    slopes, means = np.empty((2, len(used)))
    site_years, site_anomalies = [], []
    for row, at in enumerate(used):
        track = tracks[at]
        slopes[row], own_years, anomalies = site_trend(track)
        means[row] = np.nanmean(track.value)
        complete = np.isin(own_years, years[at].years)
        site_years.append(own_years[complete])
        site_anomalies.append(anomalies[complete])

    def trend(members: np.ndarray | slice) -> Trend:
        rows = np.arange(len(used))[members]
        distinct, yearly = _by_year([site_years[row] for row in rows], [site_anomalies[row] for row in rows], np.mean)
        slope, mean = float(slopes[rows].mean()), float(means[rows].mean())
        interval = bootstrap.of_mean(slopes[rows], rows, options)
        if interval is None:  # too few sites to resample, so the scatter of the years gives it
            _, half = yearly_slope(distinct, yearly)
            interval = [slope - half, slope + half]
        return Trend(len(rows), slope, _percent(slope, mean), interval, mean=mean, years=distinct, anomalies=yearly)

    groups = per_biome(lambda group: trend(group.members), sites, used)
    forest = np.array([sites[at].biome in _FORESTS for at in used])
    invariant = trend(forest) if forest.any() else groups.overall
    steady = [years[at] for at in used if is_steady(sites[at])]
    verdicts = [
        Verdict(name, level, bool(abs(invariant.slope_per_decade) <= level.tolerance(invariant.mean)))
        for name, by_variable in STABILITY_PER_DECADE.items()
        for level in by_variable.get(options.variable, ())
    ]
    precision = precision_trend(steady) if steady else None
    return Stability(invariant, bool(forest.any()), groups, precision, verdicts)


def _by_year(
    years: list[np.ndarray], values: list[np.ndarray], average: Callable[[np.ndarray], float]
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct years of several sites, and the average of their values in each."""
    year, value = np.concatenate(years), np.concatenate(values)
    distinct = np.unique(year)
    return distinct, np.array([average(value[year == each]) for each in distinct])


def _percent(slope: float, mean: float) -> float:
    return 100 * slope / mean if mean else math.nan
