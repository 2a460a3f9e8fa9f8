"""Dekads, months and years. A dekad is a third of a month: days 1 to 10, 11 to 20, and 21 to the end."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from vegaview.base import times
from vegaview.base.times import Period
from vegaview.series.cadence import usual_step

PER_YEAR = {"dekad": 36, "month": 12, "year": 1}
YEAR_DAYS = 365.25


def part_of_year(moment: datetime, by: str) -> int:
    """Which dekad or month of its year a time lies in, counted from 0; and 0 for the year itself."""
    dekad = 3 * (moment.month - 1) + min((moment.day - 1) // 10, 2)
    return dekad * PER_YEAR[by] // 36


def period_of(year: int, part: int, by: str) -> Period:
    """The first moment of a part of a year, and that of the next."""

    def start(number: int) -> datetime:
        years, dekad = divmod(number * 36 // PER_YEAR[by], 36)
        return datetime(year + years, dekad // 3 + 1, 10 * (dekad % 3) + 1)

    return start(part), start(part + 1)


def span_of(dates: Sequence[datetime]) -> Period:
    """From the first day of some dates to the end of their last."""
    first, last = (datetime(each.year, each.month, each.day) for each in (dates[0], dates[-1]))
    return first, last + timedelta(1)


def days_of(dates: Sequence[datetime]) -> np.ndarray:
    """The days since 1970."""
    return np.array([times.seconds(each) for each in dates]) / 86400


def step_of(days: np.ndarray) -> float:
    """The usual number of days from one date to the next; 1 for a single date."""
    return usual_step(days) or 1.0
