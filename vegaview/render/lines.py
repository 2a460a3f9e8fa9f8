"""Smooth thin lines as pixel coverage, so that outlines are drawn by a worker and not by the GUI thread."""

import numpy as np

from vegaview.grid.scanlines import counting

Coverage = tuple[np.ndarray, np.ndarray]
"""Flat pixel positions, and how much of each is covered."""


def _clipped(x: np.ndarray, y: np.ndarray, width: int, height: int) -> tuple[np.ndarray, ...]:
    """The segments within the picture of a line broken by NaN: x, y, dx and dy, and their positions in the line."""
    inside = (x >= 0) & (x <= width) & (y >= 0) & (y <= height)
    whole = inside[:-1] & inside[1:]
    beyond = [(x < 0), (x > width), (y < 0), (y > height)]
    dx, dy = x[1:] - x[:-1], y[1:] - y[:-1]
    wanted = ~np.logical_or.reduce([np.isnan(dx), *(each[:-1] & each[1:] for each in beyond)])
    at = np.flatnonzero(wanted)
    x0, y0, dx, dy = x.take(at), y.take(at), dx.take(at), dy.take(at)
    if (cut := np.flatnonzero(~whole.take(at))).size:
        start, step = np.array([x0[cut], y0[cut]]), np.array([dx[cut], dy[cut]])
        nudged = np.where(step == 0, 1e-12, step)
        near, far = -start / nudged, ([[width], [height]] - start) / nudged
        enter = np.minimum(near, far).max(axis=0).clip(0, 1)
        span = (np.maximum(near, far).min(axis=0).clip(0, 1) - enter).clip(0)
        (x0[cut], y0[cut]), (dx[cut], dy[cut]) = np.where(span > 0, start + enter * step, -9), step * span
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
    steep = (np.abs(dy) > np.abs(dx)).astype(np.float32)  # as a number, since choosing at random is slow
    flat = 1 - steep
    start, along = steep * y0 + flat * x0, steep * dy + flat * dx
    first = np.ceil(np.minimum(start, start + along) - 0.5)
    counts = (np.ceil(np.maximum(start, start + along) - 0.5) - first).astype(np.intp)
    slope = (steep * dx + flat * dy) / (along + (counts == 0) * np.float32(2))
    side = steep * x0 + flat * y0 + (first + 0.5 - start) * slope - 0.5
    segment = np.cumsum(np.bincount(np.cumsum(counts), minlength=1)[:-1])  # of each sample
    starts = (np.cumsum(counts) - counts).astype(np.int32)
    step = np.arange(len(segment), dtype=np.int32) - starts.take(segment)
    minor = side.take(segment) + step.astype(np.float32) * slope.take(segment)
    near = np.rint(minor)
    off = minor - near
    major_stride = (steep * width + flat).astype(np.int32).take(segment)
    minor_stride = np.int32(width + 1) - major_stride
    at = (first.astype(np.int32).take(segment) + step) * major_stride + near.astype(np.int32) * minor_stride
    beside = at + np.copysign(1, off).astype(np.int32) * minor_stride
    last = side + (counts - 1).astype(np.float32) * slope
    room = steep * width + flat * height - 1
    whole = strength.take(origin).take(segment)
    if (rim := np.flatnonzero((np.minimum(side, last) < 0) | (np.maximum(side, last) >= room))).size:
        _, samples = counting(starts[rim], starts[rim] + counts[rim])  # a neighbour there may be off the picture
        whole[samples] *= (minor[samples] >= 0) & (minor[samples] < room[segment[samples]])
    lesser = np.abs(off) * whole
    positions = np.concatenate([beside, at], dtype=np.intp)
    return np.clip(positions, 0, width * height - 1, out=positions), np.concatenate([lesser, whole - lesser])
