"""Coastlines, borders and the graticule in a view's pixel coordinates."""

import functools
from typing import NamedTuple

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary, Pair, Projected, Projection, wrap
from vegaview.io import builtin_maps

_STEPS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30)


class Label(NamedTuple):
    """The name of a meridian or a parallel, at a place in the view."""

    x: float
    y: float
    text: str
    meridian: bool


def _project(lon: np.ndarray, lat: np.ndarray, projection: Projection) -> Pair:
    """Broken where the line jumps from one edge of the world to the other."""
    x, y = (np.array(each) for each in projection.from_lonlat(lon, lat))
    if isinstance(projection, Projected):  # far from home, a local projection gives nonsense
        back, _ = projection.to_lonlat(x, y)
        x[~(np.abs(wrap(back - lon)) < 1e-4) | (np.abs(x) > 3e7)] = np.nan
    if not isinstance(projection, Geostationary):
        x[1:][np.abs(np.diff(wrap(lon, getattr(projection, "west", -180)))) > 180] = np.nan
    return x, y


@functools.lru_cache(maxsize=8)
def _projected(scale: str, borders: bool, projection: Projection) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In runs of 64 segments, each with its bounds, so that those out of sight cost nothing."""
    x, y = _project(*builtin_maps.outlines(scale, borders), projection)
    runs = []
    for axis in (x, np.where(np.isnan(x), np.nan, y)):
        padded = np.pad(axis, (0, -len(axis) % 64 + 1), constant_values=np.nan)
        runs.append(np.column_stack([padded[:-1].reshape(-1, 64), padded[64::64], np.full(len(padded) // 64, np.nan)]))
    return runs[0], runs[1], np.array([reduce.reduce(each, axis=1) for each in runs for reduce in (np.fmin, np.fmax)])


def outline(view: Grid, borders: bool) -> Pair:
    """The coasts or borders as columns and rows, broken by NaN, as detailed as the zoom deserves."""
    scale = "10m" if view.pixel_km < 2.5 else "50m" if view.pixel_km < 40 else "110m"
    x, y, (west, east, south, north) = _projected(scale, borders, view.projection)
    left, bottom, right, top = view.bounds
    seen = (east >= left) & (west <= right) & (north >= bottom) & (south <= top)
    return (x[seen].ravel() - view.left) / view.dx, (view.top - y[seen].ravel()) / view.dy


def _degrees(value: float, letters: str) -> str:
    value = round(float(value), 4)
    return f"{abs(value):.7g}°{'' if value % 180 == 0 else letters[value < 0]}"


def graticule(view: Grid) -> tuple[np.ndarray, np.ndarray, list[Label]]:
    """Meridians and parallels as columns and rows, broken by NaN, with their labels."""
    lattice = np.linspace(0, 1, 15)
    lon, lat = view.lonlat(lattice[:, None] * view.height, lattice[None, :] * view.width)
    seen = ~np.isnan(lon)
    if not seen.any():
        return np.empty(0), np.empty(0), []
    lon = min(lon[seen], wrap(lon[seen], 0), key=np.ptp)
    span = max(np.ptp(lat[seen]), np.ptp(lon) * np.cos(np.radians(np.abs(lat[seen]).min())) * view.height / view.width)
    step = next((each for each in _STEPS if each >= span / 7), _STEPS[-1])
    margin = step * (1 if seen.all() else 3)
    west, east, south, north = (
        lon.min() - margin,
        lon.max() + margin,
        max(lat[seen].min() - margin, -90),
        min(lat[seen].max() + margin, 90),
    )
    east = min(east, west + 359.999)
    meridians = np.arange(np.ceil(west / step), east / step)[:: max(round((east - west) / step / 24), 1)] * step
    parallels = np.arange(np.ceil(south / step), north / step) * step
    parallels, along = parallels[np.abs(parallels) < 90], np.append(np.linspace(0, 1, 120), np.nan)
    lons = np.vstack([meridians[:, None] + 0 * along, 0 * parallels[:, None] + west + (east - west) * along])
    lats = np.vstack([0 * meridians[:, None] + south + (north - south) * along, parallels[:, None] + 0 * along])
    x, y = _project(lons.ravel(), lats.ravel(), view.projection)
    cols, rows = (x - view.left) / view.dx, (view.top - y) / view.dy
    visible = ((cols >= 0) & (cols <= view.width) & (rows >= 0) & (rows <= view.height)).reshape(lons.shape)
    labels = []
    for line in np.flatnonzero(visible.any(axis=1)).tolist():
        at, meridian = line * len(along) + int(visible[line].argmax()), line < len(meridians)
        enters = at % len(along) > 0 and not np.isnan(cols[at - 1])
        if meridian and not enters:  # it begins at a pole or the limb, crowded with the others
            at = line * len(along) + int(np.where(visible[line], np.abs(lats[line]), 999).argmin())
        text = _degrees(float(wrap(lons[line, 0])), "EW") if meridian else _degrees(lats[line, 0], "NS")
        labels.append(Label(cols[at], rows[at], text, meridian))
    return cols, rows, labels
