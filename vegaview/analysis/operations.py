"""The operations through time and their options, as plain data. The form and the command line are made from it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any, Literal

from vegaview.base.errors import VegaviewError
from vegaview.base.text import suggestion


@dataclass(frozen=True)
class Options:
    """The options of an operation. Those that it does not have, or that it takes from the data, are None."""

    by: str | None = None
    statistic: str | None = None
    kind: str | None = None
    baseline: tuple[int, int] | None = None
    fdr: float | None = None
    serial: str | None = None
    days: float | None = None
    max_gap: float | None = None
    threshold: float | None = None
    min_amplitude: float | None = None
    min_valid: int | None = None
    correlation: float | None = None
    flags: str | None = None

    def given(self) -> dict[str, Any]:
        """Those that are set, by name."""
        return {name: value for name, value in asdict(self).items() if value is not None}


@dataclass(frozen=True)
class Option:
    """What a form or the command line needs to know of one option. `name` is its field in Options."""

    name: str
    label: str
    help: str
    kind: Literal["choice", "number", "whole", "years"]
    default: str | float | None = None
    choices: tuple[tuple[str, str], ...] = ()
    """Each value with its label."""
    low: float = 0
    high: float = math.inf
    unit: str = ""
    unset: str = ""
    """What None means, for an option whose default it is."""
    advanced: bool = False
    """Whether a form may fold it away."""

    @property
    def flag(self) -> str:
        """Its name on the command line."""
        return f"--{self.name.replace('_', '-')}"

    def checked(self, value: Any) -> Any:
        """The value in its proper type. Raises VegaviewError where the option cannot have it."""
        if self.kind == "choice":
            if value not in [choice for choice, _ in self.choices]:
                raise VegaviewError(f"{self.flag} must be one of {', '.join(dict(self.choices))}, not {value!r}")
            return value
        if self.kind != "years":
            return self._number(value)
        if not isinstance(value, tuple | list) or len(value) != 2:
            raise VegaviewError(f"{self.flag} must be a first and a last year, not {value!r}")
        first, last = map(self._number, value)
        if first > last:
            raise VegaviewError(f"the {self.label.lower()} must give the earlier year first, not {first} {last}")
        return first, last

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not self.low <= float(value) <= self.high:
            raise VegaviewError(f"{self.flag} must be a number from {self.low:g} to {self.high:g}, not {value!r}")
        if self.kind == "number":
            return float(value)
        if float(value) % 1:
            raise VegaviewError(f"{self.flag} must be a whole number, not {value!r}")
        return int(float(value))


@dataclass(frozen=True)
class Operation:
    """One operation through time."""

    name: str
    label: str
    question: str
    """The question that it answers."""
    help: str
    options: tuple[Option, ...]

    def checked(self, given: Mapping[str, Any]) -> Options:
        """The given options with the defaults of the others. Raises VegaviewError for a wrong name or value."""
        own = {option.name: option for option in self.options}
        for name, value in given.items():
            if name not in own and value is not None:
                flags = ", ".join(option.flag for option in self.options)
                raise VegaviewError(f"{self.name} has no option --{name.replace('_', '-')}; it has {flags}")
        values = {name: option.default if given.get(name) is None else given[name] for name, option in own.items()}
        return Options(**{name: own[name].checked(value) for name, value in values.items() if value is not None})


def _least(default: int, where: str) -> Option:
    words = f"the least number of valid dates {where}; with fewer the result is missing"
    return Option("min_valid", "Least valid dates", words, "whole", default, low=1, high=100_000)


CORRELATION = Option(
    "correlation", "Correlation of errors",
    "the correlation between the errors of any two dates: 0 for independent errors, 1 for an error that all share",
    "number", 0.0, high=1, advanced=True,
)  # fmt: skip
FLAGS = Option(
    "flags", "Quality flags", "whether to leave out what the product's flags mark as snow, cloud or failure",
    "choice", "screen", (("screen", "Leave out flagged values"), ("ignore", "Use every value")), advanced=True,
)  # fmt: skip
_DEKAD, _MONTH = ("dekad", "Dekad (ten days)"), ("month", "Month")
_NORMAL = (
    Option(
        "by", "Time of year", "the parts of the year that are compared between years", "choice",
        choices=(_DEKAD, _MONTH), unset="dekads, or months if the dates are further apart",
    ),
    Option(
        "baseline", "Baseline", "the first and the last year that define what is usual", "years",
        low=1, high=9999, unset="all years",
    ),
)  # fmt: skip

_AGGREGATE = Operation(
    "aggregate", "Aggregate", "What was the mean or the maximum of each month or year?",
    "a statistic of each dekad, month or year, or of all dates",
    (
        Option(
            "by", "Period", "the period of each step", "choice", "year",
            (_DEKAD, _MONTH, ("year", "Year"), ("all", "All dates")),
        ),
        Option(
            "statistic", "Statistic", "what to compute from the valid dates of a period", "choice", "mean",
            (
                ("mean", "Mean"), ("median", "Median"), ("min", "Minimum"), ("max", "Maximum"),
                ("std", "Standard deviation"), ("count", "Number of valid dates"),
            ),
        ),
        _least(1, "in a period"), CORRELATION, FLAGS,
    ),
)  # fmt: skip
_CLIMATOLOGY = Operation(
    "climatology", "Climatology", "What is usual at each time of year?",
    "the mean and the spread of each dekad or month over the years",
    (*_NORMAL, _least(1, "at a time of year in the baseline"), CORRELATION, FLAGS),
)  # fmt: skip
_ANOMALY = Operation(
    "anomaly", "Anomaly", "Is this date greener or browner than usual?",
    "how far each date lies from the climatology",
    (
        Option(
            "kind", "Kind", "how to express the departure from what is usual", "choice", "difference",
            (
                ("difference", "Difference from the mean"), ("percent", "Percent above the mean"),
                ("z", "Standard deviations (z)"), ("vci", "Vegetation condition index (VCI)"),
            ),
        ),
        *_NORMAL, _least(2, "at a time of year in the baseline"), CORRELATION, FLAGS,
    ),
)  # fmt: skip
_TREND = Operation(
    "trend", "Trend", "Is it greening or browning over the years?",
    "the Theil–Sen slope per year with its interval, and the seasonal Mann–Kendall test",
    (
        Option(
            "fdr", "False discovery rate",
            "adds the layer 'significant', in which at most this share of the trends is expected to be chance",
            "number", low=0.0001, high=0.5, unset="not controlled",
        ),
        Option(
            "serial", "Dates of one year", "whether the test allows for good and bad spells that last many dates",
            "choice", "correlated", (("correlated", "May be correlated"), ("independent", "Are independent")),
            advanced=True,
        ),
        _least(4, "in the series"), FLAGS,
    ),
)  # fmt: skip
_DAYS = Option(
    "days", "Smoothing", "the period of the swings that the smoother halves; faster ones vanish", "number",
    low=2, high=36_500, unit="days", unset="chosen for each pixel from its noise",
)  # fmt: skip
_SMOOTH = Operation(
    "smooth", "Smooth and fill", "What is the curve without its noise and gaps?",
    "a Whittaker smoother, weighted by the errors, that also fills gaps",
    (
        _DAYS,
        Option(
            "max_gap", "Longest gap to fill", "longer gaps between valid dates stay missing", "number",
            high=36_500, unit="days", unset="a year",
        ),
        _least(5, "in the series"), CORRELATION, FLAGS,
    ),
)  # fmt: skip
_PHENOLOGY = Operation(
    "phenology", "Phenology", "When did the season start, peak and end?",
    "the start, peak, end, amplitude and integral of each year's growing seasons",
    (
        Option(
            "threshold", "Threshold", "the share of the amplitude at which a season starts and ends", "number", 0.5,
            low=0.01, high=0.99,
        ),
        Option(
            "min_amplitude", "Least amplitude", "a smaller rise and fall is no season", "number", high=1e9,
            unset="0.25 for LAI, 0.05 for FVC and FAPAR, and a fifth of the peak", advanced=True,
        ),
        _DAYS, _least(4, "in a season"), CORRELATION, FLAGS,
    ),
)  # fmt: skip

OPERATIONS = {each.name: each for each in (_AGGREGATE, _CLIMATOLOGY, _ANOMALY, _TREND, _SMOOTH, _PHENOLOGY)}


def operation_named(name: str) -> Operation:
    """The operation of this name. Raises VegaviewError where there is none."""
    if name not in OPERATIONS:
        raise VegaviewError(
            f"'{name}' is no operation{suggestion(name, OPERATIONS)}; there are {', '.join(OPERATIONS)}"
        )
    return OPERATIONS[name]
