"""Temporal consistency: how alike two sources' profiles are, site by site (the plan's section 4.2.3)."""

import math
from dataclasses import dataclass

import numpy as np

from vegaview.validation import bootstrap, metrics
from vegaview.validation.bootstrap import Interval
from vegaview.validation.criteria.outcomes import LEAST_PAIRS, ByBiome, Counted, Group, NotEnough, per_biome
from vegaview.validation.evidence import Comparison


@dataclass(frozen=True)
class Similarity:
    """R, dE and dM at a group of sites: the medians, and each site's own. R is NaN where a profile is flat."""

    sites: int
    median_r: float
    median_de: float
    median_dm: float
    r: np.ndarray
    de: np.ndarray
    dm: np.ndarray


@dataclass(frozen=True)
class Temporal:
    """The similarity of the profiles at the sites that have enough pairs."""

    groups: ByBiome[Similarity]
    median_r_interval: Interval | None
    site_numbers: np.ndarray
    pair_counts: np.ndarray


def temporal_consistency(comparison: Comparison) -> Temporal | NotEnough:
    """Pearson's R, dE = √(Σd²)/N and dM = Σ|d|/N over each site's N pairs (the plan's section 4.2.3 and Table 3).

    dE and dM are in the variable's unit. Every pair counts, also where those in memory are thinned.
    """
    if len(comparison.pairs) < LEAST_PAIRS:
        return NotEnough(len(comparison.pairs), LEAST_PAIRS, Counted.MATCHED_PAIRS)
    totals = comparison.matched.totals
    used = np.flatnonzero(totals[0] >= LEAST_PAIRS)
    if not used.size:
        return NotEnough(int(totals[0].max()), LEAST_PAIRS, Counted.PAIRS_AT_A_SITE)
    n, *_, squared, absolute = totals[:, used]
    r, de, dm = metrics.moments(totals[:7, used])["r"], np.sqrt(squared) / n, absolute / n

    def measure(group: Group) -> Similarity:
        own_r, own_de, own_dm = r[group.members], de[group.members], dm[group.members]
        return Similarity(len(own_r), _median(own_r), _median(own_de), _median(own_dm), r=own_r, de=own_de, dm=own_dm)

    varies = ~np.isnan(r)
    interval = bootstrap.of_median(r[varies], used[varies], comparison.options)
    return Temporal(per_biome(measure, comparison.sites, used), interval, used, n.astype(int))


def _median(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else math.nan
