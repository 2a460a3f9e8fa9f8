"""The marks of a chart as items of pyqtgraph."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QGraphicsPathItem

from vegaview.base.findings import Chart, Mark
from vegaview.render import colours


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


def items_of(mark: Mark, chart: Chart) -> list[Any]:
    """What draws one mark."""
    x, y = np.asarray(mark.x, float), np.asarray(mark.y, float)
    if mark.kind in ("line", "dashes"):
        style = Qt.PenStyle.DashLine if mark.kind == "dashes" else Qt.PenStyle.SolidLine
        pen = pg.mkPen(mark.colour, width=max(mark.size / 4, 1) if len(x) < 200 else 1, style=style)
        return [pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=True)] if np.isfinite(y).any() else []
    if mark.kind == "points":
        brush: Any = pg.mkBrush(mark.colour + ("70" if len(x) > 250 else "E0"))
        if mark.values is not None and chart.scale:
            brush = [
                pg.mkBrush(*each)
                for each in colours.colourise(mark.values, chart.scale[0], chart.scale[1:3])
                .view(np.uint8)
                .reshape(-1, 4)
                .tolist()
            ]
        outline = pg.mkPen("#555555", width=0.5) if mark.values is not None else pg.mkPen(None)
        return [pg.ScatterPlotItem(x=x, y=y, size=mark.size + 1, pen=outline, brush=brush)]
    if mark.kind == "band":
        return [_band(mark)]
    if mark.kind == "bars":
        low = 0 if mark.low is None else mark.low
        return [pg.BarGraphItem(x0=x[:-1], x1=x[1:], y0=low, y1=y, brush=mark.colour, pen=pg.mkPen(None))]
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
