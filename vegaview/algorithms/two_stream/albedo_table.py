"""The two-stream inversion as a table over the two albedos, which is filled in where pixels ask for it.

With one prior and one rule for the errors, the posterior depends on the albedos alone. The table interpolates between
the corners of square cells in √albedo. Where that misses the exact solution at a cell's middle, a finer level takes
over, and after the finest each pixel is solved by itself. So a pixel's result does not depend on what else was asked.
"""

import functools
import threading

import numpy as np

from vegaview.algorithms.compiled import kernels
from vegaview.algorithms.two_stream.stream_fit import KERNEL, Prior, fit_albedo
from vegaview.base.progress import cores, in_threads

_LEVELS = (128, 512, 2048)
"""The number of cells along each axis."""
_TOLERANCE = np.array([0.003, 0.002, 0.0005, 0.002, 0.01])
"""In the order of `StreamFit.summary`. The errors and χ² may also differ by _SHARE of their size."""
_SHARE = np.array([0, 0.001, 0, 0.005, 0.005])
_POINTS = np.array([[0, 2, 0, 2, 1], [0, 0, 2, 2, 1]])
"""A cell's four corners and its middle, in half cells."""
_SOLVED_AT_ONCE = 256


def solve(albedo: np.ndarray, error: np.ndarray, prior: Prior) -> np.ndarray:
    """The exact summary (5, N) for albedos and errors (2, N)."""

    def part(start: int) -> np.ndarray:
        some = slice(start, start + _SOLVED_AT_ONCE)
        return fit_albedo(albedo[:, some].T, error[:, some].T, prior).summary().T

    starts = range(0, albedo.shape[1], _SOLVED_AT_ONCE)
    return np.hstack([np.empty((5, 0)), *in_threads(part, starts, min(cores(), len(starts)))])


class AlbedoTable:
    """For one prior, and albedos whose error is max(share · albedo, least). Several threads may use it at once."""

    def __init__(self, prior: Prior, share: float, least: float) -> None:
        self._prior, self._share, self._least = prior, share, least
        self._rows = {size: np.zeros((size, size), np.int32) for size in _LEVELS}
        """Each cell's row in `_terms`, or 0 for as long as nobody has asked for it."""
        self._terms = np.zeros((1, 5, 4), np.float32)
        """The coefficients of `interpolate`. NaN for a cell that is too rough."""
        self._lock = threading.Lock()

    def look_up(self, albedo: np.ndarray) -> np.ndarray:
        """The summary (5, N) for albedos (2, N) from 0 to 1."""
        root = np.sqrt(albedo.astype(np.float32).clip(0, 0.999999))
        with self._lock:
            found = self._interpolate(root, _LEVELS[0])
            left = np.flatnonzero(np.isnan(found[0]))
            for size in _LEVELS[1:]:
                found[:, left] = self._interpolate(root[:, left], size)
                left = left[np.isnan(found[0, left])]
        found[:, left] = self._exact(albedo[:, left])
        return found

    def _exact(self, albedo: np.ndarray) -> np.ndarray:
        return solve(albedo, np.maximum(self._share * albedo, self._least), self._prior)

    def _interpolate(self, root: np.ndarray, size: int) -> np.ndarray:
        position, rows = np.ascontiguousarray(root * size), self._rows[size]
        cells = position[0].astype(np.int32) * size + position[1].astype(np.int32)
        if (unknown := cells[rows.take(cells) == 0]).size:
            self._fill(np.unique(unknown), size)
        found = np.empty((5, len(cells)), np.float32)
        kernels(KERNEL).interpolate(position, rows, self._terms, found)
        return found

    def _fill(self, cells: np.ndarray, size: int) -> None:
        points = 2 * np.array(np.divmod(cells, size))[:, None] + _POINTS[..., None]
        distinct, which = np.unique(points[0] * (2 * size + 1) + points[1], return_inverse=True)
        solved = self._exact((np.array(np.divmod(distinct, 2 * size + 1)) / (2 * size)) ** 2).T
        first, beside, above, across, middle = solved[which.reshape(5, -1)]
        miss = np.abs((first + beside + above + across) / 4 - middle)
        terms = np.stack([first, beside - first, above - first, across - beside - above + first], axis=-1)
        terms[(miss > _TOLERANCE + _SHARE * middle).any(axis=1)] = np.nan
        self._terms = np.concatenate([self._terms, terms], dtype=np.float32)
        self._rows[size].put(cells, np.arange(len(self._terms) - len(cells), len(self._terms)))


_shared = functools.lru_cache(maxsize=8)(AlbedoTable)
_LOCK = threading.Lock()


def table_for(prior: Prior, share: float, least: float) -> AlbedoTable:
    """The table that all runs with these settings share."""
    with _LOCK:
        return _shared(prior, share, least)
