"""The countries and towns that a view names: few and evenly spread, at every zoom."""

import functools

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary, Pair, Projection
from vegaview.io import builtin_maps
from vegaview.render.geography.labels import Label
from vegaview.render.geography.outlines import project

_TOWNS_APART, _MOST_TOWNS = 80, 45
"""A town is named where no larger one lies within so many logical pixels."""
_COUNTRY_PIXELS = 62, 900
"""A country is named while the side of a square as large is between so many logical pixels."""


def _placed(lon: np.ndarray, lat: np.ndarray, projection: Projection) -> Pair:
    x, y = project(lon, lat, projection)
    if isinstance(projection, Geostationary):  # places crowd together near the limb
        x[np.cos(np.radians(lon - projection.longitude)) * np.cos(np.radians(lat)) < 0.4] = np.nan
    return x, y


@functools.lru_cache(maxsize=16)
def _towns(projection: Projection, apart_km: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The numbers, x and y of the towns that have no larger one within a distance."""
    towns = builtin_maps.towns()
    chosen = np.flatnonzero(towns.isolation_km >= apart_km)
    return chosen, *_placed(towns.lon[chosen], towns.lat[chosen], projection)


@functools.lru_cache(maxsize=4)
def _countries(projection: Projection) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lon, lat, side_km = np.array([each[1:] for each in builtin_maps.towns().countries]).T
    return side_km, *_placed(lon, lat, projection)


def _labels(view: Grid, x: np.ndarray, y: np.ndarray, wanted: np.ndarray) -> list[tuple[int, float, float]]:
    cols, rows = (x - view.left) / view.dx, (view.top - y) / view.dy
    seen = np.flatnonzero(wanted & (cols > 0) & (cols < view.width) & (rows > 0) & (rows < view.height))[:_MOST_TOWNS]
    return list(zip(seen.tolist(), cols[seen].tolist(), rows[seen].tolist(), strict=True))


def names(view: Grid, ratio: float = 1) -> list[Label]:
    """The labels of a view, the most important first. `ratio` of its pixels make a logical one."""
    known, km = builtin_maps.towns(), view.pixel_km * ratio
    side_km, x, y = _countries(view.projection)
    sized = (side_km > _COUNTRY_PIXELS[0] * km) & (side_km < _COUNTRY_PIXELS[1] * km)
    labels = [Label(x, y, known.countries[at][0].upper(), "country") for at, x, y in _labels(view, x, y, sized)]
    numbers, x, y = _towns(view.projection, 1 << max(int(_TOWNS_APART * km).bit_length() - 1, 0))
    notable = (known.isolation_km[numbers] >= _TOWNS_APART * km) & (known.thousands[numbers] >= 4 * km**2 - 4)
    return labels + [Label(x, y, known.names[numbers[at]], "town") for at, x, y in _labels(view, x, y, notable)]
