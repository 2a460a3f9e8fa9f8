"""The section on missing values."""

import calendar
from collections.abc import Sequence

import numpy as np

from vegaview.base.findings import Chart, Section, histogram
from vegaview.io.tables.sites import Site
from vegaview.validation.criteria.completeness import Completeness, Missing
from vegaview.validation.criteria.outcomes import NotEnough
from vegaview.validation.report.chart_parts import biome_lines
from vegaview.validation.report.map_charts import overview_map, site_map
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

_SCALE = "heat", 0.0, 100.0, "% missing"


def completeness_section(found: Completeness | NotEnough, sites: Sequence[Site]) -> Section:
    """Words the candidate's completeness."""
    if isinstance(found, NotEnough):
        return new_section("completeness", unsupported=not_enough(found), metrics={"missing": None})
    section, overall = new_section("completeness"), found.groups.overall
    section.metrics = as_metrics(overall) | {"missing_interval": found.interval} | biome_metrics(found.groups)
    share = spanned(overall.missing, found.interval, ".1%")
    ending = f"; the median gap is {overall.median_gap_days:.0f} days." if overall.gaps else "."
    section.summary = f"{share} of {overall.expected:,} expected values are missing{ending}"
    if not found.regular:
        section.summary += " The dates are irregular, so omitted ones cannot be counted: only empty values are."
    section.notes.append(
        "A value that fails the quality screen counts as missing, and so does a date that a regular series omits."
    )
    header = ["Biome", "Sites", "Expected", "Missing", "Gaps", "Median gap (days)", "Longest (days)"]
    section.tables.append(biome_table("Missing values", header, found.groups, _cells))
    if whole := found.whole_map:
        title = f"Missing share over {whole.dates} dates"
        section.charts.append(overview_map(title, whole.grid, whole.percent, _SCALE))
    section.charts += site_map("Missing share at the sites", sites, found.covered, found.percent_by_site, _SCALE)
    groups = {ALL: overall} | found.groups.supported()
    seasons = biome_lines({name: (np.arange(12), 100 * np.array(own.by_month)) for name, own in groups.items()})
    section.charts.append(Chart("Through the seasons", "", "% missing", seasons, ticks=list(calendar.month_abbr[1:])))
    if found.gap_days.any():
        section.charts.append(_gap_chart(found.gap_days))
    return section


def _cells(found: Missing) -> list[str]:
    days = figure(found.median_gap_days, ".0f"), figure(found.longest_gap_days, ".0f")
    return [f"{found.sites:,}", f"{found.expected:,}", figure(found.missing, ".1%"), f"{found.gaps:,}", *days]


def _gap_chart(days: np.ndarray) -> Chart:
    step = days[days > 0].min()
    edges = (np.arange(min(days.max() / step, 40) + 1) + 0.5) * step
    marks = [histogram(np.minimum(days, edges[-1]), bins=edges)]
    return Chart("Length of gaps", "days (the last bar holds all longer ones)", "% of gaps", marks)
