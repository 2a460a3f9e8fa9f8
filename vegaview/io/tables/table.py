"""The one table reader and writer."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from vegaview.base.errors import FileError, NeedsAnswer
from vegaview.base.output import whole_text
from vegaview.io.tables import cells
from vegaview.io.tables.columns import Columns
from vegaview.io.tables.headings import GEOMETRY, known_headings
from vegaview.io.tables.place_columns import read_places
from vegaview.io.tables.rows import Book, Row, read_book
from vegaview.io.tables.table_layout import EARLY_ROWS, find_layout
from vegaview.io.tables.table_options import TableOptions


class Table(Columns):
    """Columns by role, and the place of each row, which may be spread over several of them."""

    @property
    def has_places(self) -> bool:
        """Whether there are columns for latitude and longitude, or one for a geometry."""
        return self.has("lat", "lon") or any(key in self.keys for key in GEOMETRY)

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes in degrees; NaN where the table has none."""
        return read_places(self)


def table_from(path: Path, rows: list[Row], options: TableOptions) -> Table:
    """A table from a sheet's rows, without its title, units, totals and remarks."""
    if not rows:
        raise FileError(path, "is empty")
    layout = find_layout(rows, dict(options.columns))
    table = Table(path, layout.header, layout.body, options)
    table.units, table.dropped = layout.units, layout.dropped
    if layout.units:
        table.note("the row under the header is taken as the columns' units")
    return table


def _choose_sheet(path: Path, book: Book, options: TableOptions) -> tuple[str, list[str]]:
    """The sheet to read, and the others that look as much like a table."""
    if "" in book.sheets:
        return "", []
    chosen = [heading for _, heading in options.columns if heading]
    scores = {
        name: max((known_headings(row, chosen) for _, row in rows[:EARLY_ROWS]), default=-1)
        for name, rows in book.sheets.items()
    }
    best = max(scores, key=lambda name: scores[name])
    if not options.sheet:
        return best, [name for name, score in scores.items() if name != best and score >= min(max(scores[best], 1), 3)]
    if options.sheet not in book.sheets:
        advice = f"give --sheet one of {', '.join(book.sheets)}"
        raise NeedsAnswer(path, f"has no sheet '{options.sheet}'", {"sheet": best}, advice)
    return options.sheet, []


def read_table(path: Path, options: TableOptions | None = None) -> Table:
    """The table in a text file, or on the workbook's sheet that has most known headings."""
    options = options or TableOptions()
    book = read_book(path, options.encoding)
    sheet, others = _choose_sheet(path, book, options)
    table = table_from(path, book.sheets[sheet], options)
    if not table.rows:
        raise FileError(path, "has a header but no rows")
    if table.overfull:
        raise table.fail(table.overfull[0], "it has more cells than the header; put quotes around text with commas")
    for note in book.notes:
        table.note(note)
    if others:
        table.note(f"only the sheet '{sheet}' is read, not {', '.join(others)}; --sheet chooses another")
    return table


def write_rows(stream: IO[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV to a stream, with NaN as an empty cell."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(cells.safe_cell, header))
    writer.writerows(map(cells.safe_cell, row) for row in rows)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file, whole or not at all."""
    with whole_text(path) as stream:
        write_rows(stream, header, rows)
