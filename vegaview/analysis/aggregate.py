"""A statistic of each dekad, month or year, or of all dates."""

import itertools
import math

import numpy as np

from vegaview.analysis.calendar_parts import days_of, part_of_year, period_of, span_of, step_of
from vegaview.analysis.cube import Cube, total, total_of_products
from vegaview.analysis.procedure import N_VALID, Group, Procedure, Quantity, Results, Step, counts, numbers, with_error
from vegaview.base import times
from vegaview.product import looks
from vegaview.product.layers import Layer

_EVERY = {"dekad": "dekadal", "month": "monthly", "year": "yearly", "all": "overall"}
_STATISTICS = {"min": "minimum", "max": "maximum", "std": "standard deviation"}


class Aggregate(Procedure):
    """Each date counts once, in the period in which its time lies. A period without any date has no step.

    The standard deviation divides by n, as CDO's `std` does.
    """

    def plan(self) -> None:
        by, statistic = self.options.by or "all", self.options.statistic or "mean"
        self.words = f"{_EVERY[by]} {_STATISTICS.get(statistic, statistic)}"
        self.suffix = statistic if statistic in ("std", "count") else ""
        self.cadence, self.uses_errors = "" if by == "all" else _EVERY[by], statistic != "count"
        if statistic in ("min", "max"):  # they work on the stored counts, which are smaller than floats
            self.piece *= 2
        if by == "all":
            periods = [span_of(self.chosen_dates)] * len(self.chosen)
        else:
            periods = [period_of(each.year, part_of_year(each, by), by) for each in self.chosen_dates]
        self.steps, self.groups = [], []
        for period, members in itertools.groupby(zip(periods, self.chosen, strict=True), key=lambda pair: pair[0]):
            self.groups.append(Group(np.array([at for _, at in members]), np.array([len(self.steps)])))
            self.steps.append(Step(period[0], period))
        self.require_dates(max(len(group.dates) for group in self.groups), "in a period")

    def layers(self, quantity: Quantity) -> list[Layer]:
        description = f"{self.words.capitalize()} of {quantity.name}"
        if self.options.statistic == "count":
            return [counts(quantity.name, description)]
        main = quantity.alike(description)
        if self.options.statistic == "std":
            main = numbers(main.name, main.units, looks.Look(looks.AMOUNT), description)
        return [*with_error(main, quantity.has_errors), counts(N_VALID, "Number of valid dates")]

    def compute(self, group: Group, cube: Cube, quantity: Quantity) -> Results:
        if self.options.statistic == "count":
            return {quantity.name: cube.count}
        if self.options.statistic in ("min", "max"):
            largest = self.options.statistic == "max"
            value, error = cube.extreme_with_error(largest) if cube.has_errors else (cube.extreme(largest), None)
        else:
            value = self._value(cube)
            error = self._error(cube, value) if cube.has_errors else None
        enough = self.enough(cube)
        results = {quantity.name: value * enough, N_VALID: cube.count}
        if error is not None:
            results[f"{quantity.name}_err"] = error * enough
        return results

    def _value(self, cube: Cube) -> np.ndarray:
        match self.options.statistic:
            case "std":
                return np.sqrt(cube.variance)
            case "median":
                ordered = np.ascontiguousarray(cube.value.T)
                ordered.sort()  # NaN goes last
                pixels, count = np.arange(len(ordered)), cube.count.astype(int)
                return (ordered[pixels, (count - 1) // 2] + ordered[pixels, count // 2]) / 2
        return cube.mean

    def _error(self, cube: Cube, value: np.ndarray) -> np.ndarray:
        match self.options.statistic:
            case "std":  # to first order: ∂s/∂x = (x − mean) / (n s)
                terms = cube.deviation * cube.error
                variance = (1 - self.correlation) * total_of_products(terms, terms)
                return np.sqrt(variance + self.correlation * total(terms) ** 2) / (cube.count * value)
            case "median":  # the median of many normal errors has π/2 times the variance of their mean
                return cube.error_of_mean(self.correlation, np.where(cube.count > 2, math.pi / 2, 1))
        return cube.error_of_mean(self.correlation)

    def notes(self, quantity: Quantity) -> list[str]:
        if self.options.statistic == "count":
            return self._incomplete()
        errors = self.error_note(quantity)
        if quantity.has_errors and self.options.statistic in ("min", "max"):
            errors = "the error is that of the date with the extreme value, whatever the correlation between dates"
        return [self.least_note("in its period"), errors, *self._incomplete()]

    def _incomplete(self) -> list[str]:
        days = days_of(self.chosen_dates)
        reach, notes = 1.5 * step_of(days), []
        first, last = self.steps[0].period, self.steps[-1].period
        assert first and last
        if days[0] - days_of(first)[0] > reach:
            notes.append(f"the first period is incomplete: the dates begin on {times.label(self.chosen_dates[0])}")
        if days_of(last)[1] - days[-1] > reach:
            notes.append(f"the last period is incomplete: the dates end on {times.label(self.chosen_dates[-1])}")
        return notes
