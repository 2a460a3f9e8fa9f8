"""A scene as the picture that a view shows: only the visible pixels are ever coloured."""

import functools
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from vegaview.base import times
from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary
from vegaview.grid.resample import Lookup, lookup
from vegaview.grid.window import Window
from vegaview.product.expression import select
from vegaview.product.layers import Pixels
from vegaview.render import colours
from vegaview.render.paint import Legend, layers_needed, paint
from vegaview.render.style import ERROR, Style, aligned, limits_for, resolved
from vegaview.series.remarks import stored_range_note
from vegaview.series.scene import Scene


class Patch(NamedTuple):
    """A layer's packed colours in the part of a view that it reaches. They are opaque, or 0 to see through."""

    rgba: np.ndarray
    place: Window


@dataclass(frozen=True)
class Picture:
    """A scene as a view shows it."""

    view: Grid
    patch: Patch
    legend: Legend
    style: Style
    grid: Grid
    """The source's."""
    time: datetime
    simulated: bool
    when: str
    """The date, or a composite's period, in words."""
    notes: tuple[str, ...] = ()
    cells: tuple[Window, np.ndarray] | None = None
    """At high zoom, the visible source pixels and their values as text."""
    warning: str = ""
    """The one of the notes, if any, which says that the values are implausible."""

    @functools.cached_property
    def rgba(self) -> np.ndarray:
        """Packed colours for the whole view, and 0 where the layer has none."""
        whole = np.zeros((self.view.height, self.view.width), np.uint32)
        whole[self.patch.place.slices] = self.patch.rgba
        return whole


@dataclass(frozen=True)
class _Reach:
    """The part of a view that a grid reaches into. Only that is ever gathered and coloured."""

    part: Window
    where: Lookup
    """For the pixels of that part."""
    shown: np.ndarray | None
    """Which of those pixels lie on the grid and on the Earth; None where all do."""


def _span(wanted: np.ndarray) -> tuple[int, int]:
    at = np.flatnonzero(wanted)
    return (int(at[0]), int(at[-1] - at[0]) + 1) if at.size else (0, 1)


@functools.lru_cache(maxsize=8)
def _reach(source: Grid, view: Grid) -> _Reach:
    if source.projection != view.projection:
        where = lookup(source, view)
        return _Reach(view.whole, where, where.inside)
    (x, y), (left, bottom, right, top) = view.axes(), source.bounds
    (row, height), (col, width) = _span((y > bottom) & (y <= top)), _span((x >= left) & (x < right))
    part = Window(row, col, height, width)
    return _Reach(part, lookup(source, view.cut(part)), _on_disk(view.cut(part)))


def _on_disk(view: Grid) -> np.ndarray | None:
    """Which pixels of a geostationary view lie on the Earth; None where all do, and for any other view."""
    if not isinstance(view.projection, Geostationary):
        return None
    x, y = view.axes()
    half_width = np.maximum(view.projection.half_width(y), 0)
    first, last = np.searchsorted(x, [-half_width, half_width])
    if (last - first == view.width).all():
        return None
    lengths = np.column_stack([first, last - first, view.width - last]).ravel()
    return np.repeat(np.tile([False, True, False], view.height), lengths).reshape(view.height, view.width)


def draw(scene: Scene, style: Style, view: Grid) -> Picture:
    """Colours the pixels of a scene that a view shows."""
    reach = _reach(scene.grid, view)
    where, part = reach.where, reach.part
    style, notes = resolved(style, scene, where.window), scene.notes
    roles, window, cells, warning = layers_needed(scene, style), where.window, None, ""
    if window is None:
        nothing = Pixels(roles, {role: np.zeros((0, 0), layer.dtype) for role, layer in roles.items()})
        image, legend = np.zeros((part.height, part.width), np.uint32), paint(nothing, style)[2]
    else:
        wanted = max(window.width / part.width, window.height / part.height)
        step = scene.stride(window, wanted)
        if step > 1.5 * max(wanted, 1):
            notes = (f"one pixel in {step} × {step} is drawn; zoom in for all", *notes)
        window = aligned(window, step)
        raw = {role: scene.read(layer.name, window, step) for role, layer in roles.items()}
        if raw["value"].size <= part.size:  # zoomed in: colour first, then enlarge
            rows, cols = (np.arange(each.start, each.stop, step) for each in window.slices)
            pixels = Pixels(roles, raw, scene.covers(rows[:, None], cols[None, :]))
            image, hatch, legend = paint(pixels, style)
            image = where.gather(image, window, step)
            hatch = None if hatch is None else where.gather(hatch, window, step)
            if step == 1 and window.size * 30**2 < part.size * 2 and window.size <= 4000:
                cells = window, _texts(pixels, style)
        else:
            at = (where.rows[:, None], where.cols[None, :]) if where.rows.ndim == 1 else (where.rows, where.cols)
            gathered = {role: where.gather(data, window, step) for role, data in raw.items()}
            pixels = Pixels(roles, gathered, scene.covers(*at))
            image, hatch, legend = paint(pixels, style)
        if warning := stored_range_note(roles["value"], pixels.raw["value"]):
            notes = (warning, *notes)
        if hatch is not None:
            rows, cols = np.ogrid[part.slices]
            stripes = hatch & ((rows.astype(np.int16) + cols.astype(np.int16)) % 6 == 0)
            image[stripes] = colours.blend(image[stripes], colours.COAST, 0.8)
        if reach.shown is not None:
            image *= reach.shown
    when = times.date_and_period(scene.time, scene.period)
    grid, time = scene.grid, scene.time
    return Picture(view, Patch(image, part), legend, style, grid, time, scene.simulated, when, notes, cells, warning)


def _texts(pixels: Pixels, style: Style) -> np.ndarray:
    values = np.where(select(style.filter, pixels), pixels.error if style.mode == ERROR else pixels.value, np.nan)
    texts = ["" if np.isnan(value) else pixels.layer.format(value) for value in values.ravel()]
    return np.array(texts).reshape(values.shape)


def visible(scene: Scene, view: Grid, most: int) -> tuple[Window, int] | None:
    """The source pixels in view, and a stride that leaves at most about `most` of them."""
    window = _reach(scene.grid, view).where.window
    if window is None:
        return None
    step = 1 << (window.step_for(most) - 1).bit_length()
    return aligned(window, step), step


def stretched(scene: Scene, style: Style, view: Grid) -> tuple[float, float]:
    """Limits from the histogram of what is in view."""
    seen = visible(scene, view, min(500_000, scene.quick_pixels))
    pixels = scene.pixels(style.layer, *(seen or (Window(0, 0, 1, 1), 1)))
    values = pixels.error if style.mode == ERROR else pixels.value
    return limits_for(pixels.layer, style.mode, values[select(style.filter, pixels)])
