"""What a file's name says. It lets an archive be listed without opening it; the content has the last word."""

import functools
import re
from datetime import datetime, timedelta
from typing import NamedTuple

from vegaview.base import times
from vegaview.base.times import Period
from vegaview.grid.seviri import region_name
from vegaview.io.raster_info import BRDF
from vegaview.product.variables import variable_named

DAILY, TEN_DAY = "daily", "10-day"
_LSASAF = re.compile(
    r"(?P<container>HDF5|NETCDF4?)_LSASAF_(?P<platform>[^_]+)_(?P<product>.+?)_(?P<region>[^_]+?)"
    r"(?:_(?P<time>\d{12})(?:\d\d)?|_4bytesPrecision)?(?P<rest>[. ].*)?$",
    re.IGNORECASE,
)
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_MONTH_WORD = (
    r"(?P<month>(?i:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|"
    r"oct(?:ober)?|(?:nov|dec)(?:ember)?))"
)
_DAY = rf"{_YEAR}[-_]?(?P<month>\d\d)[-_]?(?P<day>\d\d)"
_NO_LENGTH = r"(?!\d|k?m(?![a-z]))"  # in "2020_250m", 250 is no day
_DATES = (
    rf"(?<=_(?:19|20)\d{{4}}_){_DAY}(?=_\d{{8}}_0\d)",  # after Landsat's path
    r"(?<=\.)(?P<year>20\d\d)(?P<doy>\d{3})T(?P<hour>\d\d)(?P<minute>[0-5]\d)\d\d(?=\.)",  # HLS has two sensors a day
    r"(?:[._]A|doy)(?P<year>\d{4})(?P<doy>\d{3})(?:\d{6})?(?!\d)",
    rf"(?<!\d){_DAY}T(?P<hour>\d\d)[-:_](?P<minute>\d\d)(?:[-:_]\d\d)?(?!\d)",
    rf"(?<!\d){_DAY}(?:T?(?P<hour>\d\d)(?P<minute>\d\d)(?:\d\d)?)?{_NO_LENGTH}",
    rf"(?<!\d){_YEAR}\.(?P<month>\d\d)\.(?P<day>\d\d)(?!\d)",
    rf"(?<!\d){_YEAR}(?:[-_.]?(?i:doy)[-_]?|[-_.]?)(?P<doy>\d{{3}}){_NO_LENGTH}",
    rf"(?<!\d){_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?P<hour>\d\d)(?!\d)",
    rf"(?<!\d){_YEAR}(?P<mark>[-_])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)(?![^\W_])",
    rf"(?<![^\W_])(?P<day>\d\d?)[-_ ]?{_MONTH_WORD}[-_ ]?{_YEAR}(?!\d)",
    rf"(?<![^-_ ])(?P<day>\d\d)\.(?P<month>\d\d)\.{_YEAR}(?!\d)",  # with dots, the day comes first
)
_MONTHS = (
    rf"(?<!\d){_YEAR}[-_.M]?(?P<month>0[1-9]|1[012]){_NO_LENGTH}",
    rf"(?<![A-Za-z]){_MONTH_WORD}[-_ ]?{_YEAR}(?!\d)",
    rf"(?<!\d){_YEAR}[-_ ]?{_MONTH_WORD}(?![A-Za-z])",
)
_MORE_OF_A_DATE = re.compile(r"(?<![^-_ ])\d{1,3}(?![^\W_])|(?<!\d)(?:19|20)\d\d")
_ERROR_WORD = re.compile(r"sd|(?i:err|error|std|stdd?ev|sigma|rmse|unc|uncertainty)")
_FLAG_WORD = re.compile(r"(?i)qf|qc|qa|q?flags?")
_DERIVED_WORD = re.compile(r"(?i)anom(aly|alies)?|trend|slope|diff(erence)?|bias|zscore|count|nobs")
_TILE = re.compile(r"(?<![a-z])(h\d\dv\d\d|X\d\dY\d\d)", re.IGNORECASE)


class Official(NamedTuple):
    """An LSA SAF name, taken apart."""

    netcdf: bool
    platform: str
    token: str
    region: str
    time: datetime | None


def official(name: str) -> Official | None:
    """The parts of an LSA SAF name; None for any other name."""
    match = _LSASAF.search(name)
    if not match:
        return None
    netcdf, time = match["container"].upper() != "HDF5", times.from_digits(match["time"] or "")
    return Official(netcdf, match["platform"].upper(), match["product"], region_name(match["region"]), time)


@functools.lru_cache(maxsize=256)
def brdf_part(token: str) -> tuple[str, str] | None:
    """The channel and the kind of file, such as ("C1", "K012")."""
    match = re.search(r"(?<![A-Z0-9])(C[123])[-_](K012|CK)", token.upper())
    return (match[1], match[2]) if match else None


def product_in(token: str) -> str:
    """The product that a token such as "LAI-D10" or "AL-C1-K012" names."""
    return BRDF if brdf_part(token) else variable_named(token) or re.sub(r"(?i)-D(10|01)$", "", token)


@functools.lru_cache(maxsize=256)
def cadence_in(token: str) -> str:
    """DAILY or TEN_DAY for the token of a VEGA or BRDF product, and "" for any other."""
    ten = re.search(r"-D10|^MT(FVC|LAI|FAPAR)|^ET(FVC|LAI|FAPAR)", token.upper())
    if ten:
        return TEN_DAY
    return DAILY if brdf_part(token) or variable_named(token) else ""


def official_name(token: str, cadence: str, region: str, time: datetime, iodc: bool) -> str:
    """The name that LSA SAF would give an HDF5 file."""
    suffix = "-D10" if cadence == TEN_DAY else ""
    return f"HDF5_LSASAF_MSG{'-IODC' if iodc else ''}_{token}{suffix}_{region}_{time:%Y%m%d%H%M}"


def _first_date(patterns: tuple[str, ...], name: str) -> tuple[datetime, re.Match[str]] | None:
    """Digits that only look like a date, as Landsat's path and row do, may overlap the true one."""
    for pattern in map(_compiled, patterns):
        start = 0
        while match := pattern.search(name, start):
            if found := _date_of(match.groupdict("0")):
                return found, match
            start = match.start() + 1
    return None


@functools.cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern)


def _date_of(parts: dict[str, str]) -> datetime | None:
    hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
    if "doy" in parts:
        day = times.from_day_of_year(int(parts["year"]), int(parts["doy"]))
    else:
        month = parts["month"] if parts["month"].isdigit() else _MONTH_NAMES.index(parts["month"][:3].lower()) + 1
        day = times.from_digits(f"{parts['year']}{month:0>2}{parts.get('day', 1):0>2}")
    return day + timedelta(hours=hour, minutes=minute) if day and hour < 24 and minute < 60 else None


@functools.lru_cache(maxsize=16)
def _find_date(name: str) -> tuple[datetime, re.Match[str]] | None:
    return _first_date(_DATES, name)


def date_in(name: str) -> datetime | None:
    """The first date in a name, written as year, month and day or as year and day of the year."""
    found = _find_date(name)
    return found[0] if found else None


def date_in_band(description: str) -> datetime | None:
    """The date in a band's description, which may also be a month alone."""
    found = _find_date(description) or _first_date(_MONTHS, description)
    return found[0] if found else None


def period_in(name: str) -> Period | None:
    """The period in a name: a first and a last day up to two months apart, or else its only month or year."""
    if found := _find_date(name):
        start, rest = found[0], name[found[1].end() :]
        second = re.match(rf"(?:[-_]|[-_]?to[-_]?){_DAY}(?!\d|_0\d_)", rest)  # Landsat's is the day of processing
        last = second and _date_of(second.groupdict())
        return (start, last + timedelta(1)) if last and timedelta() < last - start <= timedelta(62) else None
    month = _first_date(_MONTHS, name)
    year = re.search(r"(?<![^\W_])(19[5-9]\d|20\d\d)(?![^\W_])", name)
    match = month[1] if month else year
    if match is None or _MORE_OF_A_DATE.search(f"{name[: match.start()]}_{name[match.end() :]}"):
        return None
    if month:
        return month[0], (month[0] + timedelta(31)).replace(day=1)
    return datetime(int(match[0]), 1, 1), datetime(int(match[0]) + 1, 1, 1)


def without_date(description: str) -> str:
    """What a band's description says beside its date: "Lai" of "2020_07_03_Lai"."""
    while found := _find_date(description) or _first_date(_MONTHS, description):
        description = f"{description[: found[1].start()]}_{description[found[1].end() :]}"
    rest = re.sub(r"(?:[T ]|(?<=_))\d\d:\d\d[:.\d]*Z?", "", description)
    return re.sub(r"^[XA](?=_)|(?<=_)_+", "", rest).strip("_-.: ")


def is_placeholder(layer: str) -> bool:
    """Whether a layer has only the name that a program gives by default, such as "Band1"."""
    pattern = r"(band|b|layer|lyr|var(iable)?|data|values?)[ _.]?\d*|band_data|__xarray_dataarray_variable__"
    return re.fullmatch(pattern, layer, re.IGNORECASE) is not None


def title_in(name: str) -> str:
    """What to call a series after its file: the name without dates and ending."""
    stem = pattern_of(name.rpartition(".")[0] or name)
    return re.sub(r"[-_. ]*\*[-_. *]*", "_", stem).strip("_") or name


def pattern_of(name: str) -> str:
    """The name without its dates: files of one pattern differ only in time."""
    found = _find_date(name)
    if found:
        name = f"{name[: found[1].start()]}*{name[found[1].end() :]}"
    return re.sub(r"(?<=\.)\d{13}(?=[._])", "*", name)  # MODIS's processing time


def tile_in(name: str) -> str:
    """The tile in a name, such as "h18v04", or ""."""
    match = _TILE.search(name)
    return match[1] if match else ""


@functools.lru_cache(maxsize=16)
def layer_in(name: str) -> str:
    """A layer's name from the name of a file that holds only it."""
    stem = pattern_of(name.rpartition(".")[0] or name)
    words = [word for word in re.split(r"[^A-Za-z0-9]+", stem) if word]
    variables = [variable_named(word.removesuffix("300")) for word in words]
    if not any(variables):
        return "_".join(words) or "value"
    variable = max(filter(None, variables), key=variables.count)  # "LAI_FPAR_20200701_Fpar" holds FAPAR
    at = variables.index(variable)
    if any(map(_DERIVED_WORD.fullmatch, words[max(at - 1, 0) : at + 2])):
        return "_".join(words)
    for word in (*words[at + 1 :], *words[max(at - 1, 0) : at]):
        if _ERROR_WORD.fullmatch(word.strip("0123456789")):
            return f"{variable}_err"
        if _FLAG_WORD.fullmatch(word.strip("0123456789")):
            return f"{variable}_flag"
    return variable
