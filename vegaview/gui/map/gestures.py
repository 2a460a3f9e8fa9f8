"""The mouse and the keyboard on a map: pan, zoom, pick, box, polygon, line and swipe."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QWidget

from vegaview.grid.coordinates import format_place
from vegaview.grid.projections import LatLon
from vegaview.grid.regions import Region
from vegaview.grid.transect_line import Line
from vegaview.gui.map import decorations
from vegaview.gui.map.canvas import Canvas, Shown
from vegaview.io.tables.sites import Site
from vegaview.render.view import Camera
from vegaview.workbench import edits, view_edits
from vegaview.workbench.workbench import Workbench

TOOLS = {
    "pick": ("Pick", "P", "Click a pixel to explain it; Shift-click pins it. Drag to pan"),
    "pan": ("Pan", "H", "Drag to pan; the wheel zooms"),
    "box": ("Box", "B", "Drag a box, to reprocess, measure or export what lies in it"),
    "polygon": ("Polygon", "G", "Click the corners; double-click or Enter closes it, Esc gives up"),
    "line": ("Line", "L", "Drag a transect; or click its corners, and end it with a double-click or Enter"),
}
_DRAG = 4


def _identity(shown: Shown) -> tuple[int, str]:
    return id(shown.sheet), shown.caption


class MapView(Canvas):
    """A map that the user can work on."""

    hovered = Signal(object)
    """The cursor's position, or None when it leaves."""
    drawn = Signal(object)
    camera_moved = Signal()
    menu_wanted = Signal(object)
    """The point of a right click."""

    def __init__(self, bench: Workbench, position: int, parent: QWidget) -> None:
        super().__init__(bench)
        self.setParent(parent)
        self.setMinimumSize(40, 40)
        self.setAccessibleName(f"Map {position + 1}")
        self.position = position
        """Of its map among the document's."""
        self.cursor_text = ""
        self._cursor_at: QPointF | None = None
        self._press: tuple[QPointF, Camera, str] | None = None
        self._dragged = False
        bench.watch(self._tool_changed, lambda: bench.tool)
        self._tool_changed()

    def present(self, shown: list[Shown], message: str = "") -> None:
        """Shows some pictures, or says why there are none."""
        if message != self.message or list(map(_identity, shown)) != list(map(_identity, self.shown)):
            self.shown, self.message = shown, message
            self.update()

    def follow(self, at: QPointF | None, cross: bool) -> None:
        """Marks where the cursor is. The map that the mouse is over needs no cross."""
        self._cursor_at, self.twin_cursor = at, at if cross else None
        self.update()

    def read(self, text: str) -> None:
        """Writes the value beside the cursor."""
        if text != self.cursor_text:
            self.cursor_text = text
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            if (at := self._cursor_at) and self.cursor_text:
                decorations.use_theme(painter, self.dark)
                painter.setFont(decorations.small_font(self.font()))
                room = self.width() - 4
                width = min(painter.fontMetrics().horizontalAdvance(self.cursor_text) + 14, room)
                y = at.y() + 12 if at.y() < self.height() - 36 else at.y() - 32
                decorations.tag(painter, self.cursor_text, max(min(at.x() + 10, room - width), 2), y, room)
            if len(self.bench.maps) > 1 and self.position == self.bench.document.active:
                painter.setPen(QPen(self.palette().highlight(), 4))
                painter.drawRect(self.rect())

    def _activate(self) -> None:
        if self.position != self.bench.document.active and self.position < len(self.bench.maps):
            view_edits.activate_view(self.bench, self.position)

    def _tool_changed(self) -> None:
        self.sketch = []
        self.setCursor(Qt.CursorShape.OpenHandCursor if self.bench.tool == "pan" else Qt.CursorShape.CrossCursor)
        self.update()

    def _units(self, at: QPointF) -> tuple[float, float]:
        """Rounded, so that the command line that repeats a run stays short."""
        assert self.view
        digits = 6 if isinstance(self.view.projection, LatLon) else 0
        return round(float(self.view.x(at.x())), digits), round(float(self.view.y(at.y())), digits)

    def look_through(self, camera: Camera) -> None:
        """Pans or zooms to a camera."""
        self.bench.apply(edits.move_camera(camera))
        self.camera_moved.emit()

    def zoom(self, factor: float, at: QPointF | None = None) -> None:
        """Zooms about a point, or about the middle."""
        if (camera := self.bench.document.view.camera) and (view := self.view):
            x, y = (float(view.x(at.x())), float(view.y(at.y()))) if at else (camera.x, camera.y)
            self.look_through(camera.zoomed(factor, x, y))

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.25 ** (event.angleDelta().y() / 120), event.position())

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if event.reason() == QContextMenuEvent.Reason.Keyboard:  # the mouse's comes on release, unless it dragged
            self.menu_wanted.emit(self.rect().center())

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._activate()
        if self.bench.document.view.camera:
            on_divider = len(self.shown) == 2 and abs(event.position().x() - self.swipe * self.width()) < 9
            action = "swipe" if on_divider else self.bench.tool
            if event.button() != Qt.MouseButton.LeftButton:
                action = "pan"
            self._press, self._dragged = (event.position(), self.bench.document.view.camera, action), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        if self._press and self.view:
            start, camera, action = self._press
            self._dragged |= (at - start).manhattanLength() > _DRAG
            if action == "swipe":
                self.swipe = min(max(at.x() / self.width(), 0.02), 0.98)
            elif action == "box":
                (x0, y0), (x1, y1) = self._units(start), self._units(at)
                self.sketch = [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
            elif action == "line" and len(self.sketch) < 3 and self._dragged:
                self.sketch = [self._units(start), self._units(at)]
            elif self._dragged and camera.projection == self.view.projection:
                moved = (at - start) * camera.scale
                self.look_through(replace(camera, x=camera.x - moved.x(), y=camera.y + moved.y()))
            if action in ("swipe", "box", "line"):
                self.update()
        elif self.sketch and self.view:
            self.sketch[-1] = self._units(at)
            self.update()
        self.hovered.emit(at)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        press, self._press, at = self._press, None, event.position()
        if not press or not self.view:
            return
        if event.button() == Qt.MouseButton.RightButton and not self._dragged:
            self.menu_wanted.emit(at.toPoint())
        elif press[2] == "box":
            self.sketch = []
            if min(abs(at.x() - press[0].x()), abs(at.y() - press[0].y())) > _DRAG:
                name = f"box {len(self.bench.document.regions) + 1}"
                self.drawn.emit(Region.rectangle(name, self.view.projection, *self._units(press[0]), *self._units(at)))
        elif press[2] in ("polygon", "line") and not self._dragged:
            self.sketch = [*self.sketch[:-1], self._units(at), self._units(at)]
        elif press[2] == "line" and len(self.sketch) < 3:
            self.sketch = [self._units(press[0]), self._units(at), self._units(at)]
            self._finish_sketch()
        elif press[2] == "pick" and not self._dragged:
            self._pick(at, bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))
        self.update()

    def _pick(self, at: QPointF, pin: bool) -> None:
        place = self.place_at(at)
        site = place and Site(format_place(*place), *place)
        if (sites := self.bench.document.drawn_sites) and self.view:
            y, x = self.view.position([each.lon for each in sites], [each.lat for each in sites])
            distance = np.nan_to_num(np.hypot(x - at.x(), y - at.y()), nan=np.inf)
            site = sites[int(distance.argmin())] if distance.min() < 5 else site
        if site:
            self.bench.apply(edits.pin(site) if pin else edits.pick(site))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.bench.tool in ("polygon", "line"):
            self._finish_sketch()
        elif self.bench.tool == "pan":
            self.zoom(2, event.position())

    def _finish_sketch(self) -> None:
        corners, self.sketch = tuple(dict.fromkeys(self.sketch[:-1])), []
        if self.bench.tool == "line" and len(corners) >= 2 and self.view:
            if isinstance(self.view.projection, LatLon):
                corners = tuple((min(max(x, -720), 720), min(max(y, -90), 90)) for x, y in corners)
            if len(set(corners)) >= 2:
                self.bench.apply(edits.draw_line(Line(corners, self.view.projection)))
        elif len(corners) >= 3 and self.view:
            self.drawn.emit(
                Region(f"polygon {len(self.bench.document.regions) + 1}", ((corners,),), self.view.projection)
            )
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Left, Qt.Key.Key_Right):
            self._activate()
        if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish_sketch()
        elif key == Qt.Key.Key_Escape:
            self._press = None
            self._tool_changed()
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self.bench.step(1 if key == Qt.Key.Key_Right else -1)
        else:
            super().keyPressEvent(event)
