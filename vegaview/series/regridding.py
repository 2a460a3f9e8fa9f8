"""A scene's pixels on another grid, by nearest neighbour, so that flags and codes stay whole."""

import functools

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.resample import lookup
from vegaview.grid.window import Window
from vegaview.product.layers import Pixels
from vegaview.series.scene import Scene


def resampling_note(first: Grid, second: Grid) -> str:
    """How B's pixels are matched with A's."""
    if first.window_of(second):
        return "Same grid: no resampling"
    return f"B ({second.describe()}) is resampled to A's grid by nearest neighbour"


@functools.lru_cache(maxsize=8)
def window_in(grid: Grid, region: Region | None, label: str) -> Window:
    """The least window around a region, or the whole grid. `label` names the data where the region misses them."""
    window = region.window(grid) if region else grid.whole
    if window is None:
        raise VegaviewError(f"{region.name if region else ''} holds no pixel of {label}")
    return window


def blank_pixels(scene: Scene, layer: str | None, shape: tuple[int, ...]) -> Pixels:
    """Pixels of a layer that all lie outside the grid."""
    roles = scene.roles(layer)
    raw = {role: np.full(shape, each.packing.blank(each.dtype), each.dtype) for role, each in roles.items()}
    return Pixels(roles, raw, np.zeros(shape, bool))


def _fill(blank: Pixels, where: tuple[slice, slice] | np.ndarray, found: Pixels) -> Pixels:
    assert blank.inside is not None
    for role, raw in found.raw.items():
        blank.raw[role][where] = raw
    blank.inside[where] = True if found.inside is None else found.inside
    return blank


def pixels_on(scene: Scene, layer: str | None, grid: Grid, window: Window, step: int = 1) -> Pixels:
    """The scene's pixels under the centres of every step-th pixel of a window of `grid`."""
    place = grid.window_of(scene.grid)
    if place and place.overlap(window) == window:
        return scene.pixels(layer, window.inside(place), step)
    if place:
        blank, sampled = blank_pixels(scene, layer, window.shape(step)), window.sampled_in(place, step)
        return (
            _fill(blank, sampled[1].slices, scene.pixels(layer, sampled[0].inside(place), step)) if sampled else blank
        )
    target = grid.cut(window, step)
    where = lookup(scene.grid, target)
    if where.window is None:
        return blank_pixels(scene, layer, window.shape(step))
    needed = where.window
    stride = needed.step_for(max(scene.quick_pixels * 3 // 2, 4 * target.whole.size))
    source = scene.pixels(layer, needed, stride)
    inside = (
        np.array(where.inside) if source.inside is None else where.inside & where.gather(source.inside, needed, stride)
    )
    return Pixels(source.layers, {role: where.gather(raw, needed, stride) for role, raw in source.raw.items()}, inside)


def pixels_under(scene: Scene, layer: str | None, grid: Grid, rows: np.ndarray, cols: np.ndarray) -> Pixels:
    """The scene's pixels under the centres of scattered pixels of `grid`."""
    own_rows, own_cols, inside = scene.grid.locate(*grid.centre(rows, cols))
    blank = blank_pixels(scene, layer, rows.shape)
    return _fill(blank, inside, scene.pixels_at(layer, own_rows[inside], own_cols[inside])) if inside.any() else blank
