"""Sites and outlines that lie on the map, with their names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vegaview.base.recent import Recent
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Pair, Projection
from vegaview.grid.regions import Region
from vegaview.io.tables.sites import Site
from vegaview.render.geography.labels import Label

COLOUR = "#5B4B9E"
_MOST_NAMED = 120
"""Where more sites or regions than this are in view, none is named: a few names among them would only mislead."""
_LEAST_PIXELS = 24
"""A smaller region is not named."""


@dataclass(frozen=True)
class Overlay:
    """The places and outlines of one file."""

    name: str
    sites: Sequence[Site] = ()
    regions: Sequence[Region] = ()
    colour: str = ""
    opacity: float = 1.0
    labelled: bool = True


class Shapes(NamedTuple):
    """An overlay in a view's columns and rows."""

    points: Pair
    """The sites in view."""
    outline: Pair
    """The regions, as one line broken by NaN."""
    labels: list[Label]


class _Projected(NamedTuple):
    source: object
    """Held so that no other object can get its identity."""
    x: np.ndarray
    y: np.ndarray
    anchors: np.ndarray
    """For each region, the x and y of a point inside it, and its greater side."""


_kept = Recent[_Projected](64)


def _sites(sites: Sequence[Site], projection: Projection) -> _Projected:
    """Kept by identity, since comparing thousands of sites or corners takes longer than drawing them."""
    if not (found := _kept.get(key := (id(sites), "sites", projection))):
        x, y = projection.from_lonlat([site.lon for site in sites], [site.lat for site in sites])
        _kept.put(key, found := _Projected(sites, x, y, np.empty((0, 3))))
    return found


def _anchor(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """The middle of the widest stretch that an outline encloses at half its height, and its greater side."""
    if np.isnan(x).all():
        return np.nan, np.nan, 0
    level = float(np.median(y[~np.isnan(x)]) + np.nanmin(y) + np.nanmax(y)) / 3
    at = np.flatnonzero(((y[:-1] > level) != (y[1:] > level)) & ~np.isnan(x[:-1] + x[1:]))
    cuts = np.sort(x[at] + (level - y[at]) / (y[at + 1] - y[at]) * (x[at + 1] - x[at]))
    pairs = cuts[: len(cuts) // 2 * 2].reshape(-1, 2)
    middle = pairs[np.argmax(pairs[:, 1] - pairs[:, 0])].mean() if len(pairs) else np.nanmean(x)
    return float(middle), level, float(max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y)))


def _regions(regions: Sequence[Region], projection: Projection) -> _Projected:
    if not (found := _kept.get(key := (tuple(map(id, regions)), projection))):
        outlines = [region.outline(projection) for region in regions]
        x, y = (np.concatenate([[np.nan], *(each[axis] for each in outlines)]) for axis in (0, 1))
        if not isinstance(projection, LatLon) or any(region.projection != projection for region in regions):
            x[1:][np.abs(np.diff(x)) * projection.unit_metres > 1e7] = np.nan  # from one edge of the world to the other
        anchors = np.array([_anchor(*each) for each in outlines]).reshape(-1, 3)
        _kept.put(key, found := _Projected(tuple(regions), x, y, anchors))
    return found


def _thinned(x: np.ndarray, y: np.ndarray) -> Pair:
    """A line without the points that lie in the same pixel as the one before."""
    moves = np.append(True, (np.diff(np.floor(x)) != 0) | (np.diff(np.floor(y)) != 0))
    return x[moves], y[moves]


def shapes(overlay: Overlay, view: Grid, ratio: float = 1) -> Shapes:
    """Where an overlay's sites, outlines and names lie in a view, of whose pixels `ratio` make a logical one."""

    def in_pixels(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cols, rows = (x - view.left) / view.dx, (view.top - y) / view.dy
        return cols, rows, (cols >= 0) & (cols <= view.width) & (rows >= 0) & (rows <= view.height)

    sites, regions = _sites(overlay.sites, view.projection), _regions(overlay.regions, view.projection)
    labels = []
    x, y, seen = in_pixels(*regions.anchors.T[:2])
    named = np.flatnonzero(seen & (regions.anchors[:, 2] > _LEAST_PIXELS * ratio * view.dx))
    if overlay.labelled and len(named) <= _MOST_NAMED:
        labels += [Label(x[at], y[at], overlay.regions[at].name, "region") for at in named.tolist()]
    x, y, seen = in_pixels(sites.x, sites.y)
    if overlay.labelled and seen.sum() <= _MOST_NAMED:
        labels += [Label(x[at], y[at], overlay.sites[at].name, "site") for at in np.flatnonzero(seen).tolist()]
    return Shapes((x[seen], y[seen]), _thinned(*in_pixels(regions.x, regions.y)[:2]), labels)
