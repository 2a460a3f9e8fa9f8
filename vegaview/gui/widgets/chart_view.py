"""A Chart, interactive, through pyqtgraph."""

import html
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from vegaview.base import times
from vegaview.base.findings import PALETTE, Chart, Mark
from vegaview.gui.map.decorations import small_font
from vegaview.gui.widgets.chart_items import items_of
from vegaview.gui.widgets.chart_key import heading_of
from vegaview.gui.widgets.date_axis import DateAxis

_AROUND_ONE_DATE = 20 * 86_400
_ON_DARK = {PALETTE[0]: "#2F9BE0"}
_REACH = 9
"""How many pixels the cursor may be from a point that it means."""


class Linked(NamedTuple):
    """A point that stands for a site: the site's number, the time in seconds or NaN, and its place on the chart."""

    site: int
    seconds: float
    x: float
    y: float


class ChartView(pg.PlotWidget):
    """One chart that can be panned and zoomed."""

    followed = Signal(object)
    """A click on a Linked point."""

    def __init__(self, dates: bool = False, scrolls: bool = True) -> None:
        super().__init__(background=None, axisItems={"bottom": DateAxis()} if dates else {}, enableMenu=False)
        self.chart: Chart | None = None
        self.site_names: Sequence[str] = ()
        self._scrolls = scrolls
        self.heading, self.hint = QLabel(self, wordWrap=True), QLabel(self)
        """The title with the key; and the name of the point under the cursor."""
        self.hint.setTextFormat(Qt.TextFormat.PlainText)
        self.hint.hide()
        for label in (self.heading, self.hint):
            label.setFont(small_font(self.font()))
            label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.ring = pg.ScatterPlotItem(size=17, brush=None)
        self.ring.setZValue(1000)
        self._help = f"Drag to pan; {'Ctrl + wheel' if scrolls else 'the wheel'} zooms; the A in the corner shows all"
        for side in ("left", "bottom"):
            self.plotItem.getAxis(side).enableAutoSIPrefix(False)  # only here: a later call rescales the numbers
        self.scene().sigMouseClicked.connect(self._clicked)
        self._apply_theme()
        self._place_heading()

    def _apply_theme(self) -> None:
        palette = self.palette()
        self._ink = palette.text().color().name()
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            axis.setPen(palette.mid().color())
            axis.setTextPen(palette.placeholderText().color())
            axis.setStyle(tickFont=small_font(self.font()), maxTickLevel=1)
        self.ring.setPen(pg.mkPen(self._ink, width=2))
        self.setBackground(palette.base().color())
        back, edge = palette.base().color().name(), palette.mid().color().name()
        self.hint.setStyleSheet(f"background: {back}; border: 1px solid {edge}; border-radius: 4px; padding: 3px")

    def changeEvent(self, event: QEvent) -> None:
        if (
            event.type() == QEvent.Type.PaletteChange
            and hasattr(self, "_ink")
            and self._ink != self.palette().text().color().name()
        ):
            self._apply_theme()
        super().changeEvent(event)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if "_ink" in vars(self):  # pyqtgraph calls this while it is being built
            self._place_heading()

    def _place_heading(self) -> None:
        width = self.width() - 16
        height = self.heading.heightForWidth(width) if self.heading.text() else 0
        self.heading.setGeometry(8, 4, width, min(height, self.height() // 2))
        self.plotItem.layout.setContentsMargins(5, self.heading.height() + 7, 10, 0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self._scrolls and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            event.ignore()
        else:
            super().wheelEvent(event)

    def empty(self) -> None:
        """Takes the chart away."""
        self.plotItem.clear()
        self.heading.clear()

    def show_chart(self, chart: Chart, keep_range: bool = False) -> None:
        """Draws a chart in place of the one before."""
        plot, before, self.chart = self.plotItem, self.chart, chart
        plot.clear()
        self.hint.hide()
        if self.palette().base().color().lightness() < 128:
            chart = replace(chart, marks=[replace(m, colour=_ON_DARK.get(m.colour, m.colour)) for m in chart.marks])
        if (heading := heading_of(chart)) != self.heading.text():
            self.heading.setText(heading)
            self._place_heading()
        if not before or (before.x_label, before.y_label) != (chart.x_label, chart.y_label):
            for side, text in (("bottom", chart.x_label), ("left", chart.y_label)):
                plot.setLabel(side, html.escape(text) or None, **{"font-size": "8pt", "color": self._ink})
                plot.showAxis(side, bool(chart.x_label or chart.y_label))
        if self._scrolls:
            self.setToolTip("" if self.site_names else f"<p>{html.escape(chart.caption)} {self._help}.</p>")
        bottom_axis = plot.getAxis("bottom")
        bottom_axis.only = only = _only_x(chart) if chart.dates else None
        bottom_axis.setTicks([[(at, name[:9]) for at, name in enumerate(chart.ticks)]] if chart.ticks else None)
        for height, mark in enumerate(chart.marks):
            for item in items_of(mark, chart) if len(mark.x) else ():
                item.setZValue(height)
                plot.addItem(item)
        plot.setAspectLocked(chart.square)
        if chart.extent:
            left, right, bottom, top = map(float, chart.extent)
            plot.setRange(xRange=(left, right), yRange=(bottom, top), padding=0)
        elif not keep_range:
            plot.enableAutoRange()
            if only is not None:
                plot.setXRange(only - _AROUND_ONE_DATE, only + _AROUND_ONE_DATE, padding=0)
            if (level := _only_y(chart)) is not None:  # a range of no height would grow without end
                plot.setYRange(level - (abs(level) or 10) / 10, level + (abs(level) or 10) / 10, padding=0)

    def encircle(self, x: Sequence[float], y: Sequence[float]) -> None:
        """Draws rings around some points, in place of those before."""
        self.ring.setData(x=list(x), y=list(y))
        if self.ring.scene() is None:
            self.addItem(self.ring, ignoreBounds=True)

    def warm_up(self) -> None:
        """Draws once unseen, since the first drawing of text and symbols is several times as slow as later ones."""
        if self.chart is None:
            x = np.array([1.6e9, 1.63e9])
            self.show_chart(Chart("", "", "0", [Mark("line", x, x, "0"), Mark("points", x, x)]))
            self.grab()
            self.empty()

    def _linked_near(self, at: QPointF) -> Linked | None:
        """The nearest point with a site, within reach of a point of the scene."""
        box, found, least = self.plotItem.vb, None, float(_REACH)
        if not (self.chart and box.sceneBoundingRect().contains(at)):
            return None
        place, (wide, high) = box.mapSceneToView(at), box.viewPixelSize()
        for mark in self.chart.marks:
            if mark.links:
                apart = np.nan_to_num(np.hypot((mark.x - place.x()) / wide, (mark.y - place.y()) / high), nan=np.inf)
                if apart[best := int(apart.argmin())] < least:
                    found, least = Linked(*mark.links[best], float(mark.x[best]), float(mark.y[best])), apart[best]
        return found

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        at = event.position().toPoint()
        point = self._linked_near(self.mapToScene(at)) if self.site_names else None
        self.hint.setVisible(point is not None)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor if point else Qt.CursorShape.ArrowCursor)
        if point and self.chart:
            lines = [self.site_names[point.site]]
            if not math.isnan(point.seconds):
                lines[0] += f", {times.from_seconds(round(point.seconds)):%Y-%m-%d}"
            axes = (self.chart.x_label, point.x), (self.chart.y_label, point.y)
            self.hint.setText("\n".join(lines + [f"{name} {value:.3g}" for name, value in axes if name]))
            self.hint.adjustSize()
            left = min(at.x() + 12, self.width() - self.hint.width())
            above = at.y() - self.hint.height() - 10
            self.hint.move(max(left, 0), above if above > 0 else at.y() + 20)

    def leaveEvent(self, event: QEvent) -> None:
        self.hint.hide()
        super().leaveEvent(event)

    def _clicked(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (point := self._linked_near(event.scenePos())):
            self.encircle([point.x], [point.y])
            self.followed.emit(point)


def _only_x(chart: Chart) -> float | None:
    """The x at which all marks lie; None where they spread."""
    ends = {float(end(mark.x)) for mark in chart.marks if mark.x.size for end in (np.min, np.max)}
    return ends.pop() if len(ends) == 1 else None


def _only_y(chart: Chart) -> float | None:
    """The y at which all points and lines lie; None where they spread, or the chart has other marks."""
    if any(mark.kind not in ("points", "line", "dashes", "band") for mark in chart.marks):
        return None
    parts = [part for mark in chart.marks for part in (mark.y, mark.low) if part is not None]
    values = np.concatenate([np.empty(0), *parts])
    values = values[np.isfinite(values)]
    return float(values[0]) if values.size and values.min() == values.max() else None


class ChartGrid(QWidget):
    """Charts in columns. They are drawn one at a time, so that the window never waits for all."""

    followed = Signal(object)

    def __init__(self, columns: int, height: int) -> None:
        super().__init__()
        self._columns, self._height = columns, height
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        for at in range(columns):
            self._grid.setColumnStretch(at, 1)
        self.views: list[ChartView] = []
        self.site_names: Sequence[str] = ()
        self._waiting: list[tuple[int, Chart]] = []
        self._timer = QTimer(self, singleShot=True, interval=25)
        self._timer.timeout.connect(self._draw_next)

    @property
    def busy(self) -> bool:
        """Whether some charts are still to be drawn."""
        return bool(self._waiting)

    def show_charts(self, charts: Sequence[Chart]) -> None:
        """Shows these charts in place of those before."""
        for view in self.views[len(charts) :]:
            view.hide()
        self._waiting = list(enumerate(charts))
        if not self._timer.isActive():
            self._timer.start()

    def warm_up(self, count: int) -> Iterator[None]:
        """Builds some views ahead, a step at a time."""
        while len(self.views) < count:
            self._add_view(len(self.views), False)
            yield
            self.views[-1].warm_up()
            yield

    def _add_view(self, at: int, dates: bool) -> None:
        view = ChartView(dates)
        view.setFixedHeight(self._height)
        view.setMinimumWidth(120)
        view.followed.connect(self.followed)
        for old in self.views[at : at + 1]:
            self._grid.removeWidget(old)
            old.hide()
            old.deleteLater()
        self.views[at : at + 1] = [view]
        self._grid.addWidget(view, *divmod(at, self._columns))
        view.hide()

    def _draw_next(self) -> None:
        if not self._waiting:
            return
        at, chart = self._waiting[0]
        if at < len(self.views) and isinstance(self.views[at].plotItem.getAxis("bottom"), DateAxis) == chart.dates:
            self.views[at].site_names = self.site_names
            self.views[at].show_chart(chart)
            self.views[at].show()
            del self._waiting[0]
        else:
            self._add_view(at, chart.dates)
        self._timer.start()
