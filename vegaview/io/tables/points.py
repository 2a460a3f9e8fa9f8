"""Any file of values at sites: GBOV, AppEEARS, ORNL, MODISTools, Earth Engine, or site, date and the variable."""

from dataclasses import replace
from pathlib import Path

from vegaview.base import limits
from vegaview.base.text import read_bytes
from vegaview.io.tables.records import Records
from vegaview.io.tables.rows import open_zip, read_sheets
from vegaview.io.tables.table import TableOptions, read_table, table_from
from vegaview.io.tables.workbooks import is_workbook

SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".xlsx", ".xlsm", ".xls", ".ods", ".zip", ".gz", ".dat")


def read_records(path: Path, options: TableOptions | None = None) -> list[Records]:
    """One Records for each variable in the file."""
    from vegaview.io.tables import subsets, variable_columns  # here, so that a start without tables is quicker

    options = options or TableOptions()
    found = _read_gbov(path, options)
    if not found:
        table = read_table(path, options)
        if subsets.is_ornl(table):
            found = subsets.read_ornl(table)
        elif subsets.is_modistools(table):
            found = subsets.read_modistools(table)
        else:
            found = subsets.read_appeears(table)
        if not found:
            return variable_columns.read_variables(table)
    if (options.scale, options.offset, options.fill) == (None, None, None):
        return found
    unused = "this kind of table states its own scale and fill, so those that were given are not used"
    return [replace(records, notes=(*records.notes, unused)) for records in found]


def _read_gbov(path: Path, options: TableOptions) -> list[Records]:
    from vegaview.io.tables import gbov

    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        archive = open_zip(path, data)
        return [] if is_workbook(archive) else gbov.read_zip(path, archive)
    if b"TIME_IS" not in data[:4000]:
        return []
    rows = next(iter(read_sheets(path, options.encoding).values()))
    return gbov.read_tables(path, [table_from(path, rows, options)])
