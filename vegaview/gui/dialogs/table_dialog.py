"""The column chooser: the user confirms which column of a table is which."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QTableWidget, QTableWidgetItem, QWidget

from vegaview.base.errors import FileError, VegaviewError
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.controls import Choice, column, form, row
from vegaview.io.tables.rows import read_sheets
from vegaview.io.tables.table import Table, TableOptions, table_from
from vegaview.workbench.workbench import Workbench

GROUND = ("site", "date", "lat", "lon", "biome", "lai", "lai_err", "fapar", "fapar_err", "fvc", "fvc_err")
_SHOWN_ROWS = 8


def open_ground_table(parent: QWidget, bench: Workbench) -> None:
    """Asks for a table of values at sites and for its columns, and opens it."""
    if path := asking.file(parent, "Open a table of values at sites", asking.TABLES):
        ask_table(parent, bench, path, GROUND, lambda options: bench.open([path], options))


def ask_table(
    parent: QWidget,
    bench: Workbench,
    path: Path,
    roles: Sequence[str],
    chosen: Callable[[TableOptions], None],
    encoding: str | None = None,
    suggest: Callable[[Table], TableOptions] = lambda table: table.options,
) -> None:
    """Shows a table's first rows, and asks which column has each role. `suggest` may propose other than the usual."""

    def read(_: object) -> dict[str, Table]:
        tables = {
            name: table_from(path, rows[:80], TableOptions())
            for name, rows in read_sheets(path, encoding).items()
            if rows
        }
        if not tables:
            raise FileError(path, "is empty")
        for table in tables.values():
            table.options = suggest(table)
        return tables

    def ask(tables: dict[str, Table]) -> None:
        if options := _choose(parent, path, tables, roles):
            chosen(replace(options, encoding=encoding))

    def failed(error: VegaviewError) -> None:
        bench.fail(
            error, lambda answers: ask_table(parent, bench, path, roles, chosen, answers.get("encoding"), suggest)
        )

    bench.tasks.start("files", read, ask, failed=failed)


def _choose(parent: QWidget, path: Path, tables: dict[str, Table], roles: Sequence[str]) -> TableOptions | None:
    preview, choices = QTableWidget(), {role: Choice(f"The column that holds {role}", lambda _: None) for role in roles}
    preview.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
    preview.setMinimumSize(620, 200)

    def show(name: str) -> None:
        table = tables[name]
        preview.setColumnCount(len(table.header))
        preview.setRowCount(min(len(table.rows), _SHOWN_ROWS))
        preview.setHorizontalHeaderLabels(table.header)
        for line, cells in enumerate(table.rows[:_SHOWN_ROWS]):
            for at, cell in enumerate(cells):
                preview.setItem(line, at, QTableWidgetItem(cell))
        for role, choice in choices.items():
            found = None
            with contextlib.suppress(FileError):
                found = table.find(role)
            choice.offer(
                {"": "–"} | {each: each for each in table.header if each}, "" if found is None else table.header[found]
            )

    sheet = Choice("The workbook's sheet", show, {name: name or path.name for name in tables})
    order = Choice(
        "For dates such as 03/04/2014", lambda _: None, {"": "Detect", "dmy": "Day first", "mdy": "Month first"}
    )
    decimal = Choice("For numbers such as 1,234", lambda _: None, {"": "Detect", ".": "Point", ",": "Comma"})
    show(sheet.value)
    rows = [*choices.items(), ("Sheet", sheet), ("Dates", order), ("Decimal mark", decimal)]
    half = (len(rows) + 1) // 2
    if not asking.confirmed(
        parent, f"Columns of {path.name}", column(preview, row(form(*rows[:half]), form(*rows[half:])))
    ):
        return None
    columns = tuple((role, choice.value) for role, choice in choices.items())
    return TableOptions(columns, order.value or None, decimal.value or None, None, sheet.value or None)
