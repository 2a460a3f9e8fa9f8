"""The built-in maps: outlines, countries and land cover. packaging/make_maps.py derives them."""

import functools
import json
import threading

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.folders import bundled
from vegaview.base.text import suggestion
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon
from vegaview.grid.regions import Region, as_polygons

LAND_COVER_GRID = Grid(LatLon(), -180, 90, 0.05, 0.05, 7200, 3600)
_LOADING = threading.Lock()


@functools.cache
def _igbp() -> np.ndarray:
    with np.load(bundled("resources/land-cover.npz")) as file:
        return file["igbp"]


def land_cover() -> np.ndarray:
    """IGBP classes on LAND_COVER_GRID."""
    with _LOADING:
        return _igbp()


@functools.cache
def _arcs(scale: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All points as longitude and latitude, each arc's length, and how many countries share it."""
    with np.load(bundled(f"resources/outlines-{scale}.npz")) as file:
        points = np.cumsum(file["steps"], axis=1).T * file["scale"] + file["origin"]
        return points, file["lengths"], file["shared"]


@functools.cache
def outlines(scale: str, borders: bool) -> tuple[np.ndarray, np.ndarray]:
    """Coastlines or borders at "110m", "50m" or "10m", as one line broken by NaN."""
    points, lengths, shared = _arcs(scale)
    wanted = shared > 1 if borders else shared == 1
    line = np.insert(points[np.repeat(wanted, lengths)], np.cumsum(lengths[wanted]), np.nan, axis=0)
    return line[:, 0], line[:, 1]


@functools.cache
def _countries() -> dict[str, list[list[list[int]]]]:
    with np.load(bundled("resources/outlines-10m.npz")) as file:
        return json.loads(file["countries"].tobytes())


def country_names() -> list[str]:
    """The English names of the built-in countries, in order."""
    return sorted(_countries())


def country(name: str) -> Region:
    """A country's outline by its English name, in any letter case."""
    known = {each.casefold(): each for each in _countries()}
    if name.casefold().strip() not in known:
        raise VegaviewError(f"no country is named '{name}'{suggestion(name.title(), known.values())}")
    name = known[name.casefold().strip()]
    points, lengths, _ = _arcs("10m")
    arcs = np.split(points, np.cumsum(lengths))

    def ring(numbers: list[int]) -> np.ndarray:
        joined = np.concatenate([arcs[n] if n >= 0 else arcs[~n][::-1] for n in numbers])
        joined[:, 0] = np.unwrap(joined[:, 0], period=360)
        if abs(joined[-1, 0] - joined[0, 0]) > 180:  # around the South Pole
            joined = np.vstack([joined, (joined[-1, 0], -90), (joined[0, 0], -90)])
        return joined

    polygons = [[ring(numbers) for numbers in polygon] for polygon in _countries()[name]]
    polygons = [[each for each in polygon if len(np.unique(each, axis=0)) > 2] for polygon in polygons]
    polygons = [polygon for polygon in polygons if polygon]
    if not polygons:
        raise VegaviewError(f"{name} is smaller than the built-in outlines resolve; give a box instead")
    home = max(polygons, key=lambda polygon: len(polygon[0]))[0][:, 0].mean()
    for each in (each for polygon in polygons for each in polygon):  # keep islands across 180° beside the mainland
        each[:, 0] -= 360 * round((each[:, 0].mean() - home) / 360)
    return Region(
        name,
        as_polygons([[each.round(4).tolist() for each in polygon] for polygon in polygons]),
        origin=("country", name),
    )
