"""The section on errors: the plan's Table 3, with scatter plots, box plots and distributions."""

from typing import Any

import numpy as np

from vegaview.base.findings import GREY, PALETTE, Chart, Mark, Section, Tabulation, histogram
from vegaview.validation.bootstrap import LEAST_SITES
from vegaview.validation.criteria.accuracy import Errors
from vegaview.validation.criteria.outcomes import ByBiome, NotEnough
from vegaview.validation.evidence import Comparison
from vegaview.validation.matching import Pairs
from vegaview.validation.protocol_options import Options
from vegaview.validation.report.chart_parts import bin_width, boxes_by_bin
from vegaview.validation.report.wording import as_metrics, biome_table, figure, new_section, not_enough, spanned
from vegaview.validation.tracks import ALL, by_biome

HEADINGS = {
    "bias": "B", "md": "MD", "std": "STD", "mad": "MAD", "rmsd": "RMSD", "r": "R", "mar_slope": "MAR slope",
    "mar_offset": "MAR offset",
}  # fmt: skip
"""The statistics of Table 3 by their keys in the metrics."""
_SHOWN, _OUTLIERS, _MOST_BIOMES = 3000, 150, 8
_LEVEL_COLOURS = (PALETTE[2], PALETTE[1], *PALETTE[3:])


def accuracy_section(found: ByBiome[Errors] | NotEnough, comparison: Comparison) -> Section:
    """Words the errors against one reference."""
    pairs, options = comparison.pairs, comparison.options
    section = new_section("error", against=comparison.reference, notes=list(comparison.matched.notes))
    section.title += " (direct)" if comparison.ground else " (intercomparison)"
    if isinstance(found, NotEnough):
        section.unsupported, section.metrics = not_enough(found), {"n": found.have, **dict.fromkeys(HEADINGS)}
        return section
    overall, intervals = found.overall, found.overall.intervals
    section.metrics = as_metrics(overall) | {"by_biome": {name: _metrics(own) for name, own in found.biomes.items()}}
    section.summary = (
        f"N {overall.n:,}; B {spanned(overall.bias, intervals.get('bias'))}; "
        f"RMSD {spanned(overall.rmsd, intervals.get('rmsd'))}; R {figure(overall.r, '.2f')}; "
        f"MAR slope {figure(overall.mar_slope, '.2f')}, offset {figure(overall.mar_offset, '.2f')}."
    )
    header = ["Biome", "N", *HEADINGS.values(), "Slope, 95 %"]
    section.tables.append(biome_table("Table 3, overall and by biome", header, found, _cells))
    if intervals:
        lows, highs = zip(*(intervals[key] or (None, None) for key in HEADINGS), strict=True)
        rows = [["2.5 %", *map(figure, lows)], ["97.5 %", *map(figure, highs)]]
        title = f"Intervals from {options.replicates} resamplings of the sites"
        section.tables.append(Tabulation(title, ["", *HEADINGS.values()], rows))
    else:
        section.notes.append(f"There are no bootstrap intervals: they need pairs from {LEAST_SITES} sites.")
    section.charts = [
        _scatter(ALL, pairs, overall, options),
        _bias_by_bin(pairs, options.variable),
        _distributions(pairs, options.variable),
    ]
    if len(found.biomes) > 1:
        shown = dict(list(found.supported().items())[:_MOST_BIOMES])
        for name, members in by_biome(comparison.sites, pairs.site):
            if name in shown:
                section.charts.append(_scatter(name, comparison.pairs_of(members), shown[name], options))
    return section


def _metrics(found: Errors | NotEnough) -> dict[str, Any]:
    if isinstance(found, NotEnough):
        return {"n": found.have, "unsupported": not_enough(found)}
    return as_metrics(found)


def _cells(found: Errors) -> list[str]:
    span = f"{figure(found.mar_slope_low, '.2f')} to {figure(found.mar_slope_high, '.2f')}"
    return [f"{found.n:,}", *(figure(getattr(found, key)) for key in HEADINGS), span]


def _scatter(name: str, pairs: Pairs, found: Errors, options: Options) -> Chart:
    """The pairs between the requirement levels. Of very many, it shows a random part and the largest differences."""
    if len(pairs) > _SHOWN + _OUTLIERS:
        worst = np.argpartition(np.abs(pairs.d), -_OUTLIERS)[-_OUTLIERS:]
        some = np.random.default_rng(options.seed).choice(len(pairs), _SHOWN, replace=False)
        pairs = pairs.take(np.union1d(some, worst))
    low, top = min(pairs.x.min(), pairs.y.min(), 0), 1.04 * max(pairs.x.max(), pairs.y.max(), 1e-3)
    x, marks = np.linspace(low, top, 60), []
    for level, colour in zip(options.levels, _LEVEL_COLOURS, strict=False):
        edges = np.concatenate([x + level.tolerance(x), [np.nan], x - level.tolerance(x)])
        marks.append(Mark("dashes", np.concatenate([x, [np.nan], x]), edges, level.name, colour, size=4))
    links = list(zip(pairs.site.tolist(), pairs.time.tolist(), strict=True))
    size = 4 if len(pairs) > 300 else 7
    marks += [
        Mark("line", x, x, "1 : 1", GREY, size=3),
        Mark("points", pairs.x, pairs.y, links=links, size=size),
        Mark("line", x, found.mar_slope * x + found.mar_offset, "major axis", PALETTE[5], size=6),
    ]
    title = f"{name}: N {found.n:,}, B {figure(found.bias, '.2f')}, RMSD {figure(found.rmsd, '.2f')}"
    x_label, y_label = f"reference {options.variable}", f"candidate {options.variable}"
    return Chart(title, x_label, y_label, marks, square=True, extent=(low, top, low, top))


def _bias_by_bin(pairs: Pairs, variable: str) -> Chart:
    width = bin_width(variable)
    if pairs.x.max() > 15:  # values that are still scaled would need too many bins
        width = max(width, float(np.ceil(pairs.x.max() / 15)))
    boxes = boxes_by_bin(pairs.d, np.floor(np.maximum(pairs.x, 0) / width).astype(np.int8), width)
    zero = Mark("line", np.array([0, boxes.x[-1] + width / 2]), np.zeros(2), colour=GREY)
    return Chart("Bias by bin (5, 25, 50, 75, 95 %)", f"reference {variable}", "candidate − reference", [zero, boxes])


def _distributions(pairs: Pairs, variable: str) -> Chart:
    edges = np.histogram_bin_edges([pairs.x.min(), pairs.x.max(), pairs.y.min(), pairs.y.max()], 28)
    marks = [
        histogram(pairs.x, "reference", PALETTE[1], edges, outline=True),
        histogram(pairs.y, "candidate", PALETTE[0], edges, outline=True),
    ]
    return Chart("Distribution of values", variable, "% of pairs", marks)
