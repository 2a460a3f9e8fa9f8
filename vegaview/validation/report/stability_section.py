"""The section on stability."""

import numpy as np

from vegaview.base.findings import PALETTE, Chart, Mark, Section, Tabulation
from vegaview.base.text import counted
from vegaview.validation.criteria.outcomes import NotEnough
from vegaview.validation.criteria.stability import Stability, Trend
from vegaview.validation.report.wording import (
    as_metrics,
    biome_metrics,
    biome_table,
    figure,
    new_section,
    not_enough,
    spanned,
)
from vegaview.validation.tracks import YEAR


def stability_section(found: Stability | NotEnough, variable: str) -> Section:
    """Words the candidate's stability."""
    if isinstance(found, NotEnough):
        return new_section("stability", unsupported=not_enough(found), metrics={"slope_per_decade": None})
    section, trend = new_section("stability", summary=_summary(found)), found.invariant
    section.metrics = as_metrics(trend) | {"all_sites": as_metrics(found.groups.overall)} | biome_metrics(found.groups)
    if not found.has_forest:
        section.notes.append("No site is known to be forest, so all sites stand in for pseudo-invariant ones.")
    header = ["Sites", "N", "Per decade (95 % interval)", "% per decade"]
    slopes = biome_table("Slope of the values", header, found.groups, _cells)
    slopes.rows.insert(0, ["pseudo-invariant", *_cells(trend)])
    section.tables.append(slopes)
    title = "Yearly anomaly at the pseudo-invariant sites"
    section.charts.append(_chart(title, variable, trend.years, trend.anomalies, trend.slope_per_decade))
    if precision := found.precision:
        section.metrics["precision_trend"] = as_metrics(precision)
        title = "Yearly precision against the long-term average"
        section.charts.append(_chart(title, variable, precision.years, precision.precision, precision.per_decade))
    else:
        section.notes.append("There is no trend of the precision: every site with enough years is CUL or EBF.")
    verdicts = {f"{each.requirements} {each.level.name}": each for each in found.verdicts}
    section.metrics["meets"] = {name: each.met for name, each in verdicts.items()}
    if verdicts:
        rows = [[name, each.level.formula, "yes" if each.met else "no"] for name, each in verdicts.items()]
        section.tables.append(Tabulation("Requirements per decade", ["Level", "Tolerance", "Met"], rows))
    return section


def _summary(found: Stability) -> str:
    trend, precision = found.invariant, found.precision
    kind = "forest site" if found.has_forest else "site"
    values = (
        f"Values change by {spanned(trend.slope_per_decade, trend.interval)} per decade "
        f"({figure(trend.percent_per_decade, '.1f')} %) at {counted(trend.sites, kind)}"
    )
    if precision is None:
        return f"{values}."
    return (
        f"{values}; the yearly precision by {spanned(precision.per_decade, precision.interval)} "
        f"({figure(precision.percent_per_decade, '.1f')} % of the mean value)."
    )


def _cells(found: Trend) -> list[str]:
    slope = spanned(found.slope_per_decade, found.interval, ".4f")
    return [f"{found.sites:,}", slope, figure(found.percent_per_decade, ".2f")]


def _chart(title: str, variable: str, years: np.ndarray, values: np.ndarray, slope: float) -> Chart:
    middles = (years - 1969.5) * YEAR  # of each year, in seconds since 1970
    line = Mark("line", middles, values.mean() + slope * (years - years.mean()) / 10, colour=PALETTE[5])
    return Chart(title, "", variable, [Mark("points", middles, values, size=7), line], dates=True)
