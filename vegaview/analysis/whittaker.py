"""The Whittaker smoother (Eilers 2003): the curve z that minimises Σ w (y − z)² + λ Σ (second difference of z)²."""

import functools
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
_POWERS = np.linspace(-8, 28, 37)


class Fit(NamedTuple):
    """The smoothed curves as (dates, pixels), and what was learned of each pixel on the way."""

    curve: np.ndarray
    stiffness: np.ndarray
    """λ."""
    noise: np.ndarray
    """The standard deviation that the scatter of the values leaves in the curve."""
    random_variance: np.ndarray | None
    """The square of the curve's standard error, if the stated errors are independent."""
    typical_error: np.ndarray | None
    """The weighted root mean square of the stated errors."""


class Whittaker:
    """A smoother for values on some days, which may be unevenly spaced.

    With `halved`, it halves swings of that many days. Otherwise each pixel gets its own λ = noise variance / variance
    of the curve's second differences, which is best for a curve whose slope wanders at random. The two variances are
    estimated from a first fit. Much noise hides the second differences, so their variance is taken as at least the
    curve's own × step³ / `caution`, with the step in days. The longest swing that it halves has `longest` days.
    """

    def __init__(self, days: np.ndarray, halved: float | None, longest: float, caution: float) -> None:
        self.step = step = step_of(days)
        self._bands, self._fixed = _penalty(days / step), halved is not None
        self._first = self.stiffness_for(halved or max(50, 3 * step))
        self._least_bending = min(step, 31) ** 3 / caution
        self._limits = self.stiffness_for(25) if step < 6 else 0.01, self.stiffness_for(max(longest, 4 * step))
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
        compiled, (weight, unit, variance_of_unit, typical) = kernels(KERNELS), _weights(cube)
        curve, spread = np.empty((2, *cube.raw.shape), np.float32)
        stiffness, wanted = np.full(len(unit), self._first), spread if cube.has_errors else spread[:0]
        compiled.solve(cube.zeroed, weight, self._bands, stiffness * unit, curve, wanted if self._fixed else spread[:0])
        sums = np.zeros((3, len(unit)), np.float32)
        compiled.moments(cube.zeroed, cube.valid, weight, curve, cube.mean, sums)
        misfit, penalty, variance = sums / cube.count
        sparse = (cube.count / len(curve)) ** 3  # fewer dates are like longer steps, which make λ count for less
        noise, bending = self._variances(cube, misfit / unit, penalty / unit, sparse)
        if not self._fixed:
            bending = np.maximum(bending, self._least_bending * (variance - noise))
            stiffness = np.minimum(np.fmax(noise / bending, self._limits[0]), self._limits[1])
            compiled.solve(cube.zeroed, weight, self._bands, stiffness * unit, curve, wanted)
        left = np.sqrt(noise * _means(stiffness * sparse)[0]).astype(np.float32)
        random_variance = np.multiply(spread, variance_of_unit, out=spread) if cube.has_errors else None
        return Fit(curve, stiffness, left, random_variance, typical)

    def _variances(self, cube: Cube, misfit: np.ndarray, penalty: np.ndarray, sparse: np.ndarray) -> np.ndarray:
        """Each pixel's variance of the noise, n, and of the curve's second differences, q.

        With H for the share of a frequency that the fit keeps, and means taken over the frequencies, the mean squared
        residual is n·(1 − H)² + λq·H(1 − H), and the mean penalty is n·H(1 − H) + λq·H².
        """
        kept, mixed, lost = _means(self._first * sparse)
        most, solved = misfit / lost, (misfit * kept - penalty * mixed) / (lost * kept - mixed**2)
        noise = np.clip(solved, most / 2, most)  # a strong yearly cycle makes the solution too small
        if self.step > _COARSE_DAYS:
            bound = self._between_years(cube)
            noise = np.where(np.isfinite(bound), np.minimum(most, bound), np.clip(solved, most / 20, most))
        return np.array([noise, np.maximum(penalty - noise * mixed, 0) / (self._first * kept)])

    def _between_years(self, cube: Cube) -> np.ndarray:
        """A bound on the noise's variance: what recurs each year is no noise. Infinite where too few dates recur."""
        earlier, later = self._year_apart
        both, change = cube.valid[earlier] & cube.valid[later], cube.zeroed[later] - cube.zeroed[earlier]
        change *= both
        pairs = count_of(both)
        return np.where(pairs >= 6, total_of_products(change, change) / (2 * pairs), np.inf)


def _means(stiffness: np.ndarray) -> np.ndarray:
    """The means of H², H(1 − H) and (1 − H)² over the frequencies, for each λ."""
    place = np.minimum(np.fmax(np.log(stiffness), _POWERS[0]), _POWERS[-1] - 1e-3) - _POWERS[0]
    below, (table, steps) = place.astype(np.intp), _log_means()
    return np.exp(table.take(below, axis=1) + (place - below) * steps.take(below, axis=1))


@functools.cache
def _log_means() -> tuple[np.ndarray, np.ndarray]:
    """Their logarithms at `_POWERS`, and the steps between those."""
    roughness = (2 - 2 * np.cos((np.arange(4000) + 0.5) * np.pi / 4000)) ** 2
    kept = 1 / (1 + np.exp(_POWERS)[:, None] * roughness)
    table = np.log(np.mean([kept**2, kept * (1 - kept), (1 - kept) ** 2], axis=2))
    return table, np.diff(table)


def _weights(cube: Cube) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None]:
    """The weights 1 / error², which are 0 for missing values. Then, for each pixel: the weight of its harmonic mean
    error, on which λ is reckoned; the variance that belongs to a weight of 1; and its typical error."""
    ones = np.ones(cube.raw.shape[1], np.float32)
    if not cube.has_errors:
        return cube.valid.astype(np.float32), ones, ones, None
    least = _LEAST_ERROR * total(cube.error) / cube.count
    weight, sums = np.empty(cube.raw.shape, np.float32), np.zeros((4, len(ones)), np.float32)
    kernels(KERNELS).weigh(cube.error, cube.valid, np.where(least > 1e-9, least, ones), weight, sums)
    roots, plain, once, twice = sums
    return weight, (roots / cube.count) ** 2, twice / plain, np.sqrt(once / plain)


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
