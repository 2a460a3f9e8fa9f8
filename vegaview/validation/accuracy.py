"""Error evaluation: the plan's Table 3, with its scatter plots, box plots and distributions."""

from typing import Any

import numpy as np

from vegaview.base.findings import GREY, PALETTE, Chart, Mark, Section, Tabulation, boxes, histogram
from vegaview.product.variables import VARIABLES
from vegaview.validation import bootstrap, metrics
from vegaview.validation.context import Comparison, too_few
from vegaview.validation.matching import Pairs
from vegaview.validation.metrics import LEAST_PAIRS, figure, spanned
from vegaview.validation.protocol_options import Options

KEYS = ("bias", "md", "std", "mad", "rmsd", "r", "mar_slope", "mar_offset")
_HEADINGS = ("B", "MD", "STD", "MAD", "RMSD", "R", "MAR slope", "MAR offset")
_SHOWN, _OUTLIERS = 3000, 150


def _intervals(totals: np.ndarray, pairs: Pairs, options: Options) -> dict[str, list[float] | None]:
    drawn = bootstrap.resampled_sums(totals, options)
    if drawn is None:
        return {}
    found = {name: bootstrap.interval(values) for name, values in metrics.moments(drawn).items()}
    medians = {"md": pairs.d, "mad": np.abs(pairs.d)}
    return found | {name: bootstrap.of_median(values, pairs.site, options) for name, values in medians.items()}


def scatter(title: str, pairs: Pairs, found: dict[str, float], options: Options) -> Chart:
    """Of very many pairs, a random part and the largest differences."""
    if len(pairs) > _SHOWN + _OUTLIERS:
        worst = np.argpartition(np.abs(pairs.d), -_OUTLIERS)[-_OUTLIERS:]
        pairs = pairs.take(
            np.union1d(np.random.default_rng(options.seed).choice(len(pairs), _SHOWN, replace=False), worst)
        )
    low, top = min(pairs.x.min(), pairs.y.min(), 0), 1.04 * max(pairs.x.max(), pairs.y.max(), 1e-3)
    x, marks = np.linspace(low, top, 60), []
    for level, colour in zip(options.levels, (PALETTE[2], PALETTE[1], PALETTE[3], *PALETTE[4:]), strict=False):
        edges = np.concatenate([x + level.tolerance(x), [np.nan], x - level.tolerance(x)])
        marks.append(Mark("dashes", np.concatenate([x, [np.nan], x]), edges, level.name, colour, size=4))
    marks += [
        Mark("line", x, x, "1 : 1", GREY, size=3),
        Mark(
            "points",
            pairs.x,
            pairs.y,
            links=list(zip(pairs.site.tolist(), pairs.time.tolist(), strict=True)),
            size=4 if len(pairs) > 300 else 7,
        ),
        Mark("line", x, found["mar_slope"] * x + found["mar_offset"], "major axis", PALETTE[5], size=6),
    ]
    title = f"{title}: N {found['n']:,}, B {figure(found['bias'], '.2f')}, RMSD {figure(found['rmsd'], '.2f')}"
    return Chart(
        title,
        f"reference {options.variable}",
        f"candidate {options.variable}",
        marks,
        square=True,
        extent=(low, top, low, top),
    )


def _bias_by_bin(pairs: Pairs, variable: str) -> Chart:
    width = max(
        VARIABLES[variable].top / (7 if variable == "LAI" else 10),
        float(np.ceil(pairs.x.max() / 15)) * (pairs.x.max() > 15),
    )
    bins = np.floor(np.maximum(pairs.x, 0) / width).astype(np.int8)
    middles = (np.arange(bins.max() + 1) + 0.5) * width
    zero = Mark("line", np.array([0, middles[-1] + width / 2]), np.zeros(2), colour=GREY)
    marks = [zero, boxes([pairs.d[bins == at] for at in range(len(middles))], middles)]
    return Chart("Bias by bin (5, 25, 50, 75, 95 %)", f"reference {variable}", "candidate − reference", marks)


def accuracy(comparison: Comparison) -> Section:
    section = comparison.section("error", f"Error evaluation ({'direct' if comparison.ground else 'intercomparison'})")
    pairs, options = comparison.pairs, comparison.options
    section.metrics = {"n": len(pairs), **dict.fromkeys(KEYS)}
    if section.unsupported:
        return section
    rows, groups, biome_charts = [], dict[str, Any](), []
    for name, own in comparison.groups():
        if len(own) < LEAST_PAIRS:
            rows.append(too_few(name, len(own), 11))
            groups[name] = {"n": len(own), "unsupported": metrics.not_enough(len(own), LEAST_PAIRS, "pairs are")}
            continue
        totals = comparison.totals(name)
        found = metrics.table3(totals.sum(axis=1), own.d)
        groups[name] = found | {"intervals": _intervals(totals, own, options)}
        span = f"{figure(found['mar_slope_low'], '.2f')} to {figure(found['mar_slope_high'], '.2f')}"
        rows.append([name, f"{found['n']:,}", *(figure(found[key]) for key in KEYS), span])
        biome_charts.append(scatter(name, own, found, options))
    overall = groups.pop("all")
    intervals = overall["intervals"]
    section.metrics = overall | {"by_biome": groups}
    section.summary = (
        f"N {overall['n']:,}; B {spanned(overall['bias'], intervals.get('bias'))}; RMSD "
        f"{spanned(overall['rmsd'], intervals.get('rmsd'))}; "
        f"R {figure(overall['r'], '.2f')}; MAR slope {figure(overall['mar_slope'], '.2f')}, offset "
        f"{figure(overall['mar_offset'], '.2f')}."
    )
    section.tables.append(Tabulation("Table 3, overall and by biome", ["Biome", "N", *_HEADINGS, "Slope, 95 %"], rows))
    if intervals:
        ends = [
            [label, *(figure((intervals[key] or [None, None])[end]) for key in KEYS)]
            for end, label in enumerate(("2.5 %", "97.5 %"))
        ]
        section.tables.append(
            Tabulation(f"Intervals from {options.replicates} resamplings of the sites", ["", *_HEADINGS], ends)
        )
    else:
        section.notes.append(f"There are no bootstrap intervals: they need pairs from {bootstrap.LEAST_SITES} sites.")
    bins = np.histogram_bin_edges([pairs.x.min(), pairs.x.max(), pairs.y.min(), pairs.y.max()], 28)
    both = [
        histogram(pairs.x, "reference", PALETTE[1], bins, True),
        histogram(pairs.y, "candidate", PALETTE[0], bins, True),
    ]
    distributions = Chart("Distribution of values", options.variable, "% of pairs", both)
    section.charts = [
        biome_charts[0],
        _bias_by_bin(pairs, options.variable),
        distributions,
        *biome_charts[1 : 9 * (len(groups) > 1)],
    ]
    return section
