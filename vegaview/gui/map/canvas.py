"""One map. It only paints pictures that a worker has finished, moved and scaled to the present camera."""

import functools

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF, QRegion
from PySide6.QtWidgets import QWidget

from vegaview.base.findings import PALETTE
from vegaview.grid.grid import Grid
from vegaview.grid.projections import Pair
from vegaview.grid.transect_line import Line
from vegaview.gui.map import decorations
from vegaview.gui.map.cards import Cards, Shown
from vegaview.gui.map.lettering import Lettering
from vegaview.render import basemap, colours, overlays
from vegaview.render.basemap import Sheet
from vegaview.render.geography.labels import Label, Placed, Room
from vegaview.render.overlays import Overlay
from vegaview.workbench.layer_rows import all_overlays
from vegaview.workbench.workbench import Workbench

__all__ = ["Canvas", "Shown"]
_MOST_DOTS, _PATIENCE_MS = 5000, 20


class Canvas(QWidget):
    """A map. Positions are in logical pixels, so they hold at any screen scale."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self.shown: list[Shown] = []
        """Two for a swipe."""
        self.swipe = 0.5
        self.message = ""
        self.twin_cursor: QPointF | None = None
        self.sketch: list[tuple[float, float]] = []
        """The corners of the box, polygon or line being drawn, in the projection's units."""
        self.labels: list[Placed] = []
        """Those that were painted last."""
        self.cards = Cards()
        self._lettering: Lettering | None = None
        self.setMouseTracking(True)
        self.setMinimumSize(160, 120)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Map")
        self._looking = bench.document.view.camera, bench.document.view.time
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS, timerType=Qt.TimerType.PreciseTimer)
        self._patience.timeout.connect(self.update)
        bench.watch(self._document_changed, lambda: bench.document)

    def _document_changed(self) -> None:
        """After a move or a step the new picture mostly comes at once. Only if it is late is the old one painted."""
        view = self.bench.document.view
        before, self._looking = self._looking, (view.camera, view.time)
        if before == self._looking:
            self.update()
        elif not self._patience.isActive():
            self._patience.start()

    @property
    def view(self) -> Grid | None:
        """The grid of the widget's logical pixels."""
        camera = self.bench.document.view.camera
        return camera.view(self.width(), self.height()) if camera else None

    @property
    def dark(self) -> bool:
        """Whether the theme is dark."""
        return self.palette().window().color().lightness() < 128

    @property
    def backdrop(self) -> str:
        """The colour where there is no map, by the theme."""
        return (basemap.DARK if self.dark else basemap.LIGHT).space

    def place_at(self, at: QPointF) -> tuple[float, float] | None:
        """The longitude and latitude at a point; None off the Earth."""
        lon, lat = map(float, self.view.lonlat(at.y(), at.x())) if self.view else (np.nan, np.nan)
        return None if np.isnan(lon) else (lon, lat)

    def point_of(self, lon: float, lat: float) -> QPointF | None:
        """The point of a place; None where the map does not show it."""
        row, col = map(float, self.view.position(lon, lat)) if self.view else (np.nan, np.nan)
        return QPointF(col, row) if abs(row) + abs(col) < 1e6 else None

    def event(self, event: QEvent) -> bool:
        """The notes are open while the cursor is on their badge, and a click on that is none on the map."""
        kind = event.type()
        if kind in (QEvent.Type.MouseMove, QEvent.Type.MouseButtonPress, QEvent.Type.Leave):
            on_badge = isinstance(event, QMouseEvent) and self.cards.notes_badge.contains(event.position())
            if on_badge != self.cards.notes_open:
                self.cards.notes_open = on_badge
                self.update()
            if on_badge and kind == QEvent.Type.MouseButtonPress:
                return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        self._patience.stop()
        with QPainter(self) as painter:
            view = self.view
            decorations.use_theme(painter, self.dark)
            if view and self.shown and self.shown[0].sheet.view.projection == view.projection:
                self._paint(painter, view)
            else:
                painter.fillRect(self.rect(), QColor(self.backdrop))
            if self.message:
                painter.setFont(self.font())
                flags, room = (
                    Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap,
                    self.rect().adjusted(30, 30, -30, -30),
                )
                decorations.card(
                    painter, QRectF(painter.boundingRect(room, flags, self.message).adjusted(-12, -8, 12, 8))
                )
                painter.drawText(room, flags, self.message)

    def _paint(self, painter: QPainter, view: Grid) -> None:
        room, split = QRectF(self.rect()), self.width() * self.swipe
        halves = [room] if len(self.shown) == 1 else [QRectF(0, 0, split, room.height()), room.adjusted(split, 0, 0, 0)]
        painter.setFont(decorations.small_font(self.font()))
        for shown, half in zip(self.shown, halves, strict=True):
            painter.setClipRect(half)
            self._paint_sheet(painter, shown, view)
        painter.setClipping(False)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        drawn = all_overlays(self.bench.document)
        key = tuple((each.colour or overlays.COLOUR, each.name) for each in reversed(drawn))
        cards = self.cards.made(self.shown, view, tuple(dict.fromkeys(key)), self.font(), self.devicePixelRatioF())
        free = Room(view.width, view.height)
        for box, _ in cards:
            free.take(box.left(), box.top(), box.width(), box.height())
        names = [label for overlay in drawn for label in self._paint_overlay(painter, overlay, view, free)]
        self._paint_sketch(painter, view)
        self._paint_transect(painter, view)
        self._paint_names(painter, [*self._paint_pins(painter, free), *reversed(names)], view, free)
        self._paint_cursor(painter)
        if len(self.shown) == 2:
            painter.fillRect(QRectF(split - 1.5, 0, 3, room.height()), QColor("white"))
            decorations.marker(painter, QPointF(split, room.height() / 2), PALETTE[0], 7)
        for box, picture in cards:
            painter.drawPixmap(box.topLeft(), picture)

    def _paint_sheet(self, painter: QPainter, shown: Shown, view: Grid) -> None:
        room, target = QRectF(self.rect()), _target(shown.sheet, view)
        drawn, sharp = target.width() < 200 * room.width(), _fills(target, room)
        covered = target.intersected(room).toRect().adjusted(1, 1, -1, -1) if drawn else QRect()
        painter.save()
        painter.setClipRegion(QRegion(self.rect()).subtracted(QRegion(covered)), Qt.ClipOperation.IntersectClip)
        painter.fillRect(self.rect(), QColor(self.backdrop))
        painter.restore()
        if abs(target.width() - room.width()) < 0.5 and shown.sheet.view.width == self.width():
            painter.drawImage(target.topLeft().toPoint(), shown.image)  # a plain copy
        elif drawn:
            painter.drawImage(target, shown.scalable)
        if sharp and shown.pictures and shown.picture.cells:
            decorations.cells(painter, shown.picture, view, functools.partial(_to_screen, shown.picture.grid, view))

    def _paint_overlay(self, painter: QPainter, overlay: Overlay, view: Grid, free: Room) -> list[Label]:
        (x, y), outline, labels = overlays.shapes(overlay, view)
        colour = QColor(overlay.colour or overlays.COLOUR)
        painter.setOpacity(overlay.opacity)
        if overlay.regions:
            plain = len(outline[0]) < 2500  # Qt takes long over wide lines with many corners
            pens = [QPen(QColor(255, 255, 255, 170), 3.4), QPen(colour, 1.8)] if plain else [QPen(colour, 1)]
            decorations.polyline(painter, *outline, view, pens)
        places = list(zip(x[:_MOST_DOTS].tolist(), y[:_MOST_DOTS].tolist(), strict=True))
        decorations.dots(painter, places, decorations.dot(colour.name(), "white", 3.4, self.devicePixelRatioF()))
        for col, row in places if len(places) < 500 else ():
            free.take(col - 3, row - 3, 6, 6)
        painter.setOpacity(1)
        return labels[::-1]

    def _paint_names(self, painter: QPainter, own: list[Label], view: Grid, free: Room) -> None:
        """The user's names come first. Those of the base map move with their sheet, until the next one arrives."""
        sheet = self.shown[0].sheet
        target, look = _target(sheet, view), (painter.font(), self.devicePixelRatioF())
        if not self._lettering or self._lettering.key != look:
            self._lettering = Lettering(*look)
        zoom, left, top = target.width() / sheet.view.width, target.left(), target.top()
        labels = sheet.labels
        if not _fills(target, QRectF(self.rect())):
            labels = tuple(each for each in labels if each.kind not in ("bottom", "left"))
        if self.shown[0].pictures and self.shown[0].picture.cells:  # the pixels' values need the room
            labels = tuple(each for each in labels if each.kind not in ("town", "country"))
        moved = [Label(left + x * zoom, top + y * zoom, text, kind) for x, y, text, kind in labels]

        def inks_for(placed: Placed) -> basemap.Inks:
            x, y = placed.left + placed.width / 2, placed.top + placed.height / 2
            return sheet.inks_at((x - left) / zoom, (y - top) / zoom, placed.width / zoom)

        self.labels = self._lettering.paint(painter, [*own, *moved], free, inks_for)

    def _paint_sketch(self, painter: QPainter, view: Grid) -> None:
        if self.sketch:
            painter.setPen(QPen(QColor(colours.HIGHLIGHT), 1.8))
            painter.setBrush(QColor(230, 48, 138, 40))
            corners = QPolygonF([QPointF((x - view.left) / view.dx, (view.top - y) / view.dy) for x, y in self.sketch])
            (painter.drawPolyline if self.bench.tool == "line" else painter.drawPolygon)(corners)
            painter.setBrush(Qt.BrushStyle.NoBrush)

    def _paint_transect(self, painter: QPainter, view: Grid) -> None:
        transect = self.bench.document.transect
        if not (transect and transect.line and transect.axis == "distance"):
            return
        x, y = _line_outline(transect.line, view.projection)
        x, y = (x - view.left) / view.dx, (view.top - y) / view.dy
        decorations.polyline(painter, x, y, view, [QPen(QColor("white"), 4), QPen(QColor(PALETTE[0]), 2)])
        for first in np.flatnonzero(np.isfinite(x + y))[:1]:
            if abs(x[first]) + abs(y[first]) < 1e5:
                decorations.marker(painter, QPointF(x[first], y[first]), PALETTE[0], 3.5)
                decorations.tag(painter, "0 km", x[first] + 8, y[first] + 5, 160)

    def _paint_pins(self, painter: QPainter, free: Room) -> list[Label]:
        document, labels = self.bench.document, []
        for number, site in enumerate(document.marked):
            if at := site.placed and self.point_of(site.lon, site.lat):
                decorations.marker(painter, at, PALETTE[number % len(PALETTE)], 5 if site == document.picked else 4)
                free.take(at.x() - 4.5, at.y() - 4.5, 9, 9)
                if "°" not in site.name:
                    labels.append(Label(at.x(), at.y(), site.name, "site"))
        return labels

    def _paint_cursor(self, painter: QPainter) -> None:
        if at := self.twin_cursor:
            for colour, width in (("white", 3), ("black", 1)):
                painter.setPen(QPen(QColor(colour), width))
                painter.drawLine(at - QPointF(9, 0), at + QPointF(9, 0))
                painter.drawLine(at - QPointF(0, 9), at + QPointF(0, 9))


_line_outline = functools.lru_cache(maxsize=2)(Line.outline)


def _target(sheet: Sheet, view: Grid) -> QRectF:
    """Where a sheet lies in a view."""
    left, bottom, right, top = sheet.view.bounds
    return QRectF(
        (left - view.left) / view.dx, (view.top - top) / view.dy, (right - left) / view.dx, (top - bottom) / view.dy
    )


def _fills(target: QRectF, room: QRectF) -> bool:
    """Whether a picture was made for the present camera."""
    return abs(target.width() - room.width()) + abs(target.left()) + abs(target.top()) < 3


def _to_screen(grid: Grid, view: Grid, rows: np.ndarray, cols: np.ndarray) -> Pair:
    if grid.projection == view.projection:
        return (grid.x(cols) - view.left) / view.dx, (view.top - grid.y(rows)) / view.dy
    y, x = view.position(*grid.lonlat(rows, cols))
    return x, y
