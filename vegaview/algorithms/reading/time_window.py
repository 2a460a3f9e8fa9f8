"""Several dates of the same pixels as one set of observations."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from vegaview.algorithms.observations import Reflectance
from vegaview.product import flags

MOST_DATES = 9
"""A pixel's own date, and the nearest others."""


def joined(own: Reflectance, others: Sequence[Reflectance], days: Sequence[np.ndarray | float]) -> Reflectance:
    """The pixels with their observations of other dates, which lie so many days away.

    Another date counts where it was observed, and is like the pixel's own in having snow or none.
    """
    value, error = (np.full((1 + len(others), *own.value.shape[1:]), np.nan, own.value.dtype) for _ in range(2))
    value[0], error[0] = own.value[0], own.error[0]
    state = flags.SURFACE | flags.SNOW | flags.FAILURE
    for at, other in enumerate(others, 1):
        usable = other.flag & state == own.flag & state
        for band, values, errors in zip(other.bands, other.value[0], other.error[0], strict=True):
            if band in own.bands:
                value[at, own.bands.index(band)] = np.where(usable, values, np.nan)
                error[at, own.bands.index(band)] = errors
    angles = np.concatenate([each.angles for each in (own, *others)])
    apart = np.array([np.broadcast_to(each, len(own)) for each in (0, *days)], own.value.dtype)
    return replace(own, value=value, error=error, angles=angles, days=apart)


def pooled(rows: Reflectance, places: Sequence[Hashable | None], days: np.ndarray, window: float) -> Reflectance:
    """Each row with the other rows of its place that lie within half a window. `days` counts from any origin.

    Rows of one place with the same time and the same angles must be different plots, so that place is left as it is.
    """
    members = defaultdict(list)
    for at, place in enumerate(places):
        if place is not None and not np.isnan(days[at]):
            members[place].append(at)
    nearest, has_values = np.full((MOST_DATES - 1, len(rows)), -1), ~np.isnan(rows.value[0]).all(axis=0)
    for group in map(np.array, members.values()):
        if len(np.unique(np.vstack([days[group], rows.angles[0][:, group]]), axis=1)[0]) < len(group):
            continue
        seen = group[has_values[group]]
        seen = seen[np.argsort(days[seen], kind="stable")]
        firsts = np.searchsorted(days[seen], days[group] - window / 2)
        lasts = np.searchsorted(days[seen], days[group] + window / 2, "right")
        for at, first, last in zip(group, firsts, lasts, strict=True):
            near = seen[first:last][seen[first:last] != at]
            near = near[np.argsort(np.abs(days[near] - days[at]), kind="stable")][: len(nearest)]
            nearest[: len(near), at] = near
    used = [each for each in nearest if (each >= 0).any()]
    others = [replace(rows.take(each), flag=np.where(each < 0, flags.FAILURE, rows.flag[each])) for each in used]
    return joined(rows, others, [np.where(each < 0, 0, days[each] - days) for each in used]) if used else rows


def note_window(window: float) -> str:
    """The note on the time window."""
    return f"each date is retrieved together with up to {MOST_DATES - 1} others within {window / 2:g} days"
