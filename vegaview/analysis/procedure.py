"""What all operations through time have in common: which dates make which steps, and which layers they give."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import ClassVar, NamedTuple

import numpy as np

from vegaview.analysis.cube import Cube
from vegaview.analysis.operations import Options
from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.text import counted
from vegaview.base.times import Period
from vegaview.product import looks
from vegaview.product.layers import Layer
from vegaview.product.looks import Look
from vegaview.product.packing import Packing
from vegaview.product.variables import pretty_units

Results = dict[str, np.ndarray]
"""Each layer's numbers as (steps, pixels), or as (pixels,) for a single step."""
N_VALID = "n_valid"


class Step(NamedTuple):
    """One date of a result, with the period that it stands for."""

    time: datetime
    period: Period | None = None


class Group(NamedTuple):
    """Some steps, and the input dates from which they are computed. Both are positions, in rising order."""

    dates: np.ndarray
    steps: np.ndarray


@dataclass(frozen=True)
class Quantity:
    """What an operation is applied to."""

    layer: Layer
    has_errors: bool
    centre_days: float = 0.0
    """How long after its date the middle of a composite lies."""

    @property
    def name(self) -> str:
        """Such as LAI."""
        return self.layer.title

    def times_unit(self, unit: str) -> str:
        """Its units multiplied by another, as UDUNITS writes that."""
        return f"{self.layer.units} {unit}" if pretty_units(self.layer.units) else unit

    def alike(self, description: str) -> Layer:
        """A layer of the same quantity."""
        own = self.layer
        return replace(numbers(self.name, own.units, own.look, description), variable=own.variable)


class Procedure(ABC):
    """An operation with its options, planned for a list of dates. Raises VegaviewError where they do not suffice.

    `start` and `end` are the first and the last day that the user asked for.
    """

    uses_errors: bool = True
    keeps_dates: ClassVar[bool] = False
    """Whether its steps are the input's own dates."""
    piece: int = 1 << 18
    """About how many values to compute at once, so that they stay in the processor's cache."""
    kernel_modules: ClassVar[tuple[str, ...]] = ()
    """Those that it needs compiled, which can go on while the files are read."""
    steps: list[Step]
    groups: list[Group]
    words: str
    """What it makes, such as "yearly maximum"."""
    suffix: str = ""
    """Follows the product's name where the result is another quantity, as in "LAI anomaly"."""
    cadence: str = ""

    def __init__(self, options: Options, dates: Sequence[datetime], start: date | None, end: date | None) -> None:
        self.options, self.dates = options, list(dates)
        self.least, self.correlation = options.min_valid or 1, options.correlation or 0.0
        self.chosen = np.flatnonzero([times.within(each, start, end) for each in dates])
        if times.UNDATED in self.dates:
            raise VegaviewError("its values have no dates")
        if not self.chosen.size:
            span = f"{times.label(dates[0])} to {times.label(dates[-1])}"
            raise VegaviewError(f"it has no date in the period asked for; it runs {span}")
        self.chosen_dates = [self.dates[at] for at in self.chosen]
        self.plan()

    @abstractmethod
    def plan(self) -> None:
        """Sets `steps`, `groups` and `words`."""

    @abstractmethod
    def layers(self, quantity: Quantity) -> list[Layer]:
        """The layers that it gives, the main one first."""

    @abstractmethod
    def compute(self, group: Group, cube: Cube, quantity: Quantity) -> Results:
        """A group's steps from its dates. It is called from several threads, with NumPy's warnings off."""

    @abstractmethod
    def notes(self, quantity: Quantity) -> list[str]:
        """What it demands and assumes, in sentences."""

    def require_dates(self, most: int, where: str) -> None:
        """Refuses a plan in which even a pixel without gaps has too few dates."""
        if most < self.least:
            raise VegaviewError(
                f"it has at most {counted(most, 'date')} {where}, and the least number of valid dates is {self.least}"
            )

    def enough(self, cube: Cube) -> np.ndarray:
        """A factor for each pixel: 1 where it has the least number of valid dates, and else NaN."""
        return np.where(cube.count >= self.least, np.float32(1), np.float32(np.nan))

    def least_note(self, where: str) -> str:
        """States the least number of valid dates."""
        return f"a result needs at least {counted(self.least, 'valid date')} {where}"

    def error_note(self, quantity: Quantity) -> str:
        """States what is assumed of the errors."""
        if not quantity.has_errors:
            return f"{quantity.name} comes without errors, so none are carried"
        if not self.correlation:
            return "errors are carried as independent between dates (correlation 0), so a shared bias is not in them"
        return f"errors are carried with a correlation of {self.correlation:g} between any two dates"


def numbers(name: str, units: str, look: Look | None, description: str) -> Layer:
    """A layer of floats."""
    return Layer(name, np.dtype(np.float32), units=units, look=look, description=description)


def counts(name: str, description: str, limits: tuple[float, float] | None = None) -> Layer:
    """A layer of whole numbers from 0."""
    look = Look(looks.COUNT, limits=limits)
    return Layer(name, np.dtype(np.int32), Packing(fills=(-1,)), "1", look=look, description=description)


def with_error(layer: Layer, has_error: bool) -> list[Layer]:
    """A layer, and its error if it has one."""
    if not has_error:
        return [layer]
    error = numbers(f"{layer.name}_err", layer.units, None, f"Standard error of {layer.name}")
    return [replace(layer, error=error.name), error]
