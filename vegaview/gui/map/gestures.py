"""The mouse and the keyboard on a map: pan, zoom, pick, box, polygon, line and swipe."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QResizeEvent, QWheelEvent

from vegaview.grid.coordinates import format_place
from vegaview.grid.projections import LatLon
from vegaview.grid.regions import Region
from vegaview.grid.transect_line import Line
from vegaview.gui.map.canvas import Canvas
from vegaview.io.tables.sites import Site
from vegaview.render.view import Camera
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

TOOLS = {
    "pick": ("Pick", "P", "Click a pixel to explain it; Shift-click pins it. Drag to pan"),
    "pan": ("Pan", "H", "Drag to pan; the wheel zooms"),
    "box": ("Box", "B", "Drag a box. With BRDF inputs open it is retrieved at once, unless the Region tab is in front"),
    "polygon": ("Polygon", "G", "Click the corners; double-click or Enter closes it, Esc gives up"),
    "line": ("Line", "L", "Drag a transect; or click its corners, and end it with a double-click or Enter"),
}
_DRAG = 4


class MapView(Canvas):
    """A map that the user can work on."""

    hovered = Signal(object)
    """The cursor's position, or None when it leaves."""
    drawn = Signal(object)
    resized = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._press: tuple[QPointF, Camera, str] | None = None
        self._dragged = False
        bench.watch(self._tool_changed, lambda: bench.tool)
        self._tool_changed()

    def _tool_changed(self) -> None:
        self.sketch = []
        self.setCursor(Qt.CursorShape.OpenHandCursor if self.bench.tool == "pan" else Qt.CursorShape.CrossCursor)
        self.update()

    def _units(self, at: QPointF) -> tuple[float, float]:
        """Rounded, so that the command line that repeats a run stays short."""
        assert self.view
        digits = 6 if isinstance(self.view.projection, LatLon) else 0
        return round(float(self.view.x(at.x())), digits), round(float(self.view.y(at.y())), digits)

    def zoom(self, factor: float, at: QPointF | None = None) -> None:
        """Zooms about a point, or about the middle."""
        if (camera := self.bench.document.view.camera) and (view := self.view):
            x, y = (float(view.x(at.x())), float(view.y(at.y()))) if at else (camera.x, camera.y)
            self.bench.apply(edits.move_camera(camera.zoomed(factor, x, y)))

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.25 ** (event.angleDelta().y() / 120), event.position())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.resized.emit()

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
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
                self.bench.apply(edits.move_camera(replace(camera, x=camera.x - moved.x(), y=camera.y + moved.y())))
            self.update()
        elif self.sketch and self.view:
            self.sketch[-1] = self._units(at)
            self.update()
        self.hovered.emit(at)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        press, self._press, at = self._press, None, event.position()
        if not press or not self.view:
            return
        if press[2] == "box":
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
        if self.bench.document.sites:
            x, y = self.site_points()
            distance = np.nan_to_num(np.hypot(x - at.x(), y - at.y()), nan=np.inf)
            site = self.bench.document.sites[int(distance.argmin())] if distance.min() < 5 else site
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
        if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish_sketch()
        elif key == Qt.Key.Key_Escape:
            self._press = None
            self._tool_changed()
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self.bench.step(1 if key == Qt.Key.Key_Right else -1)
        else:
            super().keyPressEvent(event)
