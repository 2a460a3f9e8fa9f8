"""The section on spatial consistency, with its maps of differences and residuals."""

import numpy as np

from vegaview.base.findings import PALETTE, Chart, Section, histogram
from vegaview.validation.criteria.outcomes import NotEnough
from vegaview.validation.criteria.spatial import NoMajorAxis, Residuals, Spatial
from vegaview.validation.evidence import Comparison
from vegaview.validation.report.map_charts import Scale, overview_map, site_map
from vegaview.validation.report.wording import as_metrics, biome_metrics, biome_table, figure, new_section, not_enough


def spatial_section(found: Spatial | NotEnough | NoMajorAxis, comparison: Comparison) -> Section:
    """Words the spatial consistency with one reference."""
    section = new_section("spatial", against=comparison.reference, notes=list(comparison.matched.notes))
    if isinstance(found, NotEnough):
        section.unsupported = not_enough(found)
        return section
    if isinstance(found, NoMajorAxis):
        section.unsupported = "The values do not vary, so there is no major axis."
        return section
    overall, levels = found.groups.overall, comparison.options.levels
    section.metrics = as_metrics(overall) | biome_metrics(found.groups)
    widest = levels[-1].name
    section.summary = (
        f"{figure(overall.residual[widest], '.1%')} of residuals and {figure(overall.difference[widest], '.1%')} "
        f"of differences are within the {widest} level."
    )
    header = ["Biome", "N", *(f"{kind}: {level.name}" for kind in ("Residuals", "Differences") for level in levels)]
    title = "Share within each level; residual = y − a·x − b of the major axis"
    section.tables.append(biome_table(title, header, found.groups, _cells))
    section.charts = _charts(found, comparison)
    return section


def _cells(found: Residuals) -> list[str]:
    shares = [*found.residual.values(), *found.difference.values()]
    return [f"{found.n:,}", *(figure(share, ".1%") for share in shares)]


def _charts(found: Spatial, comparison: Comparison) -> list[Chart]:
    charts, variable = [], comparison.options.variable
    if whole := found.whole_maps:
        scale = _scale(whole.difference, variable)
        for kind, values in (("difference", whole.difference), ("residual", whole.residual)):
            charts.append(overview_map(f"Mean {kind} over {whole.dates} dates", whole.grid, values, scale))
    for kind, means in (("difference", found.site_differences), ("residual", found.site_residuals)):
        scale = _scale(means, variable)
        charts += site_map(f"Mean {kind} at the sites", comparison.sites, found.matched_sites, means, scale)
    edges = np.linspace(-1.5, 1.5, 41) * _reach(comparison.pairs.d)
    marks = [
        histogram(comparison.pairs.d, "differences", PALETTE[0], edges, outline=True),
        histogram(found.pair_residuals, "residuals", PALETTE[1], edges, outline=True),
    ]
    return [*charts, Chart("Differences and residuals", variable, "% of pairs", marks)]


def _reach(values: np.ndarray) -> float:
    """The 98th percentile of the values' size, to two digits."""
    return float(f"{np.nanpercentile(np.abs(values), 98):.2g}") or 0.01


def _scale(values: np.ndarray, variable: str) -> Scale:
    reach = _reach(values)
    return "difference", -reach, reach, variable
