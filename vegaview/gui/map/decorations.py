"""What is painted over the map's picture: legend, caption, labels, scale bar, pixel values, marks."""

from collections.abc import Callable, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPen, QPixmap

from vegaview.grid.grid import Grid
from vegaview.render import colours, lines
from vegaview.render.paint import Legend
from vegaview.render.picture import Picture

INK, CARD, BADGE = QColor("#1d2327"), QColor(255, 255, 255, 225), QColor("#FFD54A")
_CENTRED = Qt.AlignmentFlag.AlignCenter
Place = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def card(painter: QPainter, box: QRectF, colour: QColor = CARD) -> None:
    """Paints the rounded backdrop of some text."""
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    painter.drawRoundedRect(box, 4, 4)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(INK)


def tag(
    painter: QPainter, text: str, x: float, y: float, room: float, colour: QColor = CARD, right: bool = False
) -> QRectF:
    """A line of text on a card, whose top corner is at (x, y)."""
    metrics = painter.fontMetrics()
    text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, int(room - 12))
    width = metrics.horizontalAdvance(text) + 12
    box = QRectF(x - width * right, y, width, metrics.height() + 5)
    card(painter, box, colour)
    painter.drawText(box, _CENTRED, text)
    return box


def kept(
    draw: Callable[..., QRectF], arguments: tuple[object, ...], font: QFont, ratio: float
) -> tuple[QRectF, QPixmap]:
    """What `draw` paints, as a picture, and where that goes. A first pass finds its box."""

    def paint(box: QRect) -> tuple[QRectF, QPixmap]:
        picture = QPixmap(box.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(font)
            painter.translate(-box.topLeft())
            return draw(painter, *arguments), picture

    box = paint(QRect(-9, -9, 1, 1))[0].toAlignedRect()
    return QRectF(box), paint(box)[1]


def ticks(first: float, last: float) -> list[float]:
    """At most eight round numbers between two limits."""
    low, high = sorted((first, last))
    if not high > low:
        return [low]
    decade = 10.0 ** np.floor(np.log10((high - low) / 7))
    step = next(each * decade for each in (1, 2, 5, 10, 20) if (high - low) / (each * decade) <= 7.01)
    return (np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step + 0.0).tolist()


def legend(painter: QPainter, shown: Legend, x: float, bottom: float, right: bool = False) -> QRectF:
    """Paints a legend above `bottom`, and returns its box."""
    metrics = painter.fontMetrics()
    line = metrics.height() + 1
    widths = [metrics.horizontalAdvance(text) + 18 for _, text in shown.items]
    width = max(215 if shown.limits else 0, metrics.horizontalAdvance(shown.title), *widths) + 24
    height = line * (1 + len(shown.items)) + (line + 17 if shown.limits else 0) + 10
    box = QRectF(x - width * right, bottom - height, width, height)
    card(painter, box)
    left, y = box.left() + 12, box.top() + 4
    painter.drawText(QRectF(left, y, width, line), Qt.AlignmentFlag.AlignVCenter, shown.title)
    y += line + 2
    if shown.limits:
        (low, high), table = sorted(shown.limits), colours.colour_map(shown.colour_map)
        table = np.ascontiguousarray(table if shown.limits[0] <= shown.limits[1] else table[::-1])
        bar = QRectF(left, y, width - 24, 11)
        painter.drawImage(bar, QImage(table.data, len(table), 1, QImage.Format.Format_RGBA8888))
        values = ticks(low, high)
        crowded = sum(metrics.horizontalAdvance(f"{value:.6g}") + 8 for value in values) > bar.width()
        for value in values[:: 1 + crowded]:
            at = left + bar.width() * (value - low) / ((high - low) or 1)
            painter.drawLine(QPointF(at, bar.bottom()), QPointF(at, bar.bottom() + 3))
            painter.drawText(QRectF(at - 40, bar.bottom() + 3, 80, line), _CENTRED, f"{value:.6g}")
        y += line + 15
    for colour, text in shown.items:
        painter.fillRect(QRectF(left, y + line / 2 - 5.5, 11, 11), QColor(colour))
        painter.drawText(QRectF(left + 18, y, width, line), Qt.AlignmentFlag.AlignVCenter, text)
        y += line
    return box


def scale(painter: QPainter, length: int, label: str, right: float, bottom: float) -> QRectF:
    """Paints a scale bar of `length` pixels, and returns its box."""
    width = max(length, painter.fontMetrics().horizontalAdvance(label)) + 14
    box = QRectF(
        right - width, bottom - painter.fontMetrics().height() - 12, width, painter.fontMetrics().height() + 12
    )
    card(painter, box)
    painter.drawText(box.adjusted(0, 0, 0, -7), _CENTRED, label)
    painter.fillRect(QRectF(box.center().x() - length / 2, box.bottom() - 7, length, 3), INK)
    return box


def graticule_labels(painter: QPainter, picture: Picture, target: QRectF, room: QRectF, taken: list[QRectF]) -> None:
    """Paints the labels of meridians and parallels, except those that would overlap a taken box."""
    metrics, zoom = painter.fontMetrics(), target.width() / picture.view.width
    for label in picture.labels:
        width, height = metrics.horizontalAdvance(label.text) + 4, metrics.height()
        x, y = target.left() + label.x * zoom - width / 2 * label.meridian, target.top() + label.y * zoom - height / 2
        box = QRectF(min(max(x, 1), room.right() - width), min(max(y, 0), room.bottom() - height), width, height)
        if not any(box.intersects(other) for other in taken):
            taken.append(box.adjusted(-3, 0, 3, 0))
            painter.fillRect(box, QColor(255, 255, 255, 140))
            painter.setPen(QColor("#3c464e"))
            painter.drawText(box, _CENTRED, label.text)


def polyline(painter: QPainter, x: np.ndarray, y: np.ndarray, view: Grid, pens: Sequence[QPen]) -> None:
    """Paints a line broken by NaN. It is clipped first, since Qt is slow with lines that reach far outside."""
    x0, y0, dx, dy = lines.clipped(x + 4, y + 4, view.width + 8, view.height + 8)
    path = pg.arrayToQPath(
        np.column_stack([x0, x0 + dx]).ravel() - 4, np.column_stack([y0, y0 + dy]).ravel() - 4, "pairs"
    )
    for pen in pens if len(x0) else ():
        painter.setPen(pen)
        painter.drawPath(path)


def cells(painter: QPainter, picture: Picture, view: Grid, place: Place) -> None:
    """Outlines and values of the source pixels. `place` takes their rows and columns to the screen."""
    assert picture.cells
    window, texts = picture.cells
    rows, cols = np.arange(window.height + 1.0) + window.row, np.arange(window.width + 1.0) + window.col
    x, y = np.broadcast_arrays(*place(rows[:, None], cols[None, :]))
    size = np.nanmedian(np.abs(np.diff(x, axis=1))) if np.isfinite(np.diff(x, axis=1)).any() else 0
    if size < 14:
        return
    broken = [np.pad(each, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for each in (x, y, x.T, y.T)]
    polyline(
        painter, np.append(broken[0], broken[2]), np.append(broken[1], broken[3]), view, [QPen(QColor(0, 0, 0, 60), 0)]
    )
    if size < painter.fontMetrics().horizontalAdvance("0.000") + 6 or texts.size > 900:
        return
    x, y = (x[1:, 1:] + x[:-1, :-1]) / 2, (y[1:, 1:] + y[:-1, :-1]) / 2
    zoom = picture.view.width / view.width
    for at in zip(
        *np.nonzero((texts != "") & (x > 0) & (y > 0) & (x < view.width - 1) & (y < view.height - 1)), strict=True
    ):
        under = picture.rgba[
            min(int(y[at] * zoom), picture.view.height - 1), min(int(x[at] * zoom), picture.view.width - 1)
        ]
        painter.setPen(INK if (int(under) >> 8) & 255 > 135 else QColor("white"))
        painter.drawText(QRectF(x[at] - size / 2, y[at] - 10, size, 20), _CENTRED, str(texts[at]))


def marker(painter: QPainter, at: QPointF, colour: str, radius: float) -> None:
    """Paints a ringed dot."""
    painter.setPen(QPen(QColor("white"), 1.6))
    painter.setBrush(QColor(colour))
    painter.drawEllipse(at, radius, radius)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(QPen(INK, 0.8))
    painter.drawEllipse(at, radius + 1.2, radius + 1.2)


def small_font(font: QFont, bold: bool = False) -> QFont:
    """A font a little smaller than the given one."""
    made = QFont(font)
    made.setPointSizeF(max(font.pointSizeF() * 0.92, 7))
    made.setBold(bold)
    return made
