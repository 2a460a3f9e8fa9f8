"""Any file of values at sites: GBOV, AppEEARS, ORNL, or a table with site, date and the variable."""

from pathlib import Path

import numpy as np

from vegaview.base import limits
from vegaview.base.errors import FileError
from vegaview.base.text import read_bytes
from vegaview.io.tables import gbov, subsets
from vegaview.io.tables.records import Records, as_times, index_sites, point_pixels
from vegaview.io.tables.rows import open_zip, read_sheets
from vegaview.io.tables.sites import Site, row_sites
from vegaview.io.tables.table import Table, TableOptions, read_table, table_from
from vegaview.product.variables import VARIABLES

SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".xlsx", ".xlsm", ".xls", ".zip", ".gz", ".dat")


def read_records(path: Path, options: TableOptions | None = None) -> list[Records]:
    """One Records for each variable in the file."""
    options, data = options or TableOptions(), read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"PK\x03\x04") and "xl/workbook.xml" not in (archive := open_zip(path, data)).namelist():
        return gbov.read_zip(path, archive)
    if b"TIME_IS" in data[:4000] and (
        found := gbov.read_tables(path, [table_from(path, read_sheets(path)[""], options)])
    ):
        return found
    table = read_table(path, options)
    found = (
        subsets.read_ornl(path, table) if subsets.is_ornl(table) else subsets.read_appeears(table) or _general(table)
    )
    if not found:
        raise FileError(
            path,
            f"has no column for LAI, FAPAR or FVC (it has {', '.join(table.header[:12])}); "
            "name one with --column lai=HEADING",
        )
    return found


def _general(table: Table) -> list[Records]:
    variables = [name for name in VARIABLES if table.has(name.lower())]
    if not variables:
        return []
    when = as_times(table.dates())
    named = table.has("site") or table.has("lat", "lon")
    per_row = row_sites(table) if named else [Site(table.path.stem)] * len(when)
    usable = ~np.isnat(when) & np.array([bool(site.name) for site in per_row])
    if not usable.any():
        raise FileError(table.path, "has no row with both a site and a date")
    sites, index = index_sites([site for site, keep in zip(per_row, usable, strict=True) if keep])
    dropped = {"no site or no date": int((~usable).sum())} if not usable.all() else {}
    simulated = table.has("simulated") and any(
        cell.lower() in ("1", "true", "yes") for cell in table.texts("simulated")
    )
    kind = "true" if table.has("lai_code") else "unstated"
    if table.has("lai_kind"):
        kind = table.texts("lai_kind")[0].lower()
    found = []
    for variable in variables:
        role = variable.lower()
        error_role = next((each for each in (f"{role}_err", f"{role}_error", f"{role}_unc") if table.has(each)), None)
        error = table.numbers(error_role)[usable] if error_role else None
        value = table.numbers(role)[usable]
        value[(value <= -9) | (value == -1) | (value >= 9999)] = np.nan  # fill values, and VEGA's own codes
        pixels = point_pixels(variable, value, None if error is None else np.where(error < 0, np.nan, error))
        name = table.path.name
        found.append(Records(table.path, name, sites, index, when[usable], pixels, None, kind, dropped, simulated))
    return found
