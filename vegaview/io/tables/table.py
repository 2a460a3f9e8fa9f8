"""The one table reader: finds the header, and gives columns as numbers, dates or text."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from vegaview.base.errors import FileError
from vegaview.base.output import whole_text
from vegaview.base.text import suggestion
from vegaview.grid.coordinates import parse_angle
from vegaview.io.tables import cells
from vegaview.io.tables.headings import ALIASES, heading_key, known_headings
from vegaview.io.tables.rows import Row, read_sheets

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class TableOptions:
    """What the user may have to settle about a table."""

    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a role, such as "lai", and the heading of the column that has it."""
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class Table:
    """A header and rows of text. Columns are asked for by role, such as "lat" or "lai"."""

    def __init__(self, path: Path, header: list[str], rows: list[Row], options: TableOptions) -> None:
        self.path, self.options = path, options
        self.lines = [line for line, _ in rows]
        used = [header, *(row[: len(header)] for _, row in rows[:200] if any(row[len(header) - 1 :]))]
        width = max((at + 1 for row in used for at, cell in enumerate(row) if cell), default=0)
        self.header = header[:width]
        self.overfull = [at for at, (_, row) in enumerate(rows) if any(row[len(header) :])]
        """Rows with more cells than the header, whose columns cannot be trusted."""
        self.rows = [row[:width] + [""] * (width - len(row)) for _, row in rows]
        self._keys = [heading_key(heading) for heading in self.header]

    def find(self, role: str) -> int | None:
        """The index of the column that has a role, or None."""
        chosen = dict(self.options.columns).get(role)
        if chosen == "":  # the user said that no column has this role
            return None
        if chosen is not None:
            if chosen in self.header:
                return self.header.index(chosen)
            if heading_key(chosen) not in self._keys:
                raise FileError(self.path, f"has no column '{chosen}'{suggestion(chosen, self.header)}")
        for key in (heading_key(chosen),) if chosen else ALIASES.get(role, (role,)):
            if self._keys.count(key) > 1:
                raise FileError(self.path, f"has two columns named '{key}'; rename one")
            if key in self._keys:
                return self._keys.index(key)
        return None

    def has(self, *roles: str) -> bool:
        """Whether there is a column for each of these roles."""
        return all(self.find(role) is not None for role in roles)

    def texts(self, role: str) -> list[str]:
        """A column's cells as text."""
        at = self.find(role)
        if at is None:
            raise FileError(
                self.path,
                f"has no column '{role}' (it has {', '.join(self.header[:12])}); name it with --column {role}=HEADING",
            )
        return [row[at][1:] if row[at][:1] == "'" and row[at][1:2] in _FORMULA else row[at] for row in self.rows]

    @cached_property
    def _mark(self) -> str | None:
        return cells.decimal_mark(cell for row in self.rows[:2000] for cell in row)

    def fail(self, at: int, cause: str) -> FileError:
        """The error for a fault in row `at`, which names its line in the file."""
        return FileError(self.path, f"line {self.lines[at]}: {cause}")

    def numbers(self, role: str) -> np.ndarray:
        """A column's numbers, with NaN for blanks, -999 and -9999."""
        column = self.texts(role)
        mark = self.options.decimal or cells.decimal_mark(column) or self._mark
        values = np.empty(len(column))
        for at, cell in enumerate(column):
            try:
                values[at] = cells.parse_number(cell, mark)
            except cells.Ambiguous:
                raise self.fail(
                    at,
                    f"'{cell}' may have a decimal comma or a thousands comma; say which with --decimal comma or point",
                ) from None
            except ValueError:
                angle = parse_angle(cell, {"lat": "NS", "lon": "EW"}[role]) if role in ("lat", "lon") else None
                if angle is None:
                    raise self.fail(at, f"'{cell[:40]}' in column {role} is not a number") from None
                values[at] = angle
        return values

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes; NaN where the table has none."""
        if not self.has("lat", "lon"):
            return np.full(len(self.rows), np.nan), np.full(len(self.rows), np.nan)
        lon, lat = self.numbers("lon"), self.numbers("lat")
        for at in np.flatnonzero((np.abs(lat) > 90) | (lon < -180) | (lon > 360))[:1]:
            raise self.fail(at, f"latitude {lat[at]:g}, longitude {lon[at]:g} is no place; are the columns swapped?")
        return np.where(lon > 180, lon - 360, lon), lat

    def dates(self, role: str = "date") -> list[datetime | None]:
        """A column's dates, with None for blanks."""
        column = self.texts(role)
        order = self.options.date_order or cells.date_order(column)
        parsed: dict[str, datetime | None] = {}
        for at, cell in enumerate(column):
            try:
                if cell not in parsed:
                    parsed[cell] = cells.parse_date(cell, order)
            except cells.Ambiguous:
                raise self.fail(
                    at, f"'{cell}' may be day first or month first; say which with --date-order dmy or mdy"
                ) from None
            except ValueError:
                raise self.fail(at, f"'{cell[:40]}' in column {role} is not a date; write it as YYYY-MM-DD") from None
        return [parsed[cell] for cell in column]

    def plain_rows(self) -> list[list[str]]:
        """The rows with decimal points in the columns that hold only numbers."""
        columns = [list(column) for column in zip(*self.rows, strict=True)]
        for column in columns:
            mark = self.options.decimal or cells.decimal_mark(column) or self._mark
            if mark == "," and all(re.fullmatch(r"[-+]?\d*,?\d*([eE][-+]?\d+)?", cell) for cell in column):
                column[:] = [cell.replace(",", ".") for cell in column]
        return [list(row) for row in zip(*columns, strict=True)]


def _score(row: list[str], options: TableOptions) -> int:
    return known_headings(row, (heading for _, heading in options.columns if heading))


def table_from(path: Path, rows: list[Row], options: TableOptions) -> Table:
    """A table from rows. Its header is the early row with most known headings, or else the first full one."""
    if not rows:
        raise FileError(path, "is empty")
    early = [row for _, row in rows[:60]]
    usual = Counter(sum(map(bool, row)) for row in early).most_common(1)[0][0]
    at = max(range(len(early)), key=lambda at: (_score(early[at], options), sum(map(bool, early[at])) >= usual, -at))
    header = early[at]
    if not _score(header, options) and sum(map(cells.looks_numeric, header)) * 2 >= len(header):
        return Table(path, [f"column{n + 1}" for n in range(max(map(len, early)))], rows[at:], options)

    def is_remark(row: list[str]) -> bool:
        return len(header) > 2 and not any(row[1:]) and (row[0].startswith(("#", "```")) or row[0].count(" ") > 1)

    return Table(path, header, [(n, row) for n, row in rows[at + 1 :] if row != header and not is_remark(row)], options)


def read_table(path: Path, options: TableOptions | None = None) -> Table:
    """The table in a text file, or on the workbook's sheet that has most known headings."""
    options = options or TableOptions()
    sheets = read_sheets(path, options.encoding)
    if options.sheet and "" not in sheets:
        if options.sheet not in sheets:
            raise FileError(path, f"has no sheet '{options.sheet}'; it has {', '.join(sheets)}")
        rows = sheets[options.sheet]
    else:
        rows = max(sheets.values(), key=lambda rows: max((_score(row, options) for _, row in rows[:60]), default=-1))
    table = table_from(path, rows, options)
    if not table.rows:
        raise FileError(path, "has a header but no rows")
    if table.overfull:
        raise table.fail(table.overfull[0], "it has more cells than the header; put quotes around text with commas")
    return table


def _safe(value: object) -> object:
    """A spreadsheet runs text that begins like a formula; a leading apostrophe keeps it text."""
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        return f"{value:.7g}" if isinstance(value, np.float32) else f"{value:.10g}"
    if isinstance(value, str) and value.startswith(_FORMULA) and not cells.looks_numeric(value):
        return f"'{value}"
    return value


def write_rows(stream: IO[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV to a stream, with NaN as an empty cell."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_safe, header))
    writer.writerows(map(_safe, row) for row in rows)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file, whole or not at all."""
    with whole_text(path) as stream:
        write_rows(stream, header, rows)
