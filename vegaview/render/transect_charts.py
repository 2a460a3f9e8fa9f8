"""A transect as charts: one date along it, and all dates as a picture."""

import numpy as np

from vegaview.base import times
from vegaview.base.findings import GREY, Chart, Mark
from vegaview.processing.extraction.transects import Diagram
from vegaview.series.cadence import usual_step

_AXES = {"distance": "Distance (km)", "latitude": "Latitude (°N)", "longitude": "Longitude (°E)"}
_LEAST_COLUMNS, _MOST_COLUMNS = 1200, 4000
_REACH = 0.6
"""A date is drawn out to so many of the series' steps on either side. What lies beyond is a gap."""


def along_chart(diagram: Diagram, at: int) -> Chart:
    """The values of the date at a position, with their errors; behind them the mean of all dates."""
    x, means = diagram.centres, diagram.means
    value, error, marks = means.value[:, at], means.error[:, at], []
    if means.value.shape[1] > 1:
        with np.errstate(invalid="ignore"):
            usual = np.nansum(means.value, axis=1) / (means.n > 0).sum(axis=1)
        marks.append(Mark("line", x, usual, "mean of all dates", GREY, size=4))
    if np.isfinite(error).any():
        marks.append(Mark("band", x, value + error, low=value - error))
    marks.append(Mark("line", x, value, times.label(diagram.series.times[at]), size=6))
    known = np.pad(np.isfinite(value), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would not show these
    marks.append(Mark("points", x[alone], value[alone], size=3))
    extent = None
    if means.n.any():  # the same on every date, so that dates can be compared, and with room for the legend
        low, high = float(np.nanmin(means.value)), float(np.nanmax(means.value))
        span = high - low or abs(high) or 1
        extent = *_ends(diagram), low - 0.08 * span, high + 0.35 * span
    return Chart("", _AXES[diagram.axis], diagram.layer.label, marks, extent=extent)


def _ends(diagram: Diagram) -> tuple[float, float]:
    """What to show of the axis: a whole line, but no bands at either end that never have a value."""
    filled = diagram.centres[diagram.means.n.any(axis=1)]
    shown = filled if filled.size and diagram.axis != "distance" else diagram.centres
    return shown[0] - diagram.width / 2, shown[-1] + diagram.width / 2


def time_chart(diagram: Diagram, colour_map: str, limits: tuple[float, float]) -> Chart:
    """The transect up, time across, and the value as colour. Dates that the series lacks stay blank."""
    seconds = np.array(list(map(times.seconds, diagram.series.times)))
    step = usual_step(seconds) or 86_400
    start, end = seconds[0] - step / 2, seconds[-1] + step / 2
    count = min(max(_LEAST_COLUMNS, 2 * len(seconds)), _MOST_COLUMNS)
    moments = start + (np.arange(count) + 0.5) * (end - start) / count
    nearest = np.searchsorted((seconds[1:] + seconds[:-1]) / 2, moments)
    picture = diagram.means.value[::-1].astype(np.float32)[:, nearest]
    picture[:, np.abs(seconds[nearest] - moments) > _REACH * step] = np.nan
    place = start, end, diagram.centres[0] - diagram.width / 2, diagram.centres[-1] + diagram.width / 2
    marks, scale = [Mark("image", np.array(place), picture)], (colour_map, *limits, diagram.layer.label)
    return Chart("", "", _AXES[diagram.axis], marks, dates=True, scale=scale, extent=(start, end, *_ends(diagram)))
