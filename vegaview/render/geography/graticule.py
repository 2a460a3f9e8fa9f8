"""Meridians and parallels in a view's pixel coordinates, with their labels.

A label on the frame says what its axis measures: meridians are named only where they cross the bottom edge, and
parallels only where they cross the left one. A line that the edge of the Earth keeps from there is named on the map.
"""

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary, wrap
from vegaview.render.geography.labels import Label
from vegaview.render.geography.outlines import box_around, project

_STEPS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30)
_POINTS = 72


def _degrees(value: float, letters: str) -> str:
    value = round(float(value), 4)
    return f"{abs(value):.7g}°{'' if value % 180 == 0 else letters[value < 0]}"


def _lattice(view: Grid, most: float) -> tuple[np.ndarray, np.ndarray, int] | None:
    """Longitudes and latitudes with a row for each line, and how many rows, the first ones, are meridians."""
    across = np.linspace(0, 1, 15)
    lon, lat = view.lonlat(across[:, None] * view.height, across[None, :] * view.width)
    seen = np.isfinite(lon + lat)
    if not seen.any():
        return None
    box = box_around(view)
    lon, lat = wrap(lon[seen], box.west), lat[seen]
    span = max(np.ptp(lat), np.ptp(lon) * np.cos(np.radians(np.abs(lat).min())) * view.height / view.width)
    step = next((each for each in _STEPS if each >= span / most), _STEPS[-1])
    margin = step if seen.all() else max(3 * step, 8 if isinstance(view.projection, Geostationary) else 0)
    west, east = max(lon.min() - margin, box.west + 1e-7), min(lon.max() + margin, box.east - 1e-7)
    south, north = max(lat.min() - margin, -90), min(lat.max() + margin, 90)
    apart = next((each for each in _STEPS if each >= max(step, np.ptp(lon) / 20)), _STEPS[-1])
    meridians = np.arange(np.ceil(west / apart), east / apart) * apart
    parallels = np.arange(np.ceil(south / step), north / step) * step
    parallels, along = parallels[np.abs(parallels) < 90], np.append(np.linspace(0, 1, _POINTS), np.nan)
    lons = np.vstack([meridians[:, None] + 0 * along, 0 * parallels[:, None] + west + (east - west) * along])
    lats = np.vstack([0 * meridians[:, None] + south + (north - south) * along, parallels[:, None] + 0 * along])
    return lons, lats, len(meridians)


def _on_edge(beyond: np.ndarray, along: np.ndarray, length: int) -> dict[int, float]:
    """For each line that crosses an edge of the frame, how far along the edge. `beyond` is 0 on the edge."""
    line, at = np.nonzero((beyond[:, :-1] > 0) != (beyond[:, 1:] > 0))
    share = beyond[line, at] / (beyond[line, at] - beyond[line, at + 1])
    where = along[line, at] + share * (along[line, at + 1] - along[line, at])
    within = (where >= 0) & (where <= length)
    return dict(zip(line[within].tolist(), where[within].tolist(), strict=True))


def graticule(view: Grid, most: float = 7) -> tuple[np.ndarray, np.ndarray, list[Label]]:
    """Meridians and parallels as columns and rows, broken by NaN, and their labels. At `most` so many lie across."""
    if not (lattice := _lattice(view, most)):
        return np.empty(0), np.empty(0), []
    lons, lats, meridians = lattice
    x, y = project(lons, lats, view.projection)
    cols, rows = (x - view.left) / view.dx, (view.top - y) / view.dy
    visible = (cols >= 0) & (cols <= view.width) & (rows >= 0) & (rows <= view.height)
    bottom, left = _on_edge(rows - view.height, cols, view.width), _on_edge(cols, rows, view.height)
    few_on_bottom = sum(line < meridians for line in bottom) < 2
    first = visible.argmax(axis=1).tolist()
    ends_in_view = np.isnan(cols[np.arange(len(cols)), np.array(first, int) - 1]).tolist()
    middle = np.where(visible, np.abs(lats - 0.8 * lats[visible].min(initial=90) * (lats[visible] > 0).all()), 999)
    labels = []
    for line in np.flatnonzero(visible.any(axis=1)).tolist():
        if line < meridians:
            text, at = _degrees((lons[line, 0] + 180) % 360 - 180, "EW"), int(middle[line].argmin())
            if line in bottom:
                labels.append(Label(bottom[line], view.height, text, "bottom"))
            elif few_on_bottom and min(cols[line, at], view.width - cols[line, at]) > 0.06 * view.width:
                labels.append(Label(cols[line, at], rows[line, at], text, "meridian"))
        elif line in left:
            labels.append(Label(0, left[line], _degrees(lats[line, 0], "NS"), "left"))
        elif ends_in_view[line] and rows[line, first[line]] < 0.94 * view.height:
            at = first[line]
            labels.append(Label(cols[line, at], rows[line, at], _degrees(lats[line, 0], "NS"), "parallel"))
    return cols.ravel(), rows.ravel(), labels
