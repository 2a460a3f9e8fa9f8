"""Typed parameters with unit and range. Forms, `--set` and parameter files are all generated from them."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple, Self

from vegaview.base.errors import VegaviewError
from vegaview.base.text import check_keys

REFLECTANCE = "reflectance"


class Spec(NamedTuple):
    """What a form needs to know of one parameter."""

    group: str
    label: str
    unit: str
    low: float
    high: float
    default: float | None
    """An int makes the parameter a whole number, and None makes it optional."""


def parameter(default: float | None, low: float, high: float, group: str, label: str, unit: str = "") -> Any:
    """Declares a field of a ParameterSet."""
    return field(default=default, metadata={"spec": Spec(group, label, unit, low, high, default)})


@dataclass(frozen=True, kw_only=True)
class ParameterSet:
    """The base of every algorithm's parameters. It checks their ranges, and holds those for reading the input."""

    assumed_k0_error: float = parameter(0.01, 0, 0.5, "Inputs without errors", "Assumed Err(k0)", REFLECTANCE)
    assumed_k1_error: float = parameter(0.01, 0, 0.5, "Inputs without errors", "Assumed Err(k1)", REFLECTANCE)
    assumed_k2_error: float = parameter(0.03, 0, 0.5, "Inputs without errors", "Assumed Err(k2)", REFLECTANCE)

    def __post_init__(self) -> None:
        for name, spec in specs_of(type(self)).items():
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

    def to_dict(self) -> dict[str, float]:
        """The values that are set, by name."""
        values = asdict(self)
        return {name: values[name] for name in specs_of(type(self)) if values[name] is not None}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """The defaults with these values. An unknown name is an error."""
        check_keys(values, specs_of(cls), "parameters")
        return cls(**values)

    @classmethod
    def like(cls, other: "ParameterSet") -> Self:
        """The defaults, with the values of the parameters that both sets inherit from the same class."""
        if type(other) is cls:
            return other
        shared = next(kind for kind in cls.__mro__ if isinstance(other, kind))
        return cls(**{name: getattr(other, name) for name in specs_of(shared)})


def specs_of(kind: type[ParameterSet]) -> dict[str, Spec]:
    """By name: the algorithm's own parameters first, then those for reading the input."""
    specs = {each.name: each.metadata["spec"] for each in fields(kind)}
    common = {each.name: specs.pop(each.name) for each in fields(ParameterSet)}
    return specs | common
