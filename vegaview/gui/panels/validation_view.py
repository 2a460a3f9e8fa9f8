"""The Validation view: runs the protocol in the background and shows each criterion with interactive plots."""

import html
import math
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QSplitter, QWidget

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.findings import Section
from vegaview.export.validation_export import save_validation
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.validation_form import Key, ValidationForm
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import QUIET, Choice, RichText, button, column, holder, html_table, row, scrolling
from vegaview.io.tables.sites import Site
from vegaview.series.refs import SeriesRef
from vegaview.validation.job import Result, validate
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

_START = (
    "Choose a candidate and any references, then Validate. "
    "A click on a point of a plot takes the map and the profile to that site and date."
)


def _summary(result: Result) -> str:
    rows = [(each.title, each.unsupported or each.summary) for each in result.findings.sections]
    warnings = list(result.findings.warnings)
    if result.simulated:
        warnings.insert(0, "SIMULATED DATA: these figures say nothing about a real product.")
    alerts = "".join(f'<p style="color:#d55e00">{html.escape(each)}</p>' for each in warnings)
    table = html_table(rows).replace("<table>", "<table cellpadding=3>")
    return f"<h3>{html.escape(result.candidate)}</h3>{alerts}{table}"


def _text(section: Section, simulated: bool) -> str:
    title = f"{section.title} against {section.against}" if section.against else section.title
    if simulated:
        title += " (simulated data)"
    notes = "".join(f'<p style="color:{QUIET}">{html.escape(note)}</p>' for note in section.notes)
    return f"<h3>{html.escape(title)}</h3><p>{html.escape(section.unsupported or section.summary)}</p>{notes}"


class ValidationView(QSplitter):
    """The page that takes the map's place while validating."""

    def __init__(self, bench: Workbench, go_to: Callable[[Site], None]) -> None:
        super().__init__()
        self._bench, self._go_to = bench, go_to
        self._results: list[tuple[Result, list[Key]]] = []
        self.form = ValidationForm(bench)
        self.run_button = button("Validate", "Run the protocol in the background", self.run)
        self.save_button = button(
            "Save report…", "Write the report, the metrics, the pairs and the settings to a folder", self.save
        )
        self.save_button.setEnabled(False)
        self.history = Choice("The validations made so far", lambda _: self._show_result())
        self.criteria = QListWidget()
        self.criteria.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.criteria.currentRowChanged.connect(self._show_section)
        self.text, self.tables, self.charts = RichText(_START), RichText(), ChartGrid(2, 300)
        self.charts.followed.connect(self._follow)
        panes: list[QWidget] = [
            holder(column(scrolling(column(self.form)), row(self.run_button, self.save_button), margin=8)),
            holder(column(self.history, self.criteria, margin=4)),
            scrolling(column(self.text, self.charts, self.tables, None, margin=10)),
        ]
        for pane in panes:
            self.addWidget(pane)
        self.setStretchFactor(2, 1)
        self.setSizes([310, 220, 830])
        bench.cleared.connect(self._forget)

    def _forget(self) -> None:
        self._results = []
        self.history.offer({})
        self.criteria.clear()
        self.text.setText(_START)
        self.tables.clear()
        self.charts.show_charts([])
        self.save_button.setEnabled(False)

    @property
    def result(self) -> Result | None:
        """The validation that is being looked at."""
        return self._results[self.history.value][0] if self._results else None

    def run(self) -> None:
        """Queues the validation that the form describes."""
        try:
            asked, keys = self.form.validation()
        except VegaviewError as error:
            self._bench.warned.emit(str(error))
            return

        def done(result: Result) -> None:
            self._results.append((result, keys))
            self._bench.other_results[id(result)] = f"validation {len(self._results)}, of {result.candidate}"
            self.history.offer(
                {at: f"{at + 1}: {each.candidate}" for at, (each, _) in enumerate(self._results)},
                len(self._results) - 1,
            )
            self.save_button.setEnabled(True)
            self._show_result()

        self._bench.tasks.start("queue", lambda progress: validate(asked(), progress), done, "Validating")

    def _show_result(self) -> None:
        assert self.result
        self.criteria.clear()
        several = len(self.result.findings.comparisons) > 1
        self.criteria.addItems(
            [
                "Summary",
                *(
                    f"{s.title} · {s.against}" if several and s.against else s.title
                    for s in self.result.findings.sections
                ),
            ]
        )
        self.criteria.setCurrentRow(0)

    def _show_section(self, at: int) -> None:
        if self.result and at >= 0:
            section = self.result.findings.sections[at - 1] if at else Section("", "")
            self.text.setText(_text(section, self.result.simulated) if at else _summary(self.result))
            self.tables.setText(
                "".join(
                    f"<p><b>{html.escape(t.title)}</b></p>{html_table(t.rows, t.header, True)}" for t in section.tables
                )
            )
            self.charts.show_charts(section.charts)

    def _follow(self, site: int, seconds: float) -> None:
        (result, keys), bench = self._results[self.history.value], self._bench
        for key in keys:
            bench.apply(edits.plot(key, True))
        if shown := next((key for key in keys if isinstance(key, SeriesRef) and bench.find(key)), None):
            bench.show(shown)
        if not math.isnan(seconds):
            bench.apply(edits.go_to_date(times.from_seconds(seconds)))
        self._go_to(result.findings.sites[site])

    def save(self) -> None:
        """Asks for a folder, and writes the report there."""
        if (result := self.result) and (folder := asking.folder(self, "Save the report in")):

            def saved(report: object) -> None:
                self._bench.other_results.pop(id(result), None)
                self._bench.told.emit(f"Saved {report}.")

            self._bench.tasks.start(
                "queue", lambda progress: save_validation(result, folder, progress), saved, "Saving the report"
            )
