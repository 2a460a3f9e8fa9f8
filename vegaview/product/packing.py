"""How stored numbers become physical ones."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Packing:
    """The rule physical = raw × scale + offset. Fills and the valid range are compared in raw units."""

    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, ...] = ()
    low: float | None = None
    high: float | None = None
    declared: bool = True
    """False where the file gives no scale, so that 1 is only assumed."""
    offset_known: bool = True
    """False where counts of its kind may hold an offset, and nothing says whether these do."""

    @property
    def valid_from_zero(self) -> bool:
        """Whether the negative counts are the only ones that are no values, as in LSA SAF's products."""
        return self.low == 0 and self.high is None and all(fill < 0 for fill in self.fills)

    def valid(self, raw: np.ndarray) -> np.ndarray:
        """Where the raw numbers are values: finite, no fill, and within the valid range."""
        if raw.dtype.kind == "i" and self.valid_from_zero:
            return np.asarray(raw >= 0)
        valid = np.isfinite(raw) if raw.dtype.kind == "f" else np.ones(raw.shape, bool)
        for fill in self.fills:
            valid &= raw != fill
        if self.low is not None:
            valid &= raw >= self.low
        if self.high is not None:
            valid &= raw <= self.high
        return valid

    def decode(self, raw: np.ndarray) -> np.ndarray:
        """The physical values as float64, with NaN where one is missing."""
        return self.scaled(np.where(self.valid(raw), raw, np.nan))

    def scaled(self, raw: np.ndarray) -> np.ndarray:
        """raw × scale + offset as float64, valid or not. An array that is float64 already is changed in place."""
        values = raw.astype(np.float64, copy=False)
        if self.scale != 1:
            # Dividing by a whole number makes 1000 × 0.0001 exactly 0.1, also from a float32 scale.
            divisor = round(1 / self.scale)
            if abs(divisor * self.scale - 1) < 1e-6:
                values /= divisor
            else:
                values *= self.scale
        if self.offset:
            values += self.offset
        return values

    def blank(self, dtype: np.dtype) -> float:
        """A raw number that stands for no data, or 0 where the type has none."""
        if dtype.kind == "f":
            return np.nan
        extent = np.iinfo(dtype)
        candidates = np.array(
            [*(f for f in self.fills if extent.min <= f <= extent.max), extent.min, extent.max], dtype
        )
        missing = candidates[~self.valid(candidates)]
        return int(missing[0]) if missing.size else 0

    @property
    def decimals(self) -> int | None:
        """How many decimals the stored numbers have; None where they are not scaled."""
        return None if self.scale == 1 else int(np.clip(np.ceil(-np.log10(abs(self.scale)) - 1e-6), 0, 8))
