"""The seasonal Theil–Sen slope and Mann–Kendall test: each time of year is compared only with itself."""

import functools
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from vegaview.algorithms.compiled import kernels
from vegaview.analysis.calendar_parts import YEAR_DAYS, days_of, span_of, step_of
from vegaview.analysis.cube import Cube
from vegaview.analysis.procedure import N_VALID, Group, Procedure, Quantity, Results, Step, counts, numbers, with_error
from vegaview.base.errors import VegaviewError
from vegaview.product import looks
from vegaview.product.layers import Layer
from vegaview.product.looks import Look

SLOPE, P_VALUE, SIGNIFICANT = "slope", "p_value", "significant"
_KERNELS = "vegaview.analysis.trend_kernels"
_LEAST_YEARS, _MOST_RECURRING, _MOST_BINS = 3, 48, 36
_NORMAL_975 = 1.959964


class Seasons(NamedTuple):
    """Each date's place in a table of years by times of year."""

    per_year: int
    year: np.ndarray
    season: np.ndarray
    offset: np.ndarray
    """How far a date lies from the middle of its season, in seasons. It is 0 where the dates recur each year."""


def seasons_of(dates: Sequence[datetime]) -> Seasons:
    """Dates that recur each year are their own seasons. Others, and daily ones, fall into at most 36 equal bins."""
    days, years = days_of(dates), np.array([each.year for each in dates])
    first, after = (days_of([datetime(year + more, 1, 1) for year in years]) for more in (0, 1))
    day = np.floor(days - first)
    distinct = np.unique(day)
    starts = distinct[np.diff(distinct, prepend=-9) > 2]
    season = np.searchsorted(starts, day, side="right") - 1
    if len(starts) <= min(_MOST_RECURRING, len(dates) / 2) and (day - starts[season]).max() <= 2:
        return Seasons(len(starts), years - years[0], season, np.zeros(len(dates), np.float32))
    count = int(np.clip(round(YEAR_DAYS / step_of(days)), 1, _MOST_BINS))
    season, share = np.divmod((days - first) / (after - first) * count, 1)
    return Seasons(count, years - years[0], season.astype(int), (share - 0.5).astype(np.float32))


class Trend(Procedure):
    """slope = the median of (x₂ − x₁) / (year₂ − year₁) over all pairs of one season, with its 95 % interval.

    The p-value is that of the seasonal Kendall test (Hirsch, Slack and Smith 1982). Unless the dates are stated to be
    independent, the test is also made with the covariances between the seasons (Hirsch and Slack 1984), which are
    taken from the detrended values, and the larger p-value and the wider interval count.
    """

    uses_errors, words, suffix, piece = False, "trend", "trend", 1 << 17
    kernel_modules = (_KERNELS,)

    def plan(self) -> None:
        years = sorted({each.year for each in self.chosen_dates})
        if len(years) < _LEAST_YEARS:
            own = " and ".join(map(str, years))
            raise VegaviewError(f"a trend needs dates in at least {_LEAST_YEARS} years, and it has only {own}")
        self.require_dates(len(self.chosen), "in all")
        self.seasons = seasons_of(self.chosen_dates)
        period = span_of(self.chosen_dates)
        self.steps, self.groups = [Step(period[0], period)], [Group(self.chosen, np.array([0]))]

    def layers(self, quantity: Quantity) -> list[Layer]:
        units, signed = quantity.times_unit("year-1"), Look(looks.DIVERGING)
        layers = [
            *with_error(numbers(SLOPE, units, signed, f"Theil-Sen slope of {quantity.name} per year"), True),
            numbers("slope_low", units, signed, "Lower end of the 95 % interval of the slope"),
            numbers("slope_high", units, signed, "Upper end of the 95 % interval of the slope"),
            numbers(
                P_VALUE, "1", Look(looks.PROBABILITY, limits=(0, 0.1)), "Two-sided p-value of the Mann-Kendall test"
            ),
            counts(N_VALID, "Number of valid dates"),
        ]
        if self.options.fdr:
            words = f"1 where the trend is significant at a false discovery rate of {self.options.fdr:g}, else 0"
            layers.append(counts(SIGNIFICANT, words, (0, 1)))
        return layers

    def table(self, cube: Cube) -> np.ndarray:
        """The values as (years, seasons, pixels), with NaN for gaps."""
        own = self.seasons
        table = np.full((own.year[-1] + 1, own.per_year, cube.raw.shape[1]), np.nan, np.float32)
        cell = own.year * own.per_year + own.season
        if own.offset.any() or (np.diff(cell) == 0).any():
            kernels(_KERNELS).tabulate(cube.zeroed, cube.valid, own.year, own.season, own.offset, table)
        else:
            table.reshape(-1, table.shape[2])[cell] = cube.value
        return table

    def compute(self, group: Group, cube: Cube, quantity: Quantity) -> Results:
        table, out = self.table(cube), np.full((4, cube.raw.shape[1]), np.nan, np.float32)
        correlated = self.options.serial != "independent" and self.seasons.per_year > 1
        kernels(_KERNELS).trend(table, cube.count >= self.least, correlated, _student_975(len(table)), out)
        slope, low, high, p = out
        interval = {"slope_low": low, "slope_high": high, "slope_err": (high - low) / (2 * _NORMAL_975)}
        return {SLOPE: slope, **interval, P_VALUE: p, N_VALID: cube.count}

    def notes(self, quantity: Quantity) -> list[str]:
        notes = [self.least_note(f"in {_LEAST_YEARS} or more years")]
        assumed = "years are taken as independent"
        if self.seasons.per_year > 1:
            notes.append(f"each of {self.seasons.per_year} times of year is compared only with itself in other years")
            independent = self.options.serial == "independent"
            assumed = "all dates are taken as independent" if independent else f"{assumed}, but not the dates of one"
        notes.append(f"the interval comes from the scatter, which holds the random errors; {assumed}")
        if self.options.fdr:
            notes.append(f"the false discovery rate is held at {self.options.fdr:g} over all pixels of this result")
        return notes


@functools.cache
def _student_975(most: int) -> np.ndarray:
    """By degrees of freedom, the t that is exceeded in size with a probability of 0.05."""
    tail, found = kernels(_KERNELS).student_tail, np.full(most, np.inf)
    for freedom in range(1, most):
        low, high = 1.9, 13.0
        while high - low > 1e-6:
            middle = (low + high) / 2
            low, high = (middle, high) if tail(middle, freedom) > 0.05 else (low, middle)
        found[freedom] = high
    return found


def discovery_level(p_values: np.ndarray, rate: float) -> float:
    """The largest p that is a discovery: the k-th smallest of m, for the largest k with p ≤ k × rate / m.

    That is Benjamini and Hochberg's (1995) rule. NaN is no test, and the level is −1 where nothing is discovered.
    """
    tests = int(np.count_nonzero(~np.isnan(p_values)))
    ordered = np.sort(p_values[p_values <= rate])
    passed = np.flatnonzero(ordered <= np.arange(1, len(ordered) + 1) * (rate / max(tests, 1)))
    return float(ordered[passed[-1]]) if passed.size else -1.0


def significant(p_values: np.ndarray, level: float) -> np.ndarray:
    """1 for a discovery, 0 for none, and −1 where there was no test."""
    return np.where(np.isnan(p_values), np.int32(-1), p_values <= level)
