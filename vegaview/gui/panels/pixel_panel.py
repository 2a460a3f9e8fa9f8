"""The picked pixel: its values, its flag, and why the retrieval gives it what it does."""

import html
from collections.abc import Iterator

from PySide6.QtCore import Qt

from vegaview.base import times
from vegaview.base.progress import Progress
from vegaview.gui.dialogs import tool_dialogs
from vegaview.gui.panels.panel import Panel
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import QUIET, RichText, button, column, holder, html_table, row, scrolling, sentence
from vegaview.workbench.explaining import Why, why
from vegaview.workbench.inspection import Inspection, inspection, table_records
from vegaview.workbench.workbench import Workbench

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
            html_table(
                (bits, "" if label == bits else label, "yes" if on else "no") for bits, label, on in found.flags
            ),
        ]
    if found.stored:
        parts += [_title("Stored numbers"), html_table(found.stored, ("layer", "raw", "physical"), numbers=True)]
    return "".join(parts)


def _why(why: Why) -> str:
    if why.explanation is None:
        return ""
    verdicts = (f"<div>{html.escape(each)}</div>" for each in why.explanation.verdicts)
    return _title(f"From the inputs, by {why.algorithm}") + "".join(verdicts)


def _rules(why: Why) -> str:
    notes = [_quiet(sentence(note) + ".") for note in why.notes]
    if why.story:
        return "".join(f'<p style="margin:4px 0">{html.escape(each)}</p>' for each in why.story.verdicts)
    if why.explanation is None:
        return "".join(notes)
    parts = []
    rules = []
    for check in why.explanation.checks:
        verdict = f'<span style="color:{QUIET}">no</span>'
        if check.holds:
            verdict = f'<b style="color:{_ALERT}">{check.code or "set"}</b>'
        numbers = _quiet(check.numbers) if check.numbers else ""
        rules.append(f'<tr><td>{html.escape(check.title)}{numbers}</td><td align="right">{verdict}</td></tr>')
    if rules:
        parts += [_title("Screening rules: does it apply?"), f'<table width="100%">{"".join(rules)}</table>']
    if budget := [(term, f"{size:.4f}") for term, size in why.explanation.budget]:
        parts += [_title("Error budget"), html_table(budget, numbers=True)]
    return "".join(parts + notes)


class PixelPanel(Panel):
    """The Pixel tab."""

    def __init__(self, bench: Workbench) -> None:
        def watched() -> object:
            document = bench.document
            return bench.shown, document.view.time, document.picked, document.draft, document.plotted.tables

        super().__init__(bench, watched, wait=70)
        self.values, self.why, self.details = RichText(_EMPTY), RichText(), RichText()
        self.records, self.rules = RichText(), RichText()
        self.charts = ChartGrid(1, 190)
        self.all_button = button(
            "All algorithms…", tool_dialogs.ALL_TIP, lambda: tool_dialogs.all_algorithms(self, bench)
        )
        self.vary_button = button(
            "Vary a parameter…", tool_dialogs.VARY_TIP, lambda: tool_dialogs.vary_parameter(self, bench)
        )
        self._studies = holder(row(self.all_button, self.vary_button))
        self._studies.hide()
        parts = self.values, self.records, self._studies, self.why, self.charts, self.rules, self.details
        area = scrolling(column(*parts, None, margin=8))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setLayout(column(area))

    def warm_up(self) -> Iterator[None]:
        """Builds ahead what the first click would."""
        return self.charts.warm_up(3)

    def refresh(self) -> None:
        bench, document, catalogue, frame = self.bench, self.bench.document, self.bench.catalogue, self.bench.frame
        site = document.picked
        bench.tasks.cancel("why")
        self._show_records()
        if not (site and site.placed and frame):
            bench.tasks.cancel("pixel")
            self._fail("")
            return
        layer = bench.shown[0]

        def show(found: Inspection) -> None:
            self.values.setText(_values(found, site.name, times.label(frame.time)))
            self.details.setText(_details(found))
            bench.tasks.start(
                "pixel", lambda _: why(document, catalogue, layer, site, found.request), self._show_why, key="why"
            )

        bench.tasks.start("pixel", inspection(bench, site), show, failed=self._fail, key="pixel")

    def _show_records(self) -> None:
        document = self.bench.document
        site, time = document.picked, self.bench.frame.time if self.bench.frame else document.view.time
        tables = list(filter(None, map(self.bench.catalogue.table, document.plotted.tables)))

        def work(_: Progress) -> str:
            found = [(each, table_records(each, site, time)) for each in tables] if site else []
            return "".join(_title(table.label) + html_table(rows) for table, rows in found if rows)

        self.bench.tasks.start("pixel", work, self.records.setText, key="records")

    def _show_why(self, found: Why) -> None:
        self.why.setText(_why(found))
        self.rules.setText(_rules(found))
        self._studies.setVisible(found.explanation is not None)
        told = found.story or found.explanation
        self.charts.show_charts(told.charts if told else [])

    def _fail(self, message: object) -> None:
        site = self.bench.document.picked
        self.values.setText(html.escape(str(message)) or (_title(site.name) if site else _EMPTY))
        self.details.clear()
        self._show_why(Why())
