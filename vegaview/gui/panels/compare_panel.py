"""Side B of a comparison, and the two sides' density scatter."""

import html
from dataclasses import replace
from typing import Any

import numpy as np

from vegaview.base import times
from vegaview.base.findings import GREY, Chart, Mark
from vegaview.base.progress import Progress
from vegaview.gui.panels.panel import Panel
from vegaview.gui.shell.project import Project
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import QUIET, Choice, RichText, column, form, html_table, scrolling, sentence
from vegaview.gui.widgets.layer_choice import layer_options
from vegaview.render.compose import COMPARISONS, Rendered
from vegaview.render.picture import visible
from vegaview.render.style import ERROR, Style
from vegaview.series.agreement import Agreement, agreement


def _scatter(rendered: Rendered, styles: list[Style]) -> tuple[Agreement | None, list[Chart]]:
    """Over what is in view."""
    seen = visible(rendered.scenes[0], rendered.pictures[0].view, 2_000_000)
    if seen is None:
        return None, []
    layers = [scene.roles(style.layer) for scene, style in zip(rendered.scenes, styles, strict=True)]
    a, b = (
        roles.get(ERROR if style.mode == ERROR else "value", roles["value"])
        for roles, style in zip(layers, styles, strict=True)
    )
    found = agreement(
        (rendered.scenes[0], a.name),
        (rendered.scenes[1], b.name),
        seen[0],
        styles[0].filter * (not rendered.filter_problem),
    )
    if not found.a.size:
        return found, []
    counts, across, up = found.density()
    density = np.log10(np.where(counts > 0, counts, np.nan)).T[::-1]
    ends = np.array([max(across[0], up[0]), min(across[1], up[1])])
    marks = [Mark("image", np.array([*across, *up]), density), Mark("dashes", ends, ends, colour=GREY)][
        : 1 + (ends[0] < ends[1])
    ]
    return found, [
        Chart(
            "Density",
            f"A: {a.label}",
            f"B: {b.label}",
            marks,
            scale=("night", 0, max(float(np.nanmax(density)), 1), "(log₁₀ pixels)"),
        )
    ]


class ComparePanel(Panel):
    def __init__(self, project: Project) -> None:
        super().__init__(project, "rendered", "comparison", "other", "catalogue", wait=120)
        state = project.state
        self.found: Agreement | None = None
        self.mode = Choice(
            "How to show A, the map's layer, with B", lambda how: state.update(comparison=how), COMPARISONS
        )
        self.series = Choice("B's series", lambda key: self._choose(series=key, layer=None))
        self.layer = Choice("B's layer", lambda key: self._choose(layer=key[0], mode=key[1]))
        self.date = Choice("B's date", lambda time: self._choose(time=time or None))
        self.text, self.charts = RichText(), ChartGrid(1, 290)
        fields = form(("Show", self.mode), ("B", self.series), ("Layer", self.layer), ("Date", self.date))
        self.setLayout(column(scrolling(column(fields, self.text, self.charts, None, margin=8))))

    def _choose(self, **changes: Any) -> None:
        state = self.state
        state.update(
            other=replace(state.other, **changes), comparison="side" if state.comparison == "off" else state.comparison
        )

    def refresh(self) -> None:
        state, rendered, styles = self.state, self.state.rendered, [side.style for side, _ in self.state.sides()]
        other = state.catalogue.get(state.other.series) or state.series
        self.mode.show_value(state.comparison)
        self.series.offer({each.id: each.label for each in state.catalogue.series}, other and other.id)
        dates = {time: times.label(time) for time in other.times} if other else {}
        self.date.offer({"": "Nearest to A's", **dates}, state.other.time or "")
        self.layer.offer(layer_options(rendered.scenes[-1]) if rendered else {}, (state.other.layer, state.other.mode))
        for choice in (self.series, self.layer, self.date):
            choice.setEnabled(state.preview is None)
        if not (rendered and len(rendered.scenes) == len(styles) == 2):
            self.bridge.cancel("scatter")
            self._say("A is the layer on the map. Choose B, and how to show the two. While a preview is on, it is B.")
            return

        def work(_: Progress) -> tuple[Agreement | None, list[Chart]]:
            return _scatter(rendered, styles)

        self.bridge.start("figures", work, self._show, failed=self._say, key="scatter")

    def _say(self, message: str) -> None:
        self.found = None
        self.text.setText(f'<p style="color:{QUIET}">{html.escape(sentence(message))}</p>')
        self.charts.show_charts([])

    def _show(self, result: tuple[Agreement | None, list[Chart]]) -> None:
        found, charts = result
        if not (found and charts):
            self._say("No pixel in view has a value in both.")
            return
        self.found = found
        numbers = [("N", f"{found.a.size:,}"), ("Bias (B − A)", f"{found.bias:+.4g}"), ("RMSD", f"{found.rmsd:.4g}")]
        self.text.setText(
            f'<p><b>In view</b></p>{html_table(numbers)}<p style="color:{QUIET}">{html.escape(found.note)}.</p>'
        )
        self.charts.show_charts(charts)
