"""Time profiles as charts, and as rows for a CSV file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from vegaview.base import times
from vegaview.base.findings import GREY, PALETTE, Chart, Mark
from vegaview.render import colours
from vegaview.series.cadence import calendar
from vegaview.series.site_profiles import Point, climatology

NO_FILE = "no file"
HEADER = (
    "site",
    "series",
    "time",
    "lat",
    "lon",
    "col",
    "line",
    "value",
    "error",
    "error_code",
    "flag",
    "reason",
    "pixels",
    "simulated",
    "period",
    "notes",
)


@dataclass
class Trace:
    """One site of one series through time."""

    site: str
    series: str
    points: list[Point] = field(default_factory=list)
    scattered: bool = False
    """Ground measurements, which no line joins."""
    simulated: bool = False

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str]]:
        """Time, value, error and reason, with the dates that a regular series lacks as gaps."""
        points = list(self.points)
        time = np.array([times.seconds(point.time) for point in points])
        whole = time if self.scattered or len(time) < 4 else calendar(time)
        at = np.arange(len(time)) if len(whole) == len(time) else np.searchsorted(whole, time)
        numbers, reasons = np.full((2, len(whole)), np.nan), np.full(len(whole), NO_FILE, object)
        numbers[:, at] = [point.value for point in points], [point.error for point in points]
        reasons[at] = [point.reason for point in points]
        return whole, numbers[0], numbers[1], reasons.tolist()


Gap = tuple[int, float, float, str]
"""The trace, the gap's start and end in seconds, and its reason."""


def _curve(x: np.ndarray, y: np.ndarray, label: str, colour: str, scattered: bool = False) -> list[Mark]:
    """A long series gets dots only where no line would show a value."""
    there = np.pad(~np.isnan(y), 1)
    dotted = there[1:-1] & (scattered or len(x) <= 150 or ~there[:-2] & ~there[2:])
    dots = Mark("points", x[dotted], y[dotted], label if scattered else "", colour, size=7 if scattered else 5)
    return [dots] if scattered else [Mark("line", x, y, label, colour, size=6), dots]


def _names(traces: Sequence[Trace]) -> list[str]:
    """Only what tells the traces apart."""
    parts = [[trace.site, *trace.series.split(" · ")] for trace in traces]
    shared = set.intersection(*map(set, parts)) if len(parts) > 1 else set(parts[0][1:])
    return [" · ".join(word for word in own if word not in shared)[:60] for own in parts]


def profile_chart(traces: Sequence[Trace], label: str) -> tuple[Chart, list[Gap]]:
    """The traces with their error bands, and the gaps in each."""
    marks, gaps = [], list[Gap]()
    for row, (trace, name) in enumerate(zip(traces, _names(traces), strict=True)):
        (time, value, error, reasons), colour = trace.arrays(), PALETTE[row % len(PALETTE)]
        if not trace.scattered and not np.isnan(error).all():
            marks.append(Mark("band", time, value + error, colour=colour, low=value - error))
            if len(time) == 1:  # a band has no width there
                marks.append(Mark("line", np.repeat(time, 2), value + error * [-1, 1], colour=colour, size=6))
        marks += _curve(time, value, name, colour, trace.scattered)
        steps = np.diff(time) if len(time) > 1 else np.array([86400.0])
        edges = np.concatenate(
            [time[:1] - steps[0] / 2, time[:-1] + steps[: len(time) - 1] / 2, time[-1:] + steps[-1] / 2]
        ).tolist()
        for at, reason in enumerate(reasons):
            if reason and not trace.scattered:
                joins = at and reasons[at - 1] == reason
                gaps.append((row, gaps.pop()[1] if joins else edges[at], edges[at + 1], reason))
    return Chart("", "", label, marks, dates=True), gaps


def yearly_chart(trace: Trace, label: str) -> Chart:
    """Each year over the day of the year, with the long-term mean and range."""
    time, value, _, _ = trace.arrays()
    moments = time.astype("datetime64[s]")
    years = moments.astype("datetime64[Y]")
    day, distinct = (moments - years).astype(float) / 86400 + 1, np.unique(years)
    middle, mean, low, high = climatology(list(trace.points)).T
    marks = [Mark("band", middle, high, colour=GREY, low=low)]
    shades = colours.colour_map("night")[np.linspace(150, 820, len(distinct)).astype(int), :3]
    for year, shade in zip(distinct, shades, strict=True):
        named = len(distinct) <= 6 or year in distinct[[0, -1]]
        marks.append(
            Mark(
                "line",
                day[years == year],
                value[years == year],
                str(year) if named else "",
                "#" + shade.tobytes().hex(),
                size=4,
            )
        )
    return Chart(
        "", "day of the year", label, [*marks, Mark("dashes", middle, mean, "mean and range", PALETTE[5], size=9)]
    )


def rows(traces: Sequence[Trace]) -> Iterator[tuple[object, ...]]:
    """A row under HEADER for each point."""
    for trace in traces:
        for p in trace.points:
            lat, lon = (each if math.isnan(each) else round(each, 6) for each in (p.lat, p.lon))
            where = trace.site, trace.series, p.time.isoformat(), lat, lon, p.col, p.line
            about = trace.simulated, times.period_label(p.period) if p.period else "", "; ".join(p.notes)
            yield *where, p.value, p.error, p.code, p.flag, p.reason, p.pixels, *about
