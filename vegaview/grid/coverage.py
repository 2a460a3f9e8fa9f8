"""The share of each pixel of a grid that each of many regions covers."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vegaview.base.progress import current
from vegaview.grid import scanlines
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Projected, Projection
from vegaview.grid.regions import Region
from vegaview.grid.scanlines import Edges, Runs, joined
from vegaview.grid.window import Window

_AT_ONCE = 500
_SNAP = 1e-3
"""A corner this close to a pixel's edge, in pixels, lies on it. Files state their grids no better than that."""
_LEAST_BEND_KM = 3000
"""The radius that a straight edge is assumed to bend to, at worst, in another projection."""
_SAMPLES = (np.arange(8) + 0.5) / 8


def coverage(regions: Sequence[Region], grid: Grid, centres: bool = False) -> Runs:
    """The pixels of each region, with the covered share of each; with `centres`, those whose centre it holds.

    The shares are exact. Only where the grid's projection tears an outline, at the limb of a disk or at the seam of a
    world map, they are counted from 8 × 8 points in each pixel of the outline.
    """
    found = []
    for first, some in _alike(regions):
        current().check()
        edges, torn = _edges(some, grid)
        runs = (scanlines.centred if centres else scanlines.covered)(edges, grid.height, grid.width)
        found.append(joined([runs._replace(owner=runs.owner + first)]))
        found += [_sampled(some[at], first + at, grid, centres) for at in torn]
    return joined(found)


def _alike(regions: Sequence[Region]) -> Iterator[tuple[int, Sequence[Region]]]:
    """A few regions of one projection at a time, with the position of the first."""
    first = 0
    for _, group in itertools.groupby(regions, key=lambda region: region.projection):
        same = list(group)
        yield from ((first + at, same[at : at + _AT_ONCE]) for at in range(0, len(same), _AT_ONCE))
        first += len(same)


def _corners(shapes: Sequence[Any], longest: float | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every corner of every ring as a row of x and y, with its ring and its shape. Outer rings run anticlockwise."""
    import shapely

    parts, owner = shapely.get_parts(shapes, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)  # a mended polygon may be a collection
    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    points, ring = shapely.get_coordinates(shapely.segmentize(rings, longest) if longest else rings, return_index=True)
    return points, ring, owner[inner][part][ring]


def _edges(regions: Sequence[Region], grid: Grid) -> tuple[Edges, list[int]]:
    """The outlines in the grid's pixels, and the positions of the regions that have no such outline."""
    own, shapes = regions[0].projection, [region.shape() for region in regions]
    if _same_axes(own, grid.projection):
        points, ring, owner = _corners(shapes, None)
        cols, rows = (points[:, 0] - grid.left) / grid.dx, (grid.top - points[:, 1]) / grid.dy
        turns = (-720, -360, 0, 360, 720) if isinstance(own, LatLon) else (0,)
        each_turn = [_linked(cols + turn / grid.dx, rows, ring, owner, grid) for turn in turns]
        return Edges(*(np.concatenate(each) for each in zip(*each_turn, strict=True))), []
    piece_km = (8 * _LEAST_BEND_KM * _SNAP * grid.pixel_km) ** 0.5  # a chord this long strays by less than _SNAP
    points, ring, owner = _corners(shapes, 1000 * piece_km / own.unit_metres)
    lon, lat = regions[0].lonlat(*points.T)
    rows, cols = grid.position(lon, lat)
    unseen = ~np.isfinite(rows + cols)
    if isinstance(grid.projection, Projected):  # far from its centre, it may give numbers that mean nothing
        unseen |= ~(np.abs(grid.lonlat(rows, cols)[1] - lat) < 0.01)
    rows, cols = np.where(unseen, 0, rows), np.where(unseen, 0, cols)
    linked, count = ring[1:] == ring[:-1], len(regions)
    jumps = linked & (np.hypot(np.diff(rows), np.diff(cols)) * grid.pixel_km > 20 * piece_km)
    area = np.bincount(owner[1:], linked * np.diff(rows) * (cols[1:] + cols[:-1]), count)
    inside_out = area > 0
    torn = inside_out | (np.bincount(owner, unseen, count) > 0) | (np.bincount(owner[1:], jumps, count) > 0)
    whole = ~torn[owner]
    edges = _linked(cols[whole], rows[whole], ring[whole], owner[whole], grid)
    on_grid = ~unseen & (rows > -1) & (rows < grid.height + 1) & (cols > -1) & (cols < grid.width + 1)
    passes = np.bincount(owner, on_grid, count) > 0
    return edges, [at for at in np.flatnonzero(torn).tolist() if passes[at] or _holds_some(regions[at], grid)]


def _same_axes(first: Projection, second: Projection) -> bool:
    if isinstance(first, LatLon) and isinstance(second, LatLon):
        return first.datum == second.datum
    return first == second


def _holds_some(region: Region, grid: Grid) -> bool:
    """For a region whose outline misses the grid, and which therefore holds all of it or none."""
    coarse = grid.cut(grid.whole, grid.whole.step_for(400))
    return bool(Region.rectangle("", region.projection, *region.bounds).mask(coarse).any())


def _linked(cols: np.ndarray, rows: np.ndarray, ring: np.ndarray, owner: np.ndarray, grid: Grid) -> Edges:
    """The edges between neighbouring corners, without the rings that lie beside the grid."""
    starts = np.flatnonzero(np.diff(ring, prepend=-1))
    ring = np.cumsum(np.diff(ring, prepend=-1) > 0) - 1
    near, snapped = np.ones(len(starts), bool), []
    for axis, size in ((cols, grid.width), (rows, grid.height)):
        low, high = np.minimum.reduceat(axis, starts), np.maximum.reduceat(axis, starts)
        near &= (high > 0) & (low < size)
        close = np.abs(axis - np.rint(axis)) < _SNAP * np.minimum(high - low, 1)[ring]
        snapped.append(np.where(close, np.rint(axis), axis))
    cols, rows = snapped
    at = np.flatnonzero((ring[1:] == ring[:-1]) & near[ring[1:]])
    return Edges(owner[at], cols[at], rows[at], cols[at + 1], rows[at + 1])


def _sampled(region: Region, owner: int, grid: Grid, centres: bool) -> Runs:
    """One region's runs from tests of points, which need no outline."""
    window = region.rough_window(grid)
    found = []
    for strip in window.strips() if window else ():
        current().check()
        around = Window(strip.row - 1, strip.col - 1, strip.height + 2, strip.width + 2)
        held = region.mask(grid.cut(around))
        share = held[1:-1, 1:-1].astype(float)
        if not centres:
            shifted = [held[r : r + strip.height, c : c + strip.width] for r in range(3) for c in range(3)]
            edge = np.logical_or.reduce(shifted) & ~np.logical_and.reduce(shifted)
            own_rows, own_cols, inside = grid.cut(strip).locate(*region.lonlat(*region.outline(region.projection)))
            edge[own_rows[inside], own_cols[inside]] = True
            rows, cols = (each[:, None, None] for each in np.nonzero(edge))
            places = grid.lonlat(strip.row + rows + _SAMPLES[:, None], strip.col + cols + _SAMPLES)
            share[edge] = region.contains(*region.projection.from_lonlat(*places)).mean(axis=(1, 2))
        row, col = np.nonzero(np.diff(share, prepend=0, append=0))
        at = np.flatnonzero(row[1:] == row[:-1])
        row, start, stop = row[at], col[at], col[at + 1]
        runs = Runs(np.full(len(at), owner), row + strip.row, start + strip.col, stop + strip.col, share[row, start])
        found.append(runs.at(runs.share > 0))
    return joined(found)
