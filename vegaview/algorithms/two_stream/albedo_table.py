"""The two-stream inversion as a table over the two albedos, which is filled in where pixels ask for it.

With one prior and one rule for the errors, the posterior depends on the albedos alone. The table interpolates between
the corners of square cells in √albedo. Where that misses the exact solution at a cell's middle, a finer level takes
over, and after the finest each pixel is solved by itself. So a pixel's result does not depend on what else was asked.
"""

import functools
import threading

import numpy as np

from vegaview.algorithms.two_stream.stream_fit import Prior, fit_albedo

_LEVELS = (128, 512, 2048)
"""The number of cells along each axis."""
_TOLERANCE = np.array([0.003, 0.005, 0.0005, 0.002, 0.01])
"""In the order of `StreamFit.summary`. The errors and χ² may also differ by _SHARE of their size."""
_SHARE = np.array([0, 0.005, 0, 0.005, 0.005])
_POINTS = np.array([[0, 2, 0, 2, 1], [0, 0, 2, 2, 1]])
"""A cell's four corners and its middle, in half cells."""
_PIXELS_AT_ONCE = 16384
_SOLVED_AT_ONCE = 4096


def solve(albedo: np.ndarray, error: np.ndarray, prior: Prior) -> np.ndarray:
    """The exact summary (5, N) for albedos and errors (2, N)."""
    found = np.empty((5, albedo.shape[1]))
    for start in range(0, albedo.shape[1], _SOLVED_AT_ONCE):
        some = slice(start, start + _SOLVED_AT_ONCE)
        found[:, some] = fit_albedo(albedo[:, some].T, error[:, some].T, prior).summary().T
    return found


class AlbedoTable:
    """For one prior, and albedos whose error is max(share · albedo, least). Several threads may use it at once."""

    def __init__(self, prior: Prior, share: float, least: float) -> None:
        self._prior, self._share, self._least = prior, share, least
        self._columns = {size: np.zeros(size * size, np.int32) for size in _LEVELS}
        """Each cell's column in `_terms`, or 0 for as long as nobody has asked for it."""
        self._terms = np.zeros((4, 5, 1), np.float32)
        """The a, b, c and d of a + b·x + c·y + d·x·y within each cell. NaN where that is too rough."""
        self._lock = threading.Lock()

    def look_up(self, albedo: np.ndarray) -> np.ndarray:
        """The summary (5, N) for albedos (2, N) from 0 to 1."""
        position = np.sqrt(albedo.astype(np.float32))
        found = self._interpolate(position, _LEVELS[0])
        rough = np.flatnonzero(np.isnan(found[0]))
        for size in _LEVELS[1:]:
            found[:, rough] = self._interpolate(position[:, rough], size)
            rough = rough[np.isnan(found[0, rough])]
        found[:, rough] = self._exact(albedo[:, rough])
        return found

    def _exact(self, albedo: np.ndarray) -> np.ndarray:
        return solve(albedo, np.maximum(self._share * albedo, self._least), self._prior)

    def _interpolate(self, position: np.ndarray, size: int) -> np.ndarray:
        corner = np.minimum(np.floor(position * size), size - 1)
        cells, within = (corner[0] * size + corner[1]).astype(np.intp), position * size - corner
        columns = self._columns[size].take(cells)
        if not columns.all():
            self._fill(np.unique(cells[columns == 0]), size)
            columns = self._columns[size].take(cells)
        found = np.empty((5, len(cells)), np.float32)
        for start in range(0, len(cells), _PIXELS_AT_ONCE):
            some = slice(start, start + _PIXELS_AT_ONCE)
            (a, b, c, d), (x, y) = self._terms.take(columns[some], axis=2), within[:, some]
            found[:, some] = a + b * x + (c + d * x) * y
        return found

    def _fill(self, cells: np.ndarray, size: int) -> None:
        with self._lock:
            cells = cells[self._columns[size][cells] == 0]
            points = 2 * np.array(np.divmod(cells, size))[:, None] + _POINTS[..., None]
            distinct, which = np.unique(points[0] * (2 * size + 1) + points[1], return_inverse=True)
            solved = self._exact((np.array(np.divmod(distinct, 2 * size + 1)) / (2 * size)) ** 2).T
            first, beside, above, across, middle = solved[which.reshape(5, -1)]
            miss = np.abs((first + beside + above + across) / 4 - middle)
            terms = np.array([first, beside - first, above - first, across - beside - above + first], np.float32)
            terms[:, (miss > _TOLERANCE + _SHARE * middle).any(axis=1)] = np.nan
            known = self._terms.shape[2]
            self._terms = np.concatenate([self._terms, terms.transpose(0, 2, 1)], axis=2)
            self._columns[size][cells] = known + np.arange(len(cells))  # last, for those who read without the lock


_shared = functools.lru_cache(maxsize=8)(AlbedoTable)
_LOCK = threading.Lock()


def table_for(prior: Prior, share: float, least: float) -> AlbedoTable:
    """The table that all runs with these settings share."""
    with _LOCK:
        return _shared(prior, share, least)
