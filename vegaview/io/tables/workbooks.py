"""Workbooks of Excel (xlsx, xls) and OpenDocument (ods) as sheets of text cells.

A date becomes ISO text, an error its name such as #DIV/0!, and a number shown in percent ends in %.
"""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from vegaview.base import limits
from vegaview.base.errors import FileError

XLS_BYTES = 64 << 20
"""An xls file is parsed whole before its cells can be counted."""
ODS_COLUMNS = 16_384

XLS_MAGIC = b"\xd0\xcf\x11\xe0"
Sheet = tuple[str, Iterator[tuple[int, list[str]]]]
"""A sheet's name, and its rows with their numbers."""
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{each}:1.0}}" for each in ("table", "office", "text")
)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is an xlsx or ods file."""
    return not {"xl/workbook.xml", "content.xml"}.isdisjoint(archive.namelist())


def check_size(path: Path, rows: int, cells: int) -> None:
    """Refuse a table with more rows or cells than the limits allow."""
    if rows > limits.TABLE_ROWS or cells > limits.TABLE_CELLS:
        raise FileError(
            path, f"is past the limit of {limits.TABLE_ROWS:,} rows or {limits.TABLE_CELLS:,} cells; split it"
        )


def _text(value: object, number_format: str = "") -> str:
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" in number_format and '"%' not in number_format and "\\%" not in number_format:  # else a mere label
            return f"{value * 100:.13g}%"
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)


def xlsx_sheets(data: bytes) -> Iterator[Sheet]:
    """The sheets of an xlsx file, the hidden ones last. A formula gives the value that was saved with it."""
    import openpyxl

    def rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
        sheet.reset_dimensions()
        for line, cells in enumerate(sheet.iter_rows(), 1):
            yield line, [_text(cell.value, cell.number_format or "") for cell in cells]

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
            yield sheet.title, rows(sheet)


def xls_sheets(path: Path, data: bytes, encoding: str | None) -> Iterator[Sheet]:
    """The sheets of an xls file, the hidden ones last. `encoding` matters only for files older than Excel 97."""
    import xlrd

    if len(data) > XLS_BYTES:
        raise FileError(path, f"is larger than the limit of {XLS_BYTES >> 20} MiB for an xls file; save it as CSV")
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, encoding_override=encoding, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _text(moment if cell.value >= 1 else moment.time())
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _text(cell.value, style.format_str or "" if style else "")

    for sheet in sorted(book.sheets(), key=lambda sheet: sheet.visibility):
        yield sheet.name, enumerate((list(map(text, row)) for row in sheet.get_rows()), 1)


def ods_sheets(path: Path, archive: zipfile.ZipFile) -> Iterator[Sheet]:
    """The sheets of an ods file.

    It is read as a stream, because the format says "this row a million times" in a few bytes, and the libraries
    spell that out before any limit can be applied.
    """
    from xml.etree.ElementTree import iterparse

    def rows() -> Iterator[tuple[int, list[str]]]:
        line = 1
        for event, element in events:
            if event == "end" and element.tag == f"{_TABLE}table":
                return
            if event == "end" and element.tag == f"{_TABLE}table-row":
                repeats, cells = int(element.get(f"{_TABLE}number-rows-repeated", 1)), _ods_cells(path, element)
                element.clear()
                if cells:
                    check_size(path, repeats, repeats * len(cells))
                    yield from ((number, cells) for number in range(line, line + repeats))
                line += repeats

    with archive.open("content.xml") as stream:
        events = iterparse(stream, ("start", "end"))
        for event, element in events:
            if event == "start" and element.tag == f"{_TABLE}table":
                yield element.get(f"{_TABLE}name") or "Sheet", rows()


def _ods_cells(path: Path, row: Any) -> list[str]:
    cells: list[str] = []
    column = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if text := _ods_text(cell):
            if column + repeats > ODS_COLUMNS:
                raise FileError(path, f"is past the limit of {ODS_COLUMNS:,} columns")
            cells += [""] * (column - len(cells)) + [text] * repeats
        column += repeats
    return cells


def _ods_text(cell: Any) -> str:
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    shown = " ".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{_TEXT}p"))
    kind = cell.get(f"{_OFFICE}value-type")
    if shown.startswith(("#", "Err:")) and shown.strip("#"):  # an error may be saved with the value 0
        return shown
    if kind in ("float", "currency", "percentage"):
        return _text(float(cell.get(f"{_OFFICE}value")), "%" if kind == "percentage" else "")
    if kind == "date":
        return str(cell.get(f"{_OFFICE}date-value")).removesuffix("T00:00:00")
    return shown
