"""A table's columns by their role, as text, numbers or dates."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np

from vegaview.base.errors import FileError, NeedsAnswer
from vegaview.base.text import counted, suggestion
from vegaview.grid.coordinates import parse_angle
from vegaview.io.tables import cells
from vegaview.io.tables.headings import ALIASES, heading_key, heading_unit, is_percent
from vegaview.io.tables.rows import Row
from vegaview.io.tables.table_options import TableOptions

HEMISPHERES = {"lat": "NS", "lon": "EW"}


class Columns:
    """A header and rows of text. Columns are asked for by role, such as "lat" or "lai"."""

    def __init__(self, path: Path, header: list[str], rows: list[Row], options: TableOptions) -> None:
        self.path, self.options = path, options
        self.lines = [line for line, _ in rows]
        used = [header, *(row[: len(header)] for _, row in rows[:200] if any(row[len(header) - 1 :]))]
        width = max((at + 1 for row in used for at, cell in enumerate(row) if cell), default=0)
        self.header = header[:width]
        self.overfull = [at for at, (_, row) in enumerate(rows) if len(row) > len(header) and any(row[len(header) :])]
        """Rows with more cells than the header, whose columns cannot be trusted."""
        self.rows = [row if len(row) == width else row[:width] + [""] * (width - len(row)) for _, row in rows]
        self.keys = [heading_key(heading) for heading in self.header]
        self.units: list[str] = []
        """The row of units under the header, if there is one."""
        self.dropped: dict[str, int] = {}
        """How many rows under the header are no data, by reason."""
        self.inferred: dict[str, str] = {}
        """Each note so far, with the role that it is about; "" stands for the whole table."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was inferred or skipped. Reading a column may add to it, so ask last."""
        skipped = (f"{counted(count, 'row')} skipped: {reason}" for reason, count in self.dropped.items())
        return (*self.inferred, *skipped)

    def note(self, text: str, role: str = "") -> None:
        """Keep a note for the user, about one role's column or about the whole table."""
        self.inferred[text] = role

    def find(self, role: str) -> int | None:
        """The index of the column that has a role, or None."""
        chosen = dict(self.options.columns).get(role)
        if chosen == "":  # the user said that no column has this role
            return None
        if chosen is not None:
            if chosen in self.header:
                return self.header.index(chosen)
            if heading_key(chosen) not in self.keys:
                raise FileError(self.path, f"has no column '{chosen}'{suggestion(chosen, self.header)}")
        for key in (heading_key(chosen),) if chosen else ALIASES.get(role, (role,)):
            if self.keys.count(key) > 1:
                raise self._two_columns(role, key)
            if key in self.keys and not (role == "site" and not chosen and key == "id" and self.id_is_image):
                return self.keys.index(key)
        return None

    def _two_columns(self, role: str, key: str) -> FileError:
        first, *others = (heading for heading, own in zip(self.header, self.keys, strict=True) if own == key)
        if first in others:
            return FileError(self.path, f"has two columns named '{key}'; rename one")
        advice = f"choose one, such as with --column '{role}={first}'"
        return NeedsAnswer(self.path, f"has two columns named '{key}'", {"columns": f"{role}={first}"}, advice)

    @cached_property
    def id_is_image(self) -> bool:
        """Whether the column `id` names Earth Engine's images, and so no sites."""
        ids = [row[self.keys.index("id")] for row in self.rows[:200]] if "id" in self.keys else []
        is_region_list = self.keys[:3] == ["id", "longitude", "latitude"]  # elsewhere, eight digits may be a site
        return bool(ids) and all(cells.split_image_id(each) and (is_region_list or "_" in each) for each in ids)

    def has(self, *roles: str) -> bool:
        """Whether there is a column for each of these roles."""
        return all(self.find(role) is not None for role in roles)

    def require(self, role: str) -> int:
        """The index of the column that has a role. Where there is none, the user is asked."""
        at = self.find(role)
        if at is None:
            likely = next((each for each in self.header if role in each.lower()), "")
            raise NeedsAnswer(
                self.path,
                f"has no column '{role}' (it has {', '.join(self.header[:12])})",
                {"columns": f"{role}={likely}"},
                f"name it with --column {role}=HEADING",
            )
        return at

    def heading(self, role: str) -> str:
        """A column's heading as the file has it."""
        return self.header[self.require(role)]

    def unit(self, role: str) -> str:
        """A column's unit, from the row of units or else from its heading; empty if neither states one."""
        at = self.require(role)
        return (self.units[at] if at < len(self.units) else "") or heading_unit(self.header[at])

    def texts(self, role: str) -> list[str]:
        """A column's cells as text."""
        at = self.require(role)
        column = (row[at] for row in self.rows)
        return [cell[1:] if cell[:1] == "'" and cell[1:2] in cells.FORMULA else cell for cell in column]

    @cached_property
    def _mark(self) -> str | None:
        return cells.decimal_mark(cell for row in self.rows[:2000] for cell in row)

    def fail(self, at: int, cause: str) -> FileError:
        """The error for a fault in row `at`, which names its line in the file."""
        return FileError(self.path, f"line {self.lines[at]}: {cause}")

    def _ask(self, at: int, doubt: str, advice: str, **asked: str) -> NeedsAnswer:
        return NeedsAnswer(self.path, f"line {self.lines[at]}: {doubt}", asked, advice)

    def numbers(self, role: str) -> np.ndarray:
        """A column's numbers, with NaN for blanks, spreadsheet errors, -999 and -9999."""
        column = self.texts(role)
        mark = self.options.decimal or cells.decimal_mark(column) or self._mark
        values = cells.plain_numbers(column, mark)
        if values is None:
            parsed = {cell: self._number(cell, column, role, mark) for cell in dict.fromkeys(column)}
            values = np.array([parsed[cell] for cell in column], float)
        self._note_missing(role, (column[at] for at in np.flatnonzero(np.isnan(values)).tolist()))
        return values

    def _number(self, cell: str, column: list[str], role: str, mark: str | None) -> float:
        if role in HEMISPHERES and (angle := parse_angle(cell, HEMISPHERES[role])) is not None and abs(angle) < 999:
            return angle
        try:
            return cells.parse_number(cell, mark)
        except cells.Ambiguous:
            doubt = f"'{cell}' may have a decimal comma or a thousands comma"
            raise self._ask(column.index(cell), doubt, "say which with --decimal comma or point", decimal=",") from None
        except ValueError:
            letters = f", or an angle with {' or '.join(HEMISPHERES[role])}" if role in HEMISPHERES else ""
            raise self.fail(column.index(cell), f"'{cell[:40]}' in column {role} is not a number{letters}") from None

    def _note_missing(self, role: str, missing: Iterable[str]) -> None:
        found = {cell: count for cell, count in Counter(missing).items() if cell.lower() not in cells.BLANKS}
        if found:
            count, examples = counted(sum(found.values()), "cell"), ", ".join(list(found)[:3])
            self.note(f"column {self.heading(role)}: {count} taken as missing ({examples})", role)

    def fractions(self, role: str) -> np.ndarray:
        """A column's numbers, divided by 100 where its unit is percent. A cell that ends in % is divided only once."""
        values = self.numbers(role)
        if is_percent(self.unit(role)):
            values[[not cell.endswith("%") for cell in self.texts(role)]] /= 100
            self.note(f"column {self.heading(role)} is in percent, and is divided by 100", role)
        return values

    def dates(self, role: str = "date") -> list[datetime | None]:
        """A column's dates, with None for blanks and spreadsheet errors."""
        column = self.texts(role)
        parsed: dict[str, datetime | None] = dict.fromkeys(column)
        order = self.options.date_order or cells.date_order(parsed, cells.stated_order(self.unit(role)))
        for cell in parsed:
            try:
                parsed[cell] = cells.parse_date(cell, order)
            except cells.Ambiguous:
                doubt, advice = f"'{cell}' may be day first or month first", "say which with --date-order dmy or mdy"
                raise self._ask(column.index(cell), doubt, advice, date_order="dmy") from None
            except ValueError:
                cause = f"'{cell[:40]}' in column {role} is not a date; write it as YYYY-MM-DD"
                raise self.fail(column.index(cell), cause) from None
        if None in parsed.values():
            self._note_missing(role, (cell for cell in column if parsed[cell] is None))
        return [parsed[cell] for cell in column]

    def plain_rows(self) -> list[list[str]]:
        """The rows with decimal points in the columns that hold only numbers."""
        columns = [list(column) for column in zip(*self.rows, strict=True)]
        for column in columns:
            mark = self.options.decimal or cells.decimal_mark(column) or self._mark
            numbers = (cell for cell in column if not cells.is_error(cell))
            if mark == "," and all(re.fullmatch(r"[-+]?\d*,?\d*([eE][-+]?\d+)?", cell) for cell in numbers):
                column[:] = [cell.replace(",", ".") for cell in column]
        return [list(row) for row in zip(*columns, strict=True)]
