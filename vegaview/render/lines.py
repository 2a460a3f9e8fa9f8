"""Smooth thin lines as pixel coverage, so that outlines are drawn by a worker and not by the GUI thread."""

import numpy as np

from vegaview.grid.scanlines import counting

Coverage = tuple[np.ndarray, np.ndarray]
"""Flat pixel positions, and how much of each is covered."""


def _clipped(x: np.ndarray, y: np.ndarray, width: int, height: int) -> tuple[np.ndarray, ...]:
    """The segments within the picture of a line broken by NaN: x, y, dx and dy, and their positions in the line."""
    side = (x < 0) | ((x > width) << np.uint8(1)) | ((y < 0) << np.uint8(2)) | ((y > height) << np.uint8(3))
    gap = np.isnan(x)
    at = np.flatnonzero(((side[:-1] & side[1:]) == 0) & ~(gap[:-1] | gap[1:]))
    x0, y0 = x[at], y[at]
    dx, dy = x[at + 1] - x0, y[at + 1] - y0
    if (cut := np.flatnonzero(side[at] | side[at + 1])).size:
        with np.errstate(all="ignore"):
            ends = [np.array([-p[cut], size - p[cut]]) / d[cut] for p, d, size in ((x0, dx, width), (y0, dy, height))]
            enter = np.clip(np.fmax(*(np.fmin(*pair) for pair in ends)), 0, 1)
            span = np.nan_to_num(np.clip(np.fmin(*(np.fmax(*pair) for pair in ends)), 0, 1) - enter)
        misses, enter = span <= 0, np.nan_to_num(enter)
        x0[cut], y0[cut] = np.where(misses, -9, x0[cut] + enter * dx[cut]), y0[cut] + enter * dy[cut]
        dx[cut], dy[cut] = dx[cut] * np.maximum(span, 0), dy[cut] * np.maximum(span, 0)
    return x0, y0, dx, dy, at


def within(x: np.ndarray, y: np.ndarray, width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
    """The parts of a line that lie within the picture. Both are broken by NaN."""
    x0, y0, dx, dy, _ = _clipped(x, y, width, height)
    breaks = np.flatnonzero(np.hypot(x0[1:] - x0[:-1] - dx[:-1], y0[1:] - y0[:-1] - dy[:-1]) > 1e-6) + 1
    ends = np.append(breaks, len(x0)) if len(x0) else breaks
    x, y = (
        np.insert(start, np.repeat(ends, 2), np.column_stack([(start + step)[ends - 1], ends * np.nan]).ravel())
        for start, step in ((x0, dx), (y0, dy))
    )
    return x, y


def coverage(x: np.ndarray, y: np.ndarray, width: int, height: int, strength: np.ndarray) -> Coverage:
    """The pixels that a line covers, by Wu's method: a sample in each pixel along the longer axis, shared by two.

    Each point has a `strength`, which scales the segment that it begins. The greater shares come last.
    """
    *segments, origin = _clipped(x, y, width, height)
    x0, y0, dx, dy = (each.astype(np.float32) for each in segments)
    steep = np.abs(dy) > np.abs(dx)
    start, along = np.where(steep, y0, x0), np.where(steep, dy, dx)
    first = np.ceil(np.minimum(start, start + along) - 0.5)
    counts = (np.ceil(np.maximum(start, start + along) - 0.5) - first).astype(np.intp)
    slope = np.where(steep, dx, dy) / np.where(counts, along, 1)
    side = np.where(steep, x0, y0) + (first + 0.5 - start) * slope - 0.5
    segment = np.repeat(np.arange(len(counts)), counts)
    starts = (np.cumsum(counts) - counts).astype(np.int32)
    step = np.arange(len(segment), dtype=np.int32) - starts.take(segment)
    minor = side.take(segment) + step.astype(np.float32) * slope.take(segment)
    near = np.rint(minor)
    off = minor - near
    major_stride = np.where(steep, np.int32(width), np.int32(1)).take(segment)
    minor_stride = np.int32(width + 1) - major_stride
    at = (first.astype(np.int32).take(segment) + step) * major_stride + near.astype(np.int32) * minor_stride
    beside = at + np.copysign(1, off).astype(np.int32) * minor_stride
    last = side + (counts - 1) * slope
    room = np.where(steep, np.float32(width - 1), np.float32(height - 1))
    whole = strength.take(origin).take(segment)
    if (rim := np.flatnonzero((np.minimum(side, last) < 0) | (np.maximum(side, last) >= room))).size:
        _, samples = counting(starts[rim], starts[rim] + counts[rim])  # a neighbour there may be off the picture
        whole[samples] *= (minor[samples] >= 0) & (minor[samples] < room[segment[samples]])
    lesser = np.abs(off) * whole
    positions = np.concatenate([beside, at], dtype=np.intp)
    return np.clip(positions, 0, width * height - 1, out=positions), np.concatenate([lesser, whole - lesser])
