"""Two windows on the picked pixel or the region: all algorithms side by side, and one parameter varied."""

import functools
import html
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QLabel, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.gui.panels.parameter_editor import decimals_of
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import QUIET, Choice, RichText, button, column, row, scrolling, sentence
from vegaview.processing.parameter_sweep import Sweep, sweep, variable_parameters
from vegaview.processing.side_by_side import SideBySide, side_by_side
from vegaview.processing.spots import Spot
from vegaview.render import algorithm_charts
from vegaview.workbench.showing import pending_request
from vegaview.workbench.workbench import Workbench


def _quiet(text: str) -> str:
    return f'<div style="color:{QUIET}">{html.escape(text)}</div>'


def _spots(bench: Workbench) -> dict[Spot, str]:
    """Raises VegaviewError where there is none."""
    site, region = bench.document.picked, bench.document.region
    spots = {Spot(site): f"Pixel: {site.name}"} if site and site.placed else {}
    spots |= {Spot(region): f"Region: {region.name}"} if region else {}
    if not spots:
        raise VegaviewError("click a pixel or draw a region first")
    return spots


class _Study(QDialog):
    """A result for one spot. It is worked out when the window opens, when a choice changes, and on Update."""

    TITLE: str
    CHART_HEIGHT: int

    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent)
        self._bench, self._key = bench, f"study {id(self)}"
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(self.TITLE)
        self.where = Choice("The picked pixel, or the chosen region", lambda _: self.start(), _spots(bench))
        self.text, self.charts = RichText(), ChartGrid(3, self.CHART_HEIGHT)
        self.again = button("Update", "Take the present pixel, region, date and parameters", self._update)
        self._controls = row(QLabel("Where"), self.where, self.again)
        self.setLayout(column(self._controls, scrolling(column(self.text, self.charts, None)), margin=10))
        self.finished.connect(lambda _: bench.tasks.cancel(self._key))

    @classmethod
    def open_for(cls, parent: QWidget, bench: Workbench) -> None:
        """Shows the window; or warns where there is no input or no spot."""
        try:
            pending_request(bench.document, bench.catalogue)
            _spots(bench)
        except VegaviewError as error:
            bench.warned.emit(str(error))
        else:
            cls(parent, bench).show()

    def _update(self) -> None:
        try:
            spots, before = _spots(self._bench), type(self.where.value.place)
            self.where.offer(spots, next((each for each in spots if isinstance(each.place, before)), None))
        except VegaviewError as error:
            self._fail(error)
        else:
            self.start()

    def _fail(self, error: VegaviewError) -> None:
        self.text.setText(html.escape(f"{sentence(str(error))}."))
        self.charts.show_charts([])

    def start(self) -> None:
        """Queues the work for what is chosen now."""
        try:
            work = self._work(self.where.value)
        except VegaviewError as error:
            self._fail(error)
            return
        self.text.setText(_quiet("Working…"))
        self._queue(work)

    def _queue(self, work: Callable[[Progress], Any]) -> None:
        self._bench.tasks.start("queue", work, self._show, self.TITLE, failed=self._fail, key=self._key)

    def _work(self, spot: Spot) -> Callable[[Progress], Any]:
        raise NotImplementedError

    def _show(self, found: Any) -> None:
        raise NotImplementedError


class AllAlgorithms(_Study):
    """Every algorithm that fits the input, with the products and tables that are open."""

    TITLE, CHART_HEIGHT = "All algorithms", 220

    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent, bench)
        self.resize(1060, 700)
        self.start()

    def _work(self, spot: Spot) -> Callable[[Progress], SideBySide]:
        document, catalogue = self._bench.document, self._bench.catalogue
        request, source = pending_request(document, catalogue, every_date=True)
        time = document.view.time or source.times[0]
        self._through_time = functools.partial(side_by_side, request, source, catalogue, spot, time)
        return functools.partial(self._through_time, dates=0)

    def _show(self, found: SideBySide) -> None:
        def line(first: str, cells: list[str], style: str = "") -> str:
            rest = "".join(f'<td style="padding-right:18px;{style}">{html.escape(each)}</td>' for each in cells)
            return f'<tr><td style="padding-right:6px">{first}</td>{rest}</tr>'

        lines = [line("", ["Source", *algorithm_charts.ORDER, "Kind of LAI", "Date"], f"color:{QUIET}")]
        rows, colours = algorithm_charts.side_by_side_rows(found), algorithm_charts.colours_of(found.curves)
        for at, (cells, colour) in enumerate(zip(rows, colours, strict=True), 1):
            lines.append(line(f'<span style="color:{colour}">■</span> {at}', cells))
        left_out = "".join(_quiet(f"{name} did not run: {why}.") for name, why in found.left_out.items())
        heading = html.escape(algorithm_charts.heading_of(found))
        self.text.setText(f"<b>{heading}</b><table>{''.join(lines)}</table>{left_out}")
        self.charts.show_charts(algorithm_charts.side_by_side_charts(found))
        if not found.dates:  # the date shown comes first, since the others take a while
            self._queue(self._through_time)


class VaryParameter(_Study):
    """One parameter of the Reprocess panel's algorithm over a range, on the date shown."""

    TITLE, CHART_HEIGHT = "Vary a parameter", 320

    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent, bench)
        self.parameter = Choice("The parameter to vary", lambda _: self._chosen())
        self.low, self.high = QDoubleSpinBox(), QDoubleSpinBox()
        self._span = [QLabel("from"), self.low, QLabel("to"), self.high]
        for at, widget in enumerate([QLabel("Parameter"), self.parameter, *self._span], 2):
            self._controls.insertWidget(at, widget, 2 if widget is self.parameter else 0)
        self._controls.setStretch(1, 1)
        for box in (self.low, self.high):
            box.setKeyboardTracking(False)
            box.valueChanged.connect(lambda _: self.start())
        self.resize(1060, 410)
        self._update()

    def _update(self) -> None:
        before, specs = self.parameter.values, variable_parameters(self._bench.document.draft.settings)
        self.parameter.offer({name: f"{spec.group}: {spec.label}" for name, spec in specs.items()})
        if self.parameter.values != before:
            self._show_range()
        super()._update()

    def _chosen(self) -> None:
        self._show_range()
        self._update()

    def _show_range(self) -> None:
        spec = self._bench.document.draft.settings.specs.get(self.parameter.value)
        for widget in self._span:
            widget.setVisible(bool(spec and spec.is_number))
        if spec is None:
            return
        for box, end in ((self.low, spec.low), (self.high, spec.high)):
            box.blockSignals(True)
            box.setDecimals(decimals_of(spec))
            box.setRange(spec.low, spec.high)
            box.setSingleStep((spec.high - spec.low) / 20)
            box.setValue(end)
            box.blockSignals(False)

    def _work(self, spot: Spot) -> Callable[[Progress], Sweep]:
        document, catalogue = self._bench.document, self._bench.catalogue
        request, source = pending_request(document, catalogue, every_date=True)
        time, name, span = (
            document.view.time or source.times[0],
            self.parameter.value,
            (self.low.value(), self.high.value()),
        )
        return lambda progress: sweep(request, source, catalogue, spot, time, name, span, progress)

    def _show(self, found: Sweep) -> None:
        reasons = dict.fromkeys(each.reason for readings in found.readings.values() for each in readings if each.reason)
        gaps = _quiet(f"Where there is a gap: {'; '.join(list(reasons)[:3])}.") if reasons else ""
        heading = f"{algorithm_charts.heading_of(found)}, by {found.settings.name}"
        self.text.setText(f"<b>{html.escape(heading)}</b>{gaps}")
        self.charts.show_charts(algorithm_charts.sweep_charts(found))
