"""Time profiles of the picked pixel, the pins and the region, with a strip that gives the reason for each gap."""

import html
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QMenu, QPushButton, QSizePolicy, QSpinBox, QStackedWidget, QWidget

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.findings import Chart
from vegaview.base.output import refuse_input
from vegaview.base.progress import Progress
from vegaview.gui.dialogs import asking
from vegaview.gui.shell.project import Project
from vegaview.gui.widgets.chart_view import ChartView
from vegaview.gui.widgets.controls import button, check, column, holder, icon_button, row
from vegaview.io.tables.records import Records
from vegaview.io.tables.table import write_csv
from vegaview.render import colours, profile_charts
from vegaview.render.profile_charts import Gap, Trace
from vegaview.series.series import Series
from vegaview.workbench.traces import Profiles

_DRAWING = 0.06
"""Seconds that the reader rests while the plot is drawn, which takes twice as long beside busy Python."""


@dataclass(frozen=True)
class Drawn:
    traces: list[Trace]
    chart: Chart
    yearly: Chart | None
    gaps: list[Gap]
    share: float
    problem: str


def _draw(asked: Profiles, label: str, progress: Progress, send: Callable[[Drawn | None], None]) -> Drawn | None:
    traces, problems, last = list[Trace](), list[VegaviewError](), time.monotonic()

    def snapshot(share: float) -> Drawn | None:
        shown = [trace for trace in traces if trace.points]
        if not shown:
            if problems:
                raise problems[0]
            return None
        chart, gaps = profile_charts.profile_chart(shown, label)
        yearly = profile_charts.yearly_chart(shown[0], label) if share == 1 else None
        return Drawn(shown, chart, yearly, gaps, share, str(problems[0]) if problems else "")

    time.sleep(_DRAWING)
    for share in asked.fill(traces, problems):
        progress.check()
        if time.monotonic() - last > 0.25:
            send(snapshot(min(share, 0.99)))
            time.sleep(_DRAWING)
            last = time.monotonic()
    return snapshot(1)


class GapStrip(QWidget):
    def __init__(self, plot: ChartView) -> None:
        super().__init__()
        self._plot = plot
        self.gaps: list[Gap] = []
        self.rows = 1
        self.setFixedHeight(12)
        self.setMouseTracking(True)
        plot.plotItem.vb.sigTransformChanged.connect(lambda *_: self.update())

    def _boxes(self) -> list[tuple[QRectF, str]]:
        view = self._plot.plotItem.vb
        area, (start, end) = view.sceneBoundingRect(), view.viewRange()[0]
        scale, height, boxes = area.width() / ((end - start) or 1), self.height() / self.rows, []
        for line, first, last, reason in self.gaps:
            if last > start and first < end:
                left, right = (area.left() + (min(max(each, start), end) - start) * scale for each in (first, last))
                boxes.append((QRectF(left, line * height, max(right - left, 1), max(height - 1, 1)), reason))
        return boxes

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            shades = {reason: QColor(colours.reason_colour(reason)) for reason in {gap[3] for gap in self.gaps}}
            for box, reason in self._boxes():
                painter.fillRect(box, shades[reason])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.setToolTip(
            next((reason for box, reason in self._boxes() if box.contains(event.position())), "Why values are missing")
        )


class ProfilePanel(QWidget):
    def __init__(self, project: Project) -> None:
        super().__init__()
        self._project, self._state = project, (state := project.state)
        self.drawn: Drawn | None = None
        self._asked: Profiles | None = None
        self.plot, self._yearly = ChartView(dates=True, scrolls=False), ChartView(scrolls=False)
        self.plot.setToolTip("Click to take the map to that date. Drag to pan; the wheel zooms")
        self.plot.scene().sigMouseClicked.connect(self._clicked)
        self._now = pg.InfiniteLine(pen=pg.mkPen("#80868b", style=Qt.PenStyle.DashLine))
        self.strip, self.legend = GapStrip(self.plot), QLabel()
        self.legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._pages = QStackedWidget()
        through_time = column(self.plot, self.strip)
        through_time.setSpacing(0)
        for page in (holder(through_time), self._yearly):
            self._pages.addWidget(page)
        self.size_box = QSpinBox(minimum=1, maximum=51, singleStep=2, prefix="n = ")
        self.size_box.setKeyboardTracking(False)
        self.size_box.setToolTip("The mean of n × n pixels")
        self.size_box.valueChanged.connect(lambda size: state.update(profile_size=size))
        self.overlay_button, self.overlays = QPushButton("Overlay"), QMenu(self)
        self.overlay_button.setToolTip("Add other products, cadences, sources or tables")
        self.overlay_button.setMenu(self.overlays)
        self.overlays.aboutToShow.connect(self._offer_overlays)
        self.by_year = check(
            "By year",
            "Year on year, with the long-term mean and range of the first profile",
            self._show_page,
        )
        self.pin_button = icon_button(
            "pin", "Pin the picked pixel, to keep its profile (Shift-click on the map)", self.pin
        )
        tools = row(
            self.pin_button,
            icon_button("close", "Remove all pins and the picked pixel", self.clear),
            self.size_box,
            self.overlay_button,
            self.by_year,
            button("CSV…", "Save these profiles as a table", self.export),
            self.legend,
            margin=2,
        )
        tools.setStretchFactor(self.legend, 1)
        self.setLayout(layout := column(tools, self._pages))
        layout.setSpacing(0)
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._request)
        watched = (
            "catalogue",
            "series_id",
            "style",
            "shift",
            "picked",
            "pins",
            "profile_size",
            "profile_series",
            "profile_region",
            "region",
        )
        state.watch(self._soon.start, *watched)
        state.watch(self._mark_date, "time")
        self._soon.start()

    def warm_up(self) -> Iterator[None]:
        self.plot.warm_up()
        yield

    def pin(self) -> None:
        if self._state.picked:
            self._state.pin(self._state.picked)

    def clear(self) -> None:
        self._state.update(pins=(), picked=None, profile_region=False)

    def _offer_overlays(self) -> None:
        state = self._state
        self.overlays.clear()
        for source in (each for each in state.catalogue.everything[:300] if each.id != state.series_id):
            action = self.overlays.addAction(source.label.replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(source.id in state.profile_series)
            action.triggered.connect(
                lambda _=False, key=source.id: state.update(
                    profile_series=tuple(sorted({key} ^ set(state.profile_series)))
                )
            )

    def _request(self) -> None:
        state, series = self._state, self._state.series
        self.size_box.setValue(state.profile_size)
        sources: list[tuple[Series | Records, str | None]] = [(series, state.style.layer)] if series else []
        sources += [
            (each, None)
            for each in state.catalogue.everything
            if each.id in state.profile_series and each is not series
        ]
        sites = tuple(dict.fromkeys([*state.pins, *filter(None, [state.picked])]))
        region = state.region if state.profile_region else None
        asked = Profiles(tuple(sources), sites, region, state.profile_size, state.style.filter, state.shift)
        if asked == self._asked:
            return
        self._asked, self.drawn = asked, None
        self._project.bridge.cancel("profile")
        self._show(None)
        if sources and (sites or region):
            label = ", ".join(dict.fromkeys(layer or source.product for source, layer in sources))
            self._project.bridge.stream(
                "profile", "profile", lambda progress, send: _draw(asked, label, progress, send), self._show
            )

    def _show(self, drawn: Drawn | None) -> None:
        streaming, self.drawn = self.drawn is not None, drawn
        self.strip.gaps, self.strip.rows = (drawn.gaps, len(drawn.traces)) if drawn else ([], 1)
        self.strip.update()
        if drawn is None:
            self.plot.plotItem.clear()
            self._yearly.plotItem.clear()
            self.legend.clear()
            return
        self.plot.show_chart(drawn.chart, keep_range=streaming)
        if drawn.gaps and drawn.share == 1:  # the gaps at either end belong in view too
            dates = [mark.x[[0, -1]] for mark in drawn.chart.marks if mark.x.size]
            self.plot.setXRange(min(each[0] for each in dates), max(each[1] for each in dates), padding=0.03)
        self.plot.addItem(self._now, ignoreBounds=True)
        self._mark_date()
        self._show_page(self.by_year.isChecked())
        reasons = dict.fromkeys(gap[3] for gap in drawn.gaps)
        words = [
            f'<span style="background:{colours.reason_colour(each)}">&nbsp;&nbsp;&nbsp;</span> {html.escape(each)}'
            for each in reasons
        ]
        self.legend.setText("&nbsp; ".join([f"reading, {drawn.share:.0%}"] * (drawn.share < 1) + words) + "<span/>")
        self.legend.setToolTip(", ".join(reasons))
        if drawn.problem and drawn.share == 1:
            self._project.warned.emit(drawn.problem)

    def _show_page(self, by_year: bool) -> None:
        self._pages.setCurrentIndex(by_year)
        if by_year and self.drawn and self.drawn.yearly:
            self._yearly.show_chart(self.drawn.yearly)

    def _mark_date(self) -> None:
        if frame := self._state.frame:
            self._now.setValue(times.seconds(frame.time))

    def _clicked(self, event: Any) -> None:
        if self.drawn:
            at: QPointF = self.plot.plotItem.vb.mapSceneToView(event.scenePos())
            moment, series = times.from_seconds(round(min(max(at.x(), -2e9), 7e9))), self._state.series
            self._state.update(time=series.on(moment).times[0] if series else moment)

    def export(self) -> None:
        if not self.drawn or self.drawn.share < 1:
            self._project.warned.emit("There is no finished profile to save: click a pixel first.")
        elif path := asking.new_file(self, "Save the profiles", "profile", [".csv"]):
            traces, inputs = self.drawn.traces, self._state.paths

            def work(_: Progress) -> str:
                refuse_input(path, inputs)
                write_csv(path, profile_charts.HEADER, profile_charts.rows(traces))
                return f"Saved {path}."

            self._project.bridge.start("files", work, self._project.told.emit)
