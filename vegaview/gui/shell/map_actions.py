"""Actions that do by keyboard what the mouse does on the map."""

import functools
from dataclasses import replace

from PySide6.QtCore import QRectF

from vegaview.base.errors import VegaviewError
from vegaview.base.text import counted
from vegaview.grid.coordinates import format_place
from vegaview.grid.projections import LatLon
from vegaview.grid.regions import Region
from vegaview.grid.transect_line import Line
from vegaview.gui.shell.command_list import Commands
from vegaview.gui.shell.window_parts import WindowParts
from vegaview.io.tables.sites import Site
from vegaview.workbench import edits

_WAYS = {"Left": (-1, 0), "Right": (1, 0), "Up": (0, 1), "Down": (0, -1)}
_PAN = 80
"""Screen pixels for each press of a key."""


class MapKeys:
    """Pans, picks and draws without the mouse."""

    def __init__(self, commands: Commands, window: WindowParts) -> None:
        self._commands, self._map, self._bench = commands, window.map, window.bench

    def add_moves(self) -> None:
        """Adds the actions that pan and pick."""
        add = self._commands.add
        add("pick_middle", "Pick the &middle", "Pick the pixel in the middle of the map", self._pick_middle, "X")
        for way, (right, up) in _WAYS.items():
            word, pan = way.lower(), functools.partial(self._pan, right, up)
            add(f"pan_{word}", f"Pan {word}", "Move the map", pan, f"Shift+{way}")
        for way, (right, up) in _WAYS.items():
            word, step = way.lower(), functools.partial(self._step, right, up)
            add(f"pick_{word}", f"Pick the next pixel {word}", "Move the pick by one pixel", step, f"Alt+{way}")

    def add_shapes(self) -> None:
        """Adds the actions that make a box, a polygon and a line."""
        add = self._commands.add
        add("region_view", "Region from the &view", "A box around all that the map shows", self._box)
        add("region_pins", "Region fr&om the pins", "A polygon with the pins as its corners", self._polygon)
        add("line_pins", "&Transect through the pins", "A line from pin to pin", self._line)

    def _pan(self, right: int, up: int) -> None:
        if camera := self._bench.document.view.camera:
            step = _PAN * camera.scale
            self._bench.apply(edits.move_camera(replace(camera, x=camera.x + right * step, y=camera.y + up * step)))

    def _pick(self, lon: float, lat: float) -> None:
        self._bench.apply(edits.pick(Site(format_place(lon, lat), lon, lat)))

    def _pick_middle(self) -> None:
        canvas = self._map.first
        if place := canvas.place_at(QRectF(canvas.rect()).center()):
            self._pick(*place)

    def _step(self, right: int, up: int) -> None:
        site, rendered = self._bench.document.picked, self._bench.rendered
        if not (site and site.placed and rendered and rendered.scenes):
            self._pick_middle()
            return
        grid = rendered.scenes[0].grid
        if pixel := grid.pixel_at(site.lon, site.lat):
            lon, lat = map(float, grid.centre(pixel[0] - up, pixel[1] + right))
            if grid.pixel_at(lon, lat):
                self._pick(lon, lat)

    def _next_name(self, shape: str) -> str:
        return f"{shape} {len(self._bench.document.regions) + 1}"

    def _box(self) -> None:
        view = self._map.first.view
        if view is None:
            raise VegaviewError("there is no map yet; open some files first")
        digits = 6 if isinstance(view.projection, LatLon) else 0
        left, bottom, right, top = (round(float(edge), digits) for edge in view.bounds)
        self._map.drawn.emit(Region.rectangle(self._next_name("box"), view.projection, left, bottom, right, top))

    def _corners(self, least: int) -> tuple[tuple[float, float], ...]:
        corners = tuple(dict.fromkeys((site.lon, site.lat) for site in self._bench.document.pins if site.placed))
        if len(corners) < least:
            raise VegaviewError(f"this needs {counted(least, 'pin')}; pick a pixel, and pin it with K")
        return corners

    def _polygon(self) -> None:
        self._map.drawn.emit(Region(self._next_name("polygon"), ((self._corners(3),),), LatLon()))

    def _line(self) -> None:
        self._bench.apply(edits.draw_line(Line(self._corners(2), LatLon())))
