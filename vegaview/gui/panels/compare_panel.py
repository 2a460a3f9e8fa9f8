"""Side B of a comparison, and the two sides' density scatter."""

import html
from dataclasses import replace

import numpy as np

from vegaview.base import times
from vegaview.base.findings import GREY, Chart, Mark
from vegaview.gui.panels.panel import Panel
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import QUIET, Choice, RichText, column, form, html_table, scrolling, sentence
from vegaview.gui.widgets.layer_choice import Key, layer_options
from vegaview.processing.derived.difference import difference_units
from vegaview.product.variables import pretty_units
from vegaview.render.compose import Rendered
from vegaview.render.picture import visible
from vegaview.render.style import ERROR, Style
from vegaview.series.agreement import MOST_PIXELS, Agreement, agreement
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

_COMPARISONS = {"off": "No comparison", "side": "Side by side", "swipe": "Swipe", "difference": "Difference B − A"}


def _scatter(rendered: Rendered, styles: list[Style]) -> tuple[Agreement | None, list[Chart], str]:
    """Over what is in view, with the units of the difference."""
    first, second = rendered.sources
    seen = visible(first, rendered.pictures[0].view, MOST_PIXELS)
    if seen is None:
        return None, [], ""
    layers = [scene.roles(style.layer) for scene, style in zip(rendered.sources, styles, strict=True)]
    a, b = (
        roles.get(ERROR if style.mode == ERROR else "value", roles["value"])
        for roles, style in zip(layers, styles, strict=True)
    )
    found = agreement((first, a.name), (second, b.name), seen[0], "" if rendered.filter_problem else styles[0].filter)
    if not found.a.size:
        return found, [], ""
    counts, across, up = found.density()
    density = np.log10(np.where(counts > 0, counts, np.nan)).T[::-1]
    marks = [Mark("image", np.array([*across, *up]), density)]
    ends = np.array([max(across[0], up[0]), min(across[1], up[1])])
    if ends[0] < ends[1]:
        marks.append(Mark("dashes", ends, ends, colour=GREY))
    scale = "night", 0, max(float(np.nanmax(density)), 1), "(log₁₀ pixels)"
    return (
        found,
        [Chart("Density", f"A: {a.label}", f"B: {b.label}", marks, scale=scale)],
        pretty_units(difference_units(a, b)),
    )


class ComparePanel(Panel):
    """The Compare panel."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench, lambda: (bench.rendered, bench.compared, bench.document.view.comparison), wait=120)
        self.found: Agreement | None = None
        tip = "How to show A, the active layer, with B"
        self.mode = Choice(tip, lambda how: bench.apply(edits.compare(how)), _COMPARISONS)
        self.series = Choice("B's series", lambda ref: bench.apply(edits.compare_with(ref)))
        self.layer = Choice("B's layer", self._choose_layer)
        self.date = Choice("B's date", lambda time: bench.apply(edits.change_second(lambda b: replace(b, time=time))))
        self.text, self.charts = RichText(), ChartGrid(1, 290)
        fields = form(("Show", self.mode), ("B", self.series), ("Layer", self.layer), ("Date", self.date))
        self.setLayout(column(scrolling(column(fields, self.text, self.charts, None, margin=8))))

    def _choose_layer(self, key: Key) -> None:
        layer, mode = key
        self.bench.apply(edits.change_second(lambda b: replace(b, style=replace(b.style, layer=layer, mode=mode))))

    def refresh(self) -> None:
        bench, rendered, view = self.bench, self.bench.rendered, self.bench.document.view
        second, styles = view.second, [layer.style for layer in bench.compared]
        other = bench.find(second.series) or bench.chosen
        self.mode.show_value(view.comparison)
        self.series.offer({each.ref: each.label for each in bench.listed}, other and other.ref)
        dates = {time: times.label(time) for time in other.times} if other else {}
        self.date.offer({None: "Nearest to A's", **dates}, second.time)
        self.layer.offer(
            layer_options(rendered.sources[-1]) if rendered else {}, (second.style.layer, second.style.mode)
        )
        for choice in (self.series, self.layer, self.date):
            choice.setEnabled(not bench.document.draft.preview)
        if rendered and len(rendered.sources) == len(styles) == 2:
            bench.tasks.start(
                "figures", lambda _: _scatter(rendered, styles), self._show, failed=self._say, key="scatter"
            )
        else:
            bench.tasks.cancel("scatter")
            self._say("A is the active layer. Choose B, and how to show the two. While a preview is on, it is B.")

    def _say(self, message: object) -> None:
        self.found = None
        self.text.setText(f'<p style="color:{QUIET}">{html.escape(sentence(str(message)))}</p>')
        self.charts.show_charts([])

    def _show(self, result: tuple[Agreement | None, list[Chart], str]) -> None:
        found, charts, units = result
        if not (found and charts):
            self._say("No pixel in view has a value in both.")
            return
        self.found = found
        numbers = [
            ("N", f"{found.a.size:,}"),
            ("Bias (B − A)", f"{found.bias:+.4g} {units}"),
            ("RMSD", f"{found.rmsd:.4g} {units}"),
        ]
        note = f'<p style="color:{QUIET}">{html.escape(found.note)}.</p>'
        self.text.setText(f"<p><b>In view</b></p>{html_table(numbers)}{note}")
        self.charts.show_charts(charts)
