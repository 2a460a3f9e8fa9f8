"""The section on temporal consistency."""

import numpy as np

from vegaview.base.findings import Chart, Section, histogram
from vegaview.base.text import counted
from vegaview.validation.criteria.outcomes import LEAST_PAIRS, NotEnough
from vegaview.validation.criteria.temporal import Similarity, Temporal
from vegaview.validation.evidence import Comparison
from vegaview.validation.report.chart_parts import biome_lines
from vegaview.validation.report.wording import (
    as_metrics,
    biome_metrics,
    biome_table,
    figure,
    new_section,
    not_enough,
    spanned,
)
from vegaview.validation.tracks import ALL


def temporal_section(found: Temporal | NotEnough, comparison: Comparison) -> Section:
    """Words the temporal consistency with one reference."""
    if isinstance(found, NotEnough):
        return new_section("temporal", against=comparison.reference, unsupported=not_enough(found))
    section, overall = new_section("temporal", against=comparison.reference), found.groups.overall
    each_site = zip(found.site_numbers, found.pair_counts.tolist(), overall.r, overall.de, overall.dm, strict=True)
    section.metrics = {
        **as_metrics(overall),
        "median_r_interval": found.median_r_interval,
        **biome_metrics(found.groups),
        "by_site": {comparison.sites[at].name: {"n": n, "r": r, "de": de, "dm": dm} for at, n, r, de, dm in each_site},
    }
    section.summary = (
        f"Medians over {counted(overall.sites, 'site')}: "
        f"R {spanned(overall.median_r, found.median_r_interval, '.2f')}, "
        f"dE {figure(overall.median_de)}, dM {figure(overall.median_dm)}."
    )
    header = ["Biome", "Sites", "Median R", "Median dE", "Median dM"]
    section.tables.append(biome_table(f"Sites with at least {LEAST_PAIRS} pairs", header, found.groups, _cells))
    if overall.sites > 1:
        groups = {ALL: overall} | found.groups.supported()
        section.charts += _charts("R", {name: own.r for name, own in groups.items()})
        section.charts += _charts("dE", {name: own.de for name, own in groups.items()})
        section.charts += _charts("dM", {name: own.dm for name, own in groups.items()})
    return section


def _cells(found: Similarity) -> list[str]:
    return [f"{found.sites:,}", figure(found.median_r), figure(found.median_de), figure(found.median_dm)]


def _charts(measure: str, groups: dict[str, np.ndarray]) -> list[Chart]:
    """One measure's histogram over all sites, and its cumulative distribution in each group."""
    known = {name: np.sort(values[~np.isnan(values)]) for name, values in groups.items()}
    stairs = {}
    for name, values in known.items():
        percent = 100 * np.arange(len(values) + 1) / max(len(values), 1)
        stairs[name] = np.repeat(values, 2), np.repeat(percent, 2)[1:-1]
    return [
        Chart(f"{measure} by site", measure, "% of sites", [histogram(known[ALL], bins=20)]),
        Chart(f"{measure}, cumulative", measure, "% of sites", biome_lines(stairs)),
    ]
