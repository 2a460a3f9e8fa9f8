"""The values of some pixels on some dates, as the operations see them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vegaview.product.packing import Packing

_EXACT_SUMS = 64
"""Up to this many dates are summed in single precision."""


@dataclass
class Cube:
    """Stored numbers as (dates, pixels). Each view of them is float32, and is made when it is first used.

    Sums use zeros in place of the missing values, because NumPy multiplies by a mask far faster than it selects.
    """

    raw: np.ndarray
    packing: Packing
    raw_error: np.ndarray | None = None
    error_packing: Packing = Packing()  # noqa: RUF009 (it is frozen)

    def dates(self, which: np.ndarray) -> "Cube":
        """The same pixels on the dates that a mask picks."""
        if which.all():
            return self
        error = None if self.raw_error is None else self.raw_error[which]
        return Cube(self.raw[which], self.packing, error, self.error_packing)

    @property
    def has_errors(self) -> bool:
        """Whether the product states errors."""
        return self.raw_error is not None

    @cached_property
    def valid(self) -> np.ndarray:
        """Where there is a value."""
        return self.packing.valid(self.raw)

    @cached_property
    def count(self) -> np.ndarray:
        """Each pixel's number of valid dates."""
        return count_of(self.valid)

    @cached_property
    def zeroed(self) -> np.ndarray:
        """The physical values, with 0 for missing ones."""
        return _physical(self.raw, self.packing, self.valid)

    @cached_property
    def value(self) -> np.ndarray:
        """The physical values, with NaN for missing ones."""
        return self.zeroed / self.valid

    @cached_property
    def mean(self) -> np.ndarray:
        """Each pixel's mean over its valid dates."""
        return total(self.zeroed) / self.count

    @cached_property
    def deviation(self) -> np.ndarray:
        """Value minus mean, with 0 for missing values."""
        deviation = self.zeroed - np.where(self.count > 0, self.mean, 0)
        deviation *= self.valid
        return deviation

    @cached_property
    def variance(self) -> np.ndarray:
        """Each pixel's mean squared deviation."""
        return total_of_products(self.deviation, self.deviation) / self.count

    @cached_property
    def error(self) -> np.ndarray:
        """The errors, with 0 for missing values. A value without an error gets the mean error of its pixel."""
        assert self.raw_error is not None
        rated = self.error_packing.valid(self.raw_error) & self.valid
        error = _physical(self.raw_error, self.error_packing, rated)
        number = count_of(rated)
        lacking = np.flatnonzero(number < self.count)
        if lacking.size:
            own, unrated = error[:, lacking], self.valid[:, lacking] & ~rated[:, lacking]
            error[:, lacking] = np.where(unrated, total(own) / number[lacking], own)
        return error

    def extreme(self, largest: bool) -> np.ndarray:
        """Each pixel's largest or smallest value. Stored counts are compared as they are."""
        if self.raw.dtype.kind == "f":
            return (np.fmax if largest else np.fmin).reduce(self.value, initial=np.nan)
        return self._extreme_count(largest)[0]

    def extreme_with_error(self, largest: bool) -> tuple[np.ndarray, np.ndarray]:
        """The `extreme`, and the error of the date that gave it. Of several such dates, the largest error counts."""
        if self.raw.dtype.kind == "f":
            found = self.extreme(largest)
            return found, self._largest_error(self.value == found)
        found, merit, best = self._extreme_count(largest)
        where = merit == best
        if merit is not self.raw:  # a missing value has the merit of the worst count
            where &= self.valid
        return found, self._largest_error(where)

    def _extreme_count(self, largest: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The physical extremes, each count's merit, which is greatest for the extreme, and that greatest merit."""
        any_valid = self.count > 0
        if self.packing.valid_from_zero and largest == (self.packing.scale > 0):
            best = self.raw.max(axis=0, initial=0)
            return _physical(best, self.packing, any_valid) / any_valid, self.raw, best
        limits, bits = np.iinfo(self.raw.dtype), f"u{self.raw.itemsize}"
        worst = np.array(limits.min if largest == (self.packing.scale > 0) else limits.max, self.raw.dtype).view(bits)
        merit = self.raw.view(bits) ^ worst  # how far each count lies from the worst possible one
        merit *= self.valid
        best = merit.max(axis=0, initial=0)
        return _physical((best ^ worst).view(self.raw.dtype), self.packing, any_valid) / any_valid, merit, best

    def _largest_error(self, where: np.ndarray) -> np.ndarray:
        """Each pixel's largest `error` where a mask holds. Of stored counts, only that one is made physical."""
        raw, packing = self.raw_error, self.error_packing
        assert raw is not None
        if raw.dtype.kind == "f" or packing.scale < 0 or packing.offset:
            return (self.error * where).max(axis=0)
        picked = raw * where
        largest = picked.max(axis=0)
        error = _physical(largest, packing, self.count > 0)
        lacking = picked.min(axis=0) < 0
        if not packing.valid_from_zero:
            lacking |= (where > packing.valid(raw)).any(axis=0)
        unusual = np.flatnonzero(lacking & (self.count > 0))
        if unusual.size:  # mostly an error that is missing, for which the pixel's other dates stand in
            few = Cube(self.raw[:, unusual], self.packing, raw[:, unusual], packing)
            error[unusual] = (few.error * where[:, unusual]).max(axis=0)
        return error

    def error_of_mean(self, correlation: float, random_gain: float | np.ndarray = 1) -> np.ndarray:
        """√[(1 − ρ) Σσ² + ρ (Σσ)²] / n, for errors σ of which any two have the correlation ρ."""
        variance = (1 - correlation) * random_gain * total_of_products(self.error, self.error)
        if correlation:
            variance += correlation * total(self.error) ** 2
        return np.sqrt(variance) / self.count


def total(numbers: np.ndarray) -> np.ndarray:
    """Each pixel's sum over the dates."""
    if len(numbers) <= _EXACT_SUMS:
        return numbers.sum(axis=0)
    parts = [numbers[at : at + _EXACT_SUMS].sum(axis=0) for at in range(0, len(numbers), _EXACT_SUMS)]
    return np.sum(parts, axis=0, dtype=float).astype(np.float32)


def total_of_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each pixel's sum of first × second over the dates."""
    return np.einsum("tp,tp->p", first, second)


def count_of(mask: np.ndarray) -> np.ndarray:
    """Each pixel's number of dates on which a mask holds."""
    return mask.view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(len(mask))).astype(np.float32)


def _physical(raw: np.ndarray, packing: Packing, valid: np.ndarray) -> np.ndarray:
    bits = raw.view(f"i{raw.itemsize}") * valid  # a float whose bits are all 0 is 0, whereas NaN × 0 is NaN
    numbers = bits.view(raw.dtype).astype(np.float32, copy=False)
    if packing.scale != 1:
        divisor = round(1 / packing.scale)
        if abs(divisor * packing.scale - 1) < 1e-6:
            numbers /= np.float32(divisor)
        else:
            numbers *= np.float32(packing.scale)
    if packing.offset:
        numbers += np.float32(packing.offset) * valid
    return numbers
