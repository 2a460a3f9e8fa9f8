"""The dates that a regular series should have. Times are seconds, in order."""

import numpy as np


def usual_step(time: np.ndarray) -> float:
    """The cadence in seconds, from the shortest steps that are common, which gaps do not lengthen."""
    steps = np.diff(time)
    if not steps.size:
        return 0.0
    short = np.percentile(steps, 15, method="lower")
    return float(np.median(steps[steps <= 1.45 * short]))


def is_regular(time: np.ndarray) -> bool:
    """Whether half of the steps are the cadence; or, in a series with many gaps, nearly all are multiples of it."""
    step = usual_step(time)
    if not step:
        return False
    ratio = np.diff(time) / step
    multiples = np.mean(np.abs(ratio - np.rint(ratio)) < 0.21 + 0.015 * ratio)
    return bool(np.mean(np.abs(ratio - 1) < 0.4) >= 0.5 or (len(ratio) >= 10 and multiples >= 0.9))


def calendar(time: np.ndarray) -> np.ndarray:
    """The dates of a regular series with those that it omits put back; an irregular one as it is."""
    if not is_regular(time):
        return time
    lacking = np.minimum(np.rint(np.diff(time) / usual_step(time)).astype(int), 100_000)
    holes = [np.linspace(time[at], time[at + 1], lacking[at] + 1)[1:-1] for at in np.flatnonzero(lacking > 1)]
    return np.sort(np.concatenate([time, *holes]))
