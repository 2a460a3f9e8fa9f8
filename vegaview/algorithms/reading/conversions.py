"""From BRDF kernels to reflectance at some geometries, and to broadband white-sky albedo."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.observations import OVERHEAD, Albedo, AlbedoParameters, Geometry, Reflectance
from vegaview.algorithms.optics.sensors import Band
from vegaview.base.errors import VegaviewError
from vegaview.product import flags

BROADBAND = {
    "seviri": ((0.0021, 0.9089, 0.0799, -0.1311), (0.0091, 0.0281, 0.5804, 0.3849)),
    "avhrr": ((0.0004, 0.9160, 0.0774, -0.1248), (0.0025, 0.0161, 0.6387, 0.3497)),
    "modis": ((0.0013, 0.9030, 0.0905, -0.1416), (0.0026, 0.0613, 0.5825, 0.3647)),
}
"""Visible and near-infrared albedo as a constant plus multiples of red, NIR and SWIR: packaging/fit_broadband.py."""
DARKEST_VISIBLE = 0.01
"""The linear fit can fall below zero over the darkest canopies, which no surface does."""
SNOW_RATIO = 0.7
NOTE_BROADBAND = "the broadband albedo is estimated from the BRDF in three bands"
NOTE_SNOW = f"nothing says where there is snow, so it is assumed where visible albedo exceeds {SNOW_RATIO} of NIR's"


def ross_li(sun: float, view: float, azimuth: float) -> tuple[float, float]:
    """MODIS's RossThick and reciprocal LiSparse kernels (Lucht et al. 2000), for angles in degrees.

    With the phase angle ξ, D as in Roujean's f1, and m = sec θs + sec θv:
    Kvol = ((π/2 − ξ)·cos ξ + sin ξ) / (cos θs + cos θv) − π/4
    Kgeo = (t − sin t·cos t)·m/π − m + (1 + cos ξ)·sec θs·sec θv / 2,  cos t = 2·√(D² + (tan θs·tan θv·sin φ)²) / m
    """
    s, v, phi = np.radians([sun, view, azimuth])
    ts, tv, m = np.tan(s), np.tan(v), 1 / np.cos(s) + 1 / np.cos(v)
    phase = np.arccos(np.clip(np.cos(s) * np.cos(v) + np.sin(s) * np.sin(v) * np.cos(phi), -1, 1))
    volume = ((np.pi / 2 - phase) * np.cos(phase) + np.sin(phase)) / (np.cos(s) + np.cos(v)) - np.pi / 4
    spread = max(ts**2 + tv**2 - 2 * ts * tv * np.cos(phi), 0) + (ts * tv * np.sin(phi)) ** 2
    t = np.arccos(min(2 * np.sqrt(spread) / m, 1))
    return volume, (t - np.sin(t) * np.cos(t)) * m / np.pi - m + (1 + np.cos(phase)) / (2 * np.cos(s) * np.cos(v))


class Weights(NamedTuple):
    """The kernel weights of N pixels in B bands: Roujean's (k0, k1, k2), or MODIS's (iso, vol, geo)."""

    k: np.ndarray
    """(3, B, N); or (1, B, N) where only the first is needed."""
    error: np.ndarray
    is_modis: bool

    def _sum(self, terms: Sequence[float], out: np.ndarray) -> None:
        out[:] = self.k[0]
        for weight, term in zip(self.k[1:], terms, strict=False):
            out += weight * out.dtype.type(term)

    def reflectance(
        self, geometries: Sequence[Geometry], sensor: str, bands: tuple[Band, ...], flag: np.ndarray
    ) -> Reflectance:
        """The model's reflectance at each geometry. Its error takes those of the weights as independent."""
        count, dtype = len(flag), self.k.dtype
        if tuple(geometries) == (OVERHEAD,):
            value, error = self.k[:1], self.error[:1]
        else:
            value, error = np.empty((2, len(geometries), *self.k.shape[1:]), dtype)
            variance = self.error**2
            for at, geometry in enumerate(geometries):
                first, second = map(dtype.type, ross_li(*geometry) if self.is_modis else brdf.kernels(*geometry))
                self._sum((first, second), value[at])
                np.sqrt(variance[0] + first**2 * variance[1] + second**2 * variance[2], out=error[at])
        angles = np.broadcast_to(np.array(geometries, dtype)[..., None], (len(geometries), 3, count))
        days = np.broadcast_to(dtype.type(0), (len(geometries), count))
        return Reflectance(sensor, bands, value, error, angles, days, flag, from_kernels=True)

    def white_sky(self) -> np.ndarray:
        """Each band's albedo under diffuse light (B, N), from the kernels' integrals over both hemispheres.

        iso + 0.189184·vol − 1.377622·geo (Lucht et al. 2000), or k0 − 1.2854·k1 + 0.0803·k2.
        """
        out = np.empty_like(self.k[0])
        self._sum((0.189184, -1.377622) if self.is_modis else (-1.2854, 0.0803), out)
        return out

    def broadband(self, sensor: str) -> np.ndarray:
        """Visible and near-infrared white-sky albedo (2, N) from the weights of red, NIR and SWIR."""
        if sensor not in BROADBAND:
            raise VegaviewError(f"albedo can be had from the kernels of {', '.join(BROADBAND)}, not of {sensor}")
        table, (red, nir, swir) = np.array(BROADBAND[sensor], self.k.dtype), self.white_sky()
        value = np.array([constant + a * red + b * nir + c * swir for constant, a, b, c in table])
        np.maximum(value[0], DARKEST_VISIBLE, out=value[0])
        return value


def note_geometries(geometries: Sequence[Geometry]) -> str:
    """The note that says where the kernels are evaluated."""
    angles = ", ".join("{:g}/{:g}/{:g}".format(*each) for each in geometries)
    return f"the BRDF is evaluated at sza/vza/raa {angles}"


def albedo_of(value: np.ndarray, flag: np.ndarray, p: AlbedoParameters, is_backup: np.ndarray | None = None) -> Albedo:
    """Albedo (2, N) with the errors that TIP assumes, and with the flag's snow."""
    share = p.albedo_error
    if is_backup is not None:
        share = np.where(is_backup, p.backup_albedo_error, p.albedo_error).astype(value.dtype)  # type: ignore[assignment]
    return Albedo(value, np.maximum(value * share, p.least_albedo_error), flag & flags.SNOW > 0, flag)


def with_likely_snow(value: np.ndarray, flag: np.ndarray) -> np.ndarray:
    """The flag with snow where the albedo is nearly white.

    On 9,307 MODIS albedos at 24 sites, this finds 83 % of those that MODIS flags, and marks 0.4 % of the others.
    """
    return np.where(value[0] > SNOW_RATIO * value[1], flag | np.uint8(flags.SNOW), flag)


def note_albedo_errors(p: AlbedoParameters) -> str:
    """The note that says which errors are assumed."""
    return f"the albedo's error is taken as {100 * p.albedo_error:g} %, and at least {p.least_albedo_error:g}"
