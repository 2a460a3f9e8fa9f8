"""The first page of a validation: the answer in a sentence, the scatter, the key figures and the outliers."""

import html

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHeaderView, QLabel, QTreeWidget, QTreeWidgetItem, QWidget

from vegaview.base import times
from vegaview.base.text import counted
from vegaview.gui.widgets.chart_view import ChartView, Linked
from vegaview.gui.widgets.controls import (
    QUIET,
    Choice,
    RichText,
    column,
    heading,
    holder,
    html_table,
    row,
    scrolling,
    sentence,
)
from vegaview.gui.widgets.fold import Fold, folds
from vegaview.validation.job import Result
from vegaview.validation.report.key_figures import Gist, KeyFigure, gists
from vegaview.validation.report.wording import figure

_ALERT = "#d55e00"
_NO_REFERENCE = Gist("", "There is no scatter without a reference. Tick one under References, and press Validate.")


def _figures(figures: tuple[KeyFigure, ...]) -> str:
    rows = (
        f'<tr><td valign="middle"><span title="{html.escape(meaning)}">{html.escape(name)}</span></td>'
        f'<td align="right" style="font-size:x-large; font-weight:600">{value}</td></tr>'
        for value, name, meaning in figures
    )
    return f'<table width="100%" cellpadding="2">{"".join(rows)}</table>'


class ValidationOverview(QWidget):
    """Shows one reference at a time."""

    followed = Signal(object)
    """A Linked pair was chosen, in the scatter or in the list."""

    def __init__(self) -> None:
        super().__init__()
        self._result: Result | None = None
        self._gists: list[Gist] = []
        self._worst: list[Linked] = []
        self.lead, self.figures, self.warnings, self.others = RichText(), RichText(), RichText(), RichText()
        self.reference = Choice("The reference to look at", self._show_gist)
        self.scatter = ChartView()
        self.scatter.setMinimumSize(280, 340)
        self.scatter.followed.connect(self.followed)
        self.outliers = QTreeWidget()
        self.outliers.setRootIsDecorated(False)
        self.outliers.setHeaderLabels(["Site", "Date", "Off by"])
        self.outliers.setToolTip("Candidate − reference. A click or Enter goes to the place and the date")
        self.outliers.header().setStretchLastSection(False)
        self.outliers.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.outliers.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.outliers.itemClicked.connect(self._chosen)
        self.outliers.itemActivated.connect(self._chosen)
        how = QLabel("Point at a pair for its site; click it to go there.")
        how.setStyleSheet(f"color: {QUIET}")
        beside = holder(column(self.figures, heading("Largest differences"), self.outliers))
        beside.setFixedWidth(290)
        self._pairs = holder(row(column(self.scatter, how), beside))
        self._warned, self._rest = Fold("", self.warnings), Fold("Every criterion in one line", self.others)
        page = column(self.lead, self.reference, self._pairs, folds(self._warned, self._rest), None, margin=14)
        page.setStretchFactor(self._pairs, 1000)
        self.setLayout(column(scrolling(page)))

    def show_result(self, result: Result) -> None:
        """Turns to a validation, and to the first of its references that has pairs enough."""
        findings = result.findings
        self._result, self._gists = result, gists(findings) or [_NO_REFERENCE]
        self.scatter.site_names = [site.name for site in findings.sites]
        first = next((at for at, each in enumerate(self._gists) if each.scatter), 0)
        self.reference.offer({at: f"Against {each.reference}" for at, each in enumerate(self._gists)}, first)
        self.reference.setVisible(len(self._gists) > 1)
        self.warnings.setText("".join(f"<div>{html.escape(sentence(each))}</div>" for each in findings.warnings))
        self._warned.button.setText(counted(len(findings.warnings), "warning"))
        self._warned.button.setChecked(True)
        self._warned.setVisible(bool(findings.warnings))
        rows = [(each.title, sentence(each.unsupported or each.summary)) for each in findings.sections]
        self.others.setText(html_table(rows).replace("<table>", "<table cellpadding=3>"))
        self._show_gist(first)

    def _show_gist(self, at: int) -> None:
        assert self._result
        gist, result = self._gists[at], self._result
        sources = " against ".join(filter(None, [result.candidate, gist.reference]))
        lead = f'<div style="font-size:large; font-weight:600">{html.escape(gist.sentence)}</div>'
        lead += f'<div style="color:{QUIET}">{html.escape(sources)}</div>'
        if result.simulated:
            lead += f'<div style="color:{_ALERT}">SIMULATED DATA: these figures say nothing about a real product.</div>'
        self.lead.setText(lead)
        self.outliers.clear()
        self._pairs.setVisible(gist.scatter is not None)
        self._rest.button.setChecked(gist.scatter is None)
        if gist.scatter and (worst := gist.outliers):
            self.scatter.show_chart(gist.scatter)
            self.figures.setText(_figures(gist.figures))
            self._worst = list(map(Linked, *(each.tolist() for each in (worst.site, worst.time, worst.x, worst.y))))
            for pair in self._worst:
                name, day = self.scatter.site_names[pair.site], times.from_seconds(pair.seconds)
                item = QTreeWidgetItem(self.outliers, [name, f"{day:%Y-%m-%d}", figure(pair.y - pair.x, "+.2f")])
                item.setTextAlignment(2, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def _chosen(self, item: QTreeWidgetItem) -> None:
        pair = self._worst[self.outliers.indexOfTopLevelItem(item)]
        self.scatter.encircle([pair.x], [pair.y])
        self.followed.emit(pair)
