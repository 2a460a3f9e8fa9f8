"""The map, or two linked ones: orders their pictures, fetches the next dates ahead, and reads out the cursor."""

import functools
from dataclasses import replace

from PySide6.QtCore import QEvent, QPointF, QTimer, Signal
from PySide6.QtWidgets import QWidget

from vegaview.base.progress import Progress
from vegaview.grid.coordinates import format_place
from vegaview.grid.regions import Region
from vegaview.gui.map.canvas import Shown
from vegaview.gui.map.gestures import MapView
from vegaview.gui.shell.project import Project
from vegaview.gui.shell.state import SHOWN
from vegaview.gui.widgets.controls import row, sentence
from vegaview.io.tables.sites import Site
from vegaview.render import view as views
from vegaview.render.compose import Order, Rendered, Scale, render
from vegaview.series.store import Store
from vegaview.workbench.inspection import readout

_ONLY_TABLES = "Tables have no map. Choose a site with Go to, or open a raster to see their sites on it."


class MapArea(QWidget):
    read_out = Signal(object)
    """Place, pixel, value and flags, as four strings."""
    drawn = Signal(object)

    def __init__(self, project: Project) -> None:
        super().__init__()
        self._project, self._state, self._bridge = project, project.state, project.bridge
        self.first, self.second = MapView(project.state), MapView(project.state)
        self.setLayout(layout := row(self.first, self.second))
        layout.setSpacing(2)
        self.second.hide()
        self._ahead: dict[Order, Rendered] = {}
        self._seek, self._direction, self._index = False, 1, 0
        self._cursor: tuple[MapView, QPointF] | None = None
        self._wanted: Order | None = None
        self.settled = True
        """The pictures are those of the present state."""
        self._soon, self._rest = (QTimer(self, singleShot=True, interval=wait) for wait in (0, 120))
        self._soon.timeout.connect(self._order)
        self._rest.timeout.connect(self._fetch_ahead)
        self._state.watch(self._series_changed, "series_id")
        self._state.watch(self._changed, *SHOWN, "scales", "projection", "camera")
        self.first.resized.connect(self._changed)
        for canvas in (self.first, self.second):
            canvas.hovered.connect(functools.partial(self._hover, canvas))
            canvas.drawn.connect(self.drawn)

    def _series_changed(self) -> None:
        """Another series may lie elsewhere; but a camera that comes with it, as from a workspace, stands."""
        self._seek = "camera" not in self._state.last_changed

    def _changed(self) -> None:
        self.settled = False
        self._soon.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._changed()

    def order(self, offset: int = 0) -> Order | None:
        state, ratio = self._state, self.first.devicePixelRatioF()
        sides = tuple(side for side, _ in state.sides(offset))
        size = round(self.first.width() * ratio), round(self.first.height() * ratio)
        subtract = len(sides) == 2 and state.comparison == "difference"
        scales = tuple(state.scales.items())
        return (
            Order(sides, subtract, scales, state.projection, state.camera, size, ratio, self.first.backdrop, self._seek)
            if sides
            else None
        )

    def _order(self) -> None:
        state, store = self._state, self._state.store
        self.second.setVisible(state.comparison == "side" and len(state.sides()) == 2)
        if layout := self.layout():
            layout.activate()
        self._soon.stop()
        self._rest.stop()
        self._wanted = order = self.order()
        if order is None:
            self._bridge.cancel("map")
            self._fail(_ONLY_TABLES * bool(state.catalogue.tables))
            return
        if state.index != self._index:
            self._direction, self._index = 1 if state.index > self._index or not state.index else -1, state.index
        captions, known = [caption for _, caption in state.sides()], self._ahead.get(order)
        show = functools.partial(self._show, order, captions)
        if known:
            show(known)

        def failed(message: str) -> None:
            if order == self._wanted:
                self._fail(sentence(message))

        self._bridge.start(
            "map", lambda _: render(store, order, known), show, failed=failed, key="map", let_finish=not known
        )

    def _fail(self, message: str) -> None:
        for canvas in (self.first, self.second):
            canvas.shown, canvas.message = [], message
            canvas.update()
        self.settled = not self._soon.isActive()
        self._state.update(rendered=None)

    def _show(self, order: Order, captions: list[str], rendered: Rendered) -> None:
        state, current = self._state, order == self._wanted
        if rendered is state.rendered or self._wanted is None:
            self.settled |= current and not self._soon.isActive()
            return
        if len(captions) == 2:
            captions = (
                [f"({captions[1]}) − ({captions[0]})"] if order.subtract else [f"A: {captions[0]}", f"B: {captions[1]}"]
            )
        shown = [Shown(picture, caption) for picture, caption in zip(rendered.pictures, captions, strict=True)]
        apart = not self.second.isHidden() and len(shown) == 2
        for canvas, own in ((self.first, shown[:1] if apart else shown), (self.second, shown[1:] if apart else [])):
            canvas.shown, canvas.message, canvas.note = own, "", rendered.note if canvas is self.first else ""
            canvas.update()
        if current and not self._soon.isActive():
            scale, legend = state.scales.get(rendered.scale_key, Scale()), rendered.pictures[0].legend
            if legend.limits and not scale.limits:  # automatic limits stay from now on
                state.scales = state.scales | {rendered.scale_key: scale._replace(limits=legend.limits)}
            state.camera, self._seek, self.settled = rendered.camera, False, True
            self._wanted = order = self.order() or order
            self._remember(order, rendered)
            self._rest.start(12 if len(self._ahead) > 1 else 120)
        state.update(rendered=rendered)
        if self._cursor:
            self._hover(*self._cursor)

    def _remember(self, order: Order, rendered: Rendered) -> None:
        alike = replace(order, sides=())
        self._ahead = {key: each for key, each in list(self._ahead.items())[-3:] if replace(key, sides=()) == alike}
        self._ahead[order] = rendered

    def _fetch_ahead(self) -> None:
        store = self._state.store
        for name, offset in (("next", self._direction), ("previous", -self._direction)):
            order = self.order(offset)
            if order and order not in self._ahead and not self._state.preview:
                work = functools.partial(_render_ahead, store, order)
                self._bridge.start(
                    "ahead", work, functools.partial(self._remember, order), failed=lambda _: None, key=name
                )

    def _hover(self, canvas: MapView, at: QPointF | None) -> None:
        twin = self.second if canvas is self.first else self.first
        twin.twin_cursor, canvas.twin_cursor, self._cursor = at, None, (canvas, at) if at else None
        if not self.second.isHidden():
            twin.update()
        place, rendered = at and canvas.place_at(at), self._state.rendered
        if not place or not rendered:
            self._bridge.cancel("cursor")
            self.read_out.emit(("Off the disk" if at and rendered else "", "", "", ""))
            return
        sides = [
            (scene, side.style.layer) for scene, (side, _) in zip(rendered.scenes, self._state.sides(), strict=False)
        ]

        def work(_: Progress) -> tuple[str, ...]:
            found = [readout(scene, layer, *place) for scene, layer in sides] or [("", "", "")]
            values = (
                found[0][1]
                if len(found) == 1
                else "   ".join(f"{name}: {each[1] or each[0]}" for name, each in zip("AB", found, strict=True))
            )
            return format_place(*place), found[0][0], values, found[0][2]

        self._bridge.start("cursor", work, self.read_out.emit, failed=lambda _: None, key="cursor")

    def fit(self, region: Region | None = None) -> None:
        camera = self._state.camera
        if region is None or camera is None:
            self._state.update(camera=None)
        elif bounds := views.bounds_of(region, camera.projection):
            self._state.update(
                camera=views.fit(bounds, camera.projection, self.first.width() * 0.85, self.first.height() * 0.85)
            )

    def go_to(self, site: Site) -> None:
        """Centres the map on a site, close enough to tell pixels apart, and picks it."""
        state = self._state
        if site.placed and state.camera and state.rendered:
            grid, camera = state.rendered.scenes[0].grid, state.camera.centred(site.lon, site.lat)
            if camera is None or grid.pixel_at(site.lon, site.lat) is None:
                self._project.warned.emit(f"{sentence(grid.why_outside(site.lon, site.lat))}: {site.name}")
                if camera is None:
                    return
            else:
                closer = max(camera.view(1, 1).pixel_km / grid.pixel_km * 3, 1)
                state.update(camera=camera.zoomed(closer, camera.x, camera.y))
        state.update(picked=site)


def _render_ahead(store: Store, order: Order, progress: Progress) -> Rendered:
    return render(store, order)
