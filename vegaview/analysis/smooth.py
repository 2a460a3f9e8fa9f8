"""A series smoothed, with its gaps filled."""

from dataclasses import replace

import numpy as np

from vegaview.analysis.calendar_parts import days_of
from vegaview.analysis.cube import Cube
from vegaview.analysis.procedure import Group, Procedure, Quantity, Results, Step, with_error
from vegaview.analysis.whittaker import KERNELS, Whittaker
from vegaview.product.flags import Flag, FlagScheme
from vegaview.product.layers import Layer
from vegaview.product.variables import VARIABLES

FILLED = "filled_flag"
_SCHEME = FlagScheme((Flag("filled", "filled", 1, 1),))


class Smooth(Procedure):
    """The Whittaker curve on the input's own dates. FVC, LAI and FAPAR are held within their physical range.

    A gap is filled if the valid dates around it are at most `max_gap` apart. Before the first valid date and after the
    last, the curve goes on straight for a quarter of that.
    """

    keeps_dates, words, piece = True, "smoothed curve", 1 << 17
    kernel_modules = (KERNELS,)

    def plan(self) -> None:
        self.least = max(self.least, 3)
        self.require_dates(len(self.chosen), "in all")
        self.days = days_of(self.chosen_dates)
        self.smoother = Whittaker(self.days, self.options.days, longest=150, caution=200_000)
        usual_gap = max(366, 4.1 * self.smoother.step)
        self.max_gap = usual_gap if self.options.max_gap is None else self.options.max_gap
        self.steps = [Step(each) for each in self.chosen_dates]
        self.groups = [Group(self.chosen, np.arange(len(self.chosen)))]

    def layers(self, quantity: Quantity) -> list[Layer]:
        flag = Layer(FILLED, np.dtype(np.uint8), scheme=_SCHEME, description="1 where a gap was filled")
        main = replace(quantity.alike(f"{quantity.name}, smoothed and filled"), flag=FILLED)
        return [*with_error(main, quantity.has_errors), flag]

    def compute(self, group: Group, cube: Cube, quantity: Quantity) -> Results:
        fit, known = self.smoother.fit(cube), VARIABLES.get(quantity.layer.variable or "")
        given = self._within_reach(cube) & (cube.count >= self.least)
        curve = np.clip(fit.curve, 0, known.limit) if known else fit.curve
        results = {quantity.name: np.where(given, curve, np.float32(np.nan)), FILLED: given & ~cube.valid}
        if fit.random_variance is not None and fit.typical_error is not None:
            variance = (1 - self.correlation) * fit.random_variance + self.correlation * fit.typical_error**2
            results[f"{quantity.name}_err"] = np.where(given, np.sqrt(variance), np.float32(np.nan))
        return results

    def _within_reach(self, cube: Cube) -> np.ndarray:
        """Where there is a value, or a gap that is short enough."""
        day, span = (self.days - self.days[0] + 1).astype(np.float32)[:, None], self.days[-1] - self.days[0] + 2
        left = np.float32(span) - day
        last = np.maximum.accumulate(day * cube.valid)  # each is 0 where there is no such date
        following = np.maximum.accumulate((left * cube.valid)[::-1])[::-1]
        since, until = day - last, left - following
        gap = np.where(last == 0, 4 * until, np.where(following == 0, 4 * since, since + until))
        return gap <= self.max_gap + 0.01

    def notes(self, quantity: Quantity) -> list[str]:
        weights = "weighted by 1 / error²" if quantity.has_errors else "with equal weights"
        strength = "as strongly as each pixel's noise asks"
        if self.options.days:
            strength = f"so that swings of {self.options.days:g} days are halved"
        return [
            f"smoothed {weights}, {strength}; gaps of up to {self.max_gap:.0f} days are filled, and flagged 'filled'",
            self.least_note("in the series"),
            self.error_note(quantity),
        ]
