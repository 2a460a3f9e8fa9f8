"""What a file's name says. It lets an archive be listed without opening it; the content has the last word."""

import functools
import re
from datetime import datetime, timedelta
from typing import NamedTuple

from vegaview.base import times
from vegaview.grid.seviri import region_name
from vegaview.io.raster_info import BRDF
from vegaview.product.variables import variable_named

DAILY, TEN_DAY = "daily", "10-day"
_LSASAF = re.compile(
    r"(?P<container>HDF5|NETCDF4?)_LSASAF_(?P<platform>[^_]+)_(?P<product>.+?)_(?P<region>[^_]+?)"
    r"(?:_(?P<time>\d{12})(?:\d\d)?|_4bytesPrecision)?(?P<rest>[. ].*)?$",
    re.IGNORECASE,
)
_DATES = (
    (re.compile(r"(?<=_(?:19|20)\d{4}_)((?:19|20)\d\d)(\d\d)(\d\d)(?=_\d{8}_0\d)"), False),  # after Landsat's path
    (re.compile(r"(?<=\.)(20\d\d)(\d{3})T(\d\d)([0-5]\d)\d\d(?=\.)"), True),  # HLS, which has two sensors a day
    (re.compile(r"(?:[._]A|doy)(\d{4})(\d{3})(?:\d{6})?(?!\d)"), True),
    (re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?:T?(\d{4})(?:\d\d)?)?(?!\d)"), False),
    (re.compile(r"(?<!\d)((?:19|20)\d\d)\.(\d\d)\.(\d\d)(?!\d)"), False),
    (re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d{3})(?!\d)"), True),
)
_MONTH = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0[1-9]|1[012])(?!\d)")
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


@functools.lru_cache(maxsize=16)
def _find_date(name: str) -> tuple[datetime, re.Match[str]] | None:
    for pattern, by_day in _DATES:
        for match in pattern.finditer(name):
            if by_day:
                found = times.from_day_of_year(int(match[1]), int(match[2]))
                if found and pattern.groups == 4:
                    found += timedelta(hours=int(match[3]), minutes=int(match[4]))
            else:
                found = times.from_digits("".join(part or "" for part in match.groups()))
            if found:
                return found, match
    return None


def date_in(name: str) -> datetime | None:
    """The first date in a name, written as year, month and day or as year and day of the year."""
    found = _find_date(name)
    return found[0] if found else None


def date_in_band(description: str) -> datetime | None:
    """The date in a band's description, which may also be a month alone."""
    if found := date_in(description):
        return found
    month = _MONTH.search(description)
    return datetime(int(month[1]), int(month[2]), 1) if month else None


def without_date(description: str) -> str:
    """What a band's description says beside its date: "Lai" of "2020_07_03_Lai"."""
    while found := _find_date(description):
        description = f"{description[: found[1].start()]}_{description[found[1].end() :]}"
    rest = re.sub(r"(?:[T ]|(?<=_))\d\d:\d\d[:.\d]*Z?", "", _MONTH.sub("_", description))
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
    for at, word in enumerate(words):
        if variable := variable_named(word.removesuffix("300")):
            rest = "_".join(words[at + 1 :])
            role = re.search(
                r"(?i)(?<![a-z])(?:(err|error|std|stddev|rmse|unc|uncertainty)|qf|qc|qa|q?flags?)(?![a-z])", rest
            )
            if not role:
                return variable
            return f"{variable}_err" if role[1] else f"{variable}_flag"
    return "_".join(words) or "value"
