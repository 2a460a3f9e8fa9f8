"""One map. It only paints pictures that a worker has finished, moved and scaled to the present camera."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QPixmap, QPolygonF, QRegion
from PySide6.QtWidgets import QWidget

from vegaview.base.findings import PALETTE
from vegaview.grid.grid import Grid
from vegaview.grid.projections import Pair, Projection
from vegaview.grid.regions import Region
from vegaview.grid.transect_line import Line
from vegaview.gui.map import decorations
from vegaview.gui.widgets.controls import sentence
from vegaview.render import colours
from vegaview.render.picture import Picture
from vegaview.render.view import scale_bar
from vegaview.workbench.workbench import Workbench

_MARGIN, _FOOT, _MOST_NOTES = 8, 22, 3


@dataclass(frozen=True)
class Shown:
    """A picture with its caption."""

    picture: Picture
    caption: str

    @property
    def image(self) -> QImage:
        """The picture for Qt, without a copy."""
        pixels = self.picture.screen
        assert pixels is not None
        return QImage(pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGB32)


@functools.lru_cache(maxsize=16)
def _outline(region: Region, projection: Projection) -> Pair:
    x, y = region.outline(projection)
    step = len(x) // 6000 + 1
    keep = (np.arange(len(x)) % step == 0) | np.isnan(x)
    return x[keep], y[keep]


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
        self._kept: list[tuple[object, tuple[QRectF, QPixmap]]] = []
        self.setMouseTracking(True)
        self.setMinimumSize(160, 120)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Map")
        bench.watch(self.update, lambda: bench.document)

    @property
    def view(self) -> Grid | None:
        """The grid of the widget's logical pixels."""
        camera = self.bench.document.view.camera
        return camera.view(self.width(), self.height()) if camera else None

    @property
    def backdrop(self) -> str:
        """The colour behind the data, by the theme."""
        return "#15181b" if self.palette().window().color().lightness() < 128 else "#eef1f3"

    def place_at(self, at: QPointF) -> tuple[float, float] | None:
        """The longitude and latitude at a point; None off the Earth."""
        lon, lat = map(float, self.view.lonlat(at.y(), at.x())) if self.view else (np.nan, np.nan)
        return None if np.isnan(lon) else (lon, lat)

    def point_of(self, lon: float, lat: float) -> QPointF | None:
        """The point of a place; None where the map does not show it."""
        row, col = map(float, self.view.position(lon, lat)) if self.view else (np.nan, np.nan)
        return QPointF(col, row) if abs(row) + abs(col) < 1e6 else None

    def site_points(self) -> Pair:
        """x and y of the document's sites."""
        assert self.view
        sites = self.bench.document.sites
        rows, cols = self.view.position([site.lon for site in sites], [site.lat for site in sites])
        return cols, rows

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            view = self.view
            if view and self.shown and self.shown[0].picture.view.projection == view.projection:
                self._paint(painter, view)
            else:
                painter.fillRect(self.rect(), QColor(self.backdrop))
            if self.message:
                painter.setPen(self.palette().text().color())
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(30, 30, -30, -30), flags, self.message)

    def _target(self, picture: Picture, view: Grid) -> QRectF:
        left, bottom, right, top = picture.view.bounds
        return QRectF(
            (left - view.left) / view.dx, (view.top - top) / view.dy, (right - left) / view.dx, (top - bottom) / view.dy
        )

    def _paint(self, painter: QPainter, view: Grid) -> None:
        room, split = QRectF(self.rect()), self.width() * self.swipe
        halves = [room] if len(self.shown) == 1 else [QRectF(0, 0, split, room.height()), room.adjusted(split, 0, 0, 0)]
        painter.setFont(decorations.small_font(self.font()))
        for shown, half in zip(self.shown, halves, strict=True):
            painter.setClipRect(half)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            target = self._target(shown.picture, view)
            drawn = target.width() < 200 * room.width()
            covered = target.intersected(room).toRect().adjusted(1, 1, -1, -1) if drawn else QRect()
            painter.save()
            painter.setClipRegion(QRegion(self.rect()).subtracted(QRegion(covered)), Qt.ClipOperation.IntersectClip)
            painter.fillRect(self.rect(), QColor(self.backdrop))
            painter.restore()
            if abs(target.width() - room.width()) < 0.5 and shown.picture.view.width == self.width():
                painter.drawImage(target.topLeft().toPoint(), shown.image)  # a plain copy
            elif drawn:
                painter.drawImage(target, shown.image)
            if shown.picture.cells and _fills(target, room):
                decorations.cells(painter, shown.picture, view, functools.partial(_to_screen, shown.picture.grid, view))
        painter.setClipping(False)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._paint_regions(painter, view)
        self._paint_transect(painter, view)
        self._paint_sites(painter, view)
        if len(self.shown) == 2:
            painter.fillRect(QRectF(split - 1.5, 0, 3, room.height()), QColor("white"))
            decorations.marker(painter, QPointF(split, room.height() / 2), PALETTE[0], 7)
        self._paint_cards(painter, view, room)

    def _paint_regions(self, painter: QPainter, view: Grid) -> None:
        for region in self.bench.document.regions[-12:]:
            x, y = _outline(region, view.projection)
            pen = QPen(
                QColor(colours.HIGHLIGHT if region == self.bench.document.region else "#5B4B9E"),
                1.8 if len(x) < 1500 else 1,
            )
            decorations.polyline(painter, (x - view.left) / view.dx, (view.top - y) / view.dy, view, [pen])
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

    def _paint_sites(self, painter: QPainter, view: Grid) -> None:
        document = self.bench.document
        if document.sites:
            x, y = self.site_points()
            seen = np.flatnonzero((x >= 0) & (x <= view.width) & (y >= 0) & (y <= view.height))[:2000]
            points = QPolygonF([QPointF(*each) for each in zip(x[seen].tolist(), y[seen].tolist(), strict=True)])
            for colour, width in (("white", 7), ("#3B2F7A", 4.5)):
                painter.setPen(QPen(QColor(colour), width, c=Qt.PenCapStyle.RoundCap))
                painter.drawPoints(points)
        for number, site in enumerate(document.marked):
            if at := site.placed and self.point_of(site.lon, site.lat):
                decorations.marker(painter, at, PALETTE[number % len(PALETTE)], 5 if site == document.picked else 4)
                if site in document.pins and "°" not in site.name:
                    decorations.tag(painter, site.name, at.x() + 8, at.y() - 9, 160)
        if at := self.twin_cursor:
            for colour, width in (("white", 3), ("black", 1)):
                painter.setPen(QPen(QColor(colour), width))
                painter.drawLine(at - QPointF(9, 0), at + QPointF(9, 0))
                painter.drawLine(at - QPointF(0, 9), at + QPointF(0, 9))

    def _paint_cards(self, painter: QPainter, view: Grid, room: QRectF) -> None:
        """Text is slow to draw, so each card is kept as a picture until it changes."""
        taken = []
        for box, picture in self._make_cards(room):
            painter.drawPixmap(box.topLeft(), picture)
            taken.append(box)
        if _fills(target := self._target(self.shown[0].picture, view), room):
            decorations.graticule_labels(painter, self.shown[0].picture, target, room, taken)

    def _make_cards(self, room: QRectF) -> Iterator[tuple[QRectF, QPixmap]]:
        ratio, right = self.devicePixelRatioF(), room.right() - _MARGIN
        width, y = (room.width() - 2 * _MARGIN) / len(self.shown) - 4, float(_MARGIN)

        before, self._kept = self._kept, []

        def card(draw: Callable[..., QRectF], *arguments: Any, bold: bool = False) -> tuple[QRectF, QPixmap]:
            key = draw, arguments, ratio
            made = next((each for known, each in before if known == key), None)
            made = made or decorations.kept(draw, arguments, decorations.small_font(self.font(), bold), ratio)
            self._kept.append((key, made))
            return made

        for second, shown in enumerate(self.shown):
            x = right if second else _MARGIN
            yield (caption := card(decorations.tag, shown.caption, x, y, width, decorations.CARD, bool(second)))
            if not second or shown.picture.legend != self.shown[0].picture.legend:
                yield card(
                    decorations.legend, shown.picture.legend, x, room.bottom() - _FOOT - 34 * second, bool(second)
                )
        if self.view and (bar := _scale_bar(self.view)):
            yield card(decorations.scale, round(bar[0]), bar[1], right, room.bottom() - _FOOT)
        y = caption[0].bottom() + 4
        if any(shown.picture.simulated for shown in self.shown):
            yield (badge := card(decorations.tag, "SIMULATED DATA", _MARGIN, y, 200, decorations.BADGE, bold=True))
            y = badge[0].bottom() + 4
        notes = list(dict.fromkeys(note for shown in self.shown for note in shown.picture.notes))
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES - 1 :] = [f"{len(notes) - _MOST_NOTES + 1} more notes: click a pixel to read all"]
        for note in notes:
            yield (line := card(decorations.tag, sentence(note), _MARGIN, y, room.width() - 2 * _MARGIN))
            y = line[0].bottom() + 2


_line_outline = functools.lru_cache(maxsize=2)(Line.outline)
_scale_bar = functools.lru_cache(maxsize=2)(lambda view: scale_bar(view, 110))


def _fills(target: QRectF, room: QRectF) -> bool:
    """Whether a picture was made for the present camera."""
    return abs(target.width() - room.width()) + abs(target.left()) + abs(target.top()) < 3


def _to_screen(grid: Grid, view: Grid, rows: np.ndarray, cols: np.ndarray) -> Pair:
    if grid.projection == view.projection:
        return (grid.x(cols) - view.left) / view.dx, (view.top - grid.y(rows)) / view.dy
    y, x = view.position(*grid.lonlat(rows, cols))
    return x, y
