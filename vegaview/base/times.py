"""Times are naive datetimes in UTC throughout, whatever the machine's time zone."""

import re
from datetime import date, datetime, time, timedelta

from vegaview.base.errors import VegaviewError

UNDATED = datetime(1900, 1, 1)
"""Stands for the time of a file that states none, such as a land-cover map."""

Period = tuple[datetime, datetime]
"""The time that a composite stands for. Its end is the first moment that it no longer covers."""

_EPOCH = datetime(1970, 1, 1)


def label(moment: datetime) -> str:
    """A time as users see it: the day, and the hour unless it is midnight."""
    if moment == UNDATED:
        return "undated"
    return f"{moment:%Y-%m-%d}" if moment.time() == time() else f"{moment:%Y-%m-%d %H:%M}"


def centre(period: Period) -> datetime:
    """The middle of a period, to the second."""
    return (period[0] + (period[1] - period[0]) / 2).replace(microsecond=0)


def period_label(period: Period) -> str:
    """A period as users see it, by its first and its last day: "2020-07-03 to 2020-07-06"."""
    start, end = period
    last = end - timedelta(1) if start.time() == end.time() == time() else end
    return label(start) if last == start else f"{label(start)} to {label(last)}"


def date_and_period(moment: datetime, period: Period | None) -> str:
    """A date with the period that it stands for. A period that begins or ends on the date says both."""
    span = period_label(period) if period else label(moment)
    return span if label(moment) in span else f"{label(moment)} ({span})"


def seconds(moment: datetime) -> float:
    """The seconds since 1970."""
    return (moment - _EPOCH).total_seconds()


def from_seconds(count: float) -> datetime:
    """The time that lies so many seconds after the start of 1970."""
    return _EPOCH + timedelta(seconds=count)


def from_digits(text: str) -> datetime | None:
    """The time in YYYYMMDD[hhmm[ss]], with any separators and fraction; None where that is no date."""
    match = re.match(r"\s*(\d{4})-?(\d\d)-?(\d\d)(?:[T ]?(\d\d):?(\d\d)(?::?(\d\d))?)?", text)
    if not match or not 1950 <= int(match[1]) <= 2200:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def from_day_of_year(year: int, day: int) -> datetime | None:
    """The date of a year's day, counted from 1; None where that is no date."""
    return datetime(year, 1, 1) + timedelta(day - 1) if 1950 <= year <= 2200 and 1 <= day <= 366 else None


def parse_day(text: str | date | None) -> date | None:
    """A day that the user gave. Raises VegaviewError where it is none."""
    if text is None or isinstance(text, date):
        return text.date() if isinstance(text, datetime) else text
    parts = re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ].*)?|(\d{8})(?:\d{4})?", str(text).strip())
    moment = parts and from_digits(parts[4] or "{}{:0>2}{:0>2}".format(*parts.groups()))
    if not moment:
        raise VegaviewError(f"'{text}' is not a date; write it as YYYY-MM-DD")
    return moment.date()


def within(moment: datetime, start: date | None, end: date | None) -> bool:
    """Whether a time lies between two days, both of which count in full."""
    return (start is None or moment.date() >= start) and (end is None or moment.date() <= end)
