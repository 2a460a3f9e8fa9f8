"""The weighted sums from which a zone's mean and its error follow, and where they are kept."""

import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vegaview.base.spooling import Spool
from vegaview.product.layers import Pixels

SUMS = ("n", "km2", "weight", "value", "square", "rated", "error", "variance")
"""The number of valid pixels, their area, and over them Σw, Σwv, Σwv²; over those with an error e, Σw, Σwe, Σ(we)²."""


def sums_of(pixels: Pixels, keep: np.ndarray | None, weight: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """A row of SUMS for each group of pixels, which begin at `starts`. The area is left as the sum of the weights."""
    sums = np.zeros((len(SUMS), len(starts)))

    def add(name: str, numbers: np.ndarray) -> None:
        np.add.reduceat(numbers, starts, dtype=float, out=sums[SUMS.index(name)])

    used = pixels.valid if keep is None else pixels.valid & keep
    value, weight = pixels.layer.packing.scaled(np.where(used, pixels.raw["value"], 0)), weight * used
    add("n", used)
    add("weight", weight)
    sums[SUMS.index("km2")] = sums[SUMS.index("weight")]
    add("value", weighted := weight * value)
    add("square", np.multiply(weighted, value, out=weighted))
    if "error" in pixels.raw:
        packing, raw = pixels.layers["error"].packing, pixels.raw["error"]
        rated = packing.valid(raw) & used
        weight *= rated
        add("rated", weight)
        weight *= packing.scaled(np.where(rated, raw, 0))
        add("error", weight)
        add("variance", np.square(weight, out=weight))
    return sums.T


class Means(NamedTuple):
    """What is known of some groups on some dates. With weights w, values v and errors e over the valid pixels:

    value = Σwv / Σw, and std = √(Σw (v − value)² / Σw).
    error = Σwe / Σw, which is the error of the mean if the pixels' errors are fully correlated, and its upper bound.
    error_if_independent = √(Σw²e²) / Σw. Both take only the pixels that have an error.
    """

    value: np.ndarray
    error: np.ndarray
    n: np.ndarray
    std: np.ndarray
    error_if_independent: np.ndarray
    area_km2: np.ndarray


def means_of(sums: np.ndarray) -> Means:
    """The means from an array whose last axis is SUMS; NaN where there is no valid pixel."""
    n, km2, weight, value, square, rated, error, variance = np.moveaxis(sums, -1, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = value / weight
        spread = square / weight - mean**2
        spread[spread < 1e-13 * mean**2] = 0  # what is left of equal values after rounding
        return Means(mean, error / rated, n.astype(np.int64), np.sqrt(spread), np.sqrt(variance) / rated, km2.copy())


@dataclass
class _Kept:
    """Where the sums of one set of keys lie: a date's position in the series, and its place in the spool."""

    keys: np.ndarray
    places: list[tuple[int, int]]


class SumStore:
    """Sums by group and date in a temporary file. They come a date at a time, and are read a few groups at a time."""

    def __init__(self, dates: int) -> None:
        self.dates = dates
        self._spool, self._lock = Spool(np.dtype(float)), threading.Lock()
        self._kept: dict[bytes, _Kept] = {}

    def add(self, date: int, keys: np.ndarray, sums: np.ndarray) -> None:
        """Adds to one date a row of sums for each of some ascending keys. Any thread may call it."""
        with self._lock:
            self._kept.setdefault(keys.tobytes(), _Kept(keys, [])).places.append((date, self._spool.count))
            self._spool.write(sums)

    @property
    def keys(self) -> np.ndarray:
        """Every key that has sums, ascending."""
        return np.unique(np.concatenate([np.empty(0, np.int64), *(each.keys for each in self._kept.values())]))

    def read(self, keys: np.ndarray, without: set[int]) -> np.ndarray:
        """The sums as (keys, dates, SUMS), with zeros on the dates `without`. `keys` is a slice of all, or more."""
        width = len(SUMS)
        total = np.zeros((self.dates, len(keys), width))
        for kept in self._kept.values():
            first, stop = np.searchsorted(kept.keys, [keys[0], keys[-1] + 1]).tolist()
            into = slice(None) if stop - first == len(keys) else np.searchsorted(keys, kept.keys[first:stop])
            for date, place in kept.places if stop > first else ():
                if date not in without:
                    found = self._spool.read(place + first * width, (stop - first) * width)
                    total[date, into] += found.reshape(-1, width)
        return total.transpose(1, 0, 2)
