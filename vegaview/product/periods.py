"""The periods that the composites of known products stand for. A new product is a new row."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from vegaview.base.times import Period

NASA_PRODUCT = re.compile(r"(?<![A-Za-z])(?:M[OYC]D|VNP|VJ\d)\d\d[A-Z][A-Z\d]{1,3}(?![a-z])")
"""The short name of a MODIS or VIIRS land product, such as MCD15A3H."""

_DAYS = (("15A3", 4), ("09[AQH]1|11A2|15A2|16A2|17A2", 8), ("13(A1|A2|Q1|C1)", 16))
_MONTHLY = "13(A3|C2)"


def of_nasa_product(product: str, dates: Sequence[datetime]) -> tuple[Period, ...]:
    """The period of each date of a MODIS or VIIRS product; empty where it has none, or these are not its dates.

    Composites are dated by their first day and start anew each year, which cuts short the last of 4 or 8 days. The
    BRDF products (43) are fitted to 16 days, and dated by the ninth.
    """
    number = product[3:]
    if number.startswith("43"):
        return tuple((date - timedelta(8), date + timedelta(8)) for date in dates)
    if re.match(_MONTHLY, number) and all(date.day == 1 for date in dates):
        return tuple((date, _next_month(date)) for date in dates)
    days = next((days for pattern, days in _DAYS if re.match(pattern, number)), None)
    return from_first_days(dates, days) if days else ()


def from_first_days(dates: Sequence[datetime], days: int) -> tuple[Period, ...]:
    """The periods of composites of 4, 8 or 16 days; empty where the dates are not in step with them."""
    starts = [datetime(date.year, date.month, date.day) for date in dates]
    if any((late - early).days % min(days, 8) for early, late in pairwise(starts) if early.year == late.year):
        return ()
    if days == 16:
        return tuple((start, start + timedelta(days)) for start in starts)
    return tuple((start, min(start + timedelta(days), datetime(start.year + 1, 1, 1))) for start in starts)


def of_dekads(dates: Sequence[datetime]) -> tuple[Period, ...]:
    """The thirds of a month that end on these days, as Copernicus dates them; empty where a date ends none."""
    ends = [datetime(date.year, date.month, date.day) + timedelta(1) for date in dates]
    if any(end.day not in (1, 11, 21) for end in ends):
        return ()
    return tuple(((end - timedelta(1)).replace(day=21) if end.day == 1 else end - timedelta(10), end) for end in ends)


def of_vega_ten_day(date: datetime) -> Period:
    """A 10-day MSG product is a composite of 30 days (the manual's section 2), and is named after their middle."""
    return date - timedelta(15), date + timedelta(15)


def _next_month(date: datetime) -> datetime:
    return (date.replace(day=1) + timedelta(32)).replace(day=1)
