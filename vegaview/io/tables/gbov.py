"""GBOV's ground measurements (RM7: LAI; RM6: FIPAR), as downloaded."""

import math
import zipfile
import zlib
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path

import numpy as np

from vegaview.base.errors import FileError
from vegaview.base.text import counted
from vegaview.io.tables import cells
from vegaview.io.tables.records import Records, as_times, index_sites, point_pixels
from vegaview.io.tables.rows import text_book
from vegaview.io.tables.sites import Site
from vegaview.io.tables.table import Table, TableOptions, table_from
from vegaview.product.landcover import biome_named
from vegaview.product.variables import VARIABLES

_LAYOUTS = (  # variable, the column looking up, the column looking down
    ("LAI", "lai_warren_up", "lai_warren_down"),
    ("LAI", "true_lai_warren_overstory", "true_lai_warren_understory"),
    ("FAPAR", "fipar_up", "fipar_down"),
)
_Measurement = tuple[Site, datetime, float, float]


def layout_of(table: Table) -> tuple[str, str, str] | None:
    """The variable and its two columns, if the table has one of GBOV's layouts."""
    return next((layout for layout in _LAYOUTS if table.has("time_is", *layout[1:])), None)


def read_zip(path: Path, archive: zipfile.ZipFile) -> list[Records]:
    """The measurements in all the tables of a GBOV download."""
    try:
        members = [name for name in archive.namelist() if name.lower().endswith(".csv")]
        books = {path / name: text_book(path / name, archive.read(name)) for name in members}
        tables = [table_from(member, book.sheets[""], TableOptions()) for member, book in books.items()]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError) as error:
        raise FileError(path, "is a damaged or encrypted zip file") from error
    found = read_tables(path, tables)
    if not found:
        raise FileError(path, "is a zip archive without GBOV RM6 or RM7 measurements; unpack it first")
    return found


def read_tables(path: Path, tables: list[Table]) -> list[Records]:
    """The measurements in those tables that are GBOV's, by variable; empty if none is."""
    kept: dict[str, list[_Measurement]] = defaultdict(list)
    dropped: dict[str, Counter[str]] = defaultdict(Counter)
    for table in tables:
        if layout := layout_of(table):
            dropped[layout[0]].update(table.dropped)
            for result in _rows(table, *layout):
                if isinstance(result, str):
                    dropped[layout[0]][result] += 1
                else:
                    kept[layout[0]].append(result)
    found = []
    for variable, rows in kept.items():
        sites, index = index_sites([row[0] for row in rows])
        value, error = np.array([row[2:] for row in rows]).T
        source = "GBOV RM7" if variable == "LAI" else "GBOV RM6 (FIPAR)"
        when, pixels = as_times([row[1] for row in rows]), point_pixels(variable, value, error)
        found.append(
            Records(
                path,
                source,
                sites,
                index,
                when,
                pixels,
                lai_kind="true",
                dropped=dict(dropped[variable]),
                notes=_notes(variable, value),
            )
        )
    return found


def _notes(variable: str, value: np.ndarray) -> tuple[str, ...]:
    outside = int(((value < 0) | (value > VARIABLES[variable].limit)).sum())
    if not outside:
        return ()
    return (f"{counted(outside, 'value')} outside {variable}'s range of 0 to {VARIABLES[variable].limit:g} kept",)


def _rows(table: Table, variable: str, up: str, down: str) -> list[_Measurement | str]:
    """Each row's measurement, or why it has none."""
    blank = [""] * len(table.rows)
    roles = ("lon", "lat", up, down, f"{up}_err", f"{down}_err", "up_flag", "down_flag", "site", "biome", "time_is")
    columns = [table.texts(role) if table.has(role) else blank for role in roles]
    results: list[_Measurement | str] = []
    for at, (*numbers, name, biome, when) in enumerate(zip(*columns, strict=True)):
        try:
            lon, lat, above, below, err_above, err_below, *flags = (cells.parse_number(n, ".") for n in numbers)
            date = cells.parse_date(when, None)
        except ValueError:
            date = None
        if at in table.overfull or date is None or any(cell.startswith("(") for cell in table.rows[at]):
            results.append("a number split over two cells, or otherwise unreadable")
        elif (math.isnan(above) and math.isnan(below)) or any(
            math.isnan(part) and flag == 0 for part, flag in zip((above, below), flags, strict=True)
        ):
            results.append("no values")
        elif any(flag > 0 for flag in flags):
            results.append("quality flag not 0")
        else:  # a plot without trees is only photographed downwards
            above, below, err_above, err_below = np.nan_to_num([above, below, err_above, err_below]).tolist()
            if variable == "LAI":
                value, error = above + below, math.hypot(err_above, err_below)
            else:  # the understory intercepts a share of what the canopy lets through
                value, error = above + (1 - above) * below, math.hypot((1 - below) * err_above, (1 - above) * err_below)
            results.append((Site(name, lon, lat, biome_named(biome)), date, value, error or math.nan))
    return results
