"""The built-in maps: shores, borders, rivers, towns, countries and land cover. Scripts in packaging/ derive them."""

import functools
import json
import threading
from typing import Literal, NamedTuple

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.folders import bundled
from vegaview.base.text import suggestion
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon
from vegaview.grid.regions import Region, as_polygons

LAND_COVER_GRID = Grid(LatLon(), -180, 90, 0.05, 0.05, 7200, 3600)
DEGREES_PER_COUNT = 0.002
"""The step in which the base map and the towns store their coordinates."""
TOLERANCES_KM = (0.15, 0.6, 1.8, 4.5, 10, 25)
"""For each level of detail, how far its lines may stray from their source."""
LineKind = Literal["shores", "borders", "rivers"]
_LOADING = threading.Lock()


@functools.cache
def _igbp() -> np.ndarray:
    with np.load(bundled("resources/land-cover.npz")) as file:
        return file["igbp"]


def land_cover() -> np.ndarray:
    """IGBP classes on LAND_COVER_GRID."""
    with _LOADING:
        return _igbp()


class Lines(NamedTuple):
    """Many lines, one after another, in degrees. Shores are closed rings that have the land on their left."""

    lon: np.ndarray
    lat: np.ndarray
    owner: np.ndarray
    """For each point, the number of its line."""

    def broken(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of all as one line, broken by NaN."""
        ends = np.flatnonzero(np.diff(self.owner)) + 1
        return np.insert(self.lon, ends, np.nan), np.insert(self.lat, ends, np.nan)


@functools.cache
def _stored_lines(kind: LineKind) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    with np.load(bundled("resources/base-map.npz")) as file:
        counts = np.cumsum(file[f"{kind}_steps"], axis=1, dtype=np.int32)
        return counts, file[f"{kind}_levels"], np.cumsum(file[f"{kind}_lengths"])


def lines(kind: LineKind, level: int) -> Lines:
    """The shores, borders or rivers at a level of detail, which is a position in TOLERANCES_KM."""
    counts, levels, ends = _stored_lines(kind)
    kept = np.flatnonzero(levels >= level)
    lon, lat = counts[:, kept] / round(1 / DEGREES_PER_COUNT)
    return Lines(lon, lat, np.searchsorted(ends, kept, side="right"))


class Towns(NamedTuple):
    """The towns of 5,000 people or more, the largest first; and where the countries' names stand."""

    names: list[str]
    lon: np.ndarray
    lat: np.ndarray
    thousands: np.ndarray
    """Of inhabitants."""
    isolation_km: np.ndarray
    """The distance to the nearest town that comes before it."""
    state: np.ndarray
    """A position in `states`."""
    states: list[str]
    countries: list[tuple[str, float, float, float]]
    """Name, longitude and latitude, and the side in km of a square as large as the main part; the largest first."""


@functools.cache
def towns() -> Towns:
    """The built-in towns."""
    with np.load(bundled("resources/towns.npz")) as file:
        names, states = (file[key].tobytes().decode().split("\n") for key in ("names", "states"))
        lon, lat = file["places"] / round(1 / DEGREES_PER_COUNT)
        countries = [tuple(each) for each in json.loads(file["countries"].tobytes())]
        return Towns(names, lon, lat, file["thousands"], file["isolation_km"], file["state"], states, countries)


def other_town_names() -> str:
    """A line for each of the larger towns, with its folded names in other languages between bars."""
    with np.load(bundled("resources/towns.npz")) as file:
        return file["other_names"].tobytes().decode()


@functools.cache
def country_arcs() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The countries' outlines: all points as longitude and latitude, each arc's length, and how many share it."""
    with np.load(bundled("resources/outlines-10m.npz")) as file:
        points = np.cumsum(file["steps"], axis=1).T * file["scale"] + file["origin"]
        return points, file["lengths"], file["shared"]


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
    points, lengths, _ = country_arcs()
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
