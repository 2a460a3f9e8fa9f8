"""A Chart, interactive, through pyqtgraph."""

import html
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QWheelEvent
from PySide6.QtWidgets import QGraphicsPathItem, QGridLayout, QWidget

from vegaview.base.findings import Chart, Mark
from vegaview.gui.map.decorations import small_font
from vegaview.render import colours

_AROUND_ONE_DATE = 20 * 86_400


class ChartView(pg.PlotWidget):
    """One chart that can be panned and zoomed."""

    followed = Signal(int, float)
    """A click on a point that stands for a site: the site's number, and the time in seconds or NaN."""

    def __init__(self, dates: bool = False, scrolls: bool = True) -> None:
        axes = {"bottom": pg.DateAxisItem(utcOffset=0)} if dates else {}
        super().__init__(background=None, axisItems=axes, enableMenu=False)
        self.chart: Chart | None = None
        self._scrolls = scrolls
        self._legend = self.plotItem.addLegend(offset=(4, 1), verSpacing=-7, labelTextSize="8pt")
        self.plotItem.layout.setContentsMargins(0, 2, 8, 0)
        self.setToolTip(
            f"Drag to pan; {'Ctrl + wheel' if scrolls else 'the wheel'} zooms; the A in the corner shows all"
        )
        self._apply_theme()

    def _apply_theme(self) -> None:
        ink = self.palette().text().color()
        self._ink = ink.name()
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            axis.setPen(QColor(128, 134, 139))
            axis.setTextPen(ink)
            axis.setStyle(tickFont=small_font(self.font()), maxTickLevel=1)
            axis.enableAutoSIPrefix(False)
        self._legend.setLabelTextColor(ink)
        backdrop = self.palette().base().color()
        self.setBackground(backdrop)
        backdrop.setAlpha(170)
        self._legend.setBrush(backdrop)

    def changeEvent(self, event: QEvent) -> None:
        if (
            event.type() == QEvent.Type.PaletteChange
            and hasattr(self, "_ink")
            and self._ink != self.palette().text().color().name()
        ):
            self._apply_theme()
        super().changeEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self._scrolls and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            event.ignore()
        else:
            super().wheelEvent(event)

    def show_chart(self, chart: Chart, keep_range: bool = False) -> None:
        """Draws a chart in place of the one before."""
        plot, before, self.chart = self.plotItem, self.chart, chart
        plot.clear()
        scale = f" — {chart.scale[1]:.3g} to {chart.scale[2]:.3g} {chart.scale[3]}" if chart.scale else ""
        if not before or (before.title, before.x_label, before.y_label, before.scale) != (
            chart.title,
            chart.x_label,
            chart.y_label,
            chart.scale,
        ):
            plot.setTitle(html.escape(chart.title + scale) or None, color=self._ink, size="8pt")
            plot.titleLabel.setMinimumWidth(0)
            plot.titleLabel.updateMin = lambda: None  # a long title must not widen the plot past its widget
            for side, text in (("bottom", chart.x_label), ("left", chart.y_label)):
                plot.setLabel(side, html.escape(text) or None, **{"font-size": "8pt", "color": self._ink})
                plot.showAxis(side, bool(chart.x_label or chart.y_label))
        plot.getAxis("bottom").setTicks(
            [[(at, name[:9]) for at, name in enumerate(chart.ticks)]] if chart.ticks else None
        )
        for mark in chart.marks:
            for item in _items(mark, chart, self._follow) if len(mark.x) else ():
                plot.addItem(item)
        self._legend.setVisible(named := any(mark.label for mark in chart.marks))
        if named and not keep_range:
            corner = _emptiest_corner(chart)
            self._legend.anchor(corner, corner, (4 - 8 * corner[0], 1 - 2 * corner[1]))
        plot.setAspectLocked(chart.square)
        if chart.extent:
            left, right, bottom, top = map(float, chart.extent)
            plot.setRange(xRange=(left, right), yRange=(bottom, top), padding=0)
        elif not keep_range:
            plot.enableAutoRange()
            if chart.dates and (only := _only_x(chart)) is not None:  # the axis would count milliseconds
                plot.setXRange(only - _AROUND_ONE_DATE, only + _AROUND_ONE_DATE, padding=0)

    def warm_up(self) -> None:
        """Draws once unseen, since the first drawing of text and symbols is several times as slow as later ones."""
        if self.chart is None:
            x = np.array([1.6e9, 1.63e9])
            self.show_chart(Chart("", "", "0", [Mark("line", x, x, "0"), Mark("points", x, x)]))
            self.grab()
            self.plotItem.clear()

    def _follow(self, item: Any, points: Sequence[Any], *_: Any) -> None:
        if len(points) and (link := points[0].data()) is not None:
            self.followed.emit(*item.links[link])


def _only_x(chart: Chart) -> float | None:
    """The x at which all marks lie; None where they spread."""
    ends = {float(end(mark.x)) for mark in chart.marks if mark.x.size for end in (np.min, np.max)}
    return ends.pop() if len(ends) == 1 else None


def _emptiest_corner(chart: Chart) -> tuple[int, int]:
    """For the legend: 0 is left or top, and 1 right or bottom. Dots count for more than points of lines."""
    marks = [mark for mark in chart.marks if mark.x.shape == mark.y.shape and mark.x.size]
    if not marks:
        return 1, 0
    x, y = np.concatenate([mark.x for mark in marks]), np.concatenate([mark.y for mark in marks])
    weights = np.concatenate([np.full(mark.x.size, 3 if mark.kind == "points" else 1) for mark in marks])
    there = np.isfinite(x + y)
    shown = chart.extent and (chart.extent[:2], (-chart.extent[3], -chart.extent[2]))
    counts = np.histogram2d(x[there], -y[there], (3, 2), shown, weights=weights[there])[0][::2]
    return divmod(int(counts.argmin()), 2)


def _band(mark: Mark) -> Any:
    """One polygon for each run without gaps."""
    assert mark.low is not None
    edges = np.flatnonzero(np.diff(~np.isnan(mark.y + mark.low), prepend=False, append=False)).reshape(-1, 2)
    rings = [np.empty((2, 0))]
    for run in (slice(*each) for each in edges):
        rings.append(
            np.array([[*mark.x[run], *mark.x[run][::-1], np.nan], [*mark.y[run], *mark.low[run][::-1], np.nan]])
        )
    item, colour = QGraphicsPathItem(pg.arrayToQPath(*np.hstack(rings), "finite")), QColor(mark.colour)
    colour.setAlpha(55)
    item.setBrush(colour)
    item.setPen(pg.mkPen(None))
    return item


def _items(mark: Mark, chart: Chart, follow: Callable[..., None]) -> list[Any]:
    name, x, y = html.escape(mark.label) or None, np.asarray(mark.x, float), np.asarray(mark.y, float)
    if mark.kind in ("line", "dashes"):
        style = Qt.PenStyle.DashLine if mark.kind == "dashes" else Qt.PenStyle.SolidLine
        pen = pg.mkPen(mark.colour, width=max(mark.size / 4, 1) if len(x) < 200 else 1, style=style)
        return (
            [pg.PlotCurveItem(x, y, pen=pen, connect="finite", name=name, antialias=True)]
            if np.isfinite(y).any()
            else []
        )
    if mark.kind == "points":
        brush: Any = pg.mkBrush(mark.colour + ("70" if len(x) > 600 else "E0"))
        if mark.values is not None and chart.scale:
            brush = [
                pg.mkBrush(*each)
                for each in colours.colourise(mark.values, chart.scale[0], chart.scale[1:3])
                .view(np.uint8)
                .reshape(-1, 4)
                .tolist()
            ]
        outline = pg.mkPen("#555555", width=0.5) if mark.values is not None else pg.mkPen(None)
        item = pg.ScatterPlotItem(
            x=x,
            y=y,
            size=mark.size + 1,
            pen=outline,
            brush=brush,
            name=name,
            data=np.arange(len(x)) if mark.links else None,
        )
        if mark.links:
            item.links = mark.links
            item.sigClicked.connect(follow)
        return [item]
    if mark.kind == "band":
        return [_band(mark)]
    if mark.kind == "bars":
        low = 0 if mark.low is None else mark.low
        return [pg.BarGraphItem(x0=x[:-1], x1=x[1:], y0=low, y1=y, brush=mark.colour, pen=pg.mkPen(None), name=name)]
    if mark.kind == "image" and chart.scale:
        rgba = colours.colourise(y[::-1], chart.scale[0], chart.scale[1:3]).view(np.uint8).reshape(*y.shape, 4)
        return [
            pg.ImageItem(rgba, axisOrder="row-major", levels=None, rect=QRectF(x[0], x[2], x[1] - x[0], x[3] - x[2]))
        ]
    width = 0.6 * (np.diff(x).min() if len(x) > 1 else 1)
    whiskers = pg.PlotCurveItem(np.repeat(x, 2), y[[0, 4]].T.ravel(), connect="pairs", pen=mark.colour)
    body = pg.BarGraphItem(x=x, width=width, y0=y[1], y1=y[3], brush="#9CC5E3", pen=mark.colour)
    ends = np.column_stack([x - width / 2, x + width / 2]).ravel()
    return [
        whiskers,
        body,
        pg.PlotCurveItem(ends, np.repeat(y[2], 2), connect="pairs", pen=pg.mkPen("#10304A", width=2)),
    ]


class ChartGrid(QWidget):
    """Charts in columns. They are drawn one at a time, so that the window never waits for all."""

    followed = Signal(int, float)

    def __init__(self, columns: int, height: int) -> None:
        super().__init__()
        self._columns, self._height = columns, height
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        for at in range(columns):
            self._grid.setColumnStretch(at, 1)
        self.views: list[ChartView] = []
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
        if (
            at < len(self.views)
            and isinstance(self.views[at].plotItem.getAxis("bottom"), pg.DateAxisItem) == chart.dates
        ):
            self.views[at].show_chart(chart)
            self.views[at].show()
            del self._waiting[0]
        else:
            self._add_view(at, chart.dates)
        self._timer.start()
