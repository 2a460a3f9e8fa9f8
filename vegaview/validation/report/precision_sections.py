"""The sections on intra-annual and inter-annual precision."""

from typing import Any

import numpy as np

from vegaview.base.findings import Chart, Section, Tabulation, histogram
from vegaview.validation.criteria.outcomes import ByBiome, NotEnough
from vegaview.validation.criteria.precision import InterAnnual, IntraAnnual, Median
from vegaview.validation.report.chart_parts import bin_width, boxes_by_bin
from vegaview.validation.report.wording import biome_metrics, biome_table, figure, new_section, not_enough, spanned


def intra_annual_section(found: IntraAnnual | NotEnough, thinning_notes: list[str]) -> Section:
    """Words the intra-annual precision."""
    section = new_section("intra_annual", notes=thinning_notes)
    if isinstance(found, NotEnough):
        section.unsupported, section.metrics = not_enough(found), {"median_delta": None}
        return section
    overall = found.groups.overall
    section.metrics = _metrics(found.groups, "median_delta")
    section.summary = f"Median δ is {spanned(overall.value, overall.interval, '.4f')}, from {overall.n:,} triplets."
    section.tables.append(_table(found.groups))
    edges = np.linspace(0, float(np.percentile(found.deltas, 98)) or 0.01, 36)
    marks = [histogram(found.deltas, bins=edges)]
    section.charts.append(Chart("Distance from the line through the neighbours", "δ", "% of triplets", marks))
    return section


def inter_annual_section(found: InterAnnual | NotEnough, variable: str) -> Section:
    """Words the inter-annual precision."""
    if isinstance(found, NotEnough):
        return new_section("inter_annual", unsupported=not_enough(found), metrics={"median_anomaly": None})
    section, overall = new_section("inter_annual"), found.groups.overall
    section.metrics = _metrics(found.groups, "median_anomaly")
    section.metrics |= {"median_anomaly_p05": found.median_p05, "median_anomaly_p95": found.median_p95}
    section.summary = (
        "From one year to the next, the 5th and 95th percentiles change by a median of "
        f"{spanned(overall.value, overall.interval)}; "
        f"taken apart, by {figure(found.median_p05)} and {figure(found.median_p95)}."
    )
    section.notes.append("Cultivated and evergreen broadleaf sites are left out, and so are incomplete years.")
    section.tables.append(_table(found.groups))
    width = bin_width(variable)
    marks = [boxes_by_bin(found.anomalies, np.clip(found.levels // width, 0, 14).astype(int), width)]
    section.charts.append(Chart("Absolute anomalies by bin", variable, "change from year to year", marks))
    return section


def _metrics(groups: ByBiome[Median], key: str) -> dict[str, Any]:
    def named(found: Median) -> dict[str, Any]:
        return {"n": found.n, key: found.value, "interval": found.interval}

    return named(groups.overall) | biome_metrics(groups, named)


def _table(groups: ByBiome[Median]) -> Tabulation:
    header = ["Biome", "N", "Median (95 % interval)"]
    return biome_table("By biome", header, groups, lambda own: [f"{own.n:,}", spanned(own.value, own.interval, ".4f")])
