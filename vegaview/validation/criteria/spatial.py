"""Spatial consistency: where residuals and differences lie (the plan's section 4.2.2)."""

import warnings
from dataclasses import dataclass

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.validation.criteria.conformity import shares
from vegaview.validation.criteria.outcomes import LEAST_PAIRS, ByBiome, Counted, Group, NotEnough, per_biome
from vegaview.validation.evidence import Comparison
from vegaview.validation.metrics import MajorAxis, major_axis
from vegaview.validation.tracks import ALL


@dataclass(frozen=True)
class Residuals:
    """One group of pairs: the spread of its residuals, and the share of them and of d within each level."""

    n: int
    residual_std: float
    residual: dict[str, float]
    difference: dict[str, float]


@dataclass(frozen=True)
class MeanMaps:
    """Each pixel's mean difference and residual over some dates."""

    grid: Grid
    dates: int
    difference: np.ndarray
    residual: np.ndarray


@dataclass(frozen=True)
class Spatial:
    """The residuals and differences against one reference, in the variable's unit."""

    groups: ByBiome[Residuals]
    pair_residuals: np.ndarray
    matched_sites: np.ndarray
    """The numbers of the sites that have pairs, whose means follow."""
    site_differences: np.ndarray
    site_residuals: np.ndarray
    whole_maps: MeanMaps | None


@dataclass(frozen=True)
class NoMajorAxis:
    """The result where the values do not vary, so that there is no line to take residuals from."""


def residuals(x: np.ndarray, y: np.ndarray, axis: MajorAxis) -> np.ndarray:
    """The residuals ε = y − a·x − b from the major axis, in the variable's unit (the plan's section 4.2.2)."""
    return y - axis.slope * x - axis.offset


def spatial_consistency(comparison: Comparison) -> Spatial | NotEnough | NoMajorAxis:
    """The `residuals` from the major axis of all pairs, and the differences, by biome, site and pixel."""
    pairs, levels = comparison.pairs, comparison.options.levels
    if len(pairs) < LEAST_PAIRS:
        return NotEnough(len(pairs), LEAST_PAIRS, Counted.MATCHED_PAIRS)
    matched = np.unique(pairs.site)
    if len(matched) < 2:
        return NotEnough(len(matched), 2, Counted.SITES)
    axis = major_axis(comparison.totals(ALL).sum(axis=1))
    if np.isnan(axis.slope):
        return NoMajorAxis()
    whole_maps = _mean_maps(comparison, axis)
    residual, counts = residuals(pairs.x, pairs.y, axis), np.bincount(pairs.site)[matched]

    def measure(group: Group) -> Residuals:
        own, x = residual[group.members], pairs.x[group.members]
        return Residuals(
            n=len(own),
            residual_std=float(own.std(ddof=1)),
            residual=shares(np.abs(own), x, levels),
            difference=shares(np.abs(pairs.d[group.members]), x, levels),
        )

    return Spatial(
        groups=per_biome(measure, comparison.sites, pairs.site, LEAST_PAIRS),
        pair_residuals=residual,
        matched_sites=matched,
        site_differences=np.bincount(pairs.site, pairs.d)[matched] / counts,
        site_residuals=np.bincount(pairs.site, residual)[matched] / counts,
        whole_maps=whole_maps,
    )


def _mean_maps(comparison: Comparison, axis: MajorAxis) -> MeanMaps | None:
    """Each of the candidate's maps meets the reference's nearest, if that is within half the support's period."""
    if not comparison.overviews or not comparison.overviews[1].maps:
        return None
    candidate, reference = comparison.overviews
    maps = []
    for time, y in candidate.maps.items():
        apart, x = min(((abs(each - time), x) for each, x in reference.maps.items()), key=lambda pair: pair[0])
        if apart.days <= comparison.options.support_days / 2:
            maps.append((x, y))
    with warnings.catch_warnings(action="ignore"):  # pixels that never have both
        difference = np.nanmean([y - x for x, y in maps], axis=0)
        residual = np.nanmean([residuals(x, y, axis) for x, y in maps], axis=0)
    return None if np.isnan(difference).all() else MeanMaps(candidate.grid, len(maps), difference, residual)
