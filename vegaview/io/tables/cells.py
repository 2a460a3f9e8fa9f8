"""Numbers and dates as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

import numpy as np

from vegaview.base import times

BLANKS = {"", "na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "–", "—", "nd", "n.d.", "missing", "?", "."}
NO_DATA = (-999.0, -9999.0)
FORMULA = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet runs text that begins with one of these."""
_ERROR = re.compile(r"(?i)#[^\s#]{2,16}[!?]|#(n/?[advb]|н/д|saknas|getting_data)|#{3,}|err:\d{3}|[-+]?inf(inity)?")
_IMAGE_DATE = re.compile(r"(?:.*/)?(?:\d{1,2}_)*(?:L[CEOT]0\d_\d{6}_)?(\d{4}_\d\d_\d\d|\d{8}(?:T\d{6})?)(?:_(.*))?")
_PLAIN_SIGNS = str.maketrans("−–０１２３４５６７８９．，－＋％", "--0123456789.,-+%")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"(?<=\d)[ '\u00a0\u202f](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"(?:[,\s]+|t)(\d\d?):(\d\d)(?::(\d\d)[.,\d]*)?\s*([ap]m)?\s*(?:z|utc|gmt|[-+]\d\d:?\d\d)?$")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")


class Ambiguous(ValueError):
    """A number or date that has two readings."""


def looks_numeric(cell: str) -> bool:
    """Whether a cell is made of digits, signs and separators only."""
    return re.fullmatch(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)?", cell) is not None


def is_error(cell: str) -> bool:
    """Whether a cell holds the error of a formula, such as #DIV/0!, in any of the spreadsheets' languages."""
    return _ERROR.fullmatch(cell) is not None


def plain_numbers(column: Sequence[str], mark: str | None) -> np.ndarray | None:
    """A whole column at once, as `parse_number` would read it; None unless it has only plain numbers and blanks."""
    filled = [cell if cell and cell != "NA" else "nan" for cell in column]
    joined = "".join(filled).replace("nan", "")
    if re.search(r"[^-+.0-9eE]", joined) or (mark == "," and "." in joined):
        return None
    try:
        values = np.array(filled, float)
    except ValueError:
        return None
    return np.where(np.isin(values, NO_DATA) | np.isinf(values), np.nan, values)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove to be the decimal one. "1,234" proves nothing."""
    for cell in cells:
        mark = max(".,", key=cell.rfind)
        if cell.count(mark) == 1 and not _GROUPED[mark].fullmatch(cell) and looks_numeric(cell):
            return mark
    return None


def parse_number(cell: str, mark: str | None) -> float:
    """A cell's number, given the decimal mark if it is known. NaN for a blank or an error; else ValueError."""
    if mark == "." and _NUMBER.fullmatch(cell):
        return _unless_no_data(float(cell))
    if cell.lower() in BLANKS or is_error(cell):
        return math.nan
    plain = _SPACED.sub("", cell if cell.isascii() else cell.translate(_PLAIN_SIGNS))
    percent = plain.endswith("%")
    plain = plain.removesuffix("%").rstrip()
    if mark is None and _GROUPED[","].fullmatch(plain) and plain.count(",") == 1:
        raise Ambiguous(cell)
    if "." in plain and "," in plain:
        plain = plain.replace(min(".,", key=plain.rfind), "")
    elif _GROUPED[grouping := "." if mark == "," else ","].fullmatch(plain):
        plain = plain.replace(grouping, "")
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain):
        raise ValueError(cell)
    return _unless_no_data(float(plain) / (100 if percent else 1))


def _unless_no_data(value: float) -> float:
    return math.nan if value in NO_DATA or math.isinf(value) else value


def date_order(cells: Iterable[str], stated: str | None = None) -> str | None:
    """The order of day and month, "dmy" or "mdy", as the cells prove or else as `stated`. Dots mean day first."""
    dotted = False
    for cell in cells:
        if match := _YEAR_LAST.match(cell):
            if max(int(match[1]), int(match[3])) > 12:
                return "dmy" if int(match[1]) > 12 else "mdy"
            dotted |= match[2] == "."
    return stated or ("dmy" if dotted else None)


def parse_date(cell: str, order: str | None) -> datetime | None:
    """A cell's date, or None for a blank. The day stands as written, whatever zone follows. Raises ValueError."""
    plain = cell.lower().translate(_PLAIN_SIGNS)
    if plain in BLANKS or is_error(cell):
        return None
    clock = timedelta()
    if match := _CLOCK.search(plain):
        hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
        clock, plain = timedelta(hours=hour, minutes=int(match[2]), seconds=int(match[3] or 0)), plain[: match.start()]
    day = _parse_day(plain, order)
    if day is None or not 1900 < day.year < 2200:
        raise ValueError(cell)
    return day + clock


def is_date(cell: str) -> bool:
    """Whether a cell is a date in either order of day and month."""
    try:
        return parse_date(cell, date_order([cell]) or "dmy") is not None
    except ValueError:
        return False


def stated_order(unit: str) -> str | None:
    """The order of day and month in a pattern such as dd/mm/yyyy; None for any other text."""
    found = re.match(r"(?:(dd?|tt|jj)\W?mm?|mm?\W?dd?)\W?[yja]{2}", unit.lower())
    if not found:
        return None
    return "dmy" if found[1] else "mdy"


def split_image_id(cell: str) -> tuple[str, str] | None:
    """The date in an Earth Engine image's id, such as 2020_07_03_0, and what follows it; None for other text."""
    found = _IMAGE_DATE.fullmatch(cell[:200])
    day = found[1].replace("_", "") if found else ""
    return (day, found[2] or "") if found and times.from_digits(day) else None


def safe_cell(value: object) -> object:
    """A value as it is written to CSV. An apostrophe keeps text that begins like a formula from being run."""
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        return f"{value:.7g}" if isinstance(value, np.float32) else f"{value:.10g}"
    if isinstance(value, str) and value.startswith(FORMULA) and not looks_numeric(value):
        return f"'{value}"
    return value


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 70 else 1900)


def _parse_day(plain: str, order: str | None) -> datetime | None:
    plain = re.sub(r"^\{type=date, value=(.*)\}$", r"\1", plain)  # Earth Engine's ee.Date
    plain = re.sub(r"^(\d{7,8})\.0$", r"\1", plain)  # pandas, where a column has gaps
    if match := re.fullmatch(r"(\d{4})[-/._ 年] ?(\d\d?)[-/._ 月] ?(\d\d?)[.日]?", plain):
        return datetime(int(match[1]), int(match[2]), int(match[3]))
    if re.fullmatch(
        r"([3-9]|[12]\d)\d{11}(\.0)?|1,\d{3}(,\d{3}){3}|\d\.\d+e1[12]", plain
    ):  # Earth Engine's milliseconds
        return times.from_seconds(round(float(plain.replace(",", "")) / 1000))
    if re.fullmatch(r"\d{8}(t?\d{4}(\d\d)?z?)?", plain):
        return times.from_digits(plain.upper())
    if match := re.fullmatch(r"a?(\d{4})-?(\d{3})", plain):
        return times.from_day_of_year(int(match[1]), int(match[2]))
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", plain):  # a spreadsheet's day count
        return datetime(1899, 12, 30) + timedelta(seconds=round(float(plain.replace(",", ".")) * 86400))
    if match := _YEAR_LAST.fullmatch(plain):
        first, second = int(match[1]), int(match[3])
        if order is None and first != second:
            raise Ambiguous(plain)
        month, day_of_month = (first, second) if order == "mdy" else (second, first)
        return datetime(_year(match[4]), month, day_of_month)
    months = [_MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]{3,}", plain) if word[:3] in _MONTHS]
    digits = re.findall(r"\d+", plain)
    if len(months) == 1 and len(digits) == 2 and max(map(len, digits)) <= 4:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        return datetime(_year(year), months[0], int(day))
    return None
