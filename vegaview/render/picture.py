"""A scene as the picture that a view shows: only the visible pixels are ever coloured."""

import functools
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from vegaview.base import times
from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary
from vegaview.grid.resample import Lookup, lookup
from vegaview.grid.window import Window
from vegaview.product.expression import select
from vegaview.product.layers import Pixels
from vegaview.render import colours, lines, outlines
from vegaview.render.paint import Legend, paint, roles_needed
from vegaview.render.style import ERROR, Style, aligned, limits_for, resolved
from vegaview.series.remarks import stored_range_note
from vegaview.series.scene import Scene


@dataclass(frozen=True)
class Picture:
    """A scene as a view shows it."""

    view: Grid
    rgba: np.ndarray
    """uint32, premultiplied; 0 off the data."""
    legend: Legend
    style: Style
    grid: Grid
    """The source's."""
    time: datetime
    simulated: bool
    when: str
    """The date, or a composite's period, in words."""
    labels: tuple[outlines.Label, ...] = ()
    notes: tuple[str, ...] = ()
    cells: tuple[Window, np.ndarray] | None = None
    """At high zoom, the visible source pixels and their values as text."""
    faint: np.ndarray | None = None
    """Flat positions of lines over nothing, which are partly transparent."""
    screen: np.ndarray | None = None
    """The same on a backdrop, as 0xFFRRGGBB, which a screen copies fastest."""

    def on(self, backdrop: str) -> "Picture":
        """The picture with `screen` filled in, on a backdrop colour."""
        image = np.where(self.rgba == 0, colours.packed(backdrop), self.rgba)
        if self.faint is not None:
            flat = image.reshape(-1)
            flat[self.faint] = colours.blend(colours.packed(backdrop), colours.NO_DATA, (flat[self.faint] >> 24) / 256)
        image.byteswap(inplace=True)
        image >>= 8
        image |= np.uint32(0xFF000000)
        return replace(self, screen=image)


@functools.lru_cache(maxsize=3)
def _lookup(source: Grid, view: Grid) -> Lookup:
    where = lookup(source, view)
    if isinstance(view.projection, Geostationary) and where.rows.ndim == 1:
        x, y = view.axes()
        on_disk = np.abs(x).astype(np.float32)[None, :] <= view.projection.half_width(y).astype(np.float32)[:, None]
        return replace(where, inside=where.inside & on_disk)
    return where


@functools.lru_cache(maxsize=2)
def _lines(
    view: Grid, coast: bool, borders: bool, graticule: bool
) -> tuple[list[tuple[str, np.ndarray, np.ndarray]], tuple[outlines.Label, ...]]:
    """Colour, pixels and opacity of each kind of line."""
    found, labels = [], list[outlines.Label]()
    if graticule:
        *line, labels = outlines.graticule(view)
        found.append((colours.GRATICULE, 0.35, line))
    found += [(colours.BORDER, 0.6, list(outlines.outline(view, True)))] if borders else []
    found += [(colours.COAST, 0.95, list(outlines.outline(view, False)))] if coast else []
    drawn = []
    for colour, opacity, (x, y) in found:
        at, share = lines.coverage(x, y, view.width, view.height)
        order = np.argsort(share > 0.5, kind="stable")  # of two samples in a pixel, the stronger is written last
        drawn.append((colour, at[order], share[order] * opacity))
    return drawn, tuple(labels)


def draw(scene: Scene, style: Style, view: Grid, with_lines: bool = True) -> Picture:
    """Colours the pixels of a scene that a view shows."""
    where = _lookup(scene.grid, view)
    style, notes = resolved(style, scene, where.window), scene.notes
    roles, window, cells = scene.roles(style.layer, roles_needed(style)), where.window, None
    if window is None:
        nothing = Pixels(roles, {role: np.zeros((0, 0), layer.dtype) for role, layer in roles.items()})
        image, legend = np.zeros((view.height, view.width), np.uint32), paint(nothing, style)[2]
    else:
        wanted = max(window.width / view.width, window.height / view.height)
        step = scene.stride(window, wanted)
        if step > 1.5 * max(wanted, 1):
            notes = (f"one pixel in {step} × {step} is drawn; zoom in for all", *notes)
        window = aligned(window, step)
        raw = {role: scene.read(layer.name, window, step) for role, layer in roles.items()}
        if remark := stored_range_note(roles["value"], raw["value"][:: max(int(wanted) // step, 1)]):
            notes = (remark, *notes)
        if raw["value"].size < view.width * view.height:  # zoomed in: colour first, then enlarge
            rows, cols = (np.arange(part.start, part.stop, step) for part in window.slices)
            pixels = Pixels(roles, raw, scene.covers(rows[:, None], cols[None, :]))
            image, hatch, legend = paint(pixels, style)
            image, hatch = (
                where.gather(image, window, step),
                None if hatch is None else where.gather(hatch, window, step),
            )
            if step == 1 and window.size * 30**2 < view.width * view.height * 2 and window.size <= 4000:
                cells = window, _texts(pixels, style)
        else:
            at = (where.rows[:, None], where.cols[None, :]) if where.rows.ndim == 1 else (where.rows, where.cols)
            pixels = Pixels(
                roles, {role: where.gather(data, window, step) for role, data in raw.items()}, scene.covers(*at)
            )
            image, hatch, legend = paint(pixels, style)
        if hatch is not None:
            rows, cols = np.ogrid[: view.height, : view.width]
            stripes = hatch & ((rows.astype(np.int16) + cols.astype(np.int16)) % 6 == 0)
            image[stripes] = colours.blend(image[stripes], colours.COAST, 0.8)
        image *= where.inside
    when = times.date_and_period(scene.time, scene.period)
    picture = Picture(
        view, image, legend, style, scene.grid, scene.time, scene.simulated, when, notes=notes, cells=cells
    )
    return _with_lines(picture) if with_lines else picture


def _with_lines(picture: Picture) -> Picture:
    """Draws the graticule, borders and coasts into the picture's own pixels."""
    style, flat = picture.style, picture.rgba.reshape(-1)
    drawn, labels = _lines(picture.view, style.coast, style.borders, style.graticule)
    for colour, positions, opacity in drawn:
        under = flat.take(positions)
        over_data, over_nothing = colours.blend(under, colour, opacity), colours.blend(under, colours.NO_DATA, opacity)
        flat[positions] = np.where(under, over_data, over_nothing)
    touched = np.concatenate([np.empty(0, np.intp), *(positions for _, positions, _ in drawn)])
    faint = touched[(flat.take(touched) >> 24 < 250) & (flat.take(touched) > 0)]
    return replace(picture, labels=labels, faint=faint)


def _texts(pixels: Pixels, style: Style) -> np.ndarray:
    values = np.where(select(style.filter, pixels), pixels.error if style.mode == ERROR else pixels.value, np.nan)
    texts = ["" if np.isnan(value) else pixels.layer.format(value) for value in values.ravel()]
    return np.array(texts).reshape(values.shape)


def visible(scene: Scene, view: Grid, most: int) -> tuple[Window, int] | None:
    """The source pixels in view, and a stride that leaves at most about `most` of them."""
    window = _lookup(scene.grid, view).window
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
