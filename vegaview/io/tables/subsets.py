"""MODIS and VIIRS at points, as the subsetting services give them: AppEEARS, ORNL and MODISTools."""

import math
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from vegaview.base.errors import FileError
from vegaview.base.text import listed
from vegaview.io.tables import cells, modis_counts
from vegaview.io.tables.modis_counts import BAND, FILL, Product, band_variable, count_pixels
from vegaview.io.tables.records import Records, as_times, index_sites, locate_rows, notes_for
from vegaview.io.tables.sites import Site
from vegaview.io.tables.table import Table
from vegaview.io.tables.workbooks import check_size

_APPEEARS = re.compile(r"(?i)((?:M[OYC]D|VNP|VJ\d)15A\dH?)_\d{3}_(Lai|Fpar)(_500m|_1km|)")
_ORNL = re.compile(r"(?:M[OYC]D|VNP)15A\dH?\.A\d{7}\.")


def _of_product(records: Records, product: Product, band: str, service: str) -> Records:
    """The records with what is known of their product."""
    return replace(
        records,
        source=" ".join(filter(None, (product.family.source, product.name, f"({service})"))),
        pixel_km=product.pixel_km(band),
        lai_kind=product.family.lai_kind,
        notes=(*records.notes, *product.notes(records.pixels)),
        period_days=product.period_days(records.time),
    )


def _companions(band: str) -> tuple[str, str, str]:
    """The bands of the error and of the flags that go with a band such as Lai_500m."""
    return re.sub("(?i)^(lai|fpar)", r"\1StdDev", band), modis_counts.FLAG, modis_counts.SKY


def read_appeears(table: Table) -> list[Records]:
    """The variables of an AppEEARS point export. Values are scaled, but classes such as 250 may stand as they are."""
    matches = list(filter(None, map(_APPEEARS.fullmatch, table.header)))
    if not matches:
        return []
    rows, found = locate_rows(table), []
    for match in matches:
        product, band, prefix = Product(match[1].upper()), match[2] + match[3], match[0][: match.start(2)]
        variable = band_variable(band)
        names = [(prefix + name).lower() for name in (band, *_companions(band))]
        value, error, *flags = (table.numbers(name)[:, None] if table.has(name) else None for name in names)
        assert value is not None
        scale = product.family.scales[variable]
        value = np.rint(modis_counts.as_counts(value, scale))
        error = None if error is None else np.rint(modis_counts.as_counts(error, scale))
        modis_counts.note_strays(table, variable.lower(), value)
        pixels = count_pixels(product.family, variable, value, error, *flags)
        found.append(_of_product(rows.records(table, "", pixels), product, band, "AppEEARS"))
    return found


def is_modistools(table: Table) -> bool:
    """Whether a table has a row per band, date and pixel, as R's MODISTools writes it."""
    return {"band", "value"} <= set(table.keys) and not {"modis_date", "calendar_date"}.isdisjoint(table.keys)


def read_modistools(table: Table) -> list[Records]:
    """The variables of a MODISTools table. Of a subset that is not square, the square in its middle is read."""
    bands = np.array(table.texts("band"))
    wanted = [band for band in dict.fromkeys(bands.tolist()) if BAND.fullmatch(band)]
    if not wanted:
        raise FileError(table.path, f"has no band of LAI or FPAR; it has {listed(sorted(set(bands.tolist())))}")
    rows = locate_rows(table, table.dates("calendar_date" if "calendar_date" in table.keys else "modis_date"))
    products = np.array(table.texts("product") if table.has("product") else [""] * len(bands))[rows.usable]
    scales = np.array(table.texts("scale") if table.has("scale") else [""] * len(bands))[rows.usable]
    bands, numbers = bands[rows.usable], table.numbers("value")[rows.usable]
    pixel, count = _square_positions(table, rows.usable)
    visits, visit = np.unique(np.column_stack([rows.site, rows.time.astype(np.int64)]), axis=0, return_inverse=True)
    check_size(table.path, 0, len(visits) * count)

    def squares(which: np.ndarray) -> np.ndarray | None:
        which = which & (pixel >= 0)
        if not which.any():
            return None
        if len(np.unique(visit[which] * count + pixel[which])) < which.sum():
            table.note("some pixels are listed twice for one site and date; the last row is used")
        counts = np.full((len(visits), count), np.nan)
        counts[visit[which], pixel[which]] = numbers[which]
        return counts

    found = []
    for name, band in dict.fromkeys(zip(products.tolist(), bands.tolist(), strict=True)):
        own = (products == name) & (bands == band)
        value = squares(own) if band in wanted else None
        if value is None:
            continue
        product, variable = modis_counts.product_in(name) or Product(""), band_variable(band)
        error, *flags = (squares((products == name) & (bands == each)) for each in _companions(band))
        family, role = product.family, variable.lower()
        scale = _stated_scale(table, band, set(scales[own].tolist())) or family.scales[variable]
        if np.any(np.nan_to_num(value) % 1):
            table.note(f"{band} has fractions, so it is taken as already multiplied by its scale", role)
            scale = family.scales[variable]
            value = modis_counts.as_counts(value, scale)
            if error is not None and np.any(np.nan_to_num(error) % 1):
                error = modis_counts.as_counts(error, scale)
        modis_counts.note_strays(table, role, value)
        listed_here = np.unique(visit[own])
        value, error, *flags = (None if each is None else each[listed_here] for each in (value, error, *flags))
        assert value is not None
        pixels = count_pixels(replace(family, scales={variable: scale}), variable, value, error, *flags)
        site, time = visits[listed_here, 0], visits[listed_here, 1].astype("datetime64[s]")
        records = Records(table.path, "", rows.sites, site, time, pixels, dropped=table.dropped)
        found.append(_of_product(replace(records, notes=notes_for(table, variable)), product, band, "MODISTools"))
    if not found:
        raise FileError(table.path, "has no value of LAI or FPAR at a site and a date")
    return found


def _stated_scale(table: Table, band: str, stated: set[str]) -> float | None:
    """The scale of a band's rows. The service writes "Not Available" where it has none."""
    scales = {float(cell.replace(",", ".")) for cell in stated if re.fullmatch(r"\d*[.,]?\d+([eE]-?\d\d?)?", cell)}
    if len(scales) > 1:
        raise FileError(table.path, f"gives {band} several scales")
    return scales.pop() if scales else None


def _square_positions(table: Table, usable: np.ndarray) -> tuple[np.ndarray, int]:
    """Each row's position in the square of pixels that all subsets have around their site, or -1; and its size."""
    pixel = table.numbers("pixel")[usable] - 1 if table.has("pixel") else np.zeros(1)
    if np.all(pixel == pixel[0]):  # also where the user has kept just one pixel of many
        return np.zeros(int(usable.sum()), int), 1
    height, width = table.numbers("nrows")[usable], table.numbers("ncols")[usable]
    fits = (pixel >= 0) & (pixel < height * width) & (np.minimum(height, width) > 0) & (height * width < 1e6)
    for at in np.flatnonzero(usable)[~fits][:1]:
        raise table.fail(at, "its pixel is not one of nrows × ncols")
    side = int(min(height.min(), width.min()))
    row, col = pixel // width - (height - side) // 2, pixel % width - (width - side) // 2
    inside = (row >= 0) & (row < side) & (col >= 0) & (col < side)
    if not inside.all():
        table.dropped[f"outside the {side} × {side} pixels around the site"] = int((~inside).sum())
    return np.where(inside, row * side + col, -1).astype(int), side * side


def is_ornl(table: Table) -> bool:
    """Whether the rows begin with a granule's name, as those of ORNL's subsets do."""
    return _ORNL.match(table.rows[0][0]) is not None


def read_ornl(table: Table) -> list[Records]:
    """The variables of an ORNL subset.

    It has a row per band and date: name, product, date, site, processing time, perhaps the band, then the pixels.
    """
    bands: dict[str, dict[tuple[str, str], list[float]]] = defaultdict(dict)
    first = 6 if table.rows[0][5:6] == [table.rows[0][0].rpartition(".")[2]] else 5
    count = len(table.rows[0]) - first
    if count < 1 or math.isqrt(count) ** 2 != count:
        raise FileError(table.path, f"is an ORNL subset of {count} pixels; only square subsets are read")
    for at, row in enumerate(table.rows):
        band = row[0].rpartition(".")[2]
        binary = band.endswith("QC") and all(len(cell) == 8 for cell in row[first:])
        try:
            bands[band][row[3], row[2]] = [int(cell, 2) if binary else float(cell) for cell in row[first:]]
            if not cells.is_date(row[2]):
                raise ValueError(row[2])
        except ValueError:
            raise table.fail(at, "the row is incomplete, or holds something other than numbers") from None
    product, found = Product(table.rows[0][1]), []
    for band, rows in bands.items():
        if BAND.fullmatch(band):
            variable, keys = band_variable(band), list(rows)
            value, error, *flags = (
                np.array([bands[name].get(key, [FILL] * count) for key in keys], float) if name in bands else None
                for name in (band, *_companions(band))
            )
            assert value is not None
            if np.any(np.nan_to_num(value) % 1):
                raise FileError(table.path, f"holds scaled {band}; order the subset in raw counts")
            modis_counts.note_strays(table, variable.lower(), value)
            sites, index = index_sites([_ornl_site(name) for name, _ in keys])
            when = as_times([cells.parse_date(day, "dmy") for _, day in keys])
            pixels = count_pixels(product.family, variable, value, error, *flags)
            records = Records(table.path, "", sites, index, when, pixels, dropped=table.dropped)
            found.append(_of_product(replace(records, notes=notes_for(table, variable)), product, band, "ORNL"))
    return found


def _ornl_site(name: str) -> Site:
    match = re.match(r"Lat(-?\d+\.?\d*)Lon(-?\d+\.?\d*)", name)
    return Site(match[0], float(match[2]), float(match[1])) if match else Site(name)
