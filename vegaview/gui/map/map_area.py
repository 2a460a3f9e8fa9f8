"""The linked maps: orders their pictures, fetches the next dates ahead, and reads out the cursor."""

import functools
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QEvent, QPointF, QTimer, Signal

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid.coordinates import format_place
from vegaview.grid.regions import Region
from vegaview.gui.map.canvas import Shown
from vegaview.gui.map.gestures import MapView
from vegaview.gui.map.map_grid import MapGrid
from vegaview.gui.widgets.controls import sentence
from vegaview.io.tables.sites import Site
from vegaview.render import view as views
from vegaview.render.compose import Order, Outcome, Rendered, render_all, with_limits
from vegaview.render.framing import around
from vegaview.render.view import Camera
from vegaview.series.refs import SeriesRef
from vegaview.series.store import Store
from vegaview.workbench import edits
from vegaview.workbench.cursor import Reading, reading_at
from vegaview.workbench.map_views import View
from vegaview.workbench.ordering import Screen, captions_for, orders_for, places_in
from vegaview.workbench.tasks import Task
from vegaview.workbench.workbench import Workbench

_STOPPED = "Stopped. Pan, zoom or choose a date to go on; a closer view takes less time."
_COMPUTING = "Computing the map"
_Orders = tuple[Order, ...]
_Outcomes = tuple[Outcome, ...]


class MapArea(MapGrid):
    """Shows the workbench's maps. All are drawn by one task, so that they change together."""

    read_out = Signal(object)
    """Place, pixel, value and flags, as four strings."""
    drawn = Signal(object)
    menu_wanted = Signal(object, object)
    """A canvas, and the point of it on which the right button was clicked."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._ahead: dict[_Orders, _Outcomes] = {}
        self._outcomes: _Outcomes = ()
        self._seek, self._direction, self._index = False, 1, 0
        self._camera = bench.document.view.camera
        self._drawn_with: Camera | None = None
        self._fitted: Camera | None = None
        """The last camera that was fitted to the data."""
        self._stacked: set[SeriesRef | None] = set()
        self._cursor: tuple[MapView, QPointF] | None = None
        self._wanted: _Orders = ()
        self._coming: _Orders = ()
        """The orders of the next date, while they are being drawn ahead for playback."""
        self._drawing: Task | None = None
        self._adopting = False
        self.settled = True
        """The pictures are those of the present document."""
        self._soon, self._rest, self._slow = (QTimer(self, singleShot=True, interval=wait) for wait in (0, 120, 300))
        self._slow.timeout.connect(lambda: bench.tasks.reveal(self._drawing, _COMPUTING))
        self._soon.timeout.connect(self._order)
        self._rest.timeout.connect(self._fetch_ahead)
        bench.watch(self._layers_changed, lambda: bench.maps)
        bench.watch(self._places_changed, self._places)
        bench.watch(self._changed, self._watched)
        bench.cleared.connect(self._forget)
        self.resized.connect(self._changed)
        self.made.connect(self._connect)
        self.arrange()
        self._layout = 1, self.first.size()
        """How many canvases there were at the last order, and their size."""

    def _places(self) -> object:
        return self._bench.document.sites, {each.path for each in self._bench.document.overlays}

    def _watched(self) -> object:
        bench, document = self._bench, self._bench.document
        return bench.maps, bench.catalogue, document.view, document.before, document.after, document.columns

    def _connect(self, canvas: MapView) -> None:
        canvas.hovered.connect(functools.partial(self._hover, canvas))
        canvas.menu_wanted.connect(functools.partial(self.menu_wanted.emit, canvas))
        canvas.drawn.connect(self.drawn)
        canvas.camera_moved.connect(self._order)  # at once, so that the worker draws while the old picture is moved

    def _layers_changed(self) -> None:
        """A new series may lie elsewhere; but a camera that comes with it, as from a workspace, stands."""
        document = self._bench.document
        if document.view.first.series and document.view.first.series not in self._stacked:
            self._seek = document.view.camera == self._camera
        self._stacked = {layer.series for view in document.views for layer in view.layers if layer.visible}

    def _places_changed(self) -> None:
        if not any(view.layers for view in self._bench.document.views):
            self._seek = self._bench.document.view.camera == self._camera
            self._changed()

    def _changed(self) -> None:
        self._camera = self._bench.document.view.camera
        if not self._adopting:
            self.settled = False
            self._soon.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._changed()

    def orders(self, offset: int = 0) -> _Orders:
        """Each map's order for `offset` dates from now; none where there is no such date, or nothing is open."""
        bench, ratio = self._bench, self.devicePixelRatioF()
        if not bench.has_content:
            return ()
        own = [self.pair(position)[0] for position in range(len(bench.maps))]
        sizes = tuple((round(each.width() * ratio), round(each.height() * ratio)) for each in own)
        return orders_for(bench, Screen(sizes, ratio, self.first.dark), offset, self._seek)

    def order(self, offset: int = 0) -> Order | None:
        """The active map's order."""
        orders = self.orders(offset)
        return orders[self._bench.document.active] if orders else None

    def _rearrange(self) -> None:
        """When the maps get more or fewer, or several get other room, each goes on showing the same ground."""
        bench, (count, before) = self._bench, self._layout
        self.arrange()
        camera, after = bench.document.view.camera, self.pair(0)[0].size()
        self._layout = now, _ = len(self.canvases), after
        if now != count:
            self._cursor = None
            for canvas in self.canvases:
                canvas.follow(None, cross=False)
        if not camera or camera != self._drawn_with:
            return  # a camera that comes with the maps, as from a workspace or an undo, stands
        if camera == self._fitted and (now != count or (now > 1 and after != before)):
            bench.amend(edits.move_camera(None))
        elif now != count:
            shares = before.width() / after.width(), before.height() / after.height()
            scale = camera.scale * (max(shares) if now > count else min(shares))
            bench.amend(edits.move_camera(replace(camera, scale=scale)))

    def _order(self) -> None:
        bench, store, active = self._bench, self._bench.store, self._bench.document.active
        self._rearrange()
        self._soon.stop()
        self._rest.stop()
        self._wanted = orders = self.orders()
        if not orders:
            bench.tasks.cancel("map")
            self._fail("")
            return
        if bench.index != self._index:
            self._direction = 1 if bench.index > self._index or not bench.index else -1
            self._index = bench.index
        known = self._ahead.get(orders, ())
        if not known and orders == self._coming and bench.playing:  # drawing them twice would only delay them
            return
        show = functools.partial(self._show, orders, captions_for(bench))
        if known:
            show(known)

        def failed(error: VegaviewError) -> None:
            if orders == self._wanted and not self._end_preview(error):
                self._fail(sentence(str(error)))

        def ended() -> None:
            if task is self._drawing and task.progress.cancelled and not self.settled and not self._soon.isActive():
                self._fail(_STOPPED)

        self._drawing = task = bench.tasks.start(
            "map",
            lambda _: render_all(store, orders, active, known),
            show,
            failed=failed,
            ended=ended,
            key="map",
            let_finish=not known,
            slow_title=_COMPUTING,
        )
        self._slow.start()

    def _end_preview(self, error: VegaviewError) -> bool:
        """Whether it was a preview that failed. The user is then told, or asked."""
        bench, was_on = self._bench, self._bench.document.draft.preview
        if was_on:
            bench.amend(edits.preview(False))
            bench.runs.failed(error, lambda: bench.apply(edits.preview(True)))
        return was_on

    def _fail(self, message: str) -> None:
        for canvas in self.canvases:
            canvas.present([], message)
        self._outcomes, self.settled = (), not self._soon.isActive()
        self._bench.show_rendered(None)

    def _show(self, orders: _Orders, captions: list[list[str]], outcomes: _Outcomes) -> None:
        bench, current = self._bench, orders == self._wanted and not self._soon.isActive()
        if not self._wanted or len(outcomes) != len(bench.maps):
            return
        for position, (outcome, names) in enumerate(zip(outcomes, captions, strict=True)):
            self._present(position, outcome, names)
        own, self._outcomes = outcomes[bench.document.active], outcomes
        if current and isinstance(own, VegaviewError) and self._end_preview(own):
            return
        if current:
            self._adopt([each for each in outcomes if isinstance(each, Rendered)])
            self._wanted = self.orders() or orders
            self._remember(self._wanted, outcomes)
            self._rest.start(0 if bench.playing else 12 if len(self._ahead) > 1 else 120)
        rendered = own if isinstance(own, Rendered) and own.pictures else None
        if rendered is not bench.rendered:
            bench.show_rendered(rendered)
        if self._cursor:
            self._hover(*self._cursor)

    def _present(self, position: int, outcome: Outcome, names: Sequence[str]) -> None:
        first, second = self.pair(position)
        if isinstance(outcome, VegaviewError):
            for canvas in (first, second):
                canvas.present([], sentence(str(outcome)))
            return
        captions = [f"{name} · {picture.when}" for name, picture in zip(names, outcome.pictures, strict=True)] or [""]
        shown = [
            Shown(sheet, tuple(picture for picture, _ in stack), caption)
            for sheet, stack, caption in zip(outcome.sheets, outcome.stacks, captions, strict=True)
        ]
        apart = not second.isHidden() and len(shown) == 2
        first.present(shown[:1] if apart else shown)
        second.present(shown[1:] if apart else [])

    def _adopt(self, done: Sequence[Rendered]) -> None:
        """The camera and the limits that the pictures chose for themselves stay from now on."""

        def adopted(view: View) -> View:
            for each in done:
                view = replace(view, camera=each.camera, scales=with_limits(view.scales, each.limits))
            return view

        camera = self._bench.document.view.camera
        self._drawn_with = done[0].camera if done else None
        if camera is None or (self._seek and camera != self._drawn_with):
            self._fitted = self._drawn_with
        self._seek, self.settled, self._adopting = False, True, True
        try:
            if adopted(self._bench.document.view) != self._bench.document.view:
                self._bench.amend(edits.change_view("", adopted))
        finally:
            self._adopting = False

    def _remember(self, orders: _Orders, outcomes: _Outcomes) -> None:
        def but_for_the_date(some: _Orders) -> list[Order]:
            return [replace(each, sides=(), sources=(), above=(), below=()) for each in some]

        recent = list(self._ahead.items())[-3:]
        self._ahead = {key: each for key, each in recent if but_for_the_date(key) == but_for_the_date(orders)}
        self._ahead[orders] = outcomes

    def _fetch_ahead(self) -> None:
        bench = self._bench
        offsets = {"next": 1} if bench.playing else {"next": self._direction, "previous": -self._direction}
        for name, offset in offsets.items():
            orders = self.orders(offset)
            if orders and orders not in (*self._ahead, self._coming) and not bench.document.draft.preview:
                work = functools.partial(_render_ahead, bench.store, orders, bench.document.active)
                keep, ended = functools.partial(self._remember, orders), functools.partial(self._came, orders)
                self._coming = orders if bench.playing else ()
                bench.tasks.start("ahead", work, keep, failed=lambda _: None, key=name, ended=ended)  # told when shown

    def _came(self, orders: _Orders) -> None:
        if orders == self._coming:
            self._coming = ()
            if orders == self._wanted and not self.settled:
                self._soon.start()

    def _forget(self) -> None:
        self._ahead, self._coming, self._cursor = {}, (), None

    def _hover(self, canvas: MapView, at: QPointF | None) -> None:
        place, self._cursor = at and canvas.place_at(at), (canvas, at) if at else None
        for each in self.canvases if len(self.canvases) > 1 else ():
            offset = QPointF(each.width() - canvas.width(), each.height() - canvas.height()) / 2
            each.follow(at + offset if at else None, cross=each is not canvas)
        maps, active = [each if isinstance(each, Rendered) else None for each in self._outcomes], canvas.position
        if not place or active >= len(maps):
            self._bench.tasks.cancel("cursor")
            self._tell(Reading(("Off the disk" if at and maps else "", "", "", "")))
            return

        def failed(error: VegaviewError) -> None:
            self._tell(Reading((format_place(*place), "", "", sentence(str(error)))))

        self._bench.tasks.start(
            "cursor", lambda _: reading_at(maps, active, *place), self._tell, failed=failed, key="cursor"
        )

    def _tell(self, reading: Reading) -> None:
        self.read_out.emit(reading.status)
        several = len(self.canvases) > 1
        for position in range(len(self._bench.maps)):
            values = reading.values[position] if several and position < len(reading.values) else ()
            first, second = self.pair(position)
            first.read("   ".join(values if second.isHidden() else values[:1]))
            second.read("".join(values[1:]))

    def fit(self, region: Region | None = None) -> None:
        """Shows all of a region, or of the active layer's values."""
        camera = self._bench.document.view.camera
        if region is None or camera is None:
            self._bench.apply(edits.move_camera(None))
        elif bounds := views.bounds_of(region, camera.projection):
            width, height = self.first.width() * 0.85, self.first.height() * 0.85
            self._bench.apply(edits.move_camera(views.fit(bounds, camera.projection, width, height)))

    def fit_overlay(self, at: int | None) -> None:
        """Shows all of an overlay, given its position; or else all of the active layer's values."""
        document = self._bench.document
        if at is None or not (camera := document.view.camera):
            self.fit()
            return
        bounds = around(places_in(document.overlays[at]), camera.projection)
        self._bench.apply(edits.move_camera(views.fit(bounds, camera.projection, *self.first.size().toTuple())))

    def go_to(self, site: Site) -> None:
        """Centres the map on a site, close enough to tell pixels apart, and picks it."""
        bench, before = self._bench, self._bench.document.view.camera
        camera = before.centred(site.lon, site.lat) if before and site.placed else None
        if camera or not (site.placed and before and bench.rendered):
            bench.apply(edits.pick(site))
        grid = bench.rendered.scenes[0].grid if bench.rendered and site.placed else None
        if grid and (camera is None or grid.pixel_at(site.lon, site.lat) is None):
            bench.warned.emit(f"{sentence(grid.why_outside(site.lon, site.lat))}: {site.name}")
        elif camera:
            closer = max(camera.view(1, 1).pixel_km / (grid.pixel_km if grid else 3) * 3, 1)
            bench.apply(edits.move_camera(camera.zoomed(closer, camera.x, camera.y)))


def _render_ahead(store: Store, orders: _Orders, active: int, progress: Progress) -> _Outcomes:
    return render_all(store, orders, active)
