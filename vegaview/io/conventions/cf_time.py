"""Dates and periods from a time axis, in every CF calendar (CF conventions, sections 4.4 and 7.1)."""

import calendar
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from vegaview.base import limits, times
from vegaview.base.errors import Unreadable
from vegaview.base.times import Period
from vegaview.io.containers.container import Array, Attrs, number, numbers, plain, text, whole
from vegaview.io.conventions import units

_REAL = ("standard", "gregorian", "proleptic_gregorian")
_MODEL = ("julian", "noleap", "365_day", "all_leap", "366_day", "360_day")
_SYNONYMS = {"": "standard", "utc": "standard", "tai": "standard", "no_leap": "noleap"}
_SYNONYMS |= {f"{days}{ending}": f"{days}_day" for days in (360, 365, 366) for ending in ("", "_days")}
_MONTHS = {"month": 1, "mon": 1, "calendar_month": 1, "year": 12, "yr": 12, "calendar_year": 12, "common_year": 12}
_SINCE = re.compile(
    r"\s*(?P<unit>.+?)\s+(?:since|after|from|ref)\s+"
    r"(?P<year>-?\d{1,4})(?:[-/]?(?P<month>\d\d?)(?:[-/]?(?P<day>\d\d?))?)?"
    r"(?:[ T_]+(?P<hour>\d\d?)(?::?(?P<minute>\d\d?))?(?::?(?P<second>\d\d?(?:\.\d*)?))?)?"
    r"\s*(?:Z|UTC?|GMT)?\s*(?:(?P<sign>[-+]?)(?P<zone>\d\d?)(?::?(?P<zone_minutes>\d\d))?)?\s*",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"(?<=\s)(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?!\d)")
_TEN_YEARS = 3650 * 86400
_ABSOLUTE = re.compile(r"(day|month|year)s? as %Y(%m)?(%d)?(\.%f)?")


class Dates(NamedTuple):
    """The dates of a file's maps, the period of each where the file states it, and what was inferred."""

    times: tuple[datetime, ...] = ()
    periods: tuple[Period | None, ...] = ()
    notes: tuple[str, ...] = ()
    cyclic: bool = False
    """Whether they are the times of year of a climatology."""


def counts_time(unit: str) -> bool:
    """Whether these are the units of a time axis."""
    return " since " in unit.lower() or " as %Y" in unit


def read_dates(name: str, axis: Array, bounds: Array | None) -> Dates:
    """The dates of a time coordinate. A mean that is stamped at its period's end is dated by the period's centre.

    Several dates that cannot be told raise Unreadable. A single one leaves the map undated, with a note.
    """
    count = int(np.prod(axis.shape, dtype=float))
    if count > limits.TIMES_IN_FILE:
        raise Unreadable(f"it has more dates than the limit of {limits.TIMES_IN_FILE:,}")
    try:
        stamps, notes = decode(name, _stored(axis), axis.attrs)
    except Unreadable as error:
        if count > 1 and axis.dtype.kind != "S":
            raise
        return Dates(notes=(f"{error}, so it is not used",))
    if "climatology" in axis.attrs:
        note = "it is a climatology: each date stands for that season in many years"
        return Dates(stamps, notes=(*notes, note), cyclic=True)
    if bounds is None or bounds.shape not in ((*axis.shape, 2), (2, *axis.shape)):
        return Dates(stamps, notes=notes)
    try:
        attrs = {key: text(axis.attrs, key) for key in ("units", "calendar")}
        if counts_time(own_units := text(bounds.attrs, "units")):
            attrs["units"] = own_units
        edges, _ = decode(name, _stored(bounds), attrs, spread=False)
    except Unreadable:
        return Dates(stamps, notes=(*notes, "the bounds of its time axis are no dates, so they are not used"))
    by_edge = bounds.shape[-1] != 2 or (len(bounds.dims) == 2 and bounds.dims[1:] == (axis.dims or (name,)))
    sides = (edges[:count], edges[count:]) if by_edge else (edges[::2], edges[1::2])
    periods = tuple((min(pair), max(pair)) if pair[0] != pair[1] else None for pair in zip(*sides, strict=True))
    dates = tuple(
        times.centre(period) if period and not period[0] <= stamp < period[1] else stamp
        for stamp, period in zip(stamps, periods, strict=True)
    )
    if dates != stamps:
        notes += ("its time axis marks the end of each period or lies outside it, so the period's centre is the date",)
    return Dates(dates, periods, notes)


def _stored(array: Array) -> list[Any]:
    """The unpacked numbers, with NaN for fills; or the texts."""
    values = array.read(whole(array.shape))
    if array.dtype.kind == "S" and array.dtype.itemsize == 1 and array.shape:
        return [plain(b"".join(row)) for row in values.reshape(-1, array.shape[-1]).tolist()]
    if array.dtype.kind not in "iuf":
        return [plain(each) for each in np.ravel(values).tolist()]
    scale, offset = number(array.attrs, "scale_factor") or 1, number(array.attrs, "add_offset") or 0
    fills = numbers(array.attrs, "_FillValue") + numbers(array.attrs, "missing_value")
    return [np.nan if each in fills else each * scale + offset for each in np.ravel(values).tolist()]


def decode(
    name: str, values: Sequence[Any], attrs: Attrs, spread: bool = True
) -> tuple[tuple[datetime, ...], tuple[str, ...]]:
    """The dates that a time axis's values stand for, and what was inferred. Raises Unreadable where they are none.

    A date of a model's calendar keeps its year, month and day. `spread` keeps apart days that no real year has.
    """
    unit, stated = text(attrs, "units"), text(attrs, "calendar").lower()
    kind = _SYNONYMS.get(stated, stated)
    if kind not in (*_REAL, *_MODEL) or "month_lengths" in attrs:
        raise Unreadable(f"its time axis '{name}' has the calendar '{stated}', which is not one of CF's")
    if any(isinstance(each, float) and not abs(each) < 1e30 for each in values):
        raise Unreadable(f"its time axis '{name}' has missing values")
    notes = [] if kind in _REAL else [f"its dates are of the {kind} calendar, and are shown by their month and day"]
    since = _SINCE.fullmatch(_year_first(name, unit))
    try:
        if since:
            if since["unit"].lower().removesuffix("s") in _MONTHS and kind != "360_day":
                notes.append(f"its time axis counts '{since['unit']}', which are taken as those of the calendar")
            return _as_real(_counted(values, since, kind), spread), tuple(notes)
        if not _ABSOLUTE.fullmatch(unit):
            notes.append(f"its time axis '{name}' has no CF units; its values, such as {values[0]}, are read as dates")
        return _as_real([_written(each, name, unit) for each in values], spread), tuple(notes)
    except (ValueError, OverflowError, TypeError, IndexError) as error:
        how = f"in '{unit}'" if unit else "without units"
        raise Unreadable(f"its time axis '{name}' ({how}) gives no dates") from error


def _year_first(name: str, unit: str) -> str:
    """The units with an origin such as 01-01-1970 in CF's order. UDUNITS would take that for a day of the year 1."""
    origin = _YEAR_LAST.search(unit)
    if origin is None:
        return unit
    month, day = sorted((int(origin[1]), int(origin[2])))
    if month != day <= 12:
        raise Unreadable(f"its time axis '{name}' counts from {origin[0]}, which may be day first or month first")
    return unit.replace(origin[0], f"{origin[3]}-{month}-{day}")


class _Stamp(NamedTuple):
    """A date that may not exist, such as 30 February."""

    year: int
    month: int
    day: int
    hour: int = 0
    minute: int = 0
    second: int = 0


def _counted(values: Sequence[float], since: re.Match[str], kind: str) -> Sequence[Any]:
    """The dates so many units after an origin."""
    year, month, day = int(since["year"]), int(since["month"] or 1), int(since["day"] or 1)
    zone = int(since["zone"] or 0) * 3600 + int(since["zone_minutes"] or 0) * 60
    clock = int(since["hour"] or 0) * 3600 + int(since["minute"] or 0) * 60 + float(since["second"] or 0)
    clock += zone if since["sign"] == "-" else -zone
    if months := _MONTHS.get(since["unit"].lower().removesuffix("s")):
        return [_months_after(_Stamp(year, month, day), clock, value * months, kind) for value in values]
    step = units.measure(since["unit"])
    if step is None or step.base != units.SECOND or "dekad" in since["unit"].lower():  # to UDUNITS, "dekads" is 1 s
        raise ValueError(since["unit"])
    seconds = [round(value * step.size + clock) for value in values]
    if kind in _REAL and year > 1600 and min(seconds, default=0) > -_TEN_YEARS:  # Python's own calendar, and faster
        origin = datetime(year, month, day)
        return [origin + timedelta(0, each) for each in seconds]
    import cftime

    return cftime.num2date(np.array(seconds, np.int64), f"seconds since {year:04}-{month:02}-{day:02}", kind).tolist()


def _months_after(origin: _Stamp, clock: float, months: float, kind: str) -> Any:
    """The date so many calendar months after a day and `clock` seconds. A fraction is a share of its own month."""
    import cftime

    count, share = divmod(round(months, 4), 1)
    first, following = (
        cftime.datetime(origin.year + years, month + 1, 1, calendar=kind)
        for years, month in (divmod(origin.month - 1 + int(count) + ahead, 12) for ahead in (0, 1))
    )
    length = following - first
    within = timedelta(min(origin.day, length.days) - 1, clock) + share * length
    return first + timedelta(seconds=round(within.total_seconds()))


def _written(value: float | str, name: str, unit: str) -> Any:
    """A date that is written out: as text, or as the number YYYYMMDD[hh[mm]], YYYYDDD, YYYYMM or YYYY."""
    if isinstance(value, str):
        if (found := times.from_digits(value)) is None:
            raise ValueError(value)
        return found
    digits, share = str(int(value)), value % 1
    if absolute := _ABSOLUTE.fullmatch(unit):
        digits = digits.zfill({"day": 8, "month": 6, "year": 4}[absolute[1]])
    else:
        says_date = re.search(r"(?i)yyyy|%Y|year|date", unit) or not unit
        if not says_date or not "1800" <= digits[:4] <= "2200" or len(digits) not in (4, 6, 7, 8, 10, 12):
            raise ValueError(value)
        if len(digits) == 4 and not re.search("(?i)year|yyyy", name + unit):
            raise ValueError(value)
    year = int(digits[:4])
    if len(digits) == 4:
        return datetime(year, 1, 1) + timedelta(round(share * (365 + calendar.isleap(year))))
    if len(digits) == 7:
        return times.from_day_of_year(year, int(digits[4:])) or _Stamp(year, 0, 0)
    month, day, hour, minute = (
        int(digits[at : at + 2] or default) for at, default in ((4, 1), (6, 1), (8, 0), (10, 0))
    )
    if len(digits) == 6:
        return datetime(year, month, 1) + timedelta(round(share * calendar.monthrange(year, month)[1]))
    if day > 30 or month != 2:
        return datetime(year, month, day, hour, minute) + timedelta(minutes=round(share * 1440))
    return _Stamp(year, month, day, *divmod(min(hour * 60 + minute + round(share * 1440), 1439), 60))


def _as_real(stamps: Sequence[Any], spread: bool) -> tuple[datetime, ...]:
    """A day that February lacks becomes its last. Where dates then fall together, they share that day's hours."""

    def real(stamp: Any, squeeze: bool) -> datetime:
        if isinstance(stamp, datetime) and not squeeze:
            return stamp
        if stamp.month != 2 or stamp.day < 28 or stamp.day < (last := 28 + calendar.isleap(stamp.year)):
            return datetime(stamp.year, stamp.month, stamp.day, stamp.hour, stamp.minute, stamp.second)
        clock = timedelta(hours=stamp.hour, minutes=stamp.minute, seconds=stamp.second)
        if squeeze:
            clock = (timedelta(stamp.day - last) + clock) / (31 - last)
        return datetime(stamp.year, 2, last) + clock

    dates = tuple(real(stamp, False) for stamp in stamps)
    if spread and len(set(dates)) < len(dates) and len(set(dates)) < len(set(stamps)):
        return tuple(real(stamp, True) for stamp in stamps)
    return dates
