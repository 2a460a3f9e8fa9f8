"""Later dates of a window, kept where a file's blocks hold many dates and it is read date after date."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

AHEAD_BYTES = 32 << 20
"""The most that is read ahead for one window of one layer. A file keeps three times as much in all."""
_MOST_WINDOWS = 4096


class ReadAhead:
    """From the second date at which a window is asked for, it reads to the end of that date's block.

    Each block would else be unpacked anew for every date, once the window has more blocks than the file keeps.
    """

    def __init__(self) -> None:
        self._last: dict[Hashable, int] = {}
        self._kept: dict[Hashable, tuple[int, Sequence[np.ndarray], int]] = {}

    def plane(
        self, key: Hashable, time: int, block_end: int, size: int, read: Callable[[range], Sequence[np.ndarray]]
    ) -> np.ndarray:
        """One date of the window that `key` names, which takes `size` bytes. `read` gives any dates of it."""
        first, planes, _ = self._kept.get(key, (0, (), 0))
        if first <= time < first + len(planes):
            if time == first + len(planes) - 1:
                self._kept.pop(key, None)
            return planes[time - first].copy()
        self._kept.pop(key, None)
        free = 3 * AHEAD_BYTES - sum(held for *_, held in list(self._kept.values()))
        count = min(block_end - time, min(AHEAD_BYTES, free) // max(size, 1)) if self._last.get(key, time) < time else 1
        if len(self._last) > _MOST_WINDOWS:
            self._last.clear()
        self._last[key] = time
        planes = read(range(time, time + max(count, 1)))
        if count <= 1:
            return planes[0]
        self._kept[key] = time, planes, count * size
        return planes[0].copy()

    def clear(self) -> None:
        """Frees what it holds."""
        self._kept.clear()
