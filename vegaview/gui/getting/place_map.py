"""A small map of the world on which to click a site or draw a box, before any data are open."""

from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen, QTransform, QWheelEvent
from PySide6.QtWidgets import QWidget

from vegaview.base.findings import PALETTE
from vegaview.io import builtin_maps
from vegaview.remote.areas import Box
from vegaview.workbench.tasks import Tasks

_DETAIL = 4
"""Lines that stray up to 10 km."""
_CLICK = 4
"""A drag of fewer pixels is a click."""


class PlaceMap(QWidget):
    """Longitude and latitude as x and y. The wheel zooms, and the right button pans."""

    def __init__(self, tasks: Tasks, clicked: Callable[[float, float], None], drawn: Callable[[Box], None]) -> None:
        super().__init__()
        self._clicked, self._drawn = clicked, drawn
        self._lines: list[QPainterPath] = []
        self._boxes: Sequence[Box] = ()
        self._centre, self._span = QPointF(0, 10), 360.0
        self._pressed: QPointF | None = None
        self._dragged: QPointF | None = None
        self.setMinimumSize(400, 240)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleName("Map on which to choose the place")
        kinds: tuple[builtin_maps.LineKind, ...] = ("shores", "borders")
        tasks.start("figures", lambda _: [builtin_maps.lines(kind, _DETAIL).broken() for kind in kinds], self._take)

    def _take(self, outlines: list[tuple[np.ndarray, np.ndarray]]) -> None:
        from pyqtgraph import arrayToQPath

        for lon, lat in outlines:
            goes_round = np.abs(np.diff(lon, prepend=np.nan)) > 180  # from one edge of the map to the other
            self._lines.append(arrayToQPath(np.where(goes_round, np.nan, lon), lat, connect="finite"))
        self.update()

    def show_boxes(self, boxes: Sequence[Box], follow: bool) -> None:
        """Marks the place. With `follow`, the map moves to it."""
        self._boxes = boxes
        if follow and boxes:
            (west, south, _, _), (_, _, east, north) = np.min(boxes, axis=0), np.max(boxes, axis=0)
            self._centre = QPointF((west + east) / 2, (south + north) / 2)
            self._span = float(np.clip(2.5 * max(east - west, north - south), 24, 360))
        self.update()

    @property
    def to_screen(self) -> QTransform:
        """From degrees to the widget's pixels."""
        scale = self.width() / self._span
        left, top = self.width() / 2 - scale * self._centre.x(), self.height() / 2 + scale * self._centre.y()
        return QTransform(scale, 0, 0, -scale, left, top)

    def _place(self, at: QPointF) -> tuple[float, float]:
        place, digits = self.to_screen.inverted()[0].map(at), 1 if self._span > 100 else 2 if self._span > 5 else 3
        return round(min(max(place.x(), -180), 180), digits), round(min(max(place.y(), -90), 90), digits)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.setTransform(self.to_screen)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for lines, alpha in zip(self._lines, (130, 50), strict=False):
                ink = self.palette().text().color()
                ink.setAlpha(alpha)
                painter.setPen(QPen(ink, 0))
                painter.drawPath(lines)
            painter.resetTransform()
            painter.setPen(QPen(QColor(PALETTE[5]), 2))
            painter.setBrush(QColor(213, 94, 0, 45))
            if self._pressed and self._dragged:
                painter.drawRect(QRectF(self._pressed, self._dragged).normalized())
            for west, south, east, north in () if self._dragged else self._boxes:
                box = self.to_screen.mapRect(QRectF(west, south, east - west, north - south))
                if box.width() < 8 and box.height() < 8:
                    painter.drawEllipse(box.center(), 5, 5)
                else:
                    painter.drawRect(box)
            painter.setPen(self.palette().mid().color())
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(self.rect())

    def wheelEvent(self, event: QWheelEvent) -> None:
        before = self.to_screen.inverted()[0].map(event.position())
        self._span = min(max(self._span * 0.7 ** (event.angleDelta().y() / 120), 0.5), 360)
        self._move(before - self.to_screen.inverted()[0].map(event.position()))

    def _move(self, by: QPointF) -> None:
        to, reach = self._centre + by, 180 - self._span / 2
        self._centre = QPointF(min(max(to.x(), -reach), reach), min(max(to.y(), -reach / 2 - 10), reach / 2 + 10))
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed, self._dragged = event.position(), None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        if event.buttons() & (Qt.MouseButton.RightButton | Qt.MouseButton.MiddleButton):
            to_degrees = self.to_screen.inverted()[0]
            self._move(to_degrees.map(self._pressed) - to_degrees.map(event.position()))
            self._pressed = event.position()
        else:
            self._dragged = event.position()
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed, self._dragged = self._pressed, None, None
        self.update()
        if pressed is None or event.button() != Qt.MouseButton.LeftButton:
            return
        lons, lats = zip(self._place(pressed), self._place(event.position()), strict=True)
        if (event.position() - pressed).manhattanLength() < _CLICK:
            self._clicked(lons[0], lats[0])
        else:
            self._drawn((min(lons), min(lats), max(lons), max(lats)))
