"""The names on a map. Text is slow to draw, so each is made once, as a picture with a halo."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPixmap

from vegaview.gui.map import decorations
from vegaview.render.basemap import Inks
from vegaview.render.geography.labels import Kind, Label, Placed, Room

_KEPT = 1500
_HALO = ((-1, -1), (1, -1), (-1, 1), (1, 1), (-1.4, 0), (1.4, 0), (0, -1.4), (0, 1.4))


class Lettering:
    """Places and paints labels in one font and screen scale."""

    def __init__(self, font: QFont, ratio: float) -> None:
        self.key = font, ratio
        self._ratio = ratio
        small, spaced, bold = QFont(font), QFont(font), QFont(font)
        for each in (small, spaced):
            each.setPointSizeF(max(font.pointSizeF() * 0.88, 7))
        spaced.setLetterSpacing(QFont.SpacingType.AbsoluteSpacing, 1.1)
        bold.setWeight(QFont.Weight.DemiBold)
        self._fonts: dict[Kind, QFont] = {"town": font, "country": spaced, "site": bold, "region": bold}
        self._small = small
        self._sizes: dict[tuple[str, Kind], tuple[int, int]] = {}
        self._pictures: dict[tuple[str, Kind, Inks], QPixmap] = {}
        self._placed_for: object = None
        self._placed: list[Placed] = []

    def size_of(self, label: Label) -> tuple[int, int]:
        """A label's width and height, with its halo."""
        if not (size := self._sizes.get(label[2:])):
            metrics = QFontMetrics(self._fonts.get(label.kind, self._small))
            size = metrics.horizontalAdvance(label.short) + 4, metrics.height() + 1
            self._sizes[label[2:]] = size
        return size

    def _picture(self, label: Label, inks: Inks) -> QPixmap:
        if (known := self._pictures.get(key := (label.text, label.kind, inks))) is not None:
            return known
        width, height = self.size_of(label)
        halo, picture = (QPixmap(round(width * self._ratio), round(height * self._ratio)) for _ in range(2))
        for each in (halo, picture):
            each.setDevicePixelRatio(self._ratio)
            each.fill(Qt.GlobalColor.transparent)
        font, text = self._fonts.get(label.kind, self._small), label.short
        start = QPointF(2, QFontMetrics(font).ascent() + 1)
        with QPainter(halo) as painter:
            painter.setFont(font)
            painter.setPen(QColor(inks.halo))
            painter.drawText(start, text)
        with QPainter(picture) as painter:
            painter.setOpacity(0.8)
            for x, y in _HALO:
                painter.drawPixmap(QPointF(x, y), halo)
            painter.setOpacity(1)
            painter.setFont(font)
            painter.setPen(QColor(inks.text if label.kind in ("town", "site", "region") else inks.faint_text))
            painter.drawText(start, text)
        self._pictures[key] = picture
        return picture

    def paint(
        self, painter: QPainter, labels: Iterable[Label], room: Room, inks_for: Callable[[Placed], Inks]
    ) -> list[Placed]:
        """Paints the labels that find room, and returns them."""
        if len(self._sizes) > _KEPT:
            self._sizes.clear()
            self._pictures.clear()
        wanted = list(labels)
        if (key := (wanted, room.booked)) != self._placed_for:  # from date to date the labels stay
            self._placed_for, self._placed = key, room.place(wanted, self.size_of)
        for each in self._placed:
            label, inks = each.label, inks_for(each)
            painter.drawPixmap(int(each.left), int(each.top), self._picture(label, inks))
            if label.kind == "town":
                decorations.dots(painter, [(label.x, label.y)], decorations.dot(inks.text, inks.halo, 2.3, self._ratio))
        return self._placed
