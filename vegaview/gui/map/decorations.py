"""What is painted over the map's picture: legend, caption, scale bar, pixel values, marks."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QByteArray, QDataStream, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPainterPath, QPen, QPixmap

from vegaview.grid.grid import Grid
from vegaview.render import colours, lines
from vegaview.render.paint import Legend
from vegaview.render.picture import Picture

INK, BADGE = QColor("#1d2327"), QColor("#FFD54A")
_CARDS = {False: QColor(255, 255, 255, 232), True: QColor(30, 34, 39, 232)}
"""By whether the theme is dark."""
_CENTRED, _LEFT = Qt.AlignmentFlag.AlignCenter, Qt.AlignmentFlag.AlignVCenter
_BAR_WIDTH, _SLIM_BAR_WIDTH = 200, 130
Place = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
Key = tuple[tuple[str, str], ...]
"""Colours with their names."""


class Corner(NamedTuple):
    """Where a legend goes: its lower corner, the most that it may be wide and high, its side, and its manner."""

    x: float
    bottom: float
    width: float
    height: float
    right: bool
    slim: bool


def use_theme(painter: QPainter, dark: bool) -> None:
    """Sets the painter's background, which the cards take as their colour."""
    painter.setBackground(_CARDS[dark])


def card(painter: QPainter, box: QRectF, colour: QColor | None = None) -> None:
    """Paints the rounded backdrop of some text, and takes a pen that can be read on it."""
    colour = colour or painter.background().color()
    painter.setPen(QColor(128, 136, 144, 70))
    painter.setBrush(colour)
    painter.drawRoundedRect(box.adjusted(0.5, 0.5, -0.5, -0.5), 4, 4)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(INK if colour.lightness() > 128 else QColor("#e6eaee"))


def _fitted(painter: QPainter, text: str, room: float) -> str:
    return painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, int(room) + 1)


def tag(
    painter: QPainter, text: str, x: float, y: float, room: float, colour: QColor | None = None, right: bool = False
) -> QRectF:
    """A line of text on a card, whose top corner is at (x, y)."""
    metrics, text = painter.fontMetrics(), _fitted(painter, text, room - 14)
    width = metrics.horizontalAdvance(text) + 14
    box = QRectF(x - width * right, y, width, metrics.height() + 6)
    card(painter, box, colour)
    painter.drawText(box, _CENTRED, text)
    return box


def paragraph(painter: QPainter, text: str, x: float, y: float, room: float, colour: QColor | None = None) -> QRectF:
    """Wrapped text on a card, whose top left corner is at (x, y)."""
    within, wrapped = QRect(int(x) + 7, int(y) + 4, int(min(room, 520)) - 14, 2000), Qt.TextFlag.TextWordWrap
    box = QRectF(painter.fontMetrics().boundingRect(within, wrapped, text)).adjusted(-7, -4, 7, 4)
    card(painter, box, colour)
    painter.drawText(within, wrapped, text)
    return box


def kept(
    draw: Callable[..., QRectF], arguments: tuple[object, ...], font: QFont, ratio: float, dark: bool
) -> tuple[QRectF, QPixmap]:
    """What `draw` paints, as a picture, and where that goes. A first pass finds its box."""

    def paint(box: QRect) -> tuple[QRectF, QPixmap]:
        picture = QPixmap(box.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(font)
            use_theme(painter, dark)
            painter.translate(-box.topLeft())
            return draw(painter, *arguments), picture

    box = paint(QRect(-9, -9, 1, 1))[0].toAlignedRect()
    return QRectF(box), paint(box)[1]


def ticks(first: float, last: float, most: int = 7) -> list[float]:
    """Round numbers between two limits, at `most` so many steps apart."""
    low, high = sorted((first, last))
    if not high > low:
        return [low]
    decade = 10.0 ** np.floor(np.log10((high - low) / most))
    step = next(each * decade for each in (1, 2, 5, 10, 20) if (high - low) / (each * decade) <= most + 0.01)
    return (np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step + 0.0).tolist()


def _colour_bar(painter: QPainter, shown: Legend, bar: QRectF) -> None:
    assert shown.limits
    (low, high), table, metrics = sorted(shown.limits), colours.colour_map(shown.colour_map), painter.fontMetrics()
    table = np.ascontiguousarray(table if shown.limits[0] <= shown.limits[1] else table[::-1])
    painter.drawImage(bar, QImage(table.data, len(table), 1, QImage.Format.Format_RGBA8888))
    widest = max(metrics.horizontalAdvance(f"{value:.6g}") for value in ticks(low, high)) + 12
    for value in ticks(low, high, min(max(int(bar.width() / widest), 2), 7)):
        at, text = bar.left() + bar.width() * (value - low) / ((high - low) or 1), f"{value:.6g}"
        half = metrics.horizontalAdvance(text) / 2
        middle = min(max(at, bar.left() + half - 6), bar.right() - half + 6)
        painter.drawLine(QPointF(at, bar.bottom()), QPointF(at, bar.bottom() + 2))
        painter.drawText(QRectF(middle - 40, bar.bottom() + 2, 80, metrics.height()), _CENTRED, text)


def _rows(painter: QPainter, items: Key, width: float) -> list[Key]:
    """Named colours in rows, as many to a row as fit."""
    rows, used = list[Key](), width
    for item in items:
        needed = painter.fontMetrics().horizontalAdvance(item[1]) + 26
        if used + needed > width + 10:
            rows.append(())
            used = 0
        rows[-1] += (item,)
        used += needed
    return rows


def _swatches(painter: QPainter, items: Key, row: QRectF) -> None:
    x = row.left()
    for colour, text in items:
        swatch = QRectF(x, round(row.center().y() - 5), 10, 10)
        painter.fillRect(swatch.adjusted(-1, -1, 1, 1), QColor(128, 136, 144, 130))
        painter.fillRect(swatch, QColor(colour))
        painter.drawText(QRectF(x + 16, row.top(), 2000, row.height()), _LEFT, _fitted(painter, text, row.width() - 16))
        x += painter.fontMetrics().horizontalAdvance(text) + 26


def legends(painter: QPainter, shown: Sequence[Legend], key: Key, corner: Corner) -> QRectF:
    """Paints some legends and further named colours on one card, and returns its box."""
    metrics, bar_height = painter.fontMetrics(), 6 if corner.slim else 10
    line = metrics.height() + (0 if corner.slim else 2)
    widths = [metrics.horizontalAdvance(text) + 16 for items in (key, *(e.items for e in shown)) for _, text in items]
    widths += [metrics.horizontalAdvance(each.title) for each in shown]
    if shown:
        widths.append(_SLIM_BAR_WIDTH if corner.slim else _BAR_WIDTH)
    width = min(max(widths), corner.width - 20, 320)
    parts: list[tuple[float, str | Legend | Key]] = []
    for each in shown:
        parts.append((line, each.title))
        parts += [(line + bar_height + 3, each)] if each.limits else []
        parts += [(line, row) for row in _rows(painter, each.items, width)]
    parts += [(line, row) for row in _rows(painter, key, width)]
    if len(parts) > 2 and sum(height for height, _ in parts) > corner.height:
        fitting = int(np.searchsorted(np.cumsum([height for height, _ in parts]), corner.height - line))
        parts[max(fitting, 1) :] = [(line, "… more on a larger map")]
    height = sum(height for height, _ in parts) + 8
    box = QRectF(corner.x - (width + 20) * corner.right, corner.bottom - height, width + 20, height)
    card(painter, box)
    y = box.top() + 4
    for height, part in parts:
        row = QRectF(box.left() + 10, y, width, height)
        if isinstance(part, str):
            painter.drawText(row, _LEFT, _fitted(painter, part, width))
        elif isinstance(part, Legend):
            _colour_bar(painter, part, QRectF(row.left(), y + 1, width, bar_height))
        else:
            _swatches(painter, part, row)
        y += height
    return box


def scale(painter: QPainter, length: int, label: str, right: float, bottom: float) -> QRectF:
    """Paints a scale bar of `length` pixels, and returns its box."""
    width = max(length, painter.fontMetrics().horizontalAdvance(label)) + 14
    box = QRectF(
        right - width, bottom - painter.fontMetrics().height() - 12, width, painter.fontMetrics().height() + 12
    )
    card(painter, box)
    painter.drawText(box.adjusted(0, 0, 0, -7), _CENTRED, label)
    painter.fillRect(QRectF(box.center().x() - length / 2, box.bottom() - 7, length, 2), painter.pen().color())
    return box


def polyline(painter: QPainter, x: np.ndarray, y: np.ndarray, view: Grid, pens: Sequence[QPen]) -> None:
    """Paints a line broken by NaN. It is clipped first, since Qt is slow with lines that reach far outside."""
    x, y = lines.within(x + 4, y + 4, view.width + 8, view.height + 8)
    joined, drawn = np.append(False, ~np.isnan(x))[:-1], ~np.isnan(x)
    elements = np.rec.fromarrays([joined[drawn], x[drawn] - 4, y[drawn] - 4], formats=">i4,>f8,>f8")
    path = QPainterPath()  # read from Qt's stream format, which is far quicker than a call for each point
    stream = QDataStream(QByteArray(len(elements).to_bytes(4) + elements.tobytes() + bytes(8)))
    stream >> path
    for pen in pens if len(elements) else ():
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


@functools.lru_cache(maxsize=32)
def dot(colour: str, ring: str, radius: float, ratio: float) -> QImage:
    """A small ringed dot, in the middle of a picture ten logical pixels wide."""
    image = QImage(round(10 * ratio), round(10 * ratio), QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(ring), 1.2))
        painter.setBrush(QColor(colour))
        painter.drawEllipse(QPointF(5, 5), radius, radius)
    return image


def dots(painter: QPainter, places: Sequence[tuple[float, float]], image: QImage) -> None:
    """Paints a `dot` at each x and y."""
    for x, y in places:
        painter.drawImage(round(x) - 5, round(y) - 5, image)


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
