"""The rows of a table, or named arrays, as reflectance or albedo."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.brdf import BANDS
from vegaview.algorithms.observations import Albedo, AlbedoParameters, Reflectance, ReflectanceParameters
from vegaview.algorithms.optics.sensors import SENSORS, Band
from vegaview.algorithms.reading import conversions, sun_and_view
from vegaview.algorithms.reading.band_columns import Named, Scaled, first_of, sensor_columns, sensor_of
from vegaview.algorithms.reading.conversions import Weights
from vegaview.algorithms.reading.needs import AUTO_SENSOR, USUAL_SENSOR, Needs, note_assumed_error, note_bands
from vegaview.algorithms.specs import ParameterSet
from vegaview.base.errors import FileError
from vegaview.product import flags

_YES, _NO = ("true", "yes", "y", "t"), ("false", "no", "n", "f")
_CLEAR = np.uint8(flags.LAND | flags.OBSERVED)


class Rows:
    """Reads what an algorithm needs from some columns. `notes` then says what had to be assumed."""

    def __init__(
        self, table: Named, needs: Needs, p: ParameterSet, scale: float | None = None, offset: float | None = None
    ) -> None:
        self._table, self._needs, self._p, self._scaled = table, needs, p, Scaled(table, scale, offset)
        self._notes: list[str] = []

    @property
    def notes(self) -> list[str]:
        """What was assumed, converted or left out."""
        return [*self._notes, *self._scaled.notes]

    def _refusal(self, wanted: str) -> FileError:
        table = self._table
        return FileError(table.path, f"needs the columns {wanted} (it has {', '.join(table.header[:12])})")

    def reflectance(self, sun: Callable[[], np.ndarray | None] = lambda: None) -> Reflectance:
        """The bands of each row. `sun` gives each row's sun zenith by place and date, and is asked if one is missing.

        Of a table with both, kernels are read for an algorithm that wants several geometries, and else the bands.
        """
        table, stated = self._table, sensor_of(self._table, self._needs)
        columns = sensor_columns(table, stated) if stated else {}
        has_bands = bool(columns) or any(map(table.has, BANDS))
        if self._has_kernels() and (len(self._needs.geometries) > 1 or not has_bands):
            weights, sensor, bands = self._weights()
            found = weights.reflectance(self._needs.geometries, sensor, bands, self._flag(weights.k[0]))
            self._notes += [note_bands(sensor, bands, False), conversions.note_geometries(self._needs.geometries)]
        elif has_bands:
            found = self._bands(stated, columns, sun)
        else:
            raise self._refusal(
                "red, nir, swir; or Sentinel-2's B2 … B12; or another sensor's bands with --set sensor=NAME; "
                "or k0_red … k2_swir; or b1_iso … b6_geo"
            )
        if self._scaled.lacks_errors:
            self._notes.append(brdf.note_assumed(self._p) if found.from_kernels else note_assumed_error(self._p))
        return found

    def _bands(self, stated: str | None, own: dict[str, str], sun: Callable[[], np.ndarray | None]) -> Reflectance:
        table, sensor = self._table, stated or USUAL_SENSOR
        triple = self._triple(sensor, own)
        columns = {name: [role] for name, role in own.items()}
        for name, role in zip(triple, BANDS, strict=True):
            if table.has(role):
                columns[name] = [role, *columns.get(name, [])]
        bands = self._needs.chosen(table.path, sensor, triple, columns)
        value = np.array([self._first_values(columns[band.name]) for band in bands])
        assumed = np.full(value.shape[1], self._p.assumed_k0_error)
        error = np.array([self._scaled.errors(columns[band.name], assumed) for band in bands])
        self._notes.append(note_bands(sensor, bands, stated is None))
        angles, days = self._angles(value.shape[1], sun), np.zeros((1, value.shape[1]))
        return Reflectance(
            sensor, bands, value[None], error[None], angles[None], days, self._flag(value), False, triple
        )

    def _triple(self, sensor: str, own: dict[str, str]) -> tuple[str, ...]:
        """The sensor's names of red, NIR and SWIR: those of the columns that the user chose, or else the usual ones."""
        table, usual = self._table, list(SENSORS[sensor].triple)
        if sensor == "sentinel-2" and "B8" in own and "B8A" not in own and not self._has_other_nir(own["B8"]):
            usual[1] = "B8"
        if sensor == "viirs" and "M7" in own and "I2" not in own:
            usual = ["M5", "M7", "M10"]
        chosen = {table.find(role): name for name, role in own.items()}
        return tuple(chosen.get(table.find(role), name) for role, name in zip(BANDS, usual, strict=True))

    def _has_other_nir(self, role: str) -> bool:
        table = self._table
        return table.has("nir") and not np.array_equal(table.numbers("nir"), table.numbers(role), equal_nan=True)

    def _first_values(self, roles: list[str]) -> np.ndarray:
        """A band that has two columns, such as red and B4, is read from the second where the first is blank."""
        values = self._scaled.values(roles[0])
        if len(roles) > 1 and np.isnan(values).any():
            return np.where(np.isnan(values), self._scaled.values(roles[1]), values)
        return values

    def _angles(self, count: int, sun: Callable[[], np.ndarray | None]) -> np.ndarray:
        table, p = self._table, ReflectanceParameters.like(self._p)
        if not self._needs.angles:
            return sun_and_view.usual(count, float)
        sza, vza, raa, saa, vaa = (
            table.numbers(role) if table.has(role) else np.full(count, np.nan)
            for role in ("sza", "vza", "raa", "saa", "vaa")
        )
        angles = np.array([sza, vza, np.where(np.isnan(raa), vaa - saa, raa)])
        for name, values, limit in zip(("sza", "vza", "raa"), angles, (90, 90, 720), strict=True):
            wrong = np.flatnonzero(np.abs(values) > limit)
            if 2 * wrong.size > np.count_nonzero(~np.isnan(values)):  # another unit, such as hundredths of a degree
                raise table.fail(
                    int(wrong[0]), f"{name} is {values[wrong[0]]:g}, but must be in degrees, up to {limit}"
                )
            if wrong.size:
                self._notes.append(f"{name} counts as missing where it exceeds {limit}°, as {values[wrong[0]]:g} does")
                values[wrong] = np.nan
        if count > 2 and not np.isnan(sza).all() and 0 < np.nanmax(np.abs(angles[:2])) < 1.6:
            self._notes.append("sza and vza are all below 1.6; they are read as degrees, not as radians or cosines")
        missing = tuple(np.isnan(angles).any(axis=1).tolist())
        computed = sun() if missing[0] and p.assumed_sza is None else None
        self._notes += sun_and_view.note_angles(missing, p, None if computed is None else "at 10:30 solar time")
        return sun_and_view.completed(angles, np.nan if computed is None else computed, p)

    def _flag(self, value: np.ndarray) -> np.ndarray:
        flag = np.where(np.isnan(value).all(axis=0), np.uint8(flags.LAND), _CLEAR)
        if self._table.has("snow"):
            flag[self._truths("snow")] |= flags.SNOW
        return flag

    def _truths(self, role: str) -> np.ndarray:
        """A column of 0 and 1, or of yes and no. Blanks and MODIS's fill of 255 are false."""
        words = np.char.lower(self._table.texts(role))
        if np.isin(words, _YES + _NO).any():
            if (wrong := np.flatnonzero(~np.isin(words, (*_YES, *_NO, "", "0", "1", "na", "nan")))).size:
                raise self._table.fail(int(wrong[0]), f"'{words[wrong[0]]}' in column {role} is neither yes nor no")
            return np.isin(words, (*_YES, "1"))
        numbers = self._table.numbers(role)
        return (numbers >= 0.5) & (numbers != 255)

    def _has_kernels(self) -> bool:
        return bool(first_of(self._table, "k0_red", "b1_iso"))

    def _weights(self) -> tuple[Weights, str, tuple[Band, ...]]:
        """Roujean's kernels are SEVIRI's, unless the user names another sensor. Absent k1 and k2 are zero."""
        table, needs, is_modis = self._table, self._needs, not self._table.has("k0_red")
        if is_modis:
            sensor = needs.sensor_for(table.path, "modis")
            terms = ("iso", "vol", "geo")
            columns = {band.name: [f"{band.name.lower()}_{term}" for term in terms] for band in SENSORS[sensor].bands}
        else:
            sensor = "seviri" if needs.sensor == AUTO_SENSOR else needs.sensor
            pairs = zip(SENSORS[sensor].triple, BANDS, strict=True)
            columns = {name: [f"k{kernel}_{role}" for kernel in range(3)] for name, role in pairs}
        held = [name for name, roles in columns.items() if table.has(roles[0])]
        bands = needs.chosen(table.path, sensor, SENSORS[sensor].triple, held)
        count = len(table.numbers(columns[held[0]][0]))
        k, error, absent = *np.zeros((2, 3, len(bands), count)), []
        for at, band in enumerate(bands):
            for kernel, (role, assumed) in enumerate(
                zip(columns[band.name], brdf.assumed_errors(self._p), strict=True)
            ):
                if is_modis or table.has(role):
                    k[kernel, at] = self._scaled.values(role, is_weight=kernel > 0)
                    error[kernel, at] = self._scaled.errors([role], np.full(count, assumed.item()))
                else:
                    absent.append(role)
        if absent:
            self._notes.append(f"{', '.join(absent)} are absent, and are taken as 0")
        return Weights(k, error, is_modis), sensor, bands

    def albedo(self) -> Albedo:
        """The albedo of each row: its own, or else that of its kernels."""
        table, p, roles = self._table, AlbedoParameters.like(self._p), ("bhr_vis", "bhr_nir")
        if table.has(*roles):
            value = np.array([self._scaled.values(role) for role in roles])
        elif self._has_kernels():
            self._needs = self._needs._replace(bands=BANDS)
            weights, sensor, _ = self._weights()
            value = weights.broadband(sensor)
            self._notes.append(conversions.NOTE_BROADBAND)
        else:
            raise self._refusal("bhr_vis and bhr_nir; or k0_red … k2_swir; or b1_iso … b6_geo")
        flag = self._flag(value)
        if not table.has("snow"):
            flag = conversions.with_likely_snow(value, flag)
            self._notes.append(conversions.NOTE_SNOW)
        found = conversions.albedo_of(value, flag, p, self._truths("albedo_qa") if table.has("albedo_qa") else None)
        error = [self._scaled.errors([role], assumed) for role, assumed in zip(roles, found.error, strict=True)]
        if self._scaled.lacks_errors:
            self._notes.append(conversions.note_albedo_errors(p))
        return replace(found, error=np.maximum(error, p.least_albedo_error))
