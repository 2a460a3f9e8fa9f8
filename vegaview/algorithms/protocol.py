"""What a retrieval algorithm is given, what it gives back, and what it must say of itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from vegaview.algorithms.brdf import BANDS, Brdf
from vegaview.algorithms.observations import (
    OVERHEAD,
    Albedo,
    AlbedoParameters,
    Geometry,
    Reflectance,
    ReflectanceParameters,
)
from vegaview.algorithms.specs import ParameterSet
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.base.findings import Chart
from vegaview.product.landcover import Cover
from vegaview.product.variables import MISSING, VARIABLES

Observed = Brdf | Reflectance | Albedo
OWN_FLAG = "retrieval_flag"
"""The column and the layer that hold an algorithm's own flags."""


class Season(Protocol):
    """The composites of a block's pixels: k0 on the least and the most vegetated date of a period."""

    def spectra(self) -> np.ndarray:
        """Reflectance as (2, 3, N): devegetated and vegetated; red, NIR and SWIR. NaN where a pixel has none."""

    def remembered(self, key: Hashable, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """What `compute` gives, worked out once for all the dates of a run."""


@dataclass(frozen=True)
class Block:
    """N pixels of one date.

    Rasters come as float32 and hold only land. Tables, arrays and explanations come as float64, and as kernels they
    may hold any flag. Reflectance and albedo are screened first: at least one pixel, and all are fit to be retrieved.
    """

    observed: Observed
    """What the algorithm `reads`. It is best asked for as `brdf`, `reflectance` or `albedo`."""
    legend: Mapping[int, Cover]
    classes: Callable[[], np.ndarray]
    """Gives each pixel's land-cover class in `legend`. It is looked up only when called."""
    season: Season | None = None
    clumping: np.ndarray | None = None
    """Each pixel's clumping index, where the caller gave it."""

    def __len__(self) -> int:
        return len(self.observed)

    @property
    def brdf(self) -> Brdf:
        """The input of an algorithm that reads kernels."""
        assert isinstance(self.observed, Brdf), "the algorithm does not read kernels"
        return self.observed

    @property
    def reflectance(self) -> Reflectance:
        """The input of a ReflectanceAlgorithm."""
        assert isinstance(self.observed, Reflectance), "the algorithm is no ReflectanceAlgorithm"
        return self.observed

    @property
    def albedo(self) -> Albedo:
        """The input of an AlbedoAlgorithm."""
        assert isinstance(self.observed, Albedo), "the algorithm is no AlbedoAlgorithm"
        return self.observed


class Estimate(NamedTuple):
    """One variable at N pixels, in physical units."""

    value: np.ndarray
    error: np.ndarray
    """One standard deviation."""
    code: np.ndarray
    """int16: 0 where there is a value. Elsewhere one of `product.variables.RETRIEVAL_CODES` or of the algorithm's own
    `codes`; value and error are then ignored."""

    @classmethod
    def of(cls, value: np.ndarray, error: np.ndarray | None = None) -> Self:
        """An estimate that is missing where the value is not finite."""
        code = np.where(np.isfinite(value), np.int16(0), np.int16(MISSING))
        return cls(value, np.full_like(value, np.nan) if error is None else error, code)


class Result(NamedTuple):
    """What an algorithm makes of a block."""

    estimates: Mapping[str, Estimate]
    """One for each of the algorithm's `variables` and `extras`, by name."""
    flag: np.ndarray | None = None
    """The quality flag in the bits of `product.flags.VEGA`. None takes it from the input."""
    own_flag: np.ndarray | None = None
    """uint8, whose bit i means the algorithm's `own_flags[i]`."""
    notes: tuple[str, ...] = ()
    """What the user should know. Each is said once for a run, so it holds no count of the block's pixels."""


class Extra(NamedTuple):
    """An output besides FVC, LAI and FAPAR. Its name, in lower case, is that of its column and its layer."""

    name: str
    title: str
    units: str = "1"
    has_error: bool = True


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
    reads: ClassVar[Literal["kernels", "reflectance", "albedo"]] = "kernels"
    bands: ClassVar[tuple[str, ...]] = BANDS
    """The bands without which it cannot run: "red", "nir", "swir", or a sensor's own names such as "B5"."""
    variables: ClassVar[tuple[str, ...]] = tuple(VARIABLES)
    extras: ClassVar[tuple[Extra, ...]] = ()
    own_flags: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Up to eight bits of `Result.own_flag`, lowest first: a name such as "outside_training", and its meaning."""
    codes: ClassVar[tuple[tuple[int, str], ...]] = ()
    """Its own reasons for giving no value, from −99 to −80, and their meanings."""
    lai_kind: Literal["true", "effective"] = "true"
    """Effective LAI takes leaves as randomly placed; true LAI allows for their clumping. An instance may set it."""
    seconds_per_pixel: ClassVar[float] = 1e-7
    """Its rough cost on one core, by which previews are thinned and blocks are sized."""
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
        return Explanation(result, tuple(verdict(name, each, self.codes) for name, each in result.estimates.items()))

    def greenness(self, block: Block) -> np.ndarray:
        """The number from 0 to 1 by which composites rank a pixel's dates; NaN for a date that does not count."""
        value, _, code = self.run(block).estimates["FVC"]
        return np.where(code, np.nan, value)

    @property
    def greenness_key(self) -> Hashable:
        """Equal for two instances whose `greenness` is the same, so that composites can be kept."""
        return type(self), self.parameters, self.endmembers


class ReflectanceAlgorithm(Algorithm):
    """A retrieval from `block.reflectance`. Its parameters extend ReflectanceParameters."""

    reads = "reflectance"
    parameter_set: ClassVar[type[ParameterSet]] = ReflectanceParameters
    more_bands: ClassVar[bool] = False
    """Whether to be given every other band of the sensor that the input has. Any pixel may be NaN in those."""
    uses_angles: ClassVar[bool] = True
    """If not, an input's angles are not read, and nothing is said of those that are assumed."""
    handles_snow: ClassVar[bool] = False
    """Whether to be given pixels with snow, which otherwise get the codes for snow and traces of snow."""

    @property
    def geometries(self) -> tuple[Geometry, ...]:
        """Where an input of BRDF kernels is evaluated: one observation for each."""
        return (OVERHEAD,)

    @property
    def window_days(self) -> float:
        """The length of the time window. Other dates within half of it come as further observations."""
        return 0


class AlbedoAlgorithm(Algorithm):
    """A retrieval from `block.albedo`, with or without snow. Its parameters extend AlbedoParameters."""

    reads = "albedo"
    parameter_set: ClassVar[type[ParameterSet]] = AlbedoParameters
    bands = ()


def verdict(variable: str, estimate: Estimate, own_codes: tuple[tuple[int, str], ...] = ()) -> str:
    """The first pixel of an estimate in words."""
    value, error, code = (np.ravel(each)[0] for each in estimate)
    if code:
        meaning = dict(own_codes).get(int(code))
        return f"{variable} is missing with code {code}{f': {meaning}' if meaning else ''}"
    return f"{variable} {value:.3f}" if np.isnan(error) else f"{variable} {value:.3f} ± {error:.3f}"
