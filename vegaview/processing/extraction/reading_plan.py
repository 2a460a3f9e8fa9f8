"""The order in which the pixels of many zones are read, and the weight of each, within a bound on memory."""

import itertools
import math
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vegaview.base.progress import current
from vegaview.grid.grid import Grid
from vegaview.grid.scanlines import Runs, counting, joined
from vegaview.grid.window import Window
from vegaview.io.read_ahead import AHEAD_BYTES
from vegaview.processing.extraction.zones import CLASSES, Classifier, Zones
from vegaview.series.chunking import Chunking, chunking_of
from vegaview.series.scene import Scene

PIECE_PIXELS = 1 << 19
BATCH_PIXELS = 1 << 22
"""So many pixels are weighed at a time, and then read from every date. More take a further pass."""
_COMPUTED_TILE = 256
_COMPUTED_BYTES = 200 << 20
"""How much of a derived series, over all its dates, stays in memory once it is computed."""


class Tiling(NamedTuple):
    """How a series is best read: in tiles like `tile`, and with at most `batch` pixels from date to date."""

    tile: Chunking
    batch: int
    sparse: int
    """Where less than one pixel in so many is needed, they are read one by one."""


def tiling_of(scene: Scene, layer: str | None, computed_dates: int = 0) -> Tiling:
    """The tiling for a scene of files; or for a derived one, given the number of its series' dates."""
    if computed_dates:
        batch = min(_COMPUTED_BYTES // (12 * computed_dates), scene.quick_pixels, BATCH_PIXELS)
        side = min(math.isqrt(batch), _COMPUTED_TILE)
        return Tiling(Chunking(1, side, side), batch, 16)
    roles = scene.roles(layer)
    stored = chunking_of(scene, roles["value"].name) or Chunking(1, 1, 1)
    if stored.dates == 1:
        cols = _multiple(stored.cols, min(scene.grid.width, 4096))
        tile = stored._replace(rows=_multiple(stored.rows, PIECE_PIXELS // cols), cols=cols)
        return Tiling(tile, BATCH_PIXELS, 2000)
    # A block holds many dates. Only as many are read together as the file can read ahead through all of them.
    room = AHEAD_BYTES // (stored.dates * max(each.dtype.itemsize for each in roles.values()))
    across = min(max(room // (stored.rows * stored.cols), 1), -(-scene.grid.width // stored.cols))
    down = max(room // (stored.rows * stored.cols * across), 1)
    return Tiling(stored._replace(rows=stored.rows * down, cols=stored.cols * across), 0, 2000)


def _multiple(unit: int, least: int) -> int:
    return max(-(-least // unit), 1) * unit


@dataclass(frozen=True)
class Piece:
    """Pixels that are read together, one group after another. A group is a zone, or one class of a zone."""

    window: Window | None
    """None where they are too scattered to read a window."""
    at: tuple[np.ndarray, ...]
    """Their flat positions in the window; or without one, their rows and their columns."""
    weight: np.ndarray
    starts: np.ndarray
    keys: np.ndarray
    """Of each group, ascending: zone × CLASSES + class."""
    km2: np.ndarray
    """For each group, the area that a weight of 1 stands for."""


@dataclass(frozen=True)
class Batch:
    """The pieces of one pass through the dates."""

    pieces: list[Piece]
    keys: np.ndarray
    """Those of all pieces, ascending and without repeats."""


class ReadingPlan:
    """The pixels of some zones in one grid. It keeps them as runs, and weighs one batch at a time."""

    def __init__(self, zones: Zones, classify: Classifier | None, grid: Grid, tiling: Tiling) -> None:
        self._zones, self._classify, self._grid, self._tiling = zones, classify, grid, tiling
        self._batches = _batches(zones.runs(grid), tiling) or [[]]
        self._lock = threading.Lock()
        self._last: tuple[int, Batch] | None = None

    @property
    def passes(self) -> int:
        """The number of batches."""
        return len(self._batches)

    def batch(self, number: int) -> Batch:
        """One of the batches. The last one is kept."""
        with self._lock:
            if self._last is None or self._last[0] != number:
                self._last = None
                self._last = number, self._weighed(self._batches[number])
            return self._last[1]

    def _weighed(self, parts: list[Runs]) -> Batch:
        pieces, scattered = [], []
        for runs in parts:
            current().check()
            top, left = int(runs.row.min()), int(runs.start.min())
            window = Window(top, left, int(runs.row.max()) + 1 - top, int(runs.stop.max()) - left)
            if _count(runs) * self._tiling.sparse < window.size:
                scattered.append(runs)
            else:
                pieces.append(self._piece(runs, window))
        pieces += [self._piece(joined(scattered), None)] if scattered else []
        pieces = [piece for piece in pieces if piece.keys.size]
        return Batch(pieces, np.unique(np.concatenate([np.empty(0, np.int64), *(piece.keys for piece in pieces)])))

    def _piece(self, runs: Runs, window: Window | None) -> Piece:
        grid, (run, rows, cols) = self._grid, runs.pixels()
        if window and window.size < 4 * len(rows):
            area = grid.cut(window).areas()[rows - window.row, cols - window.col]
        else:
            area = grid.areas_at(rows, cols)
        # At the limb a pixel has a corner in space, and so no area. It gets that of a pixel seen from above.
        limb = np.flatnonzero(np.isnan(area))
        area[limb] = np.where(np.isnan(grid.centre(rows[limb], cols[limb])[0]), 0, grid.pixel_km**2)
        if self._zones.single_pixels:
            area[limb] = grid.pixel_km**2
        area *= runs.share[run]
        key = runs.owner[run].astype(np.int64) * CLASSES
        if self._classify:
            key += self._classify(*grid.centre(rows, cols))
        order = np.flatnonzero(area > 0)
        order = order[np.argsort(key[order], kind="stable")]
        rows, cols, key, area = rows[order].astype(np.intp), cols[order], key[order], area[order]
        starts = np.flatnonzero(np.diff(key, prepend=-1))
        at = ((rows - window.row) * window.width + cols - window.col,) if window else (rows, cols)
        if self._zones.single_pixels:  # a weight of 1 leaves the value as it is, to the last digit
            return Piece(window, at, np.ones(len(area)), starts, key[starts], area)
        return Piece(window, at, area, starts, key[starts], np.ones(len(starts)))


def _count(runs: Runs) -> int:
    return int((runs.stop - runs.start).sum(dtype=np.int64))


def _batches(runs: Runs, tiling: Tiling) -> list[list[Runs]]:
    """The runs, cut into parts that each lie in one tile, in batches of parts."""
    tile = tiling.tile
    first, last = (runs.start + tile.cols_before) // tile.cols, (runs.stop - 1 + tile.cols_before) // tile.cols
    run, across = counting(first, last + 1)
    runs, left = runs.at(run), across * tile.cols - tile.cols_before
    runs = joined([runs._replace(start=np.maximum(runs.start, left), stop=np.minimum(runs.stop, left + tile.cols))])
    number = ((runs.row + tile.rows_before) // tile.rows).astype(np.int64) << 32 | across
    order = np.lexsort((runs.start, runs.row, number))
    runs, number = runs.at(order), number[order]
    batches: list[list[Runs]] = []
    held = 0
    for start, stop in itertools.pairwise([*np.flatnonzero(np.diff(number, prepend=-1)).tolist(), len(number)]):
        own = runs.at(slice(start, stop))
        filled = np.cumsum(own.stop - own.start, dtype=np.int64) // (2 * PIECE_PIXELS)  # zones may overlap
        for begin, end in itertools.pairwise([*np.flatnonzero(np.diff(filled, prepend=-1)).tolist(), len(filled)]):
            part = own.at(slice(begin, end))
            if not batches or held + _count(part) > tiling.batch:
                batches.append([])
                held = 0
            batches[-1].append(part)
            held += _count(part)
    return batches
