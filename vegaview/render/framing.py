"""Where a map looks when the user has not said: at the pixels that have values, or else at the sites."""

import functools
from collections.abc import Sequence

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Projection
from vegaview.grid.window import Window
from vegaview.render import view as views
from vegaview.render.false_colour import bands_of
from vegaview.render.view import Camera
from vegaview.series.scene import Scene

Bounds = tuple[float, float, float, float]
"""Left, bottom, right and top."""
_SAMPLE = 1_000_000
_MOST_OF_IT = 0.8
"""Values that span this share of a grid's area are shown with all of the grid."""
_IN_SIGHT = 0.12
"""Data that span less than this share of a map's width or height are hard to make out."""
_WORLD = ((-180.0, -60.0), (180.0, 80.0), (-180.0, 0.0), (179.99, 0.0))


def valued_part(scene: Scene, layer: str | None) -> Grid:
    """The part of a scene's grid that holds the values of a layer; all of it where that would be slow to find."""
    whole, own = scene.grid.whole, scene.roles(layer)["value"]
    if whole.size > scene.quick_pixels:
        return scene.grid
    if layer is None:
        own = bands_of(scene).get("nir", own)
    step = whole.step_for(_SAMPLE)
    valid = own.packing.valid(scene.read(own.name, whole, step))
    rows, cols = (np.flatnonzero(valid.any(axis=axis)) * step for axis in (1, 0))
    if not rows.size:
        return scene.grid
    top, left = int(rows[0]) - step, int(cols[0]) - step
    part = Window(top, left, int(rows[-1]) + step + 1 - top, int(cols[-1]) + step + 1 - left).overlap(whole)
    return scene.grid.cut(part) if part and part.size < _MOST_OF_IT * whole.size else scene.grid


@functools.lru_cache(maxsize=32)
def _reach(grid: Grid, projection: Projection) -> Bounds:
    left, bottom, right, top = views.bounds_in(grid, projection)
    margin = 0.1 * max(right - left, top - bottom)
    return left - margin, bottom - margin, right + margin, top + margin


def may_show(view: Grid, grid: Grid) -> bool:
    """Whether a grid may lie in a view. It is a quick test, which spares the reprojection of those far away."""
    (left, bottom, right, top), (west, south, east, north) = _reach(grid, view.projection), view.bounds
    goes_round = (
        isinstance(view.projection, LatLon) and grid.projection != view.projection and (west < -180 or east > 180)
    )
    return (goes_round or (left < east and west < right)) and bottom < north and south < top


def around(places: Sequence[tuple[float, float]], projection: Projection) -> Bounds:
    """Bounds that hold some longitudes and latitudes with room to spare, or the world where it shows none."""
    x, y = projection.from_lonlat(*np.transpose(places or _WORLD))
    if np.isnan(x).all():
        x, y = projection.from_lonlat([-60, 60, 0, 0], [0, 0, -60, 60])
    left, bottom, right, top = (float(each) for each in (np.nanmin(x), np.nanmin(y), np.nanmax(x), np.nanmax(y)))
    margin = max(0.04 * max(right - left, top - bottom), 250_000 / projection.unit_metres) if places else 0
    return left - margin, bottom - margin, right + margin, top + margin


def framed(bounds: Bounds, projection: Projection, size: tuple[float, float], before: Camera | None) -> Camera:
    """The camera that fits some bounds; or the one before, if it shows enough of them."""
    if before:
        left, bottom, right, top = bounds
        west, south, east, north = before.view(round(size[0]), round(size[1])).bounds
        across, down = min(right, east) - max(left, west), min(top, north) - max(bottom, south)
        if min(across, down) > 0 and max(across / (east - west), down / (north - south)) > _IN_SIGHT:
            return before
    return views.fit(bounds, projection, *size)
