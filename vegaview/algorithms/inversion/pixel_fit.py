"""From the optimum of each pixel to its variables: FVC, LAI, FAPAR and the unknowns, with their errors."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vegaview.algorithms.inversion.posterior import Measurements, Optimum, absorbed, optimise
from vegaview.algorithms.inversion.unknowns import ANGLE, CLOUD, LAI, SNOW_COVER, Priors
from vegaview.algorithms.optics.transfer import CLASSES, leaf_angles, nadir_cover

_DOUBTFUL = 0.05
"""A fit whose p lies below this is tried again: under a cloud, and over snow."""
_SNOW_MARGIN = 6.0
"""The fall in χ² that it takes to believe in snow of which there was no sign. It stands for odds of 1 to 20."""
_DARKEST_SNOW = 0.08
"""Nor is snow believed under this reflectance in a visible band: lush crops can look like a dense canopy over snow."""
_NUDGE = 1e-5


@dataclass(frozen=True)
class PixelFit:
    """The posterior of N pixels that have the same priors."""

    priors: Priors
    optimum: Optimum
    covariance: np.ndarray
    """C, that of z by the Hessian."""
    values: dict[str, np.ndarray]
    """The unknowns by name, "fvc" and "fapar". The cloud is that of the pixel's own observation."""
    gradients: dict[str, np.ndarray]
    """Their derivatives by z, as (N, unknowns)."""
    widening: np.ndarray
    """The w in the covariance C + w·wᵀ that allows for saturation, as (N, unknowns)."""

    @property
    def lai_deviation(self) -> np.ndarray:
        """That of LAI's z, with the widening."""
        return np.sqrt(self.covariance[:, LAI, LAI] + self.widening[:, LAI] ** 2)

    def joint(self, first: str, second: str) -> np.ndarray:
        """The covariance of two of `values`: g₁ᵀ·(C + w·wᵀ)·g₂."""
        one, other = self.gradients[first], self.gradients[second]
        normal = np.vecdot(one, (self.covariance @ other[..., None])[..., 0])
        return np.asarray(normal + np.vecdot(one, self.widening) * np.vecdot(other, self.widening))

    def correlation(self, first: str, second: str) -> np.ndarray:
        """That of the errors of two of `values`."""
        scale = np.sqrt(self.joint(first, first) * self.joint(second, second))
        return np.asarray(self.joint(first, second) / np.maximum(scale, 1e-300))

    def estimate(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """One of `values`, and its error. LAI's is at least half the way to the upper end of its 95 % interval."""
        error = np.sqrt(self.joint(name, name))
        if name == "lai":
            upper = self.priors["lai"].at(self.optimum.z[:, LAI] + 2 * self.lai_deviation)
            error = np.maximum(error, (upper - self.values["lai"]) / 2)
        return self.values[name], error


def fit_pixels(
    seen: Measurements, priors: Priors, snow: np.ndarray, sun: np.ndarray
) -> Iterator[tuple[np.ndarray, PixelFit]]:
    """Gives the positions and the posterior of the pixels without snow, and then of those with it.

    `snow` marks those that have a sign of it, and `sun` is the zenith for FAPAR in degrees.
    """
    over_snow, snow = priors | {"snow": SNOW_COVER}, snow.copy()
    if (plain := np.flatnonzero(~snow)).size:
        best = _best_optimum(seen.take(plain), priors)
        visible = seen.reflectance[plain, 0][:, [band.centre < 700 for band in seen.bands]]
        is_dark = (visible < _DARKEST_SNOW).any(axis=1)
        if (doubtful := np.flatnonzero((best.p_value < _DOUBTFUL) & ~is_dark)).size:
            other = optimise(seen.take(plain[doubtful]), over_snow)
            snow[plain[doubtful]] = other.chi_square + _SNOW_MARGIN < best.chi_square[doubtful]
        if (stays := ~snow[plain]).any():
            at = plain[stays]
            yield at, _posterior(seen.take(at), priors, best.take(stays), sun[at])
    if (at := np.flatnonzero(snow)).size:
        yield at, _posterior(seen.take(at), over_snow, _best_optimum(seen.take(at), over_snow), sun[at])


def _best_optimum(seen: Measurements, priors: Priors) -> Optimum:
    """Bright soil and a cloud are two valleys of the cost, so a doubtful fit is searched again from the second."""
    best = optimise(seen, priors)
    if (doubtful := np.flatnonzero(best.p_value < _DOUBTFUL)).size:
        start = np.zeros_like(best.z[doubtful])
        start[:, CLOUD:] = 2.5
        best.improve(doubtful, optimise(seen.take(doubtful), priors, start))
    return best


def _posterior(seen: Measurements, priors: Priors, best: Optimum, sun: np.ndarray) -> PixelFit:
    z, covariance, values, gradients = best.z, best.covariance(), {}, {}
    for at, (name, unknown) in enumerate(priors.items()):
        values[name], gradients[name] = unknown.at(z[:, at]), np.zeros_like(z)
        gradients[name][:, at] = (unknown.at(z[:, at] + _NUDGE) - values[name]) / _NUDGE
    fapar, gradients["fapar"] = absorbed(z, priors, sun)
    values["fapar"] = fapar.clip(0, 1)

    angles, extinctions = _nadir_extinction()
    extinction, slope = (
        np.interp(values["leaf_angle"], angles, each) for each in (extinctions, np.gradient(extinctions))
    )
    gap = np.exp(-extinction * values["lai"])
    values["fvc"], gradients["fvc"] = 1 - gap, gradients["lai"] * (gap * extinction)[:, None]
    gradients["fvc"][:, ANGLE] = gradients["leaf_angle"][:, ANGLE] * gap * values["lai"] * slope
    return PixelFit(priors, best, covariance, values, gradients, _widening(seen, priors, best, covariance))


def _widening(seen: Measurements, priors: Priors, best: Optimum, covariance: np.ndarray) -> np.ndarray:
    """Reflectance saturates, so the cost rises more slowly towards high LAI than its Hessian says.

    LAI is held two deviations above its optimum and all else is fitted again. A normal posterior would have χ² rise by
    4. LAI's variance grows by 4 / rise, up to the prior's own, and the other unknowns follow as they covary with it.
    """
    variance = covariance[:, LAI, LAI, None]
    along = covariance[:, LAI] / np.sqrt(variance)
    rise = optimise(seen, priors, best.z + 2 * along, hold_lai=True).chi_square - best.chi_square
    growth = np.minimum(4 / np.maximum(rise, 1e-6)[:, None], 1 / variance)
    return np.asarray(along * np.sqrt(np.maximum(growth - 1, 0)))


@functools.cache
def _nadir_extinction() -> tuple[np.ndarray, np.ndarray]:
    """Every whole mean leaf angle in degrees, and the K in its FVC = 1 − exp(−K·LAI)."""
    angles, shares, extinctions = np.arange(91.0), np.empty(CLASSES), []
    for angle in angles:
        leaf_angles(angle, shares)
        extinctions.append(-np.log1p(-nadir_cover(1.0, shares)))
    return angles, np.array(extinctions)
