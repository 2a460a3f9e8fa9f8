"""Spatial consistency: where residuals and differences lie (the plan's section 4.2.2)."""

import warnings
from typing import Any

import numpy as np

from vegaview.base.findings import PALETTE, Chart, Section, Tabulation, histogram
from vegaview.validation import metrics
from vegaview.validation.conformity import shares
from vegaview.validation.context import Comparison, too_few
from vegaview.validation.maps import overview_map, site_map
from vegaview.validation.metrics import LEAST_PAIRS, figure
from vegaview.validation.tracks import ALL


def _reach(values: np.ndarray) -> float:
    return float(f"{np.nanpercentile(np.abs(values), 98):.2g}") or 0.01


def _whole_maps(comparison: Comparison, axis: metrics.MajorAxis) -> list[Chart]:
    if not comparison.overviews or not comparison.overviews[1].maps:
        return []
    own, other = comparison.overviews
    nearest = {time: min(other.maps, key=lambda each: abs(each - time)) for time in own.maps}
    dates = [
        (own.maps[a], other.maps[b])
        for a, b in nearest.items()
        if abs(a - b).days <= comparison.options.support_days / 2
    ]
    with warnings.catch_warnings(action="ignore"):  # pixels that never have both
        difference = np.nanmean([y - x for y, x in dates], axis=0)
        residual = np.nanmean([y - axis.slope * x - axis.offset for y, x in dates], axis=0)
    if np.isnan(difference).all():
        return []
    scale = "difference", -_reach(difference), _reach(difference), comparison.options.variable
    named = (("difference", difference), ("residual", residual))
    return [overview_map(f"Mean {name} over {len(dates)} dates", own.grid, values, scale) for name, values in named]


def spatial(comparison: Comparison) -> Section:
    section, pairs, options = comparison.section("spatial", "Spatial consistency"), comparison.pairs, comparison.options
    if section.unsupported:
        return section
    axis, which = metrics.major_axis(comparison.totals(ALL).sum(axis=1)), np.unique(pairs.site)
    if len(which) < 2 or np.isnan(axis.slope):
        section.unsupported = (
            metrics.not_enough(len(which), 2, "sites are")
            if len(which) < 2
            else "The values do not vary, so there is no major axis."
        )
        return section
    rows, groups, levels = [], dict[str, Any](), options.levels
    for name, own in comparison.groups():
        if len(own) < LEAST_PAIRS:
            rows.append(too_few(name, len(own), 2 + 2 * len(levels)))
            continue
        kinds = {"residual": own.y - axis.slope * own.x - axis.offset, "difference": own.d}
        met = {kind: shares(np.abs(values), own.x, levels) for kind, values in kinds.items()}
        groups[name] = {"n": len(own), "residual_std": float(kinds["residual"].std(ddof=1)), **met}
        rows.append(
            [name, f"{len(own):,}", *(figure(share, ".1%") for each in met.values() for share in each.values())]
        )
    overall = groups.pop("all")
    section.metrics = overall | {"by_biome": groups}
    last = levels[-1].name
    section.summary = (
        f"{figure(overall['residual'][last], '.1%')} of residuals and {figure(overall['difference'][last], '.1%')} "
        f"of differences are within the {last} level."
    )
    header = ["Biome", "N", *(f"{kind}: {level.name}" for kind in ("Residuals", "Differences") for level in levels)]
    section.tables.append(Tabulation("Share within each level; residual = y − a·x − b of the major axis", header, rows))
    kinds = {"difference": pairs.d, "residual": pairs.y - axis.slope * pairs.x - axis.offset}
    section.charts = _whole_maps(comparison, axis)
    for kind, values in kinds.items():
        means = np.bincount(pairs.site, values)[which] / np.bincount(pairs.site)[which]
        scale = "difference", -_reach(means), _reach(means), options.variable
        section.charts += site_map(f"Mean {kind} at the sites", comparison.sites, which, means, scale)
    edges = np.linspace(-1.5, 1.5, 41) * _reach(pairs.d)
    marks = [
        histogram(values, f"{kind}s", colour, edges, True)
        for (kind, values), colour in zip(kinds.items(), PALETTE, strict=False)
    ]
    section.charts.append(Chart("Differences and residuals", options.variable, "% of pairs", marks))
    return section
