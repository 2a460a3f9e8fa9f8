"""Whether the stated uncertainties explain the differences (the plan's section 4.2.7)."""

import math
from dataclasses import dataclass

import numpy as np

from vegaview.validation import bootstrap
from vegaview.validation.bootstrap import Interval
from vegaview.validation.criteria.outcomes import LEAST_PAIRS, ByBiome, Counted, NotEnough, per_biome
from vegaview.validation.evidence import Comparison


@dataclass(frozen=True)
class Normality:
    """How one group's normalised differences z compare with the standard normal."""

    n: int
    within: float
    """The share with |z| < k."""
    z_mean: float
    z_std: float
    ks_distance: float
    ks_p: float


@dataclass(frozen=True)
class UncertaintyCheck:
    """The normalised differences z of the pairs that state an uncertainty."""

    groups: ByBiome[Normality]
    within_interval: Interval | None
    expected: float
    """The share with |z| < k that honest uncertainties give: erf(k/√2)."""
    z: np.ndarray
    reference_is_exact: bool
    """It states no uncertainty at all."""
    candidate_is_exact: bool


def normality(z: np.ndarray, k: float) -> Normality:
    """The moments of z, and Kolmogorov and Smirnov's distance D = max |F(z) − Φ(z)| from the standard normal.

    The p-value is that of Kolmogorov's distribution at D·(√n + 0.12 + 0.11/√n), after Stephens (1970).
    """
    from scipy.special import kolmogorov, ndtr

    expected, n = ndtr(np.sort(z)), len(z)
    distance = float(max((np.arange(1, n + 1) / n - expected).max(), (expected - np.arange(n) / n).max()))
    return Normality(
        n=n,
        within=float(np.mean(np.abs(z) < k)),
        z_mean=float(z.mean()),
        z_std=float(z.std(ddof=1)),
        ks_distance=distance,
        ks_p=float(kolmogorov(distance * (math.sqrt(n) + 0.12 + 0.11 / math.sqrt(n)))),
    )


def uncertainty_check(comparison: Comparison) -> UncertaintyCheck | NotEnough:
    """The `normality` of z = d / √(ux² + uy² + Σ²), which has no unit. The plan's Eq. 2 holds where |z| < k.

    Σ is `options.mismatch_sigma`, in the variable's unit, and k is `options.coverage_factor`.
    """
    pairs, options = comparison.pairs, comparison.options
    if len(pairs) < LEAST_PAIRS:
        return NotEnough(len(pairs), LEAST_PAIRS, Counted.MATCHED_PAIRS)
    total, k = np.hypot(pairs.uncertainty, options.mismatch_sigma), options.coverage_factor
    stated = total > 0
    if stated.sum() < LEAST_PAIRS:
        return NotEnough(int(stated.sum()), LEAST_PAIRS, Counted.PAIRS_WITH_UNCERTAINTY)
    z, site = pairs.d[stated] / total[stated], pairs.site[stated]
    return UncertaintyCheck(
        groups=per_biome(lambda group: normality(z[group.members], k), comparison.sites, site, LEAST_PAIRS),
        within_interval=bootstrap.of_mean(np.abs(z) < k, site, options),
        expected=math.erf(k / math.sqrt(2)),
        z=z,
        reference_is_exact=bool(np.isnan(pairs.ux).all()),
        candidate_is_exact=bool(np.isnan(pairs.uy).all()),
    )
