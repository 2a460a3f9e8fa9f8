"""The base of scenes that are slow to compute, and the memory that they share."""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from vegaview.base.recent import Recent
from vegaview.grid.window import Window
from vegaview.series.scene import Scene

T = TypeVar("T")
Arrays = dict[str, np.ndarray]
_MEMORY = Recent[tuple[Any, int]](400 << 20, lambda kept: kept[1])
_NEIGHBOURS = 64
"""Scattered pixels that lie in one square of this side are computed together."""


def recalled(key: Hashable) -> Any:
    """What was kept under a key, or None. Keys hold the signatures of frames, so nothing stale is ever found."""
    kept = _MEMORY.get(key)
    return kept and kept[0]


def remember(key: Hashable, value: T, size: int) -> T:
    """Keeps a value of `size` bytes for as long as there is room, and returns it."""
    _MEMORY.put(key, (value, size))
    return value


def forget() -> None:
    """Frees all that derived scenes have kept."""
    _MEMORY.clear()


class ComputedScene(Scene):
    """Computes all its layers of a window together, and keeps them. It holds no file open."""

    def __init__(self, signature: Hashable) -> None:
        self._key = hash(signature)

    @abstractmethod
    def compute(self, window: Window, step: int) -> Arrays:
        """Every layer, for every step-th row and column of a window."""

    def computed(self, window: Window, step: int, compute: Callable[[Window, int], Arrays]) -> Arrays:
        """What `compute` gives, which later reads of that window get too."""
        arrays = compute(window, step)
        return remember((self._key, window, step), arrays, sum(each.nbytes for each in arrays.values()))

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        if whole := recalled((self._key, self.grid.whole, 1)):
            return whole[layer][window.slices][::step, ::step]
        return (recalled((self._key, window, step)) or self.computed(window, step, self.compute))[layer]

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        out = np.empty(len(rows), self.layers[layer].dtype)
        squares = (rows // _NEIGHBOURS).astype(np.int64) << 32 | cols // _NEIGHBOURS
        for square in np.unique(squares):
            here = squares == square
            top, left = int(rows[here].min()), int(cols[here].min())
            window = Window(top, left, int(rows[here].max()) - top + 1, int(cols[here].max()) - left + 1)
            out[here] = self.read(layer, window)[rows[here] - top, cols[here] - left]
        return out
