"""The columns of a table, or named arrays, as bands and kernel weights."""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.algorithms.reading.needs import AUTO_SENSOR, Needs
from vegaview.base.errors import FileError

_FILL = 32767


class Named(Protocol):
    """Columns of equal length by their role, in lower case. A Table is one."""

    path: Path
    header: list[str]

    def has(self, *roles: str) -> bool:
        """Whether there is a column for each of these roles."""

    def find(self, role: str) -> int | None:
        """The index of the column that has a role, or None."""

    def numbers(self, role: str) -> np.ndarray:
        """A column's numbers, with NaN for missing ones."""

    def fractions(self, role: str) -> np.ndarray:
        """The same, divided by 100 where the column's unit is percent."""

    def texts(self, role: str) -> list[str]:
        """A column's cells as text."""

    def fail(self, at: int, cause: str) -> FileError:
        """The error for a fault in one row."""


def first_of(table: Named, *roles: str) -> str | None:
    """The first of some roles for which there is a column."""
    return next(filter(table.has, roles), None)


def sensor_columns(table: Named, sensor: str) -> dict[str, str]:
    """The column of each band of a sensor that the table has, by the band's name. B4 may be B04, SR_B4 and so on."""
    found = {}
    for band in SENSORS[sensor].bands:
        name = band.name.lower()
        padded = f"b0{name[1]}" if len(name) == 2 and name[0] == "b" else name
        if role := first_of(table, name, padded, f"sr_{name}", f"sur_refl_{padded}", f"surfreflect_{name}"):
            found[band.name] = role
    return found


def sensor_of(table: Named, needs: Needs) -> str | None:
    """The sensor that the user named, or else the one that alone has such headings; None where they do not tell."""
    if needs.sensor != AUTO_SENSOR:
        return needs.sensor
    if table.has("sur_refl_b01"):
        return "modis"
    if table.has("sr_b4"):
        return "landsat-oli" if table.has("sr_b6") else "landsat-tm"
    signs = {"sentinel-2": {"B8", "B8A", "B11", "B12"}, "viirs": {"I2", "M7"}, "avhrr": {"ch3a"}}
    return next((sensor for sensor, bands in signs.items() if bands & set(sensor_columns(table, sensor))), None)


class Scaled:
    """Reads columns as reflectance or albedo from 0 to 1. `notes` then says what was left out."""

    def __init__(self, table: Named, scale: float | None, offset: float | None) -> None:
        self._table, self._scale, self._offset = table, scale, offset
        self.notes: list[str] = []
        self.lacks_errors = False

    def _read(self, role: str) -> np.ndarray:
        values = self._table.numbers(role) if self._scale else self._table.fractions(role)
        return np.where((values == _FILL) | ~np.isfinite(values), np.nan, values) * (self._scale or 1)

    def values(self, role: str, is_weight: bool = False) -> np.ndarray:
        """A column of reflectance; or of a kernel's weight other than the first, which takes no offset."""
        values = self._read(role) + (0 if is_weight else self._offset or 0)
        seen = values[~np.isnan(values)]
        if not is_weight and seen.size and (typical := float(np.median(seen))) > 1.5:
            factor = (0.01 if typical < 100 else 0.001 if role.endswith("_iso") else 0.0001) * (self._scale or 1)
            raise FileError(
                self._table.path,
                f"its column {self._table.header[self._table.find(role) or 0]} is about {typical:g}, so it is scaled, "
                f"not from 0 to 1; give the factor with --scale, such as --scale {factor:g}",
            )
        impossible = np.abs(values) > brdf.BRIGHTEST * (5 if is_weight else 1)
        if impossible.any():
            self.notes = [f"numbers above {brdf.BRIGHTEST:g} are no reflectance, and count as missing"]
        return np.where(impossible, np.nan, values)

    def errors(self, roles: Sequence[str], assumed: np.ndarray) -> np.ndarray:
        """The errors of a column that goes by some names, with the assumed ones where it has none."""
        given = first_of(
            self._table, *(form.format(role) for role in roles for form in ("{}_err", "{}_error", "err_{}"))
        )
        errors = np.abs(self._read(given)) if given else np.full_like(assumed, np.nan)
        self.lacks_errors |= bool(np.isnan(errors).any())
        return np.where(np.isnan(errors), assumed, errors)
