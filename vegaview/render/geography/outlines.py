"""Land, shores, borders and rivers in a view's pixel coordinates, as detailed as the zoom deserves."""

import functools
from typing import NamedTuple

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary, LatLon, Pair, Projected, Projection, wrap
from vegaview.grid.scanlines import counting
from vegaview.io import builtin_maps
from vegaview.io.builtin_maps import TOLERANCES_KM, LineKind, Lines

SPACE, SEA, LAND = range(3)
_RUN = 32
"""Lines are kept in runs of this many segments, each with its bounds, so that those out of sight cost nothing."""
_EARTH = 1024
"""How often the Earth's own outline counts as going round it, so that no number of shores can be taken for it."""


class Box(NamedTuple):
    """A part of the Earth, in degrees, that a projection shows in one piece. It may reach past 180°."""

    west: float
    south: float
    east: float
    north: float


class _Runs(NamedTuple):
    """A row of x and of y for each run, which ends in NaN; and the least and greatest x and y of each."""

    x: np.ndarray
    y: np.ndarray
    bounds: np.ndarray


def project(lon: np.ndarray, lat: np.ndarray, projection: Projection) -> Pair:
    """Places in a projection, NaN where it does not show them."""
    x, y = (np.array(each) for each in projection.from_lonlat(lon, lat))
    if isinstance(projection, Projected):  # far from home, a local projection gives nonsense
        back, _ = projection.to_lonlat(x, y)
        returned = (np.abs(wrap(back - lon)) < 1e-2) | (np.abs(lat) > 89.9)
        x[~returned | (np.abs(x) > 3e7) | ~(np.abs(y) < 1e8)] = np.nan
    return x, np.where(np.isnan(x), np.nan, y)


def _reach(projection: Projection, middle: float) -> int:
    """How many degrees east and west of its central meridian a projection shows in one piece."""
    lon, lat = middle + np.array([89, -179.999, 179.999, 0, 0, 0]), np.array([0, 0, 0, 0, 90, -90.0])
    x, y = project(lon, lat, projection)
    quarter, far_west, far_east, near, *poles = x + 1j * y
    if np.isnan(quarter):  # as in UTM
        return 60
    is_cut = abs(far_west - far_east) > 0.01 * abs(quarter - near)
    is_polar = any(abs(pole - (near + far_east) / 2) < 0.01 * abs(quarter - near) for pole in poles)
    return 180 if is_cut or is_polar else 150  # the point opposite its centre has no one place


@functools.lru_cache(maxsize=8)
def box_around(view: Grid) -> Box:
    """A box that holds all that a view shows. It stays the same over many pans, so that what it holds can be kept."""
    projection = view.projection
    if isinstance(projection, Geostationary):
        return Box(projection.longitude - 85, -85, projection.longitude + 85, 85)
    if not isinstance(projection, Projected):
        west = projection.west if isinstance(projection, LatLon) else -180
        return Box(west, -90, west + 360, 90)
    lattice = np.linspace(0, 1, 21)
    lon, lat = view.lonlat(lattice[:, None] * view.height, lattice[None, :] * view.width)
    seen = np.isfinite(lon + lat)
    if not seen.any():
        return Box(-180, -90, 180, 90)
    middle = projection.central_meridian
    lon, lat = min(wrap(lon[seen], middle - 180), wrap(lon[seen], middle), key=np.ptp), lat[seen]
    step = 5 if seen.all() and np.ptp(lat) < 20 else 20
    south, north = max((lat.min() // step - 1) * step, -90), min((lat.max() // step + 2) * step, 90)
    if np.ptp(lon) > 120:
        reach = _reach(projection, middle)
        return Box(middle - reach, float(south), middle + reach, float(north))
    return Box(float(lon.min() // step - 1) * step, float(south), float(lon.max() // step + 2) * step, float(north))


def _within(lines: Lines, box: Box) -> Lines:
    """The lines that reach into a box, once for each way round the globe that they do."""
    starts = np.flatnonzero(np.diff(lines.owner, prepend=-1))
    lengths = np.diff(starts, append=len(lines.owner))
    west, east, south, north = (
        extreme.reduceat(axis, starts) for axis in lines[:2] for extreme in (np.minimum, np.maximum)
    )
    parts = []
    for turn in (-1, 0, 1):
        meets = (east + 360 * turn > box.west) & (west + 360 * turn < box.east) & (north > box.south)
        kept = np.repeat(meets & (south < box.north), lengths)
        parts.append((lines.lon[kept] + 360 * turn, lines.lat[kept], 3 * lines.owner[kept] + turn))
    return Lines(*map(np.concatenate, zip(*parts, strict=True)))


def _pressed(lines: Lines, box: Box, projection: Projection) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x and y of lines whose hidden points are pressed onto the edge of what is shown, and which those are.

    So a ring stays closed, and still goes round just what it should.
    """
    lon, lat = np.clip(lines.lon, box.west + 1e-7, box.east - 1e-7), np.clip(lines.lat, box.south, box.north)
    hidden = (lon != lines.lon) | (lat != lines.lat) | (np.abs(lat) == 90) | (lines.lon % 360 == 180)
    if not isinstance(projection, Geostationary):
        return *project(lon, lat, projection), hidden
    x, y = projection.from_lonlat(lon, lat)
    behind = np.isnan(x)
    east, north = np.radians(lon[behind] - projection.longitude), np.radians(lat[behind])
    x[behind], y[behind] = projection.limb(np.arctan2(np.sin(north), np.cos(north) * np.sin(east)))
    return x, y, hidden | behind


def _in_runs(x: np.ndarray, y: np.ndarray, owner: np.ndarray) -> _Runs:
    ends = np.flatnonzero(np.diff(owner)) + 1
    runs = []
    for axis in (x, y):
        broken = np.insert(axis, ends, np.nan)
        padded = np.pad(broken, (0, -len(broken) % _RUN + 1), constant_values=np.nan)
        rows = padded[:-1].reshape(-1, _RUN)
        runs.append(np.column_stack([rows, padded[_RUN::_RUN], np.full(len(rows), np.nan)]))
    return _Runs(
        runs[0], runs[1], np.array([extreme.reduce(each, axis=1) for each in runs for extreme in (np.fmin, np.fmax)])
    )


def _closed(x: np.ndarray, y: np.ndarray, owner: np.ndarray) -> _Runs:
    """Rings without the points that have no place, and closed again."""
    placed = ~np.isnan(x)
    if placed.all() or not placed.any():
        return _in_runs(x, y, owner)
    x, y, owner = x[placed], y[placed], owner[placed]
    starts = np.flatnonzero(np.diff(owner, prepend=-9))
    ends = np.append(starts[1:], len(owner))
    return _in_runs(*(np.insert(each, ends, each[starts]) for each in (x, y, owner)))


@functools.lru_cache(maxsize=24)
def _projected(kind: LineKind, level: int, projection: Projection, box: Box) -> tuple[_Runs, _Runs]:
    """The lines to draw; and for shores, the rings to fill."""
    lines = _within(builtin_maps.lines(kind, level), box)
    x, y, hidden = _pressed(lines, box, projection)
    drawn = _in_runs(np.where(hidden, np.nan, x)[~_inner(hidden)], y[~_inner(hidden)], lines.owner[~_inner(hidden)])
    return drawn, _closed(x, y, lines.owner) if kind == "shores" else drawn


def _inner(hidden: np.ndarray) -> np.ndarray:
    """All but the first of each stretch of hidden points."""
    return hidden & np.append(False, hidden[:-1])


@functools.lru_cache(maxsize=8)
def _earth(projection: Projection, box: Box) -> _Runs:
    """The edge of a box, with its inside on the left."""
    along = np.linspace(0, 4, 4 * 360 + 1)
    lon = np.interp(along, range(5), [box.west, box.east, box.east, box.west, box.west])
    lat = np.interp(along, range(5), [box.south, box.south, box.north, box.north, box.south])
    ring = Lines(lon, lat, np.zeros(len(lon), int))
    return _closed(*_pressed(ring, box, projection)[:2], ring.owner)


def _level(view: Grid, ratio: float) -> int:
    """The coarsest level of detail that strays less than a logical pixel."""
    return max(sum(km <= 0.8 * view.pixel_km * ratio for km in TOLERANCES_KM) - 1, 0)


def outline(view: Grid, kind: LineKind, ratio: float = 1) -> Pair:
    """The shores, borders or rivers as columns and rows, broken by NaN. `ratio` pixels make a logical one."""
    x, y, (west, east, south, north) = _projected(kind, _level(view, ratio), view.projection, box_around(view))[0]
    left, bottom, right, top = view.bounds
    seen = (east >= left) & (west <= right) & (north >= bottom) & (south <= top)
    x, y = (axis.take(np.flatnonzero(seen), axis=0).ravel() for axis in (x, y))
    return (x - view.left) * (1 / view.dx), (view.top - y) * (1 / view.dy)


def _crossings(runs: _Runs, view: Grid) -> np.ndarray:
    """Where rings cross the middles of the view's rows: twice the flat position, plus 1 where they go down."""
    _, _, south, north = runs.bounds
    _, bottom, _, top = view.bounds
    level = np.flatnonzero((north >= bottom) & (south <= top))
    x, y = runs.x.take(level, axis=0).ravel(), (view.top - runs.y.take(level, axis=0).ravel()) * (1 / view.dy) - 0.5
    below = np.ceil(y).clip(0, view.height)
    rise = below[1:] - below[:-1]
    at = np.flatnonzero(np.abs(rise) > 0)
    rise, x0, y0 = rise.take(at).astype(np.intp), x.take(at), y.take(at)
    slope = (x.take(at + 1) - x0) / (y.take(at + 1) - y0)
    first = below.take(at).astype(np.intp) + np.minimum(rise, 0)
    edge, row = counting(first, first + np.abs(rise))
    cross = (x0 - view.left - y0 * slope).take(edge) + row * slope.take(edge)
    col = np.ceil(cross * (1 / view.dx) - 0.5).clip(0, view.width).astype(np.intp)
    return 2 * (row * view.width + col) + (rise > 0).take(edge)


def surfaces(view: Grid, ratio: float = 1) -> Pair:
    """The view's pixels in reading order as stretches: what each is (SPACE, SEA or LAND), and its length.

    Along a row, each shore that is crossed adds 1 or takes 1 away, by its direction. The sum is positive on land.
    """
    box = box_around(view)
    shores = _crossings(_projected("shores", _level(view, ratio), view.projection, box)[1], view)
    edges = _crossings(_earth(view.projection, box), view)
    keys = np.sort(np.concatenate([2 * shores, 2 * edges + 1]).astype(np.uint32))  # far quicker than sorting pairs
    turns = np.abs(np.append(0, np.cumsum(np.array([-1, -_EARTH, 1, _EARTH]).take(keys & 3))))
    kinds = (turns >= _EARTH // 2).view(np.uint8) + (turns > _EARTH)
    return kinds, np.diff(np.concatenate([[0], keys >> 2, [view.width * view.height]]))
