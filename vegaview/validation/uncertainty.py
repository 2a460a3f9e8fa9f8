"""Whether the stated uncertainties explain the differences: the plan's Eq. 2, and the distribution test."""

import math

import numpy as np

from vegaview.base.findings import PALETTE, Chart, Mark, Section, Tabulation, histogram
from vegaview.validation import bootstrap
from vegaview.validation.context import Comparison, too_few
from vegaview.validation.metrics import LEAST_PAIRS, figure, not_enough, spanned
from vegaview.validation.tracks import by_biome


def _against_normal(z: np.ndarray) -> tuple[float, float]:
    """Kolmogorov and Smirnov's distance from the standard normal, and its p-value."""
    from scipy.special import kolmogorov, ndtr

    expected, n = ndtr(np.sort(z)), len(z)
    distance = float(max((np.arange(1, n + 1) / n - expected).max(), (expected - np.arange(n) / n).max()))
    return distance, float(kolmogorov(distance * (math.sqrt(n) + 0.12 + 0.11 / math.sqrt(n))))


def uncertainty(comparison: Comparison) -> Section:
    section, pairs, options = (
        comparison.section("uncertainty", "Validation of the uncertainties"),
        comparison.pairs,
        comparison.options,
    )
    total, k = np.hypot(pairs.uncertainty, options.mismatch_sigma), options.coverage_factor
    rated = total > 0
    if not section.unsupported and rated.sum() < LEAST_PAIRS:
        section.unsupported = not_enough(int(rated.sum()), LEAST_PAIRS, "pairs with a stated uncertainty are")
    if section.unsupported:
        return section
    z, site, rows, groups = pairs.d[rated] / total[rated], pairs.site[rated], [], {}
    for name, members in by_biome(comparison.sites, site):
        own = z[members]
        if len(own) < LEAST_PAIRS:
            rows.append(too_few(name, len(own), 7))
            continue
        distance, p = _against_normal(own)
        share, mean, std = float(np.mean(np.abs(own) < k)), float(own.mean()), float(own.std(ddof=1))
        groups[name] = {
            "n": len(own),
            "within": share,
            "z_mean": mean,
            "z_std": std,
            "ks_distance": distance,
            "ks_p": p,
        }
        rows.append(
            [
                name,
                f"{len(own):,}",
                figure(share, ".1%"),
                figure(mean, ".2f"),
                figure(std, ".2f"),
                figure(distance),
                figure(p, ".2g"),
            ]
        )
    overall, interval, expected = (
        groups.pop("all"),
        bootstrap.of_mean(np.abs(z) < k, site, options),
        math.erf(k / math.sqrt(2)),
    )
    section.metrics = overall | {"within_interval": interval, "expected": expected, "by_biome": groups}
    section.summary = (
        f"{spanned(overall['within'], interval, '.1%')} of pairs meet Eq. 2 with k = {k:g}, where "
        f"{figure(expected, '.1%')} should; "
        f"normalised differences have mean {figure(overall['z_mean'], '.2f')} and spread "
        f"{overall['z_std']:.2f}, where 0 and 1 are right."
    )
    for name, errors in (("reference", pairs.ux), ("candidate", pairs.uy)):
        section.notes += [f"The {name} states no uncertainty, and is taken as exact."] * bool(np.isnan(errors).all())
    section.notes.append("The p-value takes the pairs as independent, which those of one site are not.")
    header = ["Biome", "N", "Meet Eq. 2", "Mean z", "Spread of z", "KS distance", "p"]
    section.tables.append(Tabulation("z = d / √(ux² + uy² + Σ²)", header, rows))
    edges = np.linspace(-6, 6, 49)
    normal = Mark(
        "line", edges, 100 * 0.25 * np.exp(-(edges**2) / 2) / math.sqrt(2 * math.pi), "standard normal", PALETTE[5]
    )
    section.charts.append(
        Chart(
            "Normalised differences",
            "z (clipped to ±6)",
            "% of pairs",
            [histogram(np.clip(z, -6, 6), bins=edges), normal],
        )
    )
    return section
