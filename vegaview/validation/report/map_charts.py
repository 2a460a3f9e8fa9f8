"""Charts that are maps: of sites, or of a whole overview."""

from collections.abc import Sequence

import numpy as np

from vegaview.base.findings import GREY, Chart, Mark
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Projection
from vegaview.io import builtin_maps
from vegaview.io.tables.sites import Site

Scale = tuple[str, float, float, str]
"""A colour map, its limits and its label."""


def _coast(projection: Projection, extent: tuple[float, float, float, float]) -> Mark:
    left, right, bottom, top = extent
    degrees = (right - left) * projection.unit_metres / LatLon.unit_metres
    level = max(sum(km <= degrees / 4 for km in builtin_maps.TOLERANCES_KM) - 1, 0)
    x, y = projection.from_lonlat(*builtin_maps.lines("shores", level).broken())
    margin = (right - left) / 5
    near = (x > left - margin) & (x < right + margin) & (y > bottom - margin) & (y < top + margin)
    near[1:] &= ~(np.abs(np.diff(x)) > (right - left) / 2)
    keep = near | np.roll(near, 1)
    return Mark("line", np.where(near, x, np.nan)[keep], y[keep], colour=GREY, size=2.5)


def site_map(title: str, sites: Sequence[Site], which: np.ndarray, values: np.ndarray, scale: Scale) -> list[Chart]:
    """A map of a value at each of the sites numbered in `which`, or no chart where none has a place."""
    placed = np.array([sites[at].placed for at in which], bool)
    if not placed.any():
        return []
    lon, lat = np.array([(sites[at].lon, sites[at].lat) for at in which[placed]]).T
    margin = max(np.ptp(lon), np.ptp(lat), 1) * 0.08
    extent = lon.min() - margin, lon.max() + margin, lat.min() - margin, lat.max() + margin
    links = [(at, np.nan) for at in which[placed]]
    size = 5 if len(lon) > 80 else 9
    marks = [_coast(LatLon(), extent), Mark("points", lon, lat, values=values[placed], links=links, size=size)]
    return [Chart(title, "longitude", "latitude", marks, square=True, scale=scale, extent=extent)]


def overview_map(title: str, grid: Grid, values: np.ndarray, scale: Scale) -> Chart:
    """A map of a value at each pixel of a grid."""
    left, bottom, right, top = grid.bounds
    extent = left, right, bottom, top
    marks = [Mark("image", np.array(extent), values), _coast(grid.projection, extent)]
    return Chart(title, "", "", marks, square=True, scale=scale, extent=extent)
