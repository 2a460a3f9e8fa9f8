"""A file's dates and periods, from its time axis, its name, its attributes and what is known of its product."""

import os
import re
from datetime import datetime, time, timedelta
from itertools import pairwise
from pathlib import Path

from vegaview.base import times
from vegaview.base.times import Period
from vegaview.io import stamp
from vegaview.io.containers.container import Container, text
from vegaview.io.conventions import names
from vegaview.io.conventions.cf_time import Dates
from vegaview.product import periods
from vegaview.product.families import Family

_STARTS = ("time_coverage_start", "RANGEBEGINNINGDATE", "RangeBeginningDate")
_ENDS = ("time_coverage_end", "RANGEENDINGDATE", "RangeEndingDate")
_ACQUIRED = ("IMAGE_ACQUISITION_TIME", "ACQUISITION_DATE", "acquisition_date", "DATE_ACQUIRED", "SENSING_TIME")
_DAY_FOLDER = re.compile(r"/(\d{4})[-_./]?(\d\d)[-_./]?(\d\d)$")


def dates_of(container: Container, path: Path, axis: Dates, family: Family, source: str, cadence: str) -> Dates:
    """The dates and periods of a file whose time axis, if it has one, says `axis`."""
    named, notes, dates, stated = names.date_in(path.name), list(axis.notes), axis.times, axis.periods
    if stamp.MARK in container.attrs and container.format == "GeoTIFF":
        dates = (times.from_digits(text(container.attrs, *_STARTS)) or times.UNDATED,)
        stated = (own,) if (own := stamp.period(container.attrs)) else ()
    elif len(dates) <= 1 and named and (family.date_in_name or not dates):
        dates = (named,)
    elif not dates:
        dates = (_stated_date(container),)
    if family.date_in_name and dates != (named,):
        notes.append("its time axis is used, not a date in its name; in composites that is the start of the period")
    if dates == (times.UNDATED,) or axis.cyclic:
        return Dates(dates, notes=tuple(notes), cyclic=axis.cyclic)
    if source.startswith("LSA SAF"):  # the name's date is the composite's middle, whatever the attributes say
        is_composite = cadence == names.TEN_DAY and "MSG" in source and (dates == (named,) or not family.date_in_name)
        return Dates(dates, tuple(map(periods.of_vega_ten_day, dates)) if is_composite else (), tuple(notes))
    found = stated or _of_product(source, dates)
    if not found and len(dates) == 1 and (covered := _coverage(container, dates[0], bool(axis.times))):
        found = (covered,)
    if not found and family.source in ("MODIS", "VIIRS") and not periods.NASA_PRODUCT.search(source):
        step = min(((late - early).days for early, late in pairwise(dates) if late.year == early.year), default=0)
        found = periods.from_first_days(dates, step) if step in (4, 8) else ()
        if found:
            notes.append(f"it names no product; by its dates, each is taken as the first of a composite of {step} days")
    return Dates(dates, found, tuple(notes))


def by_name_or_folder(path: Path, dates: Dates) -> Dates:
    """The date of a vegetation file, completed from weaker signs: a period in its name, or a folder for its day."""
    period = names.period_in(path.name)
    if dates.periods or len(dates.times) > 1:
        return dates
    is_undated = dates.times == (times.UNDATED,)
    if period and (is_undated or dates.times[0] == period[0] == names.date_in(path.name)):
        return Dates(period[:1], (period,), (*dates.notes, "the period that it stands for is taken from its name"))
    folder = _DAY_FOLDER.search(Path(os.path.abspath(path)).parent.as_posix()) if is_undated else None
    if folder and (day := times.from_digits("".join(folder.groups()))):
        return Dates((day,), notes=(*dates.notes, "it states no date, so that of its folder is used"))
    return dates


def _stated_date(container: Container) -> datetime:
    attrs = container.attrs
    granule = text(attrs, "LOCALGRANULEID", "LocalGranuleID", "CoreMetadata.0")
    own_name = re.search(r"(?:M[OYC]D|VNP|VJ\d)\w+\.A\d{7}\.", granule)  # MCD43's range starts 8 days before its date
    stated = text(attrs, *_STARTS, *_ACQUIRED)
    return (own_name and names.date_in(own_name[0])) or times.from_digits(stated) or times.UNDATED


def _of_product(source: str, dates: tuple[datetime, ...]) -> tuple[Period, ...]:
    if source.startswith("CGLS"):
        return periods.of_dekads(dates)
    product = periods.NASA_PRODUCT.search(source)
    return periods.of_nasa_product(product[0], dates) if product else ()


def _coverage(container: Container, date: datetime, has_axis: bool) -> Period | None:
    """The period that the attributes give a single date, if it is longer than a day and holds that date.

    A date that was cut from a long file keeps the whole file's coverage, so beside a time axis two months is the most.
    """
    last = text(container.attrs, *_ENDS)
    start, end = times.from_digits(text(container.attrs, *_STARTS)), times.from_digits(last)
    if start is None or end is None:
        return None
    if len(last) <= 10 or end.time() >= time(23, 59):  # the last day counts in full
        end = datetime.combine(end.date() + timedelta(1), time())
    longest = timedelta(62 if has_axis else 366)
    return (start, end) if start <= date <= end and timedelta(1) < end - start <= longest else None
