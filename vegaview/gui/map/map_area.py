"""The map, or two linked ones: orders their pictures, fetches the next dates ahead, and reads out the cursor."""

import functools
from dataclasses import replace
from datetime import datetime

from PySide6.QtCore import QEvent, QPointF, QTimer, Signal
from PySide6.QtWidgets import QWidget

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid.coordinates import format_place
from vegaview.grid.regions import Region
from vegaview.gui.map.canvas import Shown
from vegaview.gui.map.gestures import MapView
from vegaview.gui.widgets.controls import row, sentence
from vegaview.io.tables.sites import Site
from vegaview.render import view as views
from vegaview.render.compose import Order, Rendered, Side, render
from vegaview.render.style import Scale
from vegaview.series.store import Store
from vegaview.workbench import edits
from vegaview.workbench.document import View
from vegaview.workbench.inspection import readout
from vegaview.workbench.tasks import Task
from vegaview.workbench.workbench import Workbench

_ONLY_TABLES = "Tables have no map. Choose a site with Go to, or open a raster to see their sites on it."
_STOPPED = "Stopped. Pan, zoom or choose a date to go on; a closer view takes less time."


class MapArea(QWidget):
    """Shows the workbench's shown layers."""

    read_out = Signal(object)
    """Place, pixel, value and flags, as four strings."""
    drawn = Signal(object)

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.first, self.second = MapView(bench), MapView(bench)
        self.setLayout(layout := row(self.first, self.second))
        layout.setSpacing(2)
        self.second.hide()
        self._ahead: dict[Order, Rendered] = {}
        self._seek, self._direction, self._index = False, 1, 0
        self._camera = bench.document.view.camera
        self._cursor: tuple[MapView, QPointF] | None = None
        self._wanted: Order | None = None
        self._drawing: Task | None = None
        self._adopting = False
        self.settled = True
        """The pictures are those of the present document."""
        self._soon, self._rest = (QTimer(self, singleShot=True, interval=wait) for wait in (0, 120))
        self._soon.timeout.connect(self._order)
        self._rest.timeout.connect(self._fetch_ahead)
        bench.watch(self._series_changed, lambda: bench.document.view.first.series)
        bench.watch(self._changed, lambda: (bench.shown, bench.document.view, bench.catalogue))
        bench.cleared.connect(lambda: self._ahead.clear())
        self.first.resized.connect(self._changed)
        for canvas in (self.first, self.second):
            canvas.hovered.connect(functools.partial(self._hover, canvas))
            canvas.drawn.connect(self.drawn)

    def _series_changed(self) -> None:
        """Another series may lie elsewhere; but a camera that comes with it, as from a workspace, stands."""
        self._seek = self._bench.document.view.camera == self._camera

    def _changed(self) -> None:
        self._camera = self._bench.document.view.camera
        if not self._adopting:
            self.settled = False
            self._soon.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._changed()

    def _time(self, offset: int) -> datetime | None:
        series, at = self._bench.series, self._bench.index + offset
        return series.times[at] if series and 0 <= at < len(series.times) else None

    def order(self, offset: int = 0) -> Order | None:
        """The order for the pictures `offset` dates from now; None where there is nothing to show."""
        bench, view, time = self._bench, self._bench.document.view, self._time(offset)
        if time is None:
            return None
        ratio = self.first.devicePixelRatioF()
        return Order(
            sides=tuple(Side(layer.frame(time), layer.style, layer.series.product) for layer in bench.shown),
            sources=tuple(layer.frame(time) for layer in bench.compared),
            scales=tuple(view.scales.items()),
            projection=view.projection,
            camera=view.camera,
            size=(round(self.first.width() * ratio), round(self.first.height() * ratio)),
            ratio=ratio,
            backdrop=self.first.backdrop,
            seek=self._seek,
        )

    def _order(self) -> None:
        bench, store = self._bench, self._bench.store
        self.second.setVisible(bench.document.view.comparison == "side" and len(bench.shown) == 2)
        if layout := self.layout():
            layout.activate()
        self._soon.stop()
        self._rest.stop()
        self._wanted = order = self.order()
        if order is None:
            bench.tasks.cancel("map")
            self._fail(_ONLY_TABLES if bench.catalogue.tables else "")
            return
        if bench.index != self._index:
            self._direction = 1 if bench.index > self._index or not bench.index else -1
            self._index = bench.index
        captions, known = [layer.series.label for layer in bench.shown], self._ahead.get(order)
        show = functools.partial(self._show, order, captions)
        if known:
            show(known)

        def failed(error: VegaviewError) -> None:
            if order == self._wanted and bench.document.draft.preview:
                bench.amend(edits.preview(False))
                bench.runs.failed(error, lambda: bench.apply(edits.preview(True)))
            elif order == self._wanted:
                self._fail(sentence(str(error)))

        def ended() -> None:
            if task is self._drawing and task.progress.cancelled and not self.settled and not self._soon.isActive():
                self._fail(_STOPPED)

        self._drawing = task = bench.tasks.start(
            "map",
            lambda _: render(store, order, known),
            show,
            failed=failed,
            ended=ended,
            key="map",
            let_finish=not known,
            slow_title="Computing the map",
        )

    def _fail(self, message: str) -> None:
        for canvas in (self.first, self.second):
            canvas.shown, canvas.message = [], message
            canvas.update()
        self.settled = not self._soon.isActive()
        self._bench.show_rendered(None)

    def _show(self, order: Order, captions: list[str], rendered: Rendered) -> None:
        current = order == self._wanted and not self._soon.isActive()
        if rendered is self._bench.rendered or self._wanted is None:
            self.settled |= current
            return
        if len(captions) == 2:
            captions = [f"A: {captions[0]}", f"B: {captions[1]}"]
        shown = [
            Shown(picture, f"{caption} · {picture.when}")
            for picture, caption in zip(rendered.pictures, captions, strict=True)
        ]
        apart = not self.second.isHidden() and len(shown) == 2
        self.first.shown, self.second.shown = (shown[:1], shown[1:]) if apart else (shown, [])
        for canvas in (self.first, self.second):
            canvas.message = ""
            canvas.update()
        if current:
            self._adopt(rendered)
            self._wanted = order = self.order() or order
            self._remember(order, rendered)
            self._rest.start(12 if len(self._ahead) > 1 else 120)
        self._bench.show_rendered(rendered)
        if self._cursor:
            self._hover(*self._cursor)

    def _adopt(self, rendered: Rendered) -> None:
        """The camera and the limits that the picture chose for itself stay from now on."""
        key, limits = rendered.scale_key, rendered.pictures[0].legend.limits

        def adopted(view: View) -> View:
            scale = view.scales.get(key, Scale())
            scales = {**view.scales, key: replace(scale, limits=limits)} if limits and not scale.limits else view.scales
            return replace(view, camera=rendered.camera, scales=scales)

        self._seek, self.settled, self._adopting = False, True, True
        try:
            self._bench.amend(edits.change_view("", adopted))
        finally:
            self._adopting = False

    def _remember(self, order: Order, rendered: Rendered) -> None:
        def but_for_the_date(each: Order) -> Order:
            return replace(each, sides=(), sources=())

        recent = list(self._ahead.items())[-3:]
        self._ahead = {key: each for key, each in recent if but_for_the_date(key) == but_for_the_date(order)}
        self._ahead[order] = rendered

    def _fetch_ahead(self) -> None:
        bench = self._bench
        for name, offset in (("next", self._direction), ("previous", -self._direction)):
            order = self.order(offset)
            if order and order not in self._ahead and not bench.document.draft.preview:
                work, keep = (
                    functools.partial(_render_ahead, bench.store, order),
                    functools.partial(self._remember, order),
                )
                bench.tasks.start("ahead", work, keep, failed=lambda _: None, key=name)  # told when it is shown

    def _hover(self, canvas: MapView, at: QPointF | None) -> None:
        twin = self.second if canvas is self.first else self.first
        twin.twin_cursor, canvas.twin_cursor, self._cursor = at, None, (canvas, at) if at else None
        if not self.second.isHidden():
            twin.update()
        place, rendered = at and canvas.place_at(at), self._bench.rendered
        if not place or not rendered:
            self._bench.tasks.cancel("cursor")
            self.read_out.emit(("Off the disk" if at and rendered else "", "", "", ""))
            return
        sides = [
            (scene, picture.style.layer) for scene, picture in zip(rendered.scenes, rendered.pictures, strict=True)
        ]

        def work(_: Progress) -> tuple[str, ...]:
            found = [readout(scene, layer, *place) for scene, layer in sides]
            pixel, values, flags = found[0]
            if len(found) == 2:
                values = "   ".join(f"{name}: {each[1] or each[0]}" for name, each in zip("AB", found, strict=True))
            return format_place(*place), pixel, values, flags

        def failed(error: VegaviewError) -> None:
            self.read_out.emit((format_place(*place), "", "", str(error)))

        self._bench.tasks.start("cursor", work, self.read_out.emit, failed=failed, key="cursor")

    def fit(self, region: Region | None = None) -> None:
        """Shows all of a region, or of the data."""
        camera = self._bench.document.view.camera
        if region is None or camera is None:
            self._bench.apply(edits.move_camera(None))
        elif bounds := views.bounds_of(region, camera.projection):
            width, height = self.first.width() * 0.85, self.first.height() * 0.85
            self._bench.apply(edits.move_camera(views.fit(bounds, camera.projection, width, height)))

    def go_to(self, site: Site) -> None:
        """Centres the map on a site, close enough to tell pixels apart, and picks it."""
        bench, before = self._bench, self._bench.document.view.camera
        if not (site.placed and before and bench.rendered):
            bench.apply(edits.pick(site))
            return
        grid, camera = bench.rendered.scenes[0].grid, before.centred(site.lon, site.lat)
        if camera:
            bench.apply(edits.pick(site))
        if camera is None or grid.pixel_at(site.lon, site.lat) is None:
            bench.warned.emit(f"{sentence(grid.why_outside(site.lon, site.lat))}: {site.name}")
        else:
            closer = max(camera.view(1, 1).pixel_km / grid.pixel_km * 3, 1)
            bench.apply(edits.move_camera(camera.zoomed(closer, camera.x, camera.y)))


def _render_ahead(store: Store, order: Order, progress: Progress) -> Rendered:
    return render(store, order)
