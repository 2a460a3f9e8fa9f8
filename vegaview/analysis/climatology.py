"""What is usual at each time of year, and how far each date lies from that."""

import numpy as np

from vegaview.analysis.calendar_parts import PER_YEAR, days_of, part_of_year, period_of, step_of
from vegaview.analysis.cube import Cube, total, total_of_products
from vegaview.analysis.procedure import N_VALID, Group, Procedure, Quantity, Results, Step, counts, numbers, with_error
from vegaview.base.errors import VegaviewError
from vegaview.product import looks
from vegaview.product.layers import Layer
from vegaview.product.looks import Look
from vegaview.product.variables import VARIABLES

ANOMALY = "anomaly"
_NO_SPREAD = 1e-6
"""A spread below this share of the mean is rounding, and no ground for z or VCI."""


class Normal(Procedure):
    """The base of the two: it sorts the dates by their part of the year, and knows which are the baseline."""

    def sort_dates(self, candidates: np.ndarray) -> None:
        """Sets `by`, `parts`, `in_baseline` and `years`. Stated baseline years are taken from the candidates."""
        self.by = self.options.by or ("dekad" if step_of(days_of(self.dates)) < 11.5 else "month")
        self.parts = np.array([part_of_year(each, self.by) for each in self.dates])
        years, self.in_baseline = np.array([each.year for each in self.dates]), np.zeros(len(self.dates), bool)
        self.in_baseline[candidates if self.options.baseline else self.chosen] = True
        if self.options.baseline:
            first, last = self.options.baseline
            self.in_baseline &= (years >= first) & (years <= last)
            if not self.in_baseline.any():
                own = f"{years[candidates].min()} to {years[candidates].max()}"
                raise VegaviewError(f"it has no date in the baseline {first} to {last}; its years are {own}")
        self.years = int(years[self.in_baseline].min()), int(years[self.in_baseline].max())
        self.require_dates(int(np.bincount(self.parts[self.in_baseline]).max()), f"in a {self.by} of the baseline")

    @property
    def baseline_words(self) -> str:
        """Such as "2004–2020"."""
        return "–".join(map(str, dict.fromkeys(self.years)))

    def notes(self, quantity: Quantity) -> list[str]:
        notes = [f"the baseline is {self.baseline_words}, by {self.by}"]
        if self.options.baseline and self.options.baseline != self.years:
            notes[0] += ": the dates do not cover all of {} to {}".format(*self.options.baseline)
        return [*notes, self.least_note(f"in its {self.by} of the baseline"), self.error_note(quantity)]


class Climatology(Normal):
    """The mean and the standard deviation of all the baseline's dates in each dekad or month, as CDO's ymonmean and
    ymonstd. Its steps are dated in the baseline's first year."""

    def plan(self) -> None:
        self.sort_dates(self.chosen)
        self.words, self.cadence = (
            f"climatology {self.baseline_words}",
            {"dekad": "dekadal", "month": "monthly"}[self.by],
        )
        periods = [period_of(self.years[0], part, self.by) for part in range(PER_YEAR[self.by])]
        self.steps = [Step(period[0], period) for period in periods]
        members = (np.flatnonzero(self.in_baseline & (self.parts == part)) for part in range(len(periods)))
        self.groups = [Group(dates, np.array([part])) for part, dates in enumerate(members)]

    def layers(self, quantity: Quantity) -> list[Layer]:
        name, about = quantity.name, f"of {quantity.name} by {self.by}, {self.baseline_words}"
        return [
            *with_error(quantity.alike(f"Mean {about}"), quantity.has_errors),
            numbers(f"{name}_spread", quantity.layer.units, Look(looks.AMOUNT), f"Standard deviation {about}"),
            counts(N_VALID, "Number of valid dates"),
        ]

    def compute(self, group: Group, cube: Cube, quantity: Quantity) -> Results:
        name, enough = quantity.name, self.enough(cube)
        results = {name: cube.mean * enough, f"{name}_spread": np.sqrt(cube.variance) * enough, N_VALID: cube.count}
        if cube.has_errors:
            results[f"{name}_err"] = cube.error_of_mean(self.correlation) * enough
        return results


class Anomaly(Normal):
    """Each date x against the baseline's dates in its dekad or month, which have the mean m and standard deviation s.

    difference = x − m; percent = 100 (x − m) / |m|; z = (x − m) / s; vci = 100 (x − min) / (max − min), which is
    Kogan's vegetation condition index. A stated baseline may lie outside the period that was asked for.
    """

    keeps_dates, suffix = True, ANOMALY

    def plan(self) -> None:
        self.sort_dates(np.arange(len(self.dates)))
        self.kind = self.options.kind or "difference"
        title = {"difference": "anomaly", "percent": "percent anomaly", "z": "z anomaly", "vci": "VCI"}[self.kind]
        self.words = f"{title} against {self.baseline_words}"
        self.steps, self.groups = [Step(each) for each in self.chosen_dates], []
        for part in np.unique(self.parts[self.chosen]):
            steps = np.flatnonzero(self.parts[self.chosen] == part)
            baseline = np.flatnonzero(self.in_baseline & (self.parts == part))
            self.groups.append(Group(np.union1d(self.chosen[steps], baseline), steps))

    def layers(self, quantity: Quantity) -> list[Layer]:
        known = VARIABLES.get(quantity.layer.variable or "")
        units, look = {
            "difference": (
                quantity.layer.units,
                Look(looks.DIVERGING, limits=(-known.top / 4, known.top / 4) if known else None),
            ),
            "percent": ("%", Look(looks.DIVERGING, limits=(-50, 50))),
            "z": ("1", Look(looks.DIVERGING, limits=(-3, 3))),
            "vci": ("%", Look(looks.DIVERGING, 50, (0, 100))),
        }[self.kind]
        return with_error(numbers(ANOMALY, units, look, f"{quantity.name} {self.words}"), quantity.has_errors)

    def compute(self, group: Group, cube: Cube, quantity: Quantity) -> Results:
        in_baseline, shown = self.in_baseline[group.dates], np.isin(group.dates, self.chosen[group.steps])
        usual, own = cube.dates(in_baseline), cube.dates(shown)
        origin, unit = self._origin_and_unit(usual)
        gain = self.enough(usual) / unit
        anomaly = own.value - origin
        anomaly *= gain
        if not cube.has_errors:
            return {ANOMALY: anomaly}
        error = self._error(own, usual, in_baseline[shown]) * gain
        return {ANOMALY: anomaly, f"{ANOMALY}_err": error + 0 * anomaly}

    def _origin_and_unit(self, usual: Cube) -> tuple[np.ndarray, np.ndarray | float]:
        if self.kind == "difference":
            return usual.mean, 1.0
        if self.kind == "percent":
            return usual.mean, np.where(usual.mean != 0, np.abs(usual.mean) / 100, np.nan)
        if self.kind == "z":
            origin, spread, per = usual.mean, np.sqrt(usual.variance), 1
        else:
            origin = usual.extreme(largest=False)
            spread, per = usual.extreme(largest=True) - origin, 100
        return origin, np.where(spread > _NO_SPREAD * np.abs(usual.mean), spread / per, np.nan)

    def _error(self, own: Cube, usual: Cube, in_baseline: np.ndarray) -> np.ndarray:
        """The error of x − r·m, where r is x / m for a percentage and else 1. A date may be part of m itself."""
        share = (own.value / usual.mean if self.kind == "percent" else 1) / usual.count
        random = own.error**2 * (1 - 2 * share * in_baseline[:, None])
        random += share**2 * total_of_products(usual.error, usual.error)
        shared = (own.error - share * total(usual.error)) ** 2 if self.correlation else 0
        return np.sqrt(np.maximum((1 - self.correlation) * random + self.correlation * shared, 0))
