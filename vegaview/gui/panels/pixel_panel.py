"""The picked pixel: one sentence, the picture that explains it, and the detail folded away."""

import html
from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from vegaview.base import times
from vegaview.base.findings import Chart
from vegaview.base.progress import Progress
from vegaview.grid.coordinates import format_place
from vegaview.gui.dialogs import asking, tool_dialogs
from vegaview.gui.panels import pixel_text
from vegaview.gui.panels.panel import Panel
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import RichText, button, column, holder, html_table, row, scrolling, sentence
from vegaview.gui.widgets.fold import Fold, folds
from vegaview.io.tables.sites import Site
from vegaview.workbench.explaining import Why, why
from vegaview.workbench.inspection import Inspection, inspection, table_records
from vegaview.workbench.pixel_sentence import applied_rules, further_verdicts, sentence_of
from vegaview.workbench.workbench import Workbench

_EMPTY = pixel_text.quiet("Click a pixel on the map to see its value, how good it is, or why it is missing.")


def _place(site: Site) -> str:
    """The site as the profile's key names it; a named one with its coordinates."""
    return site.name if "°" in site.name else f"{site.name} · {format_place(site.lon, site.lat)}"


class PixelPanel(Panel):
    """The Pixel panel."""

    def __init__(self, bench: Workbench, fetch_button: QWidget) -> None:
        def watched() -> object:
            document = bench.document
            return bench.shown, document.view.time, document.picked, document.draft, document.plotted.tables

        super().__init__(bench, watched, wait=70)
        self.sentence = ""
        self._told: object = None
        """The site and the series of what is on show."""
        self._more: tuple[Chart, ...] = ()
        self.values, self.records = RichText(_EMPTY), RichText()
        self.applied, self.caption, self.why = RichText(), RichText(), RichText()
        self.rules, self.budget, self.details = RichText(), RichText(), RichText()
        self.charts, self.more_charts = ChartGrid(1, 225), ChartGrid(1, 210)
        self.chart_fold, self.budget_fold = (
            Fold("More charts", self.more_charts),
            Fold("What makes the error", self.budget),
        )
        self.rule_fold, self.detail_fold = Fold("", self.rules), Fold("The pixel, its flag and its file", self.details)
        self.chart_fold.toggled.connect(self._draw_more)
        self.all_button = button("All algorithms…", asking.ALL_TIP, lambda: tool_dialogs.all_algorithms(self, bench))
        self.vary_button = button(
            "Vary a parameter…", asking.VARY_TIP, lambda: tool_dialogs.vary_parameter(self, bench)
        )
        self._studies = holder(row(self.all_button, self.vary_button))
        sections = self.chart_fold, self.budget_fold, self.rule_fold, self.detail_fold
        for each in (*sections, self._studies):
            each.hide()
        answer = self.values, self.applied, self.charts, self.caption, self.records, self.why
        self.fetch_button = fetch_button
        area = scrolling(column(*answer, folds(*sections), self._studies, fetch_button, None, margin=8))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setLayout(column(area))

    def warm_up(self) -> Iterator[None]:
        """Builds ahead what the first click would."""
        return self.charts.warm_up(1)

    def refresh(self) -> None:
        bench, document, catalogue, frame = self.bench, self.bench.document, self.bench.catalogue, self.bench.frame
        site = document.picked
        bench.tasks.cancel("why")
        self._show_records()
        if not (site and site.placed and frame):
            bench.tasks.cancel("pixel")
            self._fail("")
            return
        layer, where = bench.shown[0], f"{_place(site)} · {times.label(frame.time)}"

        def show(found: Inspection) -> None:
            """The value comes at once for a new pixel. For another date it waits, so that nothing flickers."""

            def explained(reasons: Why) -> None:
                self._show_lead(found, reasons, where)
                self._show_why(found, reasons)

            if found.pixel is None:
                explained(Why())
                return
            if self._told != (site, layer.series.ref):
                self._told = site, layer.series.ref
                self._show_lead(found, Why(), where)
            self.working = bench.tasks.start(
                "pixel",
                lambda _: why(document, catalogue, layer, site, found.request),
                explained,
                failed=lambda error: explained(Why(notes=(str(error),))),
                key="why",
            )

        self.working = bench.tasks.start("pixel", inspection(bench, site), show, failed=self._fail, key="pixel")

    def _show_records(self) -> None:
        document = self.bench.document
        site, time = document.picked, self.bench.frame.time if self.bench.frame else document.view.time
        tables = list(filter(None, map(self.bench.catalogue.table, document.plotted.tables)))

        def work(_: Progress) -> str:
            found = [(each, table_records(each, site, time)) for each in tables] if site else []
            return "".join(pixel_text.title(table.label) + html_table(rows) for table, rows in found if rows)

        self.bench.tasks.start("pixel", work, self.records.setText, key="records")

    def _show_lead(self, found: Inspection, reasons: Why, where: str) -> None:
        self.sentence = sentence_of(found, reasons)
        self.values.setText(pixel_text.lead(self.sentence, found, where))
        self.details.setText(pixel_text.details(found))
        self.detail_fold.setVisible(bool(self.details.text()))

    def _show_why(self, found: Inspection, reasons: Why) -> None:
        explanation, variable = reasons.explanation, found.pixel and found.pixel.layer.variable
        checks = explanation.checks if explanation else ()
        idle = [check for check in checks if not check.holds]
        self.applied.setText(pixel_text.rules(applied_rules(found, reasons)))
        self.why.setText(pixel_text.reasoning(reasons, further_verdicts(found, reasons)))
        self.rules.setText(pixel_text.rules(idle))
        self.budget.setText(pixel_text.budget(explanation.budget if explanation else ()))
        told = reasons.story or explanation
        charts = sorted(told.charts if told else (), key=lambda chart: chart.explains != variable)
        if not charts and found.surroundings:
            charts = [found.surroundings]
        self.charts.show_charts(charts[:1])
        self.caption.setText(pixel_text.quiet(charts[0].caption) if charts and charts[0].caption else "")
        self._more = tuple(charts[1:])
        self._draw_more()
        self.rule_fold.button.setText(f"Rules that did not apply ({len(idle)})")
        self.rule_fold.setVisible(bool(idle))
        self.budget_fold.setVisible(bool(self.budget.text()))
        self.chart_fold.setVisible(bool(self._more))
        self._studies.setVisible(explanation is not None)

    def _draw_more(self) -> None:
        self.more_charts.show_charts(self._more if self.chart_fold.is_open else ())

    def _fail(self, message: object) -> None:
        site, self.sentence, self._told = self.bench.document.picked, "", None
        self.values.setText(html.escape(sentence(str(message))) or (pixel_text.title(site.name) if site else _EMPTY))
        self.details.clear()
        self.detail_fold.hide()
        self._show_why(Inspection([], [], [], []), Why())
