"""What a retrieval algorithm is given, what it gives back, and what it must say of itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from vegaview.algorithms.brdf import BANDS, Brdf
from vegaview.algorithms.specs import ParameterSet
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.base.findings import Chart
from vegaview.product.landcover import Cover
from vegaview.product.variables import VARIABLES


class Season(Protocol):
    """The composites of a block's pixels: k0 on the least and the most vegetated date of a period."""

    def spectra(self) -> np.ndarray:
        """Reflectance as (2, 3, N): devegetated and vegetated; red, NIR and SWIR. NaN where a pixel has none."""

    def remembered(self, key: Hashable, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """What `compute` gives, worked out once for all the dates of a run."""


@dataclass(frozen=True)
class Block:
    """N pixels of one date.

    Rasters come as float32 and hold only land. Tables, arrays and explanations come as float64, and may hold any flag.
    """

    brdf: Brdf
    legend: Mapping[int, Cover]
    classes: Callable[[], np.ndarray]
    """Gives each pixel's land-cover class in `legend`. It is looked up only when called."""
    season: Season | None = None
    clumping: np.ndarray | None = None
    """Each pixel's clumping index, where the caller gave it."""


class Estimate(NamedTuple):
    """One variable at N pixels, in physical units."""

    value: np.ndarray
    error: np.ndarray
    """One standard deviation."""
    code: np.ndarray
    """0 where there is a value. Elsewhere one of `product.variables.RETRIEVAL_CODES`; value and error are ignored."""


class Result(NamedTuple):
    """An estimate for each of the algorithm's variables, and the quality flag in the bits of `product.flags.VEGA`."""

    estimates: Mapping[str, Estimate]
    flag: np.ndarray


class Check(NamedTuple):
    """A screening rule as it met one pixel."""

    title: str
    numbers: str
    """The rule with the pixel's own numbers in it."""
    holds: bool
    code: int


@dataclass(frozen=True)
class Explanation:
    """Why one pixel has its values, or none."""

    result: Result
    verdicts: tuple[str, ...]
    checks: tuple[Check, ...] = ()
    budget: tuple[tuple[str, float], ...] = ()
    """The terms of the errors, by name."""
    charts: tuple[Chart, ...] = ()


class Algorithm(ABC):
    """A retrieval. Register a subclass under the entry point `vegaview.algorithms`, and every front can run it.

    `run` is called from several threads at once, so it must not change the algorithm.
    """

    title: ClassVar[str]
    revision: ClassVar[str]
    """Change it when, and only when, the same input gives other numbers: finished runs are then computed again."""
    parameter_set: ClassVar[type[ParameterSet]] = ParameterSet
    bands: ClassVar[tuple[str, ...]] = BANDS
    variables: ClassVar[tuple[str, ...]] = tuple(VARIABLES)
    uses_composites: ClassVar[bool] = False
    """Whether blocks are to come with their `season`."""

    def __init__(self, parameters: ParameterSet, endmembers: Endmembers) -> None:
        self.parameters, self.endmembers = parameters, endmembers

    @abstractmethod
    def run(self, block: Block) -> Result:
        """Retrieves a block of pixels."""

    def explain(self, block: Block) -> Explanation:
        """Explains a block of one pixel. By default it only gives the result in words."""
        result = self.run(block)
        return Explanation(result, tuple(verdict(name, each) for name, each in result.estimates.items()))

    def greenness(self, block: Block) -> np.ndarray:
        """The number from 0 to 1 by which composites rank a pixel's dates; NaN for a date that does not count."""
        value, _, code = self.run(block).estimates["FVC"]
        return np.where(code, np.nan, value)

    @property
    def greenness_key(self) -> Hashable:
        """Equal for two instances whose `greenness` is the same, so that composites can be kept."""
        return type(self), self.parameters, self.endmembers


def verdict(variable: str, estimate: Estimate) -> str:
    """The first pixel of an estimate in words."""
    value, error, code = (each[0] for each in estimate)
    return f"{variable} is missing with code {code}" if code else f"{variable} {value:.3f} ± {error:.3f}"
