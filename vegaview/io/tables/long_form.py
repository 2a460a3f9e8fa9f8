"""Tables whose dates or sites are not in a column of their own, put into the form of a row per site and date."""

import re
from dataclasses import replace

from vegaview.base import times
from vegaview.io.tables import cells
from vegaview.io.tables.rows import Row
from vegaview.io.tables.table import Table
from vegaview.io.tables.workbooks import check_size

EVERY_COLUMN = "*"
"""As a variable's heading, it says that every column but the date's is a site."""
_IMAGE_IDS = ("system:index", "imageid", "image_id", "id")
_DAY_OF_YEAR = ("doy", "day_of_year", "dayofyear")


def is_earth_engine(table: Table) -> bool:
    """Whether a table has the columns that Earth Engine gives to its exports and charts."""
    return table.id_is_image or any(key == ".geo" or key.startswith("system:") for key in table.keys)


def long_form(table: Table) -> Table:
    """The table with a column for the date and one for the site, as far as it holds them in another way."""
    everywhere = [role for role, heading in table.options.columns if heading == EVERY_COLUMN]
    if everywhere:
        return _from_site_columns(table, everywhere[0])
    if not table.has("date"):
        table = _from_image_ids(table) or _from_date_parts(table) or _from_date_columns(table) or table
    return _with_feature_numbers(table)


def _rebuilt(table: Table, header: list[str], rows: list[Row], units: list[str], **roles: str) -> Table:
    """The table with other cells, in which `roles` have the given headings."""
    columns = tuple((dict(table.options.columns) | roles).items())
    rebuilt = Table(table.path, header, rows, replace(table.options, columns=columns))
    rebuilt.units, rebuilt.dropped, rebuilt.inferred = units, table.dropped, table.inferred
    return rebuilt


def _with_column(table: Table, role: str, column: list[str], origin: str) -> Table:
    heading = f"{role} from {origin}"
    rows = [(line, [*row, cell]) for line, row, cell in zip(table.lines, table.rows, column, strict=True)]
    table.note(f"the {role} is taken from {origin}")
    return _rebuilt(table, [*table.header, heading], rows, table.units, **{role: heading})


def _from_image_ids(table: Table) -> Table | None:
    for key in _IMAGE_IDS:
        if key in table.keys and (key != "id" or table.id_is_image):
            parts = [cells.split_image_id(cell) for cell in table.texts(key)]
            if any(parts):
                return _with_column(table, "date", [each[0] if each else "" for each in parts], table.heading(key))
    return None


def _from_date_parts(table: Table) -> Table | None:
    day_of_year = next((key for key in _DAY_OF_YEAR if table.has(key)), None)
    keys = ("year", day_of_year) if day_of_year else ("year", "month", "day")
    if not table.has(*keys):
        return None
    column = []
    for at, parts in enumerate(zip(*map(table.texts, keys), strict=True)):
        year, *rest = (re.sub(r"\.0$|,(?=\d{3}$)", "", part) for part in parts)
        if any(part.lower() in cells.BLANKS for part in parts):
            column.append("")
        elif not day_of_year:
            column.append("-".join([year, *rest]))
        else:
            day = times.from_day_of_year(int(year), int(rest[0])) if (year + rest[0]).isdecimal() else None
            if day is None or day.year != int(year):
                raise table.fail(at, f"'{rest[0][:20]}' is not a day of the year '{year[:20]}'")
            column.append(times.label(day))
    return _with_column(table, "date", column, " and ".join(map(table.heading, keys)))


def _from_date_columns(table: Table) -> Table | None:
    """Earth Engine's toBands() gives a column per date and band, such as 2020_07_03_Lai."""
    places = {at: parts for at, each in enumerate(table.header) if (parts := cells.split_image_id(each)) and parts[1]}
    if not places:
        return None
    column_of = {parts: at for at, parts in places.items()}
    days, bands = (list(dict.fromkeys(each)) for each in zip(*column_of, strict=True))
    others = [at for at in range(len(table.header)) if at not in places]
    check_size(table.path, len(table.rows) * len(days), len(table.rows) * len(days) * (len(others) + len(bands)))
    rows = []
    for line, row in zip(table.lines, table.rows, strict=True):
        for day in days:
            values = [row[column_of[day, band]] if (day, band) in column_of else "" for band in bands]
            rows.append((line, [*(row[at] for at in others), day, *values]))
    table.note("the dates are taken from the columns' headings")
    return _rebuilt(table, [*(table.header[at] for at in others), "date", *bands], rows, [], date="date")


def _from_site_columns(table: Table, role: str) -> Table:
    """A chart by region has a column per site."""
    date = table.require("date")
    sites = [at for at, heading in enumerate(table.header) if heading and at != date]
    check_size(table.path, len(table.rows) * len(sites), 0)
    rows = [
        (line, [row[date], table.header[at], row[at]])
        for line, row in zip(table.lines, table.rows, strict=True)
        for at in sites
    ]
    header = [table.header[date], "site", role.upper()]
    return _rebuilt(table, header, rows, [table.unit("date")], site="site", **{role: role.upper()})


def _with_feature_numbers(table: Table) -> Table:
    """An export without names or places still tells its features apart, at the end of system:index."""
    if "system:index" not in table.keys or table.has("site") or table.has("lat", "lon"):
        return table
    if ".geo" in table.keys and any(re.search(r"\[\s*-?\d", cell) for cell in table.texts(".geo")):
        return table
    ids = table.texts("system:index")
    features = [parts[1] if (parts := cells.split_image_id(each)) else each for each in ids]
    several_dates = table.has("date") and len(set(table.texts("date"))) > 1
    if len(set(features)) < 2 or (several_dates and len(set(features)) == len(features)):  # or they number the rows
        return table
    return _with_column(table, "site", [f"feature {each.lstrip('0') or 0}" for each in features], "system:index")
