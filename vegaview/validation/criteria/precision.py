"""Intra-annual and inter-annual precision (the plan's section 4.2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vegaview.io.tables.sites import Site
from vegaview.validation import bootstrap
from vegaview.validation.bootstrap import Interval
from vegaview.validation.criteria.outcomes import ByBiome, Counted, Group, NotEnough, per_biome
from vegaview.validation.protocol_options import Options
from vegaview.validation.spool import Thinning
from vegaview.validation.tracks import Track, months_of, years_of

LEAST_TRIPLETS = 3


@dataclass(frozen=True)
class Median:
    """The median of one group of samples, in the variable's unit."""

    n: int
    value: float
    interval: Interval | None


@dataclass(frozen=True)
class IntraAnnual:
    """The candidate's noise from date to date: every δ, and their medians."""

    groups: ByBiome[Median]
    deltas: np.ndarray


@dataclass(frozen=True)
class InterAnnual:
    """How much the yearly 5th and 95th percentiles change: the medians of both together, and of each."""

    groups: ByBiome[Median]
    median_p05: float
    median_p95: float
    anomalies: np.ndarray
    levels: np.ndarray
    """The percentile in the earlier year of each anomaly."""


class Yearly(NamedTuple):
    """One site's complete years, with their 5th and 95th percentiles as (years, 2)."""

    years: np.ndarray
    percentiles: np.ndarray


def deltas(track: Track) -> np.ndarray:
    """Each middle value's distance from the line through its neighbours, in the variable's unit.

    δ = |v₁ − v₀ − (v₂ − v₀)·(t₁ − t₀)/(t₂ − t₀)|. This is the plan's Eq. 1 with its sign corrected, so that a
    straight line gives 0. A triplet with a missing value gives none.
    """
    t, v = track.time, track.value
    line = v[:-2] + (v[2:] - v[:-2]) * (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
    distance = np.abs(v[1:-1] - line).astype(v.dtype)
    return distance[~np.isnan(distance)]


def intra_annual(
    tracks: Sequence[Track], sites: Sequence[Site], thin: Thinning, options: Options
) -> IntraAnnual | NotEnough:
    """The median of the `deltas` of tracks that are on their calendar (the plan's section 4.2.4)."""
    values, site = _joined([thin(deltas(track)) for track in tracks])
    if len(values) < LEAST_TRIPLETS:
        return NotEnough(len(values), LEAST_TRIPLETS, Counted.TRIPLETS)
    return IntraAnnual(_medians(values, site, sites, options, least=LEAST_TRIPLETS), values)


def complete_years(track: Track) -> Yearly:
    """A site's complete years and their percentiles.

    A year is complete where it has values in three months at least, and in all but one of the months in which the
    site usually has them. The first and last years must also reach the first and last of those months.
    """
    own = track.valid()
    if not own.time.size:
        return Yearly(np.empty(0, int), np.empty((0, 2)))
    years, months = years_of(own.time), months_of(own.time)
    distinct, starts, index = np.unique(years, return_index=True, return_inverse=True)
    seen = np.zeros((len(distinct), 12), bool)
    seen[index, months] = True
    usual = seen.sum(axis=0) * 2 >= len(distinct)
    complete = (seen[:, usual].sum(axis=1) >= usual.sum() - 1) & (seen.sum(axis=1) >= 3)
    (first_year, last_year), (first_month, last_month) = years_of(track.time[[0, -1]]), months_of(track.time[[0, -1]])
    if first_month > np.argmax(usual):
        complete &= distinct != first_year
    if last_month < 11 - np.argmax(usual[::-1]):
        complete &= distinct != last_year
    ordered, counts = own.value[np.lexsort((own.value, years))], np.diff(starts, append=len(years))
    ranks = starts[:, None] + (counts[:, None] - 1) * np.array([0.05, 0.95])
    return Yearly(distinct[complete], np.interp(ranks, np.arange(len(ordered)), ordered)[complete])


def is_steady(site: Site) -> bool:
    """Whether a site's years can be compared: crops change, and evergreen broadleaf forest is too cloudy."""
    return site.biome not in ("CUL", "EBF")


def inter_annual(years: Sequence[Yearly], sites: Sequence[Site], options: Options) -> InterAnnual | NotEnough:
    """The median of |P(year + 1) − P(year)| at the steady sites, in the variable's unit (the plan's section 4.2.4).

    P is the 5th or the 95th percentile of a site's values in a complete year.
    """
    anomalies, levels = [], []
    for own, place in zip(years, sites, strict=True):
        earlier = np.flatnonzero((np.diff(own.years) == 1) & is_steady(place))
        anomalies.append(np.abs(own.percentiles[earlier + 1] - own.percentiles[earlier]).ravel())
        levels.append(own.percentiles[earlier].ravel())
    values, site = _joined(anomalies)
    if not values.size:
        has_a_year = any(own.years.size and is_steady(place) for own, place in zip(years, sites, strict=True))
        return NotEnough(int(has_a_year), 2, Counted.CONSECUTIVE_YEARS)
    return InterAnnual(
        groups=_medians(values, site, sites, options, least=2),
        median_p05=float(np.median(values[::2])),
        median_p95=float(np.median(values[1::2])),
        anomalies=values,
        levels=np.concatenate(levels),
    )


def _joined(per_site: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """All sites' samples in one array, and each sample's site number."""
    site = np.repeat(np.arange(len(per_site), dtype=np.int32), [len(each) for each in per_site])
    return np.concatenate([np.empty(0, np.float32), *per_site]), site


def _medians(
    values: np.ndarray, site: np.ndarray, sites: Sequence[Site], options: Options, least: int
) -> ByBiome[Median]:
    def measure(group: Group) -> Median:
        own = values[group.members]
        return Median(len(own), float(np.median(own)), bootstrap.of_median(own, site[group.members], options))

    return per_biome(measure, sites, site, least)
