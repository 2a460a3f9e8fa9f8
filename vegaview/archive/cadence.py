"""The dates that a regular series should have. Times are seconds, in order."""

import numpy as np


def usual_step(time: np.ndarray) -> float:
    """The cadence. The lower quartile of the steps is not lengthened by gaps."""
    steps = np.diff(time)
    return float(np.median(steps[steps < 1.5 * np.percentile(steps, 25)])) if steps.size else 0.0


def calendar(time: np.ndarray) -> np.ndarray:
    """The dates of a regular series with those that it omits put back; an irregular one as it is."""
    steps, step = np.diff(time), usual_step(time)
    if not step or np.mean(np.abs(steps - step) < 0.4 * step) < 0.5:
        return time
    lacking = np.minimum(np.rint(steps / step).astype(int), 100_000)
    holes = [np.linspace(time[at], time[at + 1], lacking[at] + 1)[1:-1] for at in np.flatnonzero(lacking > 1)]
    return np.sort(np.concatenate([time, *holes]))
