"""Which pixels some outlines enclose, and how much of each, for thousands of outlines at once.

Everything here is in continuous pixel coordinates. An outline is a set of directed edges, which run down the left
side of what they enclose and up its right side. So the share of a pixel that is enclosed is the sum, over the pieces
of edges in its row, of each piece's height times the share of the pixel's width that lies to its right.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_NOTHING = 1e-11
"""A smaller share of a pixel is only rounding."""


class Edges(NamedTuple):
    """Straight edges from (col0, row0) to (col1, row1), each with the number of its outline."""

    owner: np.ndarray
    col0: np.ndarray
    row0: np.ndarray
    col1: np.ndarray
    row1: np.ndarray


class Runs(NamedTuple):
    """Runs of pixels in a row, from column `start` to before `stop`, of each of which `owner` covers `share`."""

    owner: np.ndarray
    row: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    share: np.ndarray

    def at(self, chosen: np.ndarray | slice) -> "Runs":
        """Some of the runs."""
        return Runs(*(each[chosen] for each in self))

    def pixels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For every pixel of every run: the run's position, the row and the column."""
        run, col = counting(self.start, self.stop)
        return run, self.row[run], col


def joined(parts: Sequence[Runs]) -> Runs:
    """Several sets of runs as one, in compact types."""
    types = (np.int32, np.int32, np.int32, np.int32, np.float64)
    columns = [[np.empty(0, kind), *(part[at] for part in parts)] for at, kind in enumerate(types)]
    return Runs(*(np.concatenate(each, dtype=each[0].dtype, casting="unsafe") for each in columns))


def counting(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The whole numbers of many ranges, one range after another; first comes the position of each one's range."""
    lengths = np.maximum(stop - start, 0).astype(np.intp)
    which = np.repeat(np.arange(len(lengths)), lengths)
    return which, np.arange(len(which)) + (start.astype(np.intp) - np.cumsum(lengths) + lengths)[which]


def _crossings(first: np.ndarray, last: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Where edges cross the lines 0 to `size` of one axis: the edge, and how far along it from 0 to 1."""
    low, high = np.minimum(first, last), np.maximum(first, last)
    edge, line = counting(np.clip(np.floor(low) + 1, 0, size + 1), np.clip(np.ceil(high), 0, size + 1))
    return edge, (line - first[edge]) / (last - first)[edge]


def covered(edges: Edges, height: int, width: int) -> Runs:
    """The exact share that each outline encloses of each pixel of a grid."""
    every = np.arange(len(edges.owner))
    cuts = [(every, np.zeros(len(every))), (every, np.ones(len(every)))]
    cuts += [_crossings(edges.row0, edges.row1, height), _crossings(edges.col0, edges.col1, width)]
    edge, along = (np.concatenate(each) for each in zip(*cuts, strict=True))
    order = np.lexsort((along, edge))
    edge, along = edge[order], along[order]
    cols = np.clip(edges.col0[edge] + along * (edges.col1 - edges.col0)[edge], 0, width)
    rows = np.clip(edges.row0[edge] + along * (edges.row1 - edges.row0)[edge], 0, height)
    piece = np.flatnonzero((edge[1:] == edge[:-1]) & (rows[1:] != rows[:-1]))
    middle, drop = (cols[piece] + cols[piece + 1]) / 2, rows[piece + 1] - rows[piece]
    row, col = np.minimum((rows[piece] + drop / 2).astype(int), height - 1), middle.astype(int)
    return _swept(edges.owner[edge[piece]], row, col, drop, drop * (col + 1 - middle), (height, width))


def centred(edges: Edges, height: int, width: int) -> Runs:
    """The whole pixels whose centres each outline encloses."""
    low, high = np.minimum(edges.row0, edges.row1), np.maximum(edges.row0, edges.row1)
    edge, row = counting(*(np.clip(np.ceil(each - 0.5), 0, height) for each in (low, high)))
    drop = (edges.row1 - edges.row0)[edge]
    crossing = edges.col0[edge] + (row + 0.5 - edges.row0[edge]) / drop * (edges.col1 - edges.col0)[edge]
    col = np.clip(np.ceil(crossing - 0.5), 0, width).astype(int)
    return _swept(edges.owner[edge], row, col, np.sign(drop), np.sign(drop), (height, width))


def _swept(
    owner: np.ndarray, row: np.ndarray, col: np.ndarray, after: np.ndarray, own: np.ndarray, size: tuple[int, int]
) -> Runs:
    """Adds up pieces along their rows. Each adds `own` to its pixel, and `after` to every pixel right of it."""
    if not len(owner):
        return joined([])
    height, width = size
    cells, which = np.unique((owner.astype(np.int64) * height + row) * (width + 1) + col, return_inverse=True)
    after, own = np.bincount(which, after), np.bincount(which, own)
    line, col = np.divmod(cells, width + 1)
    begins = np.diff(line, prepend=-1) > 0
    total = np.cumsum(after)
    carried = total - (total - after)[begins][np.cumsum(begins) - 1]  # from 0 in each row, so no rounding piles up
    owner, row = np.divmod(line, height)
    following = np.where(np.append(begins[1:], True), col, np.append(col[1:], 0))
    touched = Runs(owner, row, col, np.minimum(col + 1, width), carried - after + own)
    runs = joined([touched, Runs(owner, row, col + 1, following, carried)])
    runs = runs.at((runs.stop > runs.start) & (runs.share > _NOTHING))
    return runs._replace(share=np.where(runs.share > 1 - _NOTHING, 1.0, runs.share))
