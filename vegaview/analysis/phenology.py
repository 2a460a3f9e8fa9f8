"""The growing seasons of each year, from the smoothed curve."""

from datetime import datetime

import numpy as np

from vegaview.algorithms.compiled import kernels
from vegaview.analysis.calendar_parts import days_of, period_of
from vegaview.analysis.cube import Cube
from vegaview.analysis.procedure import Group, Procedure, Quantity, Results, Step, counts, numbers, with_error
from vegaview.analysis.whittaker import KERNELS, Whittaker
from vegaview.base.errors import VegaviewError
from vegaview.product import looks
from vegaview.product.layers import Layer
from vegaview.product.looks import Look

SEASONS = "seasons"
MEASURES = ("start", "peak", "end", "amplitude", "integral")
_KERNELS = "vegaview.analysis.season_kernels"
_LEAST_AMPLITUDE = {"LAI": 0.25, "FVC": 0.05, "FAPAR": 0.05}
_LEAST_SHARE_OF_PEAK = 0.2
_LEAST_DAYS, _LONGEST_STEP, _LONGEST_GAP = 180, 62, 100


class Phenology(Procedure):
    """A season is a rise and a fall of the curve, and belongs to the year of its peak.

    It starts where the curve has risen by `threshold` of the way from the trough before it to the peak, and ends
    likewise on the way to the trough after it. amplitude = peak − the mean of the two troughs, and integral = the area
    under the curve from start to end. Days count from 1 on 1 January of the peak's year.
    """

    suffix, cadence, piece = "phenology", "yearly", 1 << 19
    kernel_modules = KERNELS, _KERNELS

    def plan(self) -> None:
        self.days, self.threshold = days_of(self.chosen_dates), self.options.threshold or 0.5
        self.words = f"phenology at {self.threshold:g}"
        if (span := self.days[-1] - self.days[0]) < _LEAST_DAYS:
            raise VegaviewError(f"seasons need dates over at least {_LEAST_DAYS} days, and its own span {span:.0f}")
        self.smoother = Whittaker(self.days, self.options.days, longest=130, caution=40_000)
        if self.smoother.step > _LONGEST_STEP:
            raise VegaviewError(f"its dates are {self.smoother.step:.0f} days apart, which is too far to show seasons")
        self.require_dates(len(self.chosen), "in all")
        years = range(self.chosen_dates[0].year, self.chosen_dates[-1].year + 1)
        self.steps = [Step(datetime(year, 1, 1), period_of(year, 0, "year")) for year in years]
        self.groups = [Group(self.chosen, np.arange(len(years)))]
        self.new_years = days_of([datetime(year, 1, 1) for year in (*years, years[-1] + 1)])

    def layers(self, quantity: Quantity) -> list[Layer]:
        layers = []
        for suffix, season in (("", "main"), ("_2", "second")):
            for name in MEASURES:
                words = f"{name.capitalize()} of the {season} season of {quantity.name}"
                if name in ("amplitude", "integral"):
                    units = quantity.times_unit("day") if name == "integral" else quantity.layer.units
                    layer = numbers(name + suffix, units, Look(looks.AMOUNT), words)
                else:
                    layer = numbers(name + suffix, "day", Look(looks.DAY), f"{words}, with 1 January as 1")
                layers += with_error(layer, quantity.has_errors and name != "peak")
        return [*layers, counts(SEASONS, "Number of seasons that peak in the year", (0, 2))]

    def least_amplitude(self, quantity: Quantity) -> tuple[float, float]:
        """The least amplitude of a season, and its least share of the peak."""
        if self.options.min_amplitude is not None:
            return self.options.min_amplitude, 0.0
        least = _LEAST_AMPLITUDE.get(quantity.layer.variable or "", 0.0)
        return least, _LEAST_SHARE_OF_PEAK if least or "VI" in quantity.name.upper() else 0.0

    def compute(self, group: Group, cube: Cube, quantity: Quantity) -> Results:
        fit, pixels = self.smoother.fit(cube), cube.raw.shape[1]
        found = np.full((2, 10 if cube.has_errors else 5, len(self.steps), pixels), np.nan, np.float32)
        seasons = np.full((len(self.steps), pixels), -1, np.int32)
        longest_gap = max(_LONGEST_GAP, 3.2 * self.smoother.step)
        rules = np.array([self.threshold, *self.least_amplitude(quantity), self.least, longest_gap, self.smoother.step])
        variance = fit.curve[:0] if fit.random_variance is None else fit.random_variance
        days = self.days + quantity.centre_days
        search = kernels(_KERNELS).seasons
        search(fit.curve, cube.zeroed, cube.valid, variance, fit.noise, days, self.new_years, rules, found, seasons)
        found.view(np.uint32)[...] &= 0xFFFFFF00  # five digits are kept; the noise beyond them would not compress
        results = {SEASONS: seasons}
        for suffix, own in zip(("", "_2"), found, strict=True):
            results |= {name + suffix: own[at] for at, name in enumerate(MEASURES)}
            if fit.typical_error is not None:
                results |= {f"{name}{suffix}_err": each for name, each in self._errors(own, fit.typical_error).items()}
        return results

    def _errors(self, found: np.ndarray, typical: np.ndarray) -> Results:
        """An error that all dates share lifts the whole curve, which changes nothing but the integral."""
        start, _, end, _, _, of_start, of_end, of_amplitude, of_edges, dates = found
        random = (1 - self.correlation) ** 0.5
        area = ((end - start) * typical) ** 2 * (random**2 / np.maximum(dates, 1) + self.correlation)
        errors = {"start": random * of_start, "end": random * of_end, "amplitude": random * of_amplitude}
        errors["integral"] = np.sqrt(area + (random * of_edges) ** 2)
        for error in errors.values():
            error.view(np.uint32)[...] &= 0xFFFF0000  # two digits
        return errors

    def notes(self, quantity: Quantity) -> list[str]:
        least, share = self.least_amplitude(quantity)
        demands = [f"{least:g}" if least else "", f"{share:g} of its peak" if share else "", "the noise"]
        notes = [
            f"a season starts and ends at {self.threshold:g} of its amplitude, which must exceed "
            + " and ".join(filter(None, demands)),
            self.least_note("from trough to trough"),
            self.error_note(quantity),
        ]
        if quantity.centre_days:
            notes.append(f"each composite counts at its middle, {quantity.centre_days:g} days after its date")
        return notes
