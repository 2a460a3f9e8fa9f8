"""Consistency with a burnt-area map: the candidate before and after a fire (the plan's section 3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vegaview.base import times
from vegaview.validation import bootstrap
from vegaview.validation.bootstrap import Interval
from vegaview.validation.criteria.outcomes import LEAST_PAIRS, Counted, NotEnough
from vegaview.validation.evidence import Fire
from vegaview.validation.protocol_options import Options
from vegaview.validation.tracks import DAY, Track


@dataclass(frozen=True)
class FireResponse:
    """The means over the burnt pixels that have values on both sides of their fire, and then each pixel's own."""

    n: int
    before: float
    after: float
    change: float
    interval: Interval | None
    """Of the change."""
    decreased: float
    """The share of pixels whose value falls."""
    fire_numbers: np.ndarray
    fire_times: np.ndarray
    """In seconds since 1970."""
    each_before: np.ndarray
    each_after: np.ndarray


def fire_response(tracks: Sequence[Track], fires: Sequence[Fire], options: Options) -> FireResponse | NotEnough:
    """The change = mean after − mean before, in the variable's unit, over `options.fire_days` on either side.

    A value on the very date of the fire counts for neither side.
    """
    found = []
    for number, (track, fire) in enumerate(zip(tracks, fires, strict=True)):
        own, time = track.valid(), times.seconds(fire.date)
        days = (own.time - time) / DAY
        near = np.abs(days) <= options.fire_days
        before, after = own.value[near & (days < 0)], own.value[near & (days > 0)]
        if before.size and after.size:
            found.append((number, time, before.mean(), after.mean()))
    if len(found) < LEAST_PAIRS:
        return NotEnough(len(found), LEAST_PAIRS, Counted.BURNT_PIXELS)
    numbers, fire_times, before, after = np.array(found).T
    change = after - before
    return FireResponse(
        n=len(found),
        before=float(before.mean()),
        after=float(after.mean()),
        change=float(change.mean()),
        interval=bootstrap.of_mean(change, np.arange(len(found)), options),
        decreased=float(np.mean(change < 0)),
        fire_numbers=numbers.astype(int),
        fire_times=fire_times,
        each_before=before,
        each_after=after,
    )
