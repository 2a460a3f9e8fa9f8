"""The section on the stated uncertainties."""

import math

import numpy as np

from vegaview.base.findings import PALETTE, Chart, Mark, Section, histogram
from vegaview.validation.criteria.outcomes import NotEnough
from vegaview.validation.criteria.uncertainty import Normality, UncertaintyCheck
from vegaview.validation.evidence import Comparison
from vegaview.validation.report.wording import (
    as_metrics,
    biome_metrics,
    biome_table,
    figure,
    new_section,
    not_enough,
    spanned,
)


def uncertainty_section(found: UncertaintyCheck | NotEnough, comparison: Comparison) -> Section:
    """Words the check of the uncertainties against one reference."""
    section = new_section("uncertainty", against=comparison.reference, notes=list(comparison.matched.notes))
    if isinstance(found, NotEnough):
        section.unsupported = not_enough(found)
        return section
    overall, k = found.groups.overall, comparison.options.coverage_factor
    section.metrics = as_metrics(overall) | {"within_interval": found.within_interval, "expected": found.expected}
    section.metrics |= biome_metrics(found.groups)
    section.summary = (
        f"{spanned(overall.within, found.within_interval, '.1%')} of pairs meet Eq. 2 with k = {k:g}, "
        f"where {figure(found.expected, '.1%')} should; normalised differences have mean "
        f"{figure(overall.z_mean, '.2f')} and spread {overall.z_std:.2f}, where 0 and 1 are right."
    )
    for name, is_exact in (("reference", found.reference_is_exact), ("candidate", found.candidate_is_exact)):
        if is_exact:
            section.notes.append(f"The {name} states no uncertainty, and is taken as exact.")
    section.notes.append("The p-value takes the pairs as independent, which those of one site are not.")
    header = ["Biome", "N", "Meet Eq. 2", "Mean z", "Spread of z", "KS distance", "p"]
    section.tables.append(biome_table("z = d / √(ux² + uy² + Σ²)", header, found.groups, _cells))
    section.charts.append(_chart(found.z))
    return section


def _cells(found: Normality) -> list[str]:
    moments = figure(found.z_mean, ".2f"), figure(found.z_std, ".2f")
    return [f"{found.n:,}", figure(found.within, ".1%"), *moments, figure(found.ks_distance), figure(found.ks_p, ".2g")]


def _chart(z: np.ndarray) -> Chart:
    edges, width = np.linspace(-6, 6, 49, retstep=True)
    normal = 100 * width * np.exp(-(edges**2) / 2) / math.sqrt(2 * math.pi)
    marks = [histogram(np.clip(z, -6, 6), bins=edges), Mark("line", edges, normal, "standard normal", PALETTE[5])]
    return Chart("Normalised differences", "z (clipped to ±6)", "% of pairs", marks)
