"""Time profiles of the picked pixel, the pins and the region, with a strip that gives the reason for each gap."""

import html
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QMenu, QPushButton, QSizePolicy, QSpinBox, QStackedWidget, QWidget

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.findings import PALETTE, Chart
from vegaview.base.output import refuse_input
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.chart_view import ChartView
from vegaview.gui.widgets.controls import button, check, column, holder, icon_button, row, sentence
from vegaview.io.tables.table import write_csv
from vegaview.render import colours, profile_charts
from vegaview.render.profile_charts import Gap, Trace
from vegaview.series.catalogue import table_ref
from vegaview.series.refs import SeriesRef, TableRef
from vegaview.series.series import Series
from vegaview.workbench import edits, queries
from vegaview.workbench.traces import Profiles
from vegaview.workbench.workbench import Workbench

_AROUND_A_PAIR = 550 * 86_400
_DRAWING = 0.06
"""Seconds that the reader rests while the plot is drawn, which takes twice as long beside busy Python."""


@dataclass(frozen=True)
class Drawn:
    """The profiles so far, with their charts."""

    traces: list[Trace]
    chart: Chart
    yearly: Chart | None
    gaps: list[Gap]
    share: float
    problem: str
    notes: list[str]


def _axis_label(asked: Profiles) -> str:
    """The layers with their units. It reads files."""
    labels = []
    for source, layer in asked.sources:
        labels.append(layer or source.product)
        if isinstance(source, Series):
            with suppress(VegaviewError), source.frames[0].open() as scene:
                labels[-1] = scene.roles(layer)["value"].label
    return ", ".join(each for each in dict.fromkeys(labels) if not any(e.startswith(f"{each} (") for e in labels))


def _draw(asked: Profiles, progress: Progress, send: Callable[[Drawn | None], None]) -> Drawn | None:
    traces, problems, last = list[Trace](), list[VegaviewError](), time.monotonic()
    label = _axis_label(asked)

    def snapshot(share: float) -> Drawn | None:
        shown = [trace for trace in traces if trace.points]
        if not shown:
            if problems:
                raise problems[0]
            return None
        chart, gaps = profile_charts.profile_chart(shown, label)
        yearly = profile_charts.yearly_chart(shown[0], label) if share == 1 else None
        notes = dict.fromkeys(sentence(note) for trace in shown for point in trace.points for note in point.notes)
        return Drawn(shown, chart, yearly, gaps, share, str(problems[0]) if problems else "", list(notes)[:12])

    time.sleep(_DRAWING)
    for share in asked.fill(traces, problems):
        progress.check()
        if time.monotonic() - last > 0.25:
            send(snapshot(min(share, 0.99)))
            time.sleep(_DRAWING)
            last = time.monotonic()
    return snapshot(1)


class GapStrip(QWidget):
    """A strip under the plot, coloured by the reason for each gap."""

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
    """The panel under the map. `plot` has dates along its foot, and `yearly` the days of a year."""

    def __init__(self, bench: Workbench, plot: ChartView, yearly: ChartView) -> None:
        super().__init__()
        self._bench = bench
        self.drawn: Drawn | None = None
        self._asked: Profiles | None = None
        self.plot, self._yearly = plot, yearly
        self.plot.setToolTip("Click to take the map to that date. Drag to pan; the wheel zooms")
        self.plot.scene().sigMouseClicked.connect(self._clicked)
        self._now = pg.InfiniteLine(pen=pg.mkPen("#80868b", style=Qt.PenStyle.DashLine))
        self._pair_line = pg.PlotCurveItem(pen=pg.mkPen(PALETTE[5], width=2))
        self.pair_label = pg.TextItem(anchor=(-0.06, 0.5))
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
        self.size_box.valueChanged.connect(
            lambda size: bench.apply(edits.change_plotted(lambda plotted: replace(plotted, size=size)))
        )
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
        bench.watch(
            self._soon.start,
            lambda: (
                bench.shown,
                bench.catalogue,
                bench.document.marked,
                bench.document.plotted,
                bench.document.region,
            ),
        )
        bench.watch(self._mark_date, lambda: bench.document.view.time)
        bench.watch(self._mark_pair, lambda: bench.document.plotted.pair)
        self._soon.start()

    def warm_up(self) -> Iterator[None]:
        """Draws ahead what the first click would."""
        self.plot.warm_up()
        yield

    def pin(self) -> None:
        """Pins the picked site."""
        if site := self._bench.document.picked:
            self._bench.apply(edits.pin(site))

    def clear(self) -> None:
        """Removes the pins and the pick."""
        self._bench.apply(edits.clear_marks())

    def _offer_overlays(self) -> None:
        bench, plotted = self._bench, self._bench.document.plotted
        offered: dict[SeriesRef | TableRef, str] = {each.ref: each.label for each in bench.listed[:300]}
        offered |= {table_ref(each): each.label for each in bench.catalogue.tables}
        self.overlays.clear()
        for ref, label in offered.items():
            if ref != bench.document.view.first.series:
                action, on = (
                    self.overlays.addAction(label.replace("&", "&&")),
                    ref in (*plotted.others, *plotted.tables),
                )
                action.setCheckable(True)
                action.setChecked(on)
                action.triggered.connect(lambda _=False, ref=ref, on=on: bench.apply(edits.plot(ref, not on)))

    def _request(self) -> None:
        self.size_box.setValue(self._bench.document.plotted.size)
        asked = queries.profiles(self._bench)
        sources = asked.sources
        if asked == self._asked:
            return
        self._asked, self.drawn = asked, None
        self._bench.tasks.cancel("profile")
        self._show(None)
        if sources and (asked.sites or asked.region):
            self._bench.tasks.stream(
                "profile", "profile", lambda progress, send: _draw(asked, progress, send), self._show
            )

    def _show(self, drawn: Drawn | None) -> None:
        before = {x for mark in self.drawn.chart.marks for x in mark.x[:2].tolist()} if self.drawn else set()
        streaming = len(before) > 1  # a lone date is given a range of its own, which must not stay
        self.drawn = drawn
        self.strip.gaps, self.strip.rows = (drawn.gaps, len(drawn.traces)) if drawn else ([], 1)
        self.strip.update()
        if drawn is None:
            self.plot.empty()
            self._yearly.empty()
            self.legend.clear()
            return
        self.plot.show_chart(drawn.chart, keep_range=streaming)
        if drawn.gaps and drawn.share == 1:  # the gaps at either end belong in view too
            dates = [mark.x[[0, -1]] for mark in drawn.chart.marks if mark.x.size]
            first, last = min(each[0] for each in dates), max(each[1] for each in dates)
            if first < last:
                self.plot.setXRange(first, last, padding=0.03)
        self.plot.addItem(self._now, ignoreBounds=True)
        self._mark_date()
        self._mark_pair()
        self._show_page(self.by_year.isChecked())
        reasons = dict.fromkeys(gap[3] for gap in drawn.gaps)
        words = [
            f'<span style="background:{colours.reason_colour(each)}">&nbsp;&nbsp;&nbsp;</span> {html.escape(each)}'
            for each in reasons
        ]
        if drawn.notes:
            notes = f"{counted(len(drawn.notes), 'note')}: {drawn.notes[0]}"
            room = self.legend.width() - self.fontMetrics().horizontalAdvance("MMM".join(["", *reasons, ""]))
            words.append(html.escape(self.fontMetrics().elidedText(notes, Qt.TextElideMode.ElideRight, max(room, 80))))
        if drawn.share < 1:
            words.insert(0, f"reading, {drawn.share:.0%}")
        self.legend.setText("&nbsp; ".join(words) + "<span/>")
        self.legend.setToolTip("\n".join([", ".join(reasons), *drawn.notes]).strip().replace("<", "‹"))
        if drawn.problem and drawn.share == 1:
            self._bench.warned.emit(drawn.problem)

    def _show_page(self, by_year: bool) -> None:
        self._pages.setCurrentIndex(by_year)
        if by_year and self.drawn and self.drawn.yearly:
            self._yearly.show_chart(self.drawn.yearly)

    def _mark_date(self) -> None:
        if frame := self._bench.frame:
            self._now.setValue(times.seconds(frame.time))
        elif moment := self._bench.document.view.time:
            self._now.setValue(times.seconds(moment))

    def _mark_pair(self) -> None:
        """Rings the two values of a validation's pair. Of a long series, the years around them come into view."""
        document, parts = self._bench.document, (self._pair_line, self.pair_label, self.plot.ring)
        for part in parts:
            self.plot.removeItem(part)
        pair = document.plotted.pair
        if not (self.drawn and pair and pair.site in document.marked):
            return
        when, values = times.seconds(pair.time), [pair.reference, pair.candidate]
        self._pair_line.setData([when, when], values)
        self.plot.addItem(self._pair_line)
        self.plot.encircle([when, when], values)
        dates = [mark.x[[0, -1]] for mark in self.drawn.chart.marks if mark.x.size]
        first, last = min(each[0] for each in dates), max(each[1] for each in dates)
        if last - first > 2 * _AROUND_A_PAIR:
            first, last = when - _AROUND_A_PAIR, when + _AROUND_A_PAIR
            self.plot.setXRange(first, last, padding=0)
        self.pair_label.setText(f"reference {pair.reference:.3g}, candidate {pair.candidate:.3g}")
        self.pair_label.setColor(self.palette().text().color())
        self.pair_label.fill = pg.mkBrush(self.palette().base().color())
        self.pair_label.setAnchor((1.06 if when > (first + last) / 2 else -0.06, 0.5))
        self.pair_label.setPos(when, sum(values) / 2)
        self.pair_label.setZValue(1000)
        self.plot.addItem(self.pair_label, ignoreBounds=True)

    def _clicked(self, event: Any) -> None:
        if self.drawn:
            at: QPointF = self.plot.plotItem.vb.mapSceneToView(event.scenePos())
            moment, series = times.from_seconds(round(min(max(at.x(), -2e9), 7e9))), self._bench.series
            self._bench.apply(edits.go_to_date(series.frame_at(moment).time if series else moment))

    def export(self) -> None:
        """Saves the finished profiles as CSV."""
        if not self.drawn or self.drawn.share < 1:
            self._bench.warned.emit("There is no finished profile to save: click a pixel first.")
        elif path := asking.new_file(self, "Save the profiles", "profile", [".csv"]):
            traces, inputs = self.drawn.traces, self._bench.document.paths

            def work(_: Progress) -> str:
                refuse_input(path, inputs)
                write_csv(path, profile_charts.HEADER, profile_charts.rows(traces))
                return f"Saved {path}."

            self._bench.tasks.start("files", work, self._bench.told.emit)
