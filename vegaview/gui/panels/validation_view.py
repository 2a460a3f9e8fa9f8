"""The Validation view: runs the protocol in the background and shows each criterion with interactive plots."""

import html
import math
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QSplitter, QStackedWidget

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.findings import Section
from vegaview.export.validation_export import save_validation
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.validation_form import Key, ValidationForm
from vegaview.gui.panels.validation_overview import ValidationOverview
from vegaview.gui.widgets.chart_view import ChartGrid, Linked
from vegaview.gui.widgets.controls import (
    QUIET,
    Choice,
    RichText,
    button,
    column,
    holder,
    html_table,
    row,
    scrolling,
    sentence,
)
from vegaview.gui.widgets.fold import Fold
from vegaview.io.tables.sites import Site
from vegaview.series.refs import SeriesRef
from vegaview.validation.job import Result, validate
from vegaview.workbench import edits, selection
from vegaview.workbench.document import MarkedPair
from vegaview.workbench.edits import Edit
from vegaview.workbench.workbench import Workbench

_START = (
    "<h3>How close is a product to the ground, or to another product?</h3>"
    "<p>Choose a candidate, tick its references, and press Validate.</p>"
)


def _text(section: Section, simulated: bool) -> str:
    title = f"{section.title} against {section.against}" if section.against else section.title
    if simulated:
        title += " (simulated data)"
    return f"<h3>{html.escape(title)}</h3><p>{html.escape(sentence(section.unsupported or section.summary))}</p>"


def _tables(section: Section) -> str:
    tables = (f"<p><b>{html.escape(t.title)}</b></p>{html_table(t.rows, t.header, True)}" for t in section.tables)
    return "".join(
        [*tables, *(f'<p style="color:{QUIET}">{html.escape(sentence(note))}</p>' for note in section.notes)]
    )


def _pair_at(result: Result, point: Linked) -> MarkedPair | None:
    """The matched pair that a point of a scatter stands for."""
    for pairs in (each.pairs for each in result.findings.comparisons):
        if ((pairs.site == point.site) & (pairs.time == point.seconds) & (pairs.x == point.x)).any():
            return MarkedPair(result.findings.sites[point.site], times.from_seconds(point.seconds), point.x, point.y)
    return None


class ValidationView(QSplitter):
    """The page that takes the map's place while validating."""

    def __init__(self, bench: Workbench, go_to: Callable[[Site], None]) -> None:
        super().__init__()
        self._bench, self._go_to = bench, go_to
        self._results: list[tuple[Result, list[Key]]] = []
        self.form = ValidationForm(bench)
        self.run_button = button("Validate", "Run the protocol in the background", self.run, primary=True)
        self.save_button = button(
            "Save report…", "Write the report, the metrics, the pairs and the settings to a folder", self.save
        )
        self.save_button.setEnabled(False)
        self.history = Choice("The validations made so far", lambda _: self._show_result())
        self.criteria = QListWidget()
        self.criteria.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.criteria.currentRowChanged.connect(self._show_section)
        self.text, self.tables, self.charts = RichText(_START), RichText(), ChartGrid(2, 300)
        self.overview = ValidationOverview()
        for source in (self.charts, self.overview):
            source.followed.connect(self._follow)
        self.table_fold = Fold("Tables and notes", self.tables)
        self._pages = QStackedWidget()
        self._pages.addWidget(scrolling(column(self.text, self.charts, self.table_fold, None, margin=14)))
        self._pages.addWidget(self.overview)
        self._contents = holder(column(self.history, self.criteria, margin=8))
        asking_pane = holder(column(scrolling(column(self.form)), row(self.run_button, self.save_button), margin=8))
        for pane in (asking_pane, self._contents, self._pages):
            self.addWidget(pane)
        self.setStretchFactor(2, 1)
        self.setSizes([290, 220, 850])
        bench.cleared.connect(self._forget)
        self._forget()

    def _forget(self) -> None:
        self._results = []
        self.history.offer({})
        self.criteria.clear()
        self.text.setText(_START)
        self.table_fold.hide()
        self._contents.hide()
        self._pages.setCurrentIndex(0)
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
        self._contents.show()
        self.charts.site_names = [site.name for site in self.result.findings.sites]
        self.overview.show_result(self.result)
        self.criteria.clear()
        several = len(self.result.findings.comparisons) > 1
        self.criteria.addItems(
            [
                "Overview",
                *(
                    f"{s.title} · {s.against}" if several and s.against else s.title
                    for s in self.result.findings.sections
                ),
            ]
        )
        self.criteria.setCurrentRow(0)

    def _show_section(self, at: int) -> None:
        if not self.result or at < 0:
            return
        self._pages.setCurrentIndex(at == 0)
        if at:
            section = self.result.findings.sections[at - 1]
            self.text.setText(_text(section, self.result.simulated))
            self.tables.setText(_tables(section))
            self.table_fold.setVisible(bool(self.tables.text()))
            self.table_fold.button.setChecked(not section.charts)
            self.charts.show_charts(section.charts)

    def _follow(self, point: Linked) -> None:
        """Goes to a point's place and date. Where it is a matched pair, the profile marks that."""
        (result, keys), bench = self._results[self.history.value], self._bench
        site, pair = result.findings.sites[point.site], _pair_at(result, point)
        shown = next((key for key in keys if isinstance(key, SeriesRef) and bench.find(key)), None)
        bench.apply(replace(edits.change_plotted(lambda plotted: replace(plotted, pair=pair)), title="the visit"))
        for key in keys:
            bench.amend(edits.plot(key, True))
        if shown:
            bench.amend(Edit("", lambda document: selection.showing(document, bench.catalogue, shown)))
        if not math.isnan(point.seconds):
            bench.amend(edits.go_to_date(times.from_seconds(point.seconds)))
        if pair:
            bench.told.emit(
                f"At {site.name} on {pair.time:%Y-%m-%d} the candidate is {pair.candidate:.3g} and the reference "
                f"{pair.reference:.3g}. The profile marks the pair; the Validation button leads back."
            )
        self._go_to(site)

    def save(self) -> None:
        """Asks for a folder, and writes the report there."""
        if (result := self.result) and (folder := asking.folder(self, "Save the report in")):

            def saved(report: object) -> None:
                self._bench.other_results.pop(id(result), None)
                self._bench.told.emit(f"Saved {report}.")

            self._bench.tasks.start(
                "queue", lambda progress: save_validation(result, folder, progress), saved, "Saving the report"
            )
