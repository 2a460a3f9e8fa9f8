"""Tables with a row per site and date and a column per variable, such as field data and Earth Engine's exports."""

import re
from dataclasses import replace

import numpy as np

from vegaview.base.errors import NeedsAnswer, OnlySites
from vegaview.io.tables import cells, modis_counts
from vegaview.io.tables.headings import ALIASES, GEOMETRY, heading_key
from vegaview.io.tables.long_form import EVERY_COLUMN, is_earth_engine, long_form
from vegaview.io.tables.modis_counts import Product
from vegaview.io.tables.records import Records, locate_rows, point_pixels
from vegaview.io.tables.table import Table
from vegaview.io.tables.table_values import physical_values, stated_packing, without_fill
from vegaview.product.layers import Pixels
from vegaview.product.variables import VARIABLES, variable_named

_REDUCED = re.compile(r"_(mean|median|first)$")  # Earth Engine's reducers
_FLAG = modis_counts.FLAG.lower()


def read_variables(table: Table) -> list[Records]:
    """The variables of a table. One whose scale must be asked is left out with a note, unless it is the only one."""
    from_earth_engine = is_earth_engine(table)
    table = long_form(table)
    variables = _find_variables(table, from_earth_engine)
    rows = locate_rows(table)
    named = _named_product(table)
    found, questions = {}, {}
    for variable in variables:
        try:
            product = _modis_product(table, variable, named, from_earth_engine)
            found[variable] = product, _read_pixels(table, variable, product, named)
        except NeedsAnswer as question:
            if "scale" not in question.asked:
                raise
            questions[variable] = question
    if not found:
        raise next(iter(questions.values()))
    for variable, left in questions.items():
        role = variable.lower()
        table.note(f"{variable} is left out: {left.cause}, and --column '{role}={table.heading(role)}'")
    records = []
    for variable, (product, pixels) in found.items():
        role = variable.lower()
        composites = product or named
        period = composites.period_days(rows.time) if composites else None
        if period:
            table.note(f"each date is taken as the first day of a composite of {period} days", role)
        for note in product.notes(pixels) if product else ():
            table.note(note, role)
        own = replace(
            rows.records(table, table.path.name, pixels),
            pixel_km=product.pixel_km(table.heading(role)) if product else None,
            lai_kind=product.family.lai_kind if product else _lai_kind(table),
            simulated=_is_simulated(table),
            period_days=period,
        )
        records.append(own)
    return records


def _find_variables(table: Table, from_earth_engine: bool) -> list[str]:
    """The variables that have a column. Where none has a usual heading, one that a product uses will do."""
    variables = [name for name in VARIABLES if table.has(name.lower())]
    chosen = dict(table.options.columns)
    for name in VARIABLES if not variables or from_earth_engine else ():
        headings = [each for each in table.header if variable_named(_REDUCED.sub("", heading_key(each))) == name]
        if len(headings) == 1 and name not in variables and name.lower() not in chosen:
            table.options = replace(table.options, columns=(*table.options.columns, (name.lower(), headings[0])))
            table.note(f"column {headings[0]} is taken as {name}", name.lower())
            variables.append(name)
    for name in variables:
        key = table.keys[table.require(name.lower())]
        if name.lower() not in chosen and key.startswith(("pai", "fipar")):
            table.note(f"column {table.heading(name.lower())} is taken as {name}", name.lower())
    if not variables:
        raise _column_question(table)
    return variables


def _column_question(table: Table) -> NeedsAnswer:
    doubt = f"has no column for LAI, FAPAR or FVC (it has {', '.join(table.header[:12])})"
    advice = "name one with --column lai=HEADING"
    spoken_for = {*GEOMETRY, "system:index", *(alias for names in ALIASES.values() for alias in names)}
    spoken_for |= {heading_key(heading) for _, heading in table.options.columns}
    free = [heading for heading, key in zip(table.header, table.keys, strict=True) if key and key not in spoken_for]
    for role in ("lai", "fapar", "fvc"):
        for heading in free:
            if re.search(rf"(?<![a-z])({'|'.join(ALIASES[role])})", heading.lower()):
                return NeedsAnswer(table.path, doubt, {"columns": f"{role}={heading}"}, advice)
    if len(free) > 1 and len(free) == len(table.header) - 1 and table.has("date"):
        advice += f", or with --column 'lai={EVERY_COLUMN}' if each column is a site"
        return NeedsAnswer(table.path, doubt, {"columns": f"lai={EVERY_COLUMN}"}, advice)
    numeric = [heading for heading in free if cells.looks_numeric(table.rows[0][table.header.index(heading)])]
    kind = OnlySites if table.has("lat") and not (numeric or table.has("date")) else NeedsAnswer
    return kind(table.path, doubt, {"columns": f"lai={numeric[-1] if numeric else ''}"}, advice)


def _named_product(table: Table) -> Product | None:
    """The MODIS or VIIRS product that the table's first row or else its file's name gives."""
    return _stated_product(table) or modis_counts.product_in(table.path.name)


def _stated_product(table: Table) -> Product | None:
    for key in ("product", "collection", "system:id"):
        if key in table.keys:
            products = {modis_counts.product_in(cell) for cell in set(table.texts(key))}
            if None not in products:  # a table may set a product's rows beside others
                return min(each for each in products if each)
    return None


def _modis_product(table: Table, variable: str, named: Product | None, from_earth_engine: bool) -> Product | None:
    """The product whose own band this column is. A file's name alone is no proof of that."""
    band = _REDUCED.sub("", table.heading(variable.lower())).replace(" ", "_")
    if variable == "FVC":
        return None
    spelled_as_band = band in ("Lai", "Fpar") or re.fullmatch(r"(?i)(lai|fpar)_(500m|1km)", band)
    if from_earth_engine and (named or spelled_as_band):
        return named or Product("")
    if modis_counts.BAND.fullmatch(band) and (
        band.lower().endswith("_500m") or _FLAG in table.keys or _stated_product(table)
    ):
        return named or Product("")
    return None


def _read_pixels(table: Table, variable: str, product: Product | None, named: Product | None) -> Pixels:
    role = variable.lower()
    band = _REDUCED.sub("", table.keys[table.require(role)])
    spellings = (f"{role}_err", f"{role}_error", f"{role}_unc", re.sub("^(lai|fpar)", r"\1stddev", band))
    error_role = next((each for each in spellings if each != band and table.has(each)), None)
    stated = stated_packing(table, variable)
    scale = (product or named or Product("")).family.scales.get(variable)
    if not (product and scale) or (stated and (stated.offset or stated.scale not in (1, scale))):
        return point_pixels(variable, *physical_values(table, variable, error_role, scale if named else None))
    value = without_fill(table, table.numbers(role))
    error = without_fill(table, table.numbers(error_role)) if error_role else None
    is_raw = stated.scale == scale if stated else modis_counts.holds_counts(table, role, value, scale)
    source = f"{product.family.source} {product.name}".strip()
    if is_raw:
        table.note(
            f"column {table.heading(role)} is taken as raw counts of {source}, and multiplied by {scale:g}", role
        )
    else:
        note = f"column {table.heading(role)} is taken as {source}, already scaled; if not, give --scale {scale:g}"
        table.note(note, role)
        value = modis_counts.as_counts(value, scale)
        if error is not None and (np.any(np.nan_to_num(error) % 1) or "stddev" not in str(error_role)):
            error = modis_counts.as_counts(error, scale)
    modis_counts.note_strays(table, role, value)
    flags = _flags(table, _FLAG), _flags(table, modis_counts.SKY.lower()) if product.family.sky_scheme else None
    given = (None if each is None else each[:, None] for each in (error, *flags))
    return modis_counts.count_pixels(product.family, variable, value[:, None], *given)


def _flags(table: Table, key: str) -> np.ndarray | None:
    if key not in table.keys:
        return None
    flags = table.numbers(key)
    if np.any(np.nan_to_num(flags) % 1):
        table.note(f"column {table.heading(key)} was averaged or scaled, so it screens nothing")
        return None
    return flags


def _lai_kind(table: Table) -> str:
    if table.has("lai_kind"):
        return table.texts("lai_kind")[0].lower()
    return "true" if table.has("lai_code") else "unstated"  # only our own retrieval writes that column


def _is_simulated(table: Table) -> bool:
    return table.has("simulated") and any(cell.lower() in ("1", "true", "yes") for cell in table.texts("simulated"))
