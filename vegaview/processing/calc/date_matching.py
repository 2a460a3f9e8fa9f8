"""Which date of an input goes with each date of a formula's result."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from vegaview.base import times
from vegaview.series.cadence import usual_step
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.series import Series

_HALF_STEP = 0.55
"""A little more than a half, since dekads and months differ in length."""
_LONGEST_PERIOD = 1.15
"""The length that a composite's period is expected not to pass, in steps of its series."""


@dataclass(frozen=True)
class Match:
    """The dates of an input that may go with one date. Only their files can tell which period each stands for."""

    wanted: datetime
    nearest: Frame
    near_enough: bool
    others: tuple[Frame, ...] = ()
    """The neighbouring dates whose periods may hold the wanted one."""
    rule: str = ""
    """How dates are matched, in words; empty where the input has all the result's own dates."""

    @property
    def frames(self) -> tuple[Frame, ...]:
        """Every frame that may be opened."""
        return tuple(dict.fromkeys([self.nearest, *self.others]))

    def shifted(self) -> "Match":
        """The same, with the half-pixel shift."""
        return replace(self, nearest=self.nearest.shifted(), others=tuple(each.shifted() for each in self.others))

    def scene(self, scene_of: Callable[[Frame], Scene]) -> tuple[Scene, bool]:
        """The scene to use, and whether it matches. One that does not only tells which layers there are."""
        for frame in self.others:
            scene = scene_of(frame)
            if scene.period and scene.period[0] <= self.wanted < scene.period[1]:
                return scene, True
        return scene_of(self.nearest), self.near_enough


def matches(wanted: list[datetime], series: Series, fixed: datetime | None, within_days: float | None) -> list[Match]:
    """For each wanted time: the same date; else the composite whose period holds it; else the nearest date.

    The nearest must lie within `within_days`, by default about half of the series' step. A `fixed` date goes with
    every time, and so does a lone map that has no cadence. A climatology is matched by the time of year.
    """
    if fixed or (len(series.frames) == 1 and (len(wanted) == 1 or not series.cadence)):
        frame = series.frame_at(fixed or series.times[0])
        same = wanted == [frame.time] or frame.time == times.UNDATED
        rule = "" if same else f"of {times.label(frame.time)} is used on every date"
        return [Match(each, frame, True, rule=rule) for each in wanted]
    if series.cyclic:
        return _by_time_of_year(wanted, series)
    step = timedelta(seconds=usual_step(np.array(list(map(times.seconds, series.times)))))
    within = step * _HALF_STEP if within_days is None else timedelta(within_days)
    rule = ""
    if not set(wanted) <= set(series.times):
        rule = (
            f"gives the composite that holds each date, or else its nearest date within {within / timedelta(1):g} days"
        )

    def match(time: datetime) -> Match:
        nearest, after = series.frame_at(time), bisect.bisect_left(series.times, time)
        if nearest.time == time:
            return Match(time, nearest, True, rule=rule)
        around = sorted(series.frames[max(after - 1, 0) : after + 1], key=lambda each: abs(each.time - time))
        others = tuple(each for each in around if not step or abs(each.time - time) <= step * _LONGEST_PERIOD)
        return Match(time, nearest, abs(nearest.time - time) <= within, others, rule)

    return list(map(match, wanted))


def _by_time_of_year(wanted: list[datetime], series: Series) -> list[Match]:
    by_month = len({each.month for each in series.times}) == len(series.times)

    def part(time: datetime) -> tuple[int, int]:
        """The month or the dekad, in which a step's date may lie anywhere; or else the day."""
        if by_month or len(series.times) <= 36:
            return time.month, 0 if by_month else min((time.day - 1) // 10, 2)
        return time.month, time.day

    frames = sorted(series.frames, key=lambda frame: part(frame.time))
    parts = [part(frame.time) for frame in frames]
    found = (frames[bisect.bisect_right(parts, part(each)) - 1] for each in wanted)
    rule = "" if wanted == series.times else "is matched by the time of year"
    return [Match(each, frame, True, rule=rule) for each, frame in zip(wanted, found, strict=True)]
