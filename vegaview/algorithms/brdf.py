"""Roujean's BRDF model, and other inputs brought to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from vegaview.algorithms.specs import ParameterSet
from vegaview.product import flags

BANDS = ("red", "nir", "swir")
RED, NIR, SWIR = range(3)
BRIGHTEST = 2.0
"""No surface reflects more: such a number is a fill value, or is not scaled."""
OPTIMAL_SUN, OPTIMAL_VIEW = 45.0, 60.0
_SEVIRI_GAIN, _SEVIRI_OFFSET = (0.984, 1.024, 1.014), (0.002, -0.013, -0.009)

NOTE_REFLECTANCE = "plain reflectance is taken as k0, with k1 = k2 = 0; at forest sites this lowers FAPAR by about 0.14"
NOTE_MODIS_KERNELS = "MODIS kernel weights are converted to Roujean's"
NOTE_MODIS_BANDS = "MODIS bands are adjusted to SEVIRI's"


@dataclass
class Brdf:
    """N pixels. k[i, band] is ki and error[i, band] its error; NaN is missing. `flag` is the BRDF Q-Flag."""

    k: np.ndarray
    error: np.ndarray
    flag: np.ndarray

    def __len__(self) -> int:
        return len(self.flag)

    def in_float64(self) -> Self:
        """The same pixels in double precision."""
        return type(self)(self.k.astype(float), self.error.astype(float), self.flag)

    def take(self, which: np.ndarray | slice) -> Self:
        """Some of the pixels."""
        return type(self)(self.k[..., which], self.error[..., which], self.flag[which])


def kernels(sun: ArrayLike, view: ArrayLike, azimuth: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The geometric kernel f1 and the volume kernel f2 of Roujean et al. (1992), which have no unit.

    Reflectance = k0 + k1·f1 + k2·f2. The zeniths θs and θv and the relative azimuth φ are in degrees, and φ = 0 is
    backscatter. With ξ the phase angle and D² = tan²θs + tan²θv − 2·tanθs·tanθv·cosφ:
    f1 = ((π − φ)·cosφ + sinφ)·tanθs·tanθv / 2π − (tanθs + tanθv + D) / π
    f2 = 4/(3π) · ((π/2 − ξ)·cosξ + sinξ) / (cosθs + cosθv) − 1/3
    """
    s, v, phi = np.radians(sun), np.radians(view), np.radians(azimuth)
    ts, tv = np.tan(s), np.tan(v)
    distance = np.sqrt(np.maximum(ts**2 + tv**2 - 2 * ts * tv * np.cos(phi), 0))
    f1 = ((np.pi - phi) * np.cos(phi) + np.sin(phi)) * ts * tv / (2 * np.pi) - (ts + tv + distance) / np.pi
    phase = np.arccos(np.clip(np.cos(s) * np.cos(v) + np.sin(s) * np.sin(v) * np.cos(phi), -1, 1))
    f2 = 4 / (3 * np.pi) * ((np.pi / 2 - phase) * np.cos(phase) + np.sin(phase)) / (np.cos(s) + np.cos(v)) - 1 / 3
    return f1, f2


def principal_plane(k: np.ndarray, view: np.ndarray) -> np.ndarray:
    """One band's reflectance k0 + k1·f1 + k2·f2 (the manual's Eq. 1) under the optimal sun.

    View zeniths are in degrees, and positive ones have the sun behind them.
    """
    f1, f2 = kernels(OPTIMAL_SUN, np.abs(view), np.where(view >= 0, 0, 180))
    return k[0] + k[1] * f1 + k[2] * f2


def from_modis_kernels(weights: np.ndarray) -> np.ndarray:
    """MODIS's RossThick-LiSparse weights (iso, vol, geo) as Roujean's (k0, k1, k2), in reflectance.

    k0 = iso − 0.129·geo; k1 = 1.300·geo; k2 = 2.356·vol + 2.532·geo, from a fit over zeniths of 0 to 60°.
    """
    iso, vol, geo = weights
    return np.stack([iso - 0.129 * geo, 1.300 * geo, 2.356 * vol + 2.532 * geo])


def to_seviri(k: np.ndarray) -> np.ndarray:
    """Kernel weights of MODIS bands 1, 2 and 6 as SEVIRI's: gain·k + offset, from a fit to library spectra.

    The offset shifts reflectance, so it goes to k0 alone.
    """
    adjusted = k * np.array(_SEVIRI_GAIN, k.dtype)[:, None]
    adjusted[0] += np.array(_SEVIRI_OFFSET, k.dtype)[:, None]
    return adjusted


def assumed_errors(p: ParameterSet) -> np.ndarray:
    """Err(k0), Err(k1) and Err(k2) for inputs without errors, as (3, 1, 1) to broadcast over bands and pixels."""
    return np.array([p.assumed_k0_error, p.assumed_k1_error, p.assumed_k2_error])[:, None, None]


def note_assumed(p: ParameterSet) -> str:
    """The note that says which errors are assumed."""
    return "errors that the input lacks are assumed: Err(k0) {:g}, Err(k1) {:g}, Err(k2) {:g}".format(
        *assumed_errors(p).ravel()
    )


def merge_flags(channels: Sequence[np.ndarray]) -> np.ndarray:
    """The first channel's flag, with snow or failure in any channel."""
    return channels[0] | ((channels[1] | channels[2]) & np.uint8(flags.SNOW | flags.FAILURE))
