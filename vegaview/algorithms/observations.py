"""Reflectance and albedo as algorithms are given them, and the parameters for reading each."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vegaview.algorithms.optics.sensors import SENSORS, Band
from vegaview.algorithms.specs import ParameterSet, choice, parameter

Geometry = tuple[float, float, float]
"""Sun zenith, view zenith and relative azimuth in degrees. An azimuth of 0 has the sun behind the sensor."""
OVERHEAD: Geometry = (0.0, 0.0, 0.0)
"""Sun and sensor at the zenith, where Roujean's model is k0."""


def _some(array: np.ndarray, which: np.ndarray | slice) -> np.ndarray:
    """Some pixels, by their positions. What is the same for all pixels stays one number in memory."""
    if isinstance(which, slice) or which.dtype == bool:
        return array[..., which]
    return array.take(which, axis=-1) if array.strides[-1] or len(which) > array.shape[-1] else array[..., : len(which)]


@dataclass(frozen=True)
class Reflectance:
    """Surface reflectance factors of N pixels, in B bands of one sensor, from O observations each.

    Observation 0 is the pixel's own, and is never missing in the bands that the algorithm requires. The others are
    further geometries of BRDF kernels, or other dates of the time window. NaN is missing.
    """

    sensor: str
    """A key of `optics.sensors.SENSORS`."""
    bands: tuple[Band, ...]
    """Red, NIR and SWIR first, as far as they are there; then the others in the sensor's order."""
    value: np.ndarray
    """(O, B, N), from 0 to 1."""
    error: np.ndarray
    """(O, B, N), one standard deviation: the input's own, or else `assumed_k0_error`."""
    angles: np.ndarray
    """(O, 3, N): sun zenith, view zenith and relative azimuth (0 to 180) in degrees. Never NaN."""
    days: np.ndarray
    """(O, N): each observation's date less the pixel's own."""
    flag: np.ndarray
    """(N,), in the bits of `product.flags.BRDF`."""
    from_kernels: bool = False
    """Whether the observations are one BRDF model at several geometries, and so are not independent."""
    triple: tuple[str, ...] = ()
    """The names of the bands that serve as red, NIR and SWIR, where they are not the sensor's usual ones."""

    def __len__(self) -> int:
        return len(self.flag)

    @property
    def _numbers(self) -> tuple[np.ndarray, ...]:
        return self.value, self.error, self.angles, self.days

    def index(self, name: str) -> int | None:
        """Where a band is in `bands`, by the sensor's name for it or as "red", "nir" or "swir"."""
        own = dict(zip(("red", "nir", "swir"), self.triple or SENSORS[self.sensor].triple, strict=True)).get(name, name)
        return next((at for at, band in enumerate(self.bands) if band.name == own), None)

    def band(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The value and the error of one band in the pixels' own observation, each (N,)."""
        at = self.index(name)
        if at is None:
            raise KeyError(name)
        return self.value[0, at], self.error[0, at]

    def take(self, which: np.ndarray | slice) -> Self:
        """Some of the pixels."""
        value, error, angles, days, flag = (_some(each, which) for each in (*self._numbers, self.flag))
        return replace(self, value=value, error=error, angles=angles, days=days, flag=flag)

    def in_float64(self) -> Self:
        """The same pixels in double precision."""
        value, error, angles, days = (each.astype(float) for each in self._numbers)
        return replace(self, value=value, error=error, angles=angles, days=days)


@dataclass(frozen=True)
class Albedo:
    """White-sky albedo of N pixels over 0.3 to 0.7 µm (visible) and 0.7 to 3 µm (near infrared)."""

    value: np.ndarray
    """(2, N), from 0 to 1."""
    error: np.ndarray
    """(2, N), one standard deviation."""
    snow: np.ndarray
    """(N,) booleans."""
    flag: np.ndarray
    """(N,), in the bits of `product.flags.BRDF`."""

    def __len__(self) -> int:
        return len(self.flag)

    def take(self, which: np.ndarray | slice) -> Self:
        """Some of the pixels."""
        return type(self)(_some(self.value, which), _some(self.error, which), self.snow[which], self.flag[which])

    def in_float64(self) -> Self:
        """The same pixels in double precision."""
        return replace(self, value=self.value.astype(float), error=self.error.astype(float))


@dataclass(frozen=True, kw_only=True)
class ReflectanceParameters(ParameterSet):
    """The base of the parameters of an algorithm that reads reflectance."""

    sensor: str = choice("auto", ("auto", *SENSORS), "Reading reflectance", "Sensor")
    use_bands: str = choice("all", ("all", "three"), "Reading reflectance", "Bands: all, or red, NIR and SWIR")
    assumed_sza: float | None = parameter(None, 0, 85, "Reading reflectance", "Assumed sun zenith", "degrees")
    assumed_vza: float = parameter(0.0, 0, 85, "Reading reflectance", "Assumed view zenith", "degrees")
    assumed_raa: float = parameter(90.0, 0, 180, "Reading reflectance", "Assumed relative azimuth", "degrees")


@dataclass(frozen=True, kw_only=True)
class AlbedoParameters(ParameterSet):
    """The base of the parameters of an algorithm that reads albedo. The errors are those of JRC's TIP."""

    albedo_error: float = parameter(0.05, 0.001, 1, "Reading albedo", "Assumed relative error")
    backup_albedo_error: float = parameter(0.07, 0.001, 1, "Reading albedo", "The same for MODIS's backup inversion")
    least_albedo_error: float = parameter(0.0025, 0.0001, 0.5, "Reading albedo", "Least error")
