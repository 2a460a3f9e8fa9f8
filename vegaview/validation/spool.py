"""Samples kept on disk, so that memory does not grow with the number of sites and dates."""

import functools

import numpy as np

from vegaview.base.spooling import Spool

IN_MEMORY = 600_000
"""The most samples that are held at once: a little more than 720 sites × 20 years × 36 dates."""


class SiteMatrix:
    """Value and error by site and date. It is written a date at a time, and read a site at a time."""

    def __init__(self, sites: int, dates: int) -> None:
        self._sites, self._written = sites, np.zeros(dates, bool)
        self._spool, self._batch = Spool(np.dtype(np.float32)), max(IN_MEMORY // max(dates, 1), 1)
        self._load = functools.lru_cache(maxsize=1)(functools.partial(_batch, self._spool, sites, self._written))

    def put(self, date: int, value: np.ndarray, error: np.ndarray) -> None:
        """Stores one date of every site. A site without a value keeps what another file gave it."""
        numbers, at = np.column_stack([value, error]), 2 * self._sites * date
        if self._written[date]:
            numbers = np.where(np.isnan(value)[:, None], self._spool.read(at, numbers.size).reshape(-1, 2), numbers)
        self._spool.write(numbers, at)
        self._written[date] = True

    def site(self, site: int) -> np.ndarray:
        """One site's values and errors, as (2, dates)."""
        first = site - site % self._batch
        return self._load(first, min(self._batch, self._sites - first))[:, site - first].T.copy()


def _batch(spool: Spool, sites: int, written: np.ndarray, first: int, count: int) -> np.ndarray:
    numbers = np.full((len(written), count, 2), np.nan, np.float32)
    for date in np.flatnonzero(written).tolist():
        numbers[date] = spool.read(2 * (sites * date + first), 2 * count).reshape(-1, 2)
    return numbers


class Thinning:
    """Keeps all of up to IN_MEMORY samples, and of more a seeded random part of about that many."""

    def __init__(self, total: int, seed: int) -> None:
        self._share, self._rng = IN_MEMORY / max(total, 1), np.random.default_rng(seed)

    @property
    def notes(self) -> list[str]:
        """What the report says about this thinning."""
        if self._share >= 1:
            return []
        return [f"Shares, medians and plots come from a random {self._share:.0%} of the samples."]

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """The samples that are kept."""
        return samples if self._share >= 1 else samples[self._rng.random(len(samples)) < self._share]
