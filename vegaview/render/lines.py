"""Smooth thin lines as pixel coverage, so that outlines are drawn by a worker and not by the GUI thread."""

import numpy as np

Coverage = tuple[np.ndarray, np.ndarray]
"""Flat pixel positions, and how much of each is covered (0 to 1)."""


def clipped(x: np.ndarray, y: np.ndarray, width: int, height: int) -> tuple[np.ndarray, ...]:
    """The parts within the picture of a line broken by NaN, as x, y, dx and dy of each segment."""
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
    return x0, y0, dx, dy


def coverage(x: np.ndarray, y: np.ndarray, width: int, height: int) -> Coverage:
    """The pixels that a line covers, by Wu's method: a sample in each pixel along the longer axis, shared by two."""
    x0, y0, dx, dy = (each.astype(np.float32) for each in clipped(x, y, width, height))
    steep = np.abs(dy) > np.abs(dx)
    start, along = np.where(steep, y0, x0), np.where(steep, dy, dx)
    side, across = np.where(steep, x0, y0), np.where(steep, dx, dy)
    first = np.ceil(np.minimum(start, start + along) - 0.5)
    counts = (np.ceil(np.maximum(start, start + along) - 0.5) - first).astype(np.intp)
    segment = np.repeat(np.arange(len(counts)), counts)
    major = (first - (np.cumsum(counts) - counts)).take(segment) + np.arange(len(segment))
    minor = (
        side.take(segment) + (major + 0.5 - start.take(segment)) * (across.take(segment) / along.take(segment)) - 0.5
    )
    near, steep = np.floor(minor), steep.take(segment)
    keep = np.flatnonzero(
        (near >= 0)
        & (near + 1 < np.where(steep, width, height))
        & (major >= 0)
        & (major < np.where(steep, height, width))
    )
    at = np.where(steep, major * width + near, near * width + major).take(keep).astype(np.intp)
    share = (minor - near).take(keep).astype(np.float32)
    return np.concatenate([at, at + np.where(steep.take(keep), 1, width)]), np.concatenate([1 - share, share])
