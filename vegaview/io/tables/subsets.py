"""MODIS and VIIRS at points: AppEEARS exports and ORNL subsets."""

import math
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.io.tables.records import Records, as_times, index_sites
from vegaview.io.tables.sites import Site, row_sites
from vegaview.io.tables.table import Table
from vegaview.product.families import Family, family_of
from vegaview.product.layers import Layer, Pixels
from vegaview.product.packing import Packing
from vegaview.product.variables import VARIABLES

_APPEEARS = re.compile(r"(?i)((?:M[OYC]D|VNP|VJ\d)15A\dH?)_\d{3}_(Lai|Fpar)(_500m|_1km|)")
_ORNL = re.compile(r"(?:M[OYC]D|VNP)15A\dH?\.A\d{7}\.")


def _pixels(
    family: Family, variable: str, value: np.ndarray, error: np.ndarray | None, flag: np.ndarray | None
) -> Pixels:
    """From counts as the tiles store them."""
    packing, byte = Packing(family.scales[variable], low=0, high=100), np.dtype(np.uint8)
    layers = {
        "value": Layer(variable, byte, packing, VARIABLES[variable].units, variable, codes=family.value_codes),
        "error": Layer(f"{variable}_err", byte, packing),
        "flag": Layer("FparLai_QC", byte, Packing(fills=(255,)), scheme=family.scheme),
    }
    given = {role: each for role, each in {"value": value, "error": error, "flag": flag}.items() if each is not None}
    raw = {role: np.where((a >= 0) & (a <= 255), np.rint(a), 255).astype(byte) for role, a in given.items()}
    return Pixels({role: layers[role] for role in raw}, raw)


def read_appeears(table: Table) -> list[Records]:
    """The variables of an AppEEARS point export. Values are scaled, but classes such as 250 may stand as they are."""
    found = []
    for match in filter(None, map(_APPEEARS.fullmatch, table.header)):
        family, variable = family_of(match[1]), "LAI" if match[2].lower() == "lai" else "FAPAR"
        prefix, scale = match[0][: match.start(2)].lower(), family.scales[variable]
        names = (match[0].lower(), f"{prefix}{match[2]}StdDev{match[3]}".lower(), f"{prefix}fparlai_qc")
        value, error, flag = (table.numbers(name)[:, None] if table.has(name) else None for name in names)
        assert value is not None
        value = np.where(value >= 248, value, value / scale)
        error = None if error is None else np.where(error >= 248, error, error / scale)
        sites, index = index_sites(row_sites(table))
        pixels, size = _pixels(family, variable, value, error, flag), 0.9266 if match[3] == "_1km" else 0.4633
        source = f"{family.source} {match[1].upper()} (AppEEARS)"
        found.append(Records(table.path, source, sites, index, as_times(table.dates()), pixels, size, family.lai_kind))
    return found


def is_ornl(table: Table) -> bool:
    """Whether the rows begin with a granule's name, as those of ORNL's subsets do."""
    return _ORNL.match(table.rows[0][0]) is not None


def read_ornl(path: Path, table: Table) -> list[Records]:
    """The variables of an ORNL subset.

    It has a row per band and date: name, product, date, site, processing time, perhaps the band, then the pixels.
    """
    bands: dict[str, dict[tuple[str, str], list[float]]] = defaultdict(dict)
    first = 6 if table.rows[0][5:6] == [table.rows[0][0].rpartition(".")[2]] else 5
    count = len(table.rows[0]) - first
    if count < 1 or math.isqrt(count) ** 2 != count:
        raise FileError(path, f"is an ORNL subset of {count} pixels; only square subsets are read")
    for at, row in enumerate(table.rows):
        band = row[0].rpartition(".")[2]
        binary = band.endswith("QC") and all(len(cell) == 8 for cell in row[first:])
        try:
            bands[band][row[3], row[2]] = [int(cell, 2) if binary else float(cell) for cell in row[first:]]
        except ValueError:
            raise table.fail(at, "the row is incomplete, or holds something other than numbers") from None
    product, found = table.rows[0][1], []
    for band, rows in bands.items():
        if match := re.fullmatch(r"(Lai|Fpar)(_500m|_1km|)", band):
            family, variable, keys = family_of(product), "LAI" if match[1] == "Lai" else "FAPAR", list(rows)
            value, error, flag = (
                np.array([bands[name].get(key, [255] * count) for key in keys], float) if name in bands else None
                for name in (band, f"{match[1]}StdDev{match[2]}", "FparLai_QC")
            )
            assert value is not None
            if np.any(value % 1):
                raise FileError(path, f"holds scaled {band}; order the subset in raw counts")
            sites, index = index_sites([_ornl_site(name) for name, _ in keys])
            when = as_times([times.from_day_of_year(int(day[1:5]), int(day[5:])) for _, day in keys])
            pixels, size = _pixels(family, variable, value, error, flag), 0.9266 if match[2] == "_1km" else 0.4633
            source = f"{family.source} {product} (ORNL)"
            found.append(Records(path, source, sites, index, when, pixels, size, family.lai_kind))
    return found


def _ornl_site(name: str) -> Site:
    match = re.match(r"Lat(-?\d+\.?\d*)Lon(-?\d+\.?\d*)", name)
    return Site(match[0], float(match[2]), float(match[1])) if match else Site(name)
