"""A text table or a workbook as rows of trimmed cells, within the size limits."""

import csv
import gzip
import io
import itertools
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from vegaview.base import limits
from vegaview.base.errors import FileError, NeedsAnswer
from vegaview.base.text import decode, read_bytes
from vegaview.io.code_pages import guess_code_page, is_unicode
from vegaview.io.tables import workbooks
from vegaview.io.tables.headings import known_headings
from vegaview.io.tables.workbooks import check_size

CELL_CHARACTERS = 4 << 20
"""A cell may hold a region's outline."""
csv.field_size_limit(max(csv.field_size_limit(), CELL_CHARACTERS))

Row = tuple[int, list[str]]
"""A line's number in the file, and its cells."""
_TOO_LARGE = f"unpacks to more than the limit of {limits.TABLE_BYTES >> 20} MiB for a table"


class Book(NamedTuple):
    """Each sheet's rows that are not empty, and what was inferred. A text file is one sheet without a name."""

    sheets: dict[str, list[Row]]
    notes: tuple[str, ...] = ()


def open_zip(path: Path, data: bytes) -> zipfile.ZipFile:
    """A zip archive in memory, unless it is damaged or unpacks past the limit for a table."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise FileError(path, "is an incomplete or damaged zip file or workbook") from error
    if sum(member.file_size for member in archive.infolist()) > limits.TABLE_BYTES:
        raise FileError(path, _TOO_LARGE)
    return archive


def read_book(path: Path, encoding: str | None = None) -> Book:
    """The rows of a text table or a workbook, whichever the file's content shows it to be."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(path, data)
    if data.startswith(workbooks.XLS_MAGIC):
        return _workbook(path, workbooks.xls_sheets(path, data, encoding))
    if not data.startswith(b"PK\x03\x04"):
        return text_book(path, data, encoding)
    archive = open_zip(path, data)
    if not workbooks.is_workbook(archive):
        raise FileError(path, "is a zip archive, not a table; unpack it first")
    is_excel = "xl/workbook.xml" in archive.namelist()
    return _workbook(path, workbooks.xlsx_sheets(data) if is_excel else workbooks.ods_sheets(path, archive))


def read_sheets(path: Path, encoding: str | None = None) -> dict[str, list[Row]]:
    """The sheets of `read_book`, without its notes."""
    return read_book(path, encoding).sheets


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


def text_book(path: Path, data: bytes, encoding: str | None = None) -> Book:
    """The rows of a text table, whose code page is detected or asked for."""
    check_size(path, max(data.count(b"\n"), data.count(b"\r")) - 1, 0)
    if encoding or is_unicode(data):
        return Book({"": _text_rows(path, decode(data, path, encoding))})
    guess = guess_code_page(data)
    if not guess.sure:
        raise NeedsAnswer(
            path,
            f"is not UTF-8, and its code page cannot be told ({guess.encoding} gives '{guess.example}')",
            {"encoding": guess.encoding},
            f"name it with --encoding, such as --encoding {guess.encoding}",
        )
    rows = _text_rows(path, decode(data, path, guess.encoding))
    return Book({"": rows}, (f"{guess.note}; --encoding names another code page",))


def _text_rows(path: Path, text: str) -> list[Row]:
    if re.match(r"(?i)\s*<(!doctype|html)", text):
        raise FileError(path, "is a web page, not data: the download probably failed, or needed a login")
    stated = re.match(r'(?i)"?sep=(.)"?\n', text)
    text = text[stated.end() - 1 :] if stated else text
    delimiter = stated[1] if stated else _delimiter(text[:200_000])
    check_size(path, 0, text.count(delimiter))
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


def _workbook(path: Path, sheets: Iterator[workbooks.Sheet]) -> Book:
    found, cells = {}, 0
    try:
        for name, rows in sheets:
            taken: list[Row] = []
            for row in rows:
                cells += len(row[1])
                check_size(path, len(taken), cells)
                taken.append(row)
            found[name] = _kept(taken)
    except (FileError, ImportError):
        raise
    except Exception as error:  # the libraries pass on whatever their zip, XML and record layers raise
        raise FileError(path, "is a damaged workbook, or one with a password") from error
    if not found:
        raise FileError(path, "is a document without sheets, not a table")
    return Book(found)
