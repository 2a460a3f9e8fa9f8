"""MODIS and VIIRS LAI and FPAR in tables: which product it is, and whether its numbers are still raw counts."""

import re
from typing import NamedTuple

import numpy as np

from vegaview.base.text import counted
from vegaview.io.tables.table import Table
from vegaview.io.tables.table_values import scale_question
from vegaview.product.families import Family, family_of
from vegaview.product.layers import Layer, Pixels
from vegaview.product.packing import Packing
from vegaview.product.variables import VARIABLES

PRODUCT = re.compile(r"(?i)(?:M[OYC]D|VNP|VJ\d)15A[23]H?")
BAND = re.compile(r"(?i)(Lai|Fpar)(_500m|_1km|)")
"""A band of values, with its variable and its resolution as groups."""
FLAG, SKY = "FparLai_QC", "FparExtra_QC"
HIGHEST_COUNT, FIRST_CLASS, FILL = 100, 248, 255


class Product(NamedTuple):
    """A MODIS or VIIRS product. Its name is empty where only its bands are known."""

    name: str

    @property
    def family(self) -> Family:
        """The product's scales, classes and flags."""
        return family_of(self.name, "MOD15A2H")

    def notes(self, pixels: Pixels) -> tuple[str, ...]:
        """What the user must know of these values of the product."""
        if self.family.sky_scheme and not pixels.sky:
            return (f"VIIRS keeps its clouds in {SKY}, which the table lacks, so none are screened out",)
        return ()

    def pixel_km(self, band: str) -> float:
        """The side of a pixel: 1 km up to collection 5, whose names lack the H, and 500 m since."""
        is_old = self.name and not self.name.endswith("H") and not band.lower().endswith("_500m")
        return 0.9266 if is_old or band.lower().endswith("_1km") else 0.4633

    def period_days(self, times: np.ndarray) -> int | None:
        """The length of the composites, if all dates are first days of them. Without a name the dates must tell."""
        days = np.unique(times.astype("datetime64[D]"))
        since_new_year = (days - days.astype("datetime64[Y]")).astype(int)
        lengths = [4 if "15A3" in self.name else 8] if self.name else [8, 4]
        if not self.name and len(days) < 3:
            return None
        return next((length for length in lengths if not np.any(since_new_year % length)), None)


def product_in(text: str) -> Product | None:
    """The product that a text names, such as MODIS/061/MCD15A3H or a file's name."""
    found = PRODUCT.search(text)
    return Product(found[0].upper()) if found else None


def band_variable(band: str) -> str:
    """LAI or FAPAR, for a band such as Lai_500m or Fpar."""
    return "LAI" if band.lower().startswith("lai") else "FAPAR"


def holds_counts(table: Table, role: str, numbers: np.ndarray, scale: float) -> bool:
    """Whether a column is still in counts from 0 to 100, and not yet multiplied by `scale`. In doubt, it asks."""
    data = numbers[(numbers > 0) & (numbers < FIRST_CLASS)]
    highest = HIGHEST_COUNT * scale
    if np.any(data % 1):  # scaled, or means of counts over a region
        unclassed = data[(data < (FIRST_CLASS - 0.5) * scale) | (data > (FILL + 0.5) * scale)]
        if not unclassed.size:
            raise scale_question(table, role, "may hold means of raw counts, or scaled classes such as water", scale)
        return bool(np.any(unclassed > highest * 1.001))
    if np.any(numbers > FILL) and np.sum(numbers > HIGHEST_COUNT) > np.sum(numbers > 0) / 2:
        raise scale_question(table, role, "has numbers above the product's own counts", scale / 100)
    if not data.size or data.max() > highest or data.size >= 3:  # scaled values are seldom whole three times running
        return True
    raise scale_question(table, role, "has a few small whole numbers, which may be raw counts", scale)


def as_counts(numbers: np.ndarray, scale: float) -> np.ndarray:
    """Scaled values as counts again. Classes such as 250 may have been scaled too, or left as they were."""
    return np.where(numbers >= FIRST_CLASS, numbers, np.round(np.clip(numbers, -1, FILL) / scale, 4))


def note_strays(table: Table, role: str, counts: np.ndarray) -> None:
    """Tell of the counts that are neither a value nor a class, and so are missing."""
    strays = (counts < 0) | (counts > FILL) | ((counts > HIGHEST_COUNT) & (counts < FIRST_CLASS))
    if strays.any():
        table.note(f"{counted(int(strays.sum()), 'value')} outside the product's range taken as missing", role)


def count_pixels(family: Family, variable: str, *bands: np.ndarray | None) -> Pixels:
    """Pixels from the counts of the value, its error, FLAG and SKY, as the tiles store them and with NaN for none.

    Means of counts keep their fractions.
    """
    roles = ("value", "error", "flag", "sky") if family.sky_scheme else ("value", "error", "flag")
    given = {role: each for role, each in zip(roles, bands, strict=False) if each is not None}
    raw = {role: np.where((counts >= 0) & (counts <= FILL), counts, FILL) for role, counts in given.items()}
    raw = {role: counts if np.any(counts % 1) else counts.astype(np.uint8) for role, counts in raw.items()}
    packing = Packing(family.scales[variable], low=0, high=HIGHEST_COUNT)
    units, byte = VARIABLES[variable].units, np.dtype(np.uint8)
    layers = {"value": Layer(variable, raw["value"].dtype, packing, units, variable, codes=family.value_codes)}
    if "error" in raw:
        layers["error"] = Layer(f"{variable}_err", raw["error"].dtype, packing)
    if "flag" in raw:
        layers["flag"] = Layer(FLAG, byte, Packing(fills=(FILL,)), scheme=family.scheme)
    if "sky" in raw:
        layers["sky"] = Layer(SKY, byte, Packing(fills=(FILL,)), scheme=family.sky_scheme)
    return Pixels(layers, raw)
