"""The Whittaker smoother (Eilers 2003): the curve z that minimises Σ w (y − z)² + λ Σ (second difference of z)²."""

import math
from typing import NamedTuple

import numpy as np

from vegaview.algorithms.compiled import kernels
from vegaview.analysis.calendar_parts import YEAR_DAYS, step_of
from vegaview.analysis.cube import Cube, count_of, total, total_of_products

KERNELS = "vegaview.analysis.whittaker_kernels"
_LEAST_ERROR = 0.2
"""For weighting, no error is below this share of its pixel's mean error. Products do state errors of 0."""
_COARSE_DAYS = 12
"""With longer steps a short season looks like noise from one date to the next."""
_ROUGHNESS = (2 - 2 * np.cos(np.linspace(0, np.pi, 2001)[1:])) ** 2
"""What the penalty makes of each frequency. The smoother keeps the share 1 / (1 + λ × this) of it."""


class Fit(NamedTuple):
    """The smoothed curves as (dates, pixels), and what was learned of each pixel on the way."""

    curve: np.ndarray
    stiffness: np.ndarray
    """λ."""
    noise: np.ndarray
    """The standard deviation that the scatter of the values leaves in the curve."""
    random_error: np.ndarray | None
    """The curve's standard error, if the stated errors are independent."""
    typical_error: np.ndarray | None
    """The weighted root mean square of the stated errors."""


class Whittaker:
    """A smoother for values on some days, which may be unevenly spaced.

    With `halved`, it halves swings of that many days. Otherwise λ = `strength` × (noise variance / signal variance) /
    step³ for each pixel, as for a curve whose slope wanders at random.
    """

    def __init__(self, days: np.ndarray, halved: float | None, strength: float, longest: float) -> None:
        self.step = step = step_of(days)
        self._bands, self._fixed = _penalty(days / step), halved is not None
        self._first = self.stiffness_for(halved or max(60, 3 * step))
        self._gain = strength / min(step, 31) ** 3
        self._limits = self.stiffness_for(30) if step < 15 else 1e-3, self.stiffness_for(max(longest, 4 * step))
        self._residual_share = np.mean((1 - 1 / (1 + self._first * _ROUGHNESS)) ** 2)
        self._powers = np.linspace(-8, 28, 37)
        self._kept = np.mean(1 / (1 + np.exp(self._powers)[:, None] * _ROUGHNESS) ** 2, axis=1)
        year_on = np.minimum(np.searchsorted(days, days + YEAR_DAYS - 3), len(days) - 1)
        matched = np.flatnonzero(np.abs(days[year_on] - days - YEAR_DAYS) <= 3)
        self._year_apart: tuple[slice | np.ndarray, slice | np.ndarray] = matched, year_on[matched]
        if matched.size and (np.diff([matched, year_on[matched]]) == 1).all():  # slices need no copy
            self._year_apart = slice(matched[0], matched[-1] + 1), slice(year_on[matched[0]], year_on[matched[-1]] + 1)

    def stiffness_for(self, days: float) -> float:
        """The λ that halves a swing with this period."""
        return 1 / (2 - 2 * math.cos(2 * math.pi * min(self.step / days, 0.5))) ** 2

    def halved_by(self, stiffness: float) -> float:
        """The period in days of the swing that a λ halves."""
        return 2 * math.pi * self.step / math.acos(max(1 - 0.5 / math.sqrt(stiffness), -1))

    def fit(self, cube: Cube) -> Fit:
        """The curves of a cube's pixels. That of a pixel with fewer than two values means nothing."""
        weight, stiffness = _weights(cube), np.full(cube.raw.shape[1], self._first)
        curve, spread = np.empty((2, *cube.raw.shape), np.float32)
        solve, wanted = kernels(KERNELS).solve, spread if cube.has_errors else spread[:0]
        solve(cube.zeroed, weight, self._bands, stiffness, curve, wanted if self._fixed else spread[:0])
        noise = self._noise(cube, weight, curve)
        if not self._fixed:
            ratio = np.nan_to_num(noise / np.maximum(cube.variance - noise, 1e-3 * noise))
            stiffness = np.clip(self._gain * ratio.astype(float), *self._limits)
            solve(cube.zeroed, weight, self._bands, stiffness, curve, wanted)
        density = cube.count / len(curve)
        kept = np.minimum(np.interp(np.log(stiffness / density), self._powers, self._kept) / density, 1)
        random_error = typical = None
        if cube.has_errors:
            weighted = weight * cube.error
            unit_variance = total_of_products(weighted, weighted) / total(weight)
            random_error = np.sqrt(spread * unit_variance)
            typical = np.sqrt(total_of_products(weighted, cube.error) / total(weight))
        return Fit(curve, stiffness, np.sqrt(noise * kept).astype(np.float32), random_error, typical)

    def _noise(self, cube: Cube, weight: np.ndarray, curve: np.ndarray) -> np.ndarray:
        """Each pixel's variance about its curve. With long steps, what recurs each year is not counted as noise."""
        residual = cube.zeroed - curve
        noise = total_of_products(residual * weight, residual) / (cube.count * self._residual_share)
        if self.step <= _COARSE_DAYS:
            return noise
        earlier, later = self._year_apart
        both, change = cube.valid[earlier] & cube.valid[later], cube.zeroed[later] - cube.zeroed[earlier]
        change *= both
        pairs = count_of(both)
        unknown = 0.04 * cube.variance if self.step > 2 * _COARSE_DAYS else noise
        return np.minimum(noise, np.where(pairs >= 6, total_of_products(change, change) / (2 * pairs), unknown))


def _weights(cube: Cube) -> np.ndarray:
    """1 / error², scaled so that a value with its pixel's harmonic mean error has the weight 1; 0 where missing."""
    if not cube.has_errors:
        return cube.valid.astype(np.float32)
    least = _LEAST_ERROR * total(cube.error) / cube.count
    weight = cube.valid / np.fmax(cube.error, np.where(least > 0, least, np.float32(1)))
    weight *= np.nan_to_num(cube.count / total(weight))
    return np.square(weight, out=weight)


def _penalty(position: np.ndarray) -> np.ndarray:
    """The three bands of DᵀD, where D takes second divided differences. They are 1, −2, 1 for even steps of 1."""
    gaps = np.maximum(np.diff(position), 1e-3)
    before, after = gaps[:-1], gaps[1:]
    scale = np.sqrt(2 / (before + after))
    row = [scale / before, -scale * (1 / before + 1 / after), scale / after]
    bands = np.zeros((3, len(position)))
    for band in range(3):
        for at in range(3 - band):
            bands[band, at : at + len(scale)] += row[at] * row[at + band]
    return bands
