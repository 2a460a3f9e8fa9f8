"""A text table or a workbook as rows of trimmed cells, within the size limits."""

import csv
import gzip
import io
import itertools
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

from vegaview.base import limits
from vegaview.base.errors import FileError
from vegaview.base.text import decode, read_bytes
from vegaview.io.tables.headings import known_headings

Row = tuple[int, list[str]]
"""A line's number in the file, and its cells."""
_TOO_LARGE = f"unpacks to more than the limit of {limits.TABLE_BYTES >> 20} MiB for a table"


def open_zip(path: Path, data: bytes) -> zipfile.ZipFile:
    """A zip archive in memory, unless it is damaged or unpacks past the limit for a table."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except zipfile.BadZipFile as error:
        raise FileError(path, "is an incomplete or damaged zip file or workbook") from error
    if sum(member.file_size for member in archive.infolist()) > limits.TABLE_BYTES:
        raise FileError(path, _TOO_LARGE)
    return archive


def read_sheets(path: Path, encoding: str | None = None) -> dict[str, list[Row]]:
    """Each sheet's rows that are not empty. A text file is one sheet without a name."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(path, data)
    if data.startswith(b"PK"):
        if data.startswith(b"PK\x03\x04"):
            return _workbook(path, data)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(path, "is an old Excel file; save it as xlsx or CSV")
    return {"": text_rows(path, data, encoding)}


def _gunzip(path: Path, data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            size = 0
            while block := stream.read(1 << 22):
                if (size := size + len(block)) > limits.TABLE_BYTES:
                    raise FileError(path, _TOO_LARGE)
        return gzip.decompress(data)
    except (EOFError, OSError, zlib.error) as error:
        raise FileError(path, "is an incomplete or damaged gzip file") from error


def _check_size(path: Path, rows: int, cells: int) -> None:
    if rows > limits.TABLE_ROWS or cells > limits.TABLE_CELLS:
        raise FileError(
            path, f"is past the limit of {limits.TABLE_ROWS:,} rows or {limits.TABLE_CELLS:,} cells; split it"
        )


def text_rows(path: Path, data: bytes, encoding: str | None = None) -> list[Row]:
    """The rows of a text table, whose encoding and delimiter are detected."""
    _check_size(path, max(data.count(b"\n"), data.count(b"\r")) - 1, 0)
    text = decode(data, path, encoding)
    if re.match(r"(?i)\s*<(!doctype|html)", text):
        raise FileError(path, "is a web page, not data: the download probably failed, or needed a login")
    stated = re.match(r'(?i)"?sep=(.)"?\n', text)
    text = text[stated.end() - 1 :] if stated else text
    delimiter = stated[1] if stated else _delimiter(text[:200_000])
    _check_size(path, 0, text.count(delimiter))
    try:
        return _kept(_split(text, delimiter))
    except csv.Error as error:
        raise FileError(path, f"is not a table ({error})") from error


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    return ((reader.line_num, cells) for cells in reader)


def _delimiter(sample: str) -> str:
    """The one that brings out most known headings, or else cuts most lines into the same number of cells."""

    def score(delimiter: str) -> tuple[int, float]:
        try:
            rows = [cells for _, cells in itertools.islice(_split(sample, delimiter), 200) if "".join(cells).strip()]
        except csv.Error:
            return 0, 0
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        known = max((known_headings(cells) for cells in rows[:60] if widths[len(cells)] * 4 > len(rows)), default=0)
        weight = {" ": 0.3, ",": 1}.get(delimiter, 1.05)  # on a tie, the commas are decimal marks
        return known if known > 1 else 0, max(widths.values(), default=0) * weight

    return max("\t;|, ", key=score)


def _kept(rows: Iterable[Row]) -> list[Row]:
    trimmed = ((line, [cell.strip().strip("\ufeff\u200b") for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in trimmed if any(cells)]


def _workbook(path: Path, data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    if "xl/workbook.xml" not in open_zip(path, data).namelist():
        raise FileError(path, "is a zip archive, not a table; unpack it first")
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets, cells = {}, 0
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows = []
                for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    _check_size(path, line - 1, cells := cells + len(values))
                    rows.append((line, [_cell(value) for value in values]))
                sheets[sheet.title] = _kept(rows)
            return sheets
    except FileError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise FileError(path, "is a damaged workbook") from error


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)
