"""The picked pixel: its values, its flag, and why the retrieval gives it what it does."""

import html
from collections.abc import Iterator
from dataclasses import replace

from PySide6.QtCore import Qt

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.findings import Chart
from vegaview.base.progress import Progress
from vegaview.gui.panels.panel import Panel
from vegaview.gui.shell.project import Project
from vegaview.gui.shell.state import SHOWN
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import QUIET, RichText, column, html_table, scrolling, sentence
from vegaview.processing.explain import Explanation, explain
from vegaview.product.variables import VARIABLES
from vegaview.workbench.inspection import Inspection, inputs_for, inspect, siblings, table_records

_EMPTY = (
    f'<p style="color:{QUIET}">Click a pixel on the map to see its values, its flags, and why it is what it is.</p>'
)
_ALERT = "#d55e00"


def _title(text: str) -> str:
    return f'<p style="margin-top:9px; margin-bottom:2px"><b>{html.escape(text)}</b></p>'


def _quiet(text: str) -> str:
    return f'<div style="color:{QUIET}">{html.escape(text)}</div>'


def _values(found: Inspection, name: str, when: str) -> str:
    place = f"{found.heading} · {when}" if "°" in name else f"{name} · {found.heading} · {when}"
    parts = [_quiet(place), f'<div style="font-size:large; font-weight:600">{html.escape(found.values[0])}</div>']
    parts += [f"<div>{html.escape(each)}</div>" for each in found.values[1:]]
    if found.flags:
        parts.append(
            f'<p style="margin:4px 0">{html.escape(", ".join(label for _, label, on in found.flags if on))}</p>'
        )
    return "".join(parts)


def _details(found: Inspection) -> str:
    facts = [(name, value.replace("_", "_\u200b")) for name, value in found.facts]
    parts = [_title("About") + html_table(facts), *(_quiet(sentence(note)) for note in found.notes)] if facts else []
    if found.flags:
        parts += [
            _title("Flag"),
            html_table((bits, label * (label != bits), "yes" if on else "no") for bits, label, on in found.flags),
        ]
    if found.stored:
        parts += [_title("Stored numbers"), html_table(found.stored, ("layer", "raw", "physical"), numbers=True)]
    return "".join(parts)


def _why(pixel: Explanation) -> str:
    verdicts = [pixel.verdict(name) for name in VARIABLES]
    if pixel.result.product("FVC")[2][0]:  # then the same rule stops all three
        verdicts = [verdicts[0].replace("FVC is", "All three are")]
    rules = []
    for rule in pixel.result.rules + pixel.result.absorbed.rules:
        holds = bool(rule.holds[0])
        verdict = (
            f'<b style="color:{_ALERT}">{rule.code or "set"}</b>' if holds else f'<span style="color:{QUIET}">no</span>'
        )
        numbers = _quiet(rule.words(0)) if rule.numbers or holds else ""
        rules.append(f'<tr><td>{html.escape(rule.title)}{numbers}</td><td align="right">{verdict}</td></tr>')
    budget = [(f"{name}: {term}", f"{size:.4f}") for name, term, size in pixel.budget()]
    return "".join(
        [
            _title(f"From the BRDF inputs, by version {pixel.algorithm}"),
            *(f"<div>{html.escape(each)}</div>" for each in verdicts),
            _title("Screening rules: does it apply?"),
            f'<table width="100%">{"".join(rules)}</table>',
            *([_title("Error budget"), html_table(budget, numbers=True)] if budget else []),
            *(_quiet(sentence(note)) for note in pixel.notes),
        ]
    )


class PixelPanel(Panel):
    def __init__(self, project: Project) -> None:
        super().__init__(project, *SHOWN, "picked", "settings", "profile_series", wait=70)
        self.values, self.why, self.details = RichText(_EMPTY), RichText(), RichText()
        self.records = RichText()
        self.charts = ChartGrid(1, 190)
        area = scrolling(column(self.values, self.records, self.why, self.charts, self.details, None, margin=8))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setLayout(column(area))

    def warm_up(self) -> Iterator[None]:
        return self.charts.warm_up(3)

    def refresh(self) -> None:
        state, site, sides, series = self.state, self.state.picked, self.state.sides(), self.state.series
        self.bridge.cancel("why")
        self._show_records()
        if not (site and site.placed and sides and series):
            self.bridge.cancel("pixel")
            self._fail("")
            return
        side, request, catalogue = sides[0][0], state.request, state.catalogue
        others = (
            []
            if state.preview or state.derived
            else [each.on(side.frame.time).shifted(state.shift) for each in siblings(catalogue, series)]
        )
        shift = state.shift

        def reason(found: Inspection, progress: Progress) -> tuple[str, list[Chart]]:
            from vegaview.render.retrieval_charts import pixel_charts

            for inputs in inputs_for(catalogue, series, side.frame.time):
                try:
                    pixel = explain(
                        found.request or replace(request, inputs=()),
                        inputs.shifted(shift),
                        side.frame.time,
                        site.lon,
                        site.lat,
                    )
                except VegaviewError as error:
                    return _quiet(f"The inputs cannot be explained: {error}"), []
                if pixel:
                    own = (
                        ""
                        if found.request or series.product not in VARIABLES
                        else _quiet("With vegaview's endmembers, so FVC and LAI differ from the file's.")
                    )
                    return _why(pixel) + own, pixel_charts(pixel)
            return _quiet("Open this date's BRDF files to see the screening rules and the unmixing.") * (
                series.product in VARIABLES
            ), []

        def show(found: Inspection) -> None:
            self.values.setText(_values(found, site.name, times.label(side.frame.time)))
            self.details.setText(_details(found))
            self.bridge.start("pixel", lambda progress: reason(found, progress), self._show_why, key="why")

        self.bridge.start(
            "pixel",
            lambda _: inspect(side.frame, side.style.layer, others, site.lon, site.lat, request),
            show,
            failed=self._fail,
            key="pixel",
        )

    def _show_records(self) -> None:
        site, time = self.state.picked, self.state.time
        tables = [each for each in self.state.catalogue.tables if each.id in self.state.profile_series]

        def work(_: Progress) -> str:
            found = {each.label: table_records(each, site, time) for each in tables} if site else {}
            return "".join(_title(label) + html_table(rows) for label, rows in found.items() if rows)

        self.bridge.start("pixel", work, self.records.setText, key="records")

    def _show_why(self, result: tuple[str, list[Chart]]) -> None:
        self.why.setText(result[0])
        self.charts.show_charts(result[1])

    def _fail(self, message: str) -> None:
        self.values.setText(html.escape(message) or (_title(self.state.picked.name) if self.state.picked else _EMPTY))
        self.details.clear()
        self._show_why(("", []))
