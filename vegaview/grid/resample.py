"""Which pixel of one grid lies under each pixel of another."""

from dataclasses import dataclass, replace

import numpy as np

from vegaview.grid.grid import Grid, with_own_west
from vegaview.grid.projections import LatLon
from vegaview.grid.window import Window

_STRIP = 128
"""So many rows of a large grid still fit in the processor's cache."""


@dataclass(frozen=True)
class Lookup:
    """Source rows and columns for every target pixel. Between grids of one projection both are 1-D."""

    rows: np.ndarray
    cols: np.ndarray
    inside: np.ndarray
    window: Window | None
    """The source pixels that are needed; None where the grids do not meet."""

    def gather(self, data: np.ndarray, window: Window, step: int = 1) -> np.ndarray:
        """The target's pixels, taken from `data`, which holds `window` of the source at a stride.

        The nearest neighbour is taken, so flags and codes stay whole.
        """
        rows = np.clip((self.rows - window.row + step // 2) // step, 0, data.shape[0] - 1)
        cols = np.clip((self.cols - window.col + step // 2) // step, 0, data.shape[1] - 1)
        if rows.ndim == 1:
            first, last = int(cols.min()), int(cols.max())
            data, cols, taken = data[:, first : last + 1], cols - first, np.empty((len(rows), len(cols)), data.dtype)
            if len(rows) > 1.5 * len(data):  # rows repeat, and copying one is quicker than gathering it
                return data.take(cols, axis=1).take(rows, axis=0)
            for top in range(0, len(rows), _STRIP):
                data[rows[top : top + _STRIP]].take(cols, axis=1, out=taken[top : top + _STRIP], mode="wrap")
            return taken
        return data[rows, cols]


def lookup(source: Grid, target: Grid) -> Lookup:
    """Finds the pixel of `source` under the centre of each pixel of `target`."""
    if source.projection == target.projection:
        x, y = target.axes()
        rows, cols = (source.top - y) / source.dy, (x - source.left) / source.dx
        in_rows, in_cols = (rows >= 0) & (rows < source.height), (cols >= 0) & (cols < source.width)
        if in_rows.all() and in_cols.all():
            inside = np.broadcast_to(True, (target.height, target.width))
        else:
            inside = in_rows[:, None] & in_cols[None, :]
        rows, cols = np.clip(rows, 0, source.height - 1).astype(int), np.clip(cols, 0, source.width - 1).astype(int)
        used_rows, used_cols = rows[in_rows], cols[in_cols]
    else:
        shape = target.height, target.width
        rows, cols, inside = np.empty(shape, np.int32), np.empty(shape, np.int32), np.empty(shape, bool)
        for strip in target.whole.strips(1 << 15):
            at = strip.slices
            rows[at], cols[at], inside[at] = source.locate(*target.cut(strip).centres())
        used_rows, used_cols = rows[inside], cols[inside]
    if not (used_rows.size and used_cols.size):
        return Lookup(rows, cols, inside, None)
    top, left = int(used_rows.min()), int(used_cols.min())
    window = Window(top, left, int(used_rows.max()) - top + 1, int(used_cols.max()) - left + 1)
    return Lookup(rows, cols, inside, window)


def union(grids: list[Grid]) -> Grid | None:
    """The least grid around tiles of one lattice; None where they are not on one."""
    windows = [window for grid in grids if (window := grids[0].window_of(grid))]
    if len(windows) < len(grids):
        return None
    top, left = min(w.row for w in windows), min(w.col for w in windows)
    bottom, right = max(w.row + w.height for w in windows), max(w.col + w.width for w in windows)
    around = grids[0].cut(Window(top, left, bottom - top, right - left))
    if isinstance(around.projection, LatLon):
        around = replace(around, projection=replace(around.projection, west=-180.0))
    return with_own_west(around)
