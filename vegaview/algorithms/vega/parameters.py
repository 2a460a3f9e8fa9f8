"""Every constant of the retrieval, with its unit, default and range."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple

from vegaview.base.errors import VegaviewError
from vegaview.base.text import check_keys


class Spec(NamedTuple):
    group: str
    label: str
    unit: str
    low: float
    high: float
    default: float | None


def _p(default: float | None, low: float, high: float, group: str, label: str, unit: str = "") -> Any:
    return field(default=default, metadata={"spec": Spec(group, label, unit, low, high, default)})


_R = "reflectance"


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The retrieval's constants. The defaults are those of the VEGA Product User Manual 3.2 where it gives them."""

    a0: float = _p(1.07, 1.001, 1.5, "LAI", "a0: cover of an endless canopy")
    b: float = _p(0.945, 0.5, 1.5, "LAI", "b: backscatter factor")
    a0_error: float = _p(0.03, 0, 0.3, "LAI", "Error of a0")
    a1_error: float = _p(0.04, 0, 0.3, "LAI", "Error of a1")
    lai_max: float = _p(7.0, 1, 15, "LAI", "Greatest LAI", "m²/m²")

    clumping: float | None = _p(None, 0.2, 1.5, "Clumping", "One clumping index everywhere")
    clumping_evergreen: float = _p(0.68, 0.2, 1.5, "Clumping", "Evergreen forest")
    clumping_deciduous: float = _p(0.78, 0.2, 1.5, "Clumping", "Deciduous forest")
    clumping_mixed: float = _p(0.73, 0.2, 1.5, "Clumping", "Mixed forest")
    clumping_herbaceous: float = _p(0.84, 0.2, 1.5, "Clumping", "Herbaceous")
    clumping_shrub: float = _p(0.84, 0.2, 1.5, "Clumping", "Shrubs")
    clumping_cultivated: float = _p(0.84, 0.2, 1.5, "Clumping", "Cultivated")
    clumping_unknown: float = _p(0.80, 0.2, 1.5, "Clumping", "Unknown cover")

    snow_threshold: float = _p(0.0, -0.5, 0.5, "Screening", "Snow: red − SWIR above", _R)
    snow_rise: float = _p(0.06, 0, 1, "Screening", "Snow (3.0): rise in red", _R)
    snow_small_rise: float = _p(0.02, 0, 1, "Screening", "Snow (3.0): rise, SWIR falling", _R)
    water_sum: float = _p(0.09, 0, 1, "Screening", "Water traces: Σ k0 below", _R)
    min_nir: float = _p(0.03, 0, 0.5, "Screening", "Least k0 NIR", _R)
    min_swir: float = _p(0.03, 0, 0.5, "Screening", "Least k0 SWIR", _R)
    min_sum: float = _p(0.03, 0, 1, "Screening", "Least Σ k0", _R)
    max_k0_error: float = _p(0.10, 0, 1, "Screening", "Greatest mean Err(k0)", _R)
    max_red: float = _p(0.70, 0.1, 1.5, "Screening", "Clip k0 red to", _R)
    max_nir: float = _p(0.80, 0.1, 1.5, "Screening", "Clip k0 NIR to", _R)
    max_swir: float = _p(0.90, 0.1, 1.5, "Screening", "Clip k0 SWIR to", _R)

    fapar_slope: float = _p(1.81, 0.5, 3, "FAPAR", "Slope against RDVI")
    fapar_offset: float = _p(-0.21, -1, 1, "FAPAR", "Offset")
    f1_optimal: float = _p(-0.240, -2, 2, "FAPAR", "f1 in the optimal geometry")
    f2_optimal: float = _p(0.202, -2, 2, "FAPAR", "f2 in the optimal geometry")
    max_k2_error: float = _p(0.25, 0, 3, "FAPAR", "Greatest Err(k2)", _R)
    max_ropt_error: float = _p(1.0, 0, 3, "FAPAR", "Greatest Err(Ropt)", _R)
    min_ropt_nir: float = _p(0.03, 0, 0.5, "FAPAR", "Least Ropt NIR", _R)
    min_ropt_sum: float = _p(0.06, 0.001, 1, "FAPAR", "Least Ropt red + NIR", _R)

    nodes: int = _p(11, 2, 101, "FVC", "Nodes of the likelihood", "count")
    season_days: int = _p(180, 1, 730, "FVC", "3.0 by default from a span of", "days")
    season_dates: int = _p(6, 2, 365, "FVC", "and from this many dates", "count")

    assumed_k0_error: float = _p(0.01, 0, 0.5, "Inputs without errors", "Assumed Err(k0)", _R)
    assumed_k1_error: float = _p(0.01, 0, 0.5, "Inputs without errors", "Assumed Err(k1)", _R)
    assumed_k2_error: float = _p(0.03, 0, 0.5, "Inputs without errors", "Assumed Err(k2)", _R)

    def __post_init__(self) -> None:
        for name, spec in SPECS.items():
            value = getattr(self, name)
            if value is None and spec.default is None:
                continue
            if isinstance(value, bool | str) or not hasattr(value, "__float__") or not math.isfinite(value):
                raise VegaviewError(f"key '{name}' must be a number, not {value!r}")
            if not spec.low <= value <= spec.high:
                raise VegaviewError(f"key '{name}' is {value:g}, out of its range {spec.low:g} to {spec.high:g}")
            if isinstance(spec.default, int) and value % 1:
                raise VegaviewError(f"key '{name}' must be a whole number, not {value:g}")
            object.__setattr__(self, name, int(value) if isinstance(spec.default, int) else float(value))


SPECS: dict[str, Spec] = {each.name: each.metadata["spec"] for each in fields(Parameters)}


def to_dict(parameters: Parameters) -> dict[str, float]:
    return {name: value for name, value in asdict(parameters).items() if value is not None}


def from_dict(values: Mapping[str, Any]) -> Parameters:
    check_keys(values, SPECS, "parameters")
    return Parameters(**values)
