"""A chart's axis of time, whose every label can be read on its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg

from vegaview.base import times

_DAY = 86_400
_EARLIEST, _LATEST = -3e10, 2e11
_UNITS = (
    ("h", 3600, (1, 3, 6, 12), "%d %b %H:%M", 90),
    ("D", _DAY, (1, 2, 5, 10, 15), "%d %b %Y", 90),
    ("M", 30.44 * _DAY, (1, 2, 3, 4, 6), "%b %Y", 62),
    ("Y", 365.25 * _DAY, (1, 2, 5, 10, 20, 50, 100, 1000), "%Y", 44),
)
"""NumPy's name for a unit, its seconds, the steps to try, the labels' form, and the pixels that one needs."""


def date_ticks(start: float, end: float, pixels: float, only: float | None = None) -> dict[float, str]:
    """The labels between two times in seconds. Where the chart has `only` one date, that is among them."""
    start, end = (min(max(each, _EARLIEST), _LATEST) for each in (start, end))
    for unit, seconds, steps, form, room in _UNITS:
        for step in steps:
            if step * seconds * pixels < room * (end - start):
                continue
            if only is not None and start <= only <= end:
                apart, form = step * seconds, form if unit == "h" else "%d %b %Y"
                apart *= 2 if room < 90 else 1
                at = only + apart * np.arange(np.ceil((start - only) / apart), np.floor((end - only) / apart) + 1)
            else:
                first, last = (np.datetime64(int(each), "s").astype(f"M8[{unit}]").astype(int) for each in (start, end))
                counts = np.arange(first, last + 1)
                counts = counts[(counts + (1970 if unit == "Y" else 0)) % step == 0]
                at = counts.astype(f"M8[{unit}]").astype("M8[s]").astype(float)
            return {each: format(times.from_seconds(round(each)), form).lstrip("0") for each in at if start <= each}
    return {}


class DateAxis(pg.AxisItem):
    """Seconds since 1970 as dates, in UTC."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self.setStyle(hideOverlappingLabels=32)  # the first label may reach under the other axis
        self.only: float | None = None
        self.labels: dict[float, str] = {}

    def tickValues(self, start: float, end: float, pixels: float) -> list[tuple[float, list[float]]]:
        self.labels = date_ticks(start, end, pixels, self.only)
        last = end - (end - start) * 20 / max(pixels, 1)  # a later label would be cut off
        return [(1, [each for each in self.labels if each <= last])]

    def tickStrings(self, values: Sequence[float], *_: Any) -> list[str]:
        return [self.labels.get(each, "") for each in values]
