"""Typed parameters with unit and range. Forms, `--set` and parameter files are all generated from them."""

import inspect
import math
import os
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
    default: float | str | None
    """An int makes the parameter a whole number, and None makes it optional."""
    choices: tuple[str, ...] = ()
    is_file: bool = False

    @property
    def is_number(self) -> bool:
        """Whether it is neither a choice nor a file."""
        return not (self.choices or self.is_file)

    @property
    def allowed(self) -> str:
        """What it may be, in words."""
        if self.is_number:
            return f"{self.low:g} to {self.high:g} {self.unit}".strip()
        return "a file" if self.is_file else ", ".join(self.choices)


def parameter(default: float | None, low: float, high: float, group: str, label: str, unit: str = "") -> Any:
    """Declares a field of a ParameterSet."""
    return field(default=default, metadata={"spec": Spec(group, label, unit, low, high, default)})


def choice(default: str, choices: tuple[str, ...], group: str, label: str) -> Any:
    """Declares a field of a ParameterSet that is one of some words."""
    return field(default=default, metadata={"spec": Spec(group, label, "", 0, 0, default, choices)})


def file_parameter(group: str, label: str) -> Any:
    """Declares a field of a ParameterSet that is None or a file's absolute path, as a str.

    The file's content is part of a run's identity, so that outputs are computed again when it changes.
    """
    return field(default=None, metadata={"spec": Spec(group, label, "", 0, 0, None, is_file=True)})


def _checked(name: str, spec: Spec, value: Any) -> float | str:
    if spec.is_file:
        if not isinstance(value, str | os.PathLike) or not os.fspath(value):
            raise VegaviewError(f"key '{name}' must be the path of a file, not {value!r}")
        return os.path.abspath(os.path.expanduser(value))
    if spec.choices:
        if value not in spec.choices:
            raise VegaviewError(f"key '{name}' must be one of {spec.allowed}, not {value!r}")
        return str(value)
    if isinstance(value, bool | str) or not hasattr(value, "__float__") or not math.isfinite(value):
        raise VegaviewError(f"key '{name}' must be a number, not {value!r}")
    if not spec.low <= value <= spec.high:
        raise VegaviewError(f"key '{name}' is {value:g}, out of its range {spec.low:g} to {spec.high:g}")
    if isinstance(spec.default, int) and value % 1:
        raise VegaviewError(f"key '{name}' must be a whole number, not {value:g}")
    return int(value) if isinstance(spec.default, int) else float(value)


@dataclass(frozen=True, kw_only=True)
class ParameterSet:
    """The base of every algorithm's parameters. It checks their ranges, and holds those for reading the input."""

    assumed_k0_error: float = parameter(0.01, 0, 0.5, "Inputs without errors", "Assumed Err(k0)", REFLECTANCE)
    assumed_k1_error: float = parameter(0.01, 0, 0.5, "Inputs without errors", "Assumed Err(k1)", REFLECTANCE)
    assumed_k2_error: float = parameter(0.03, 0, 0.5, "Inputs without errors", "Assumed Err(k2)", REFLECTANCE)

    def __post_init__(self) -> None:
        for name, spec in specs_of(type(self)).items():
            value = getattr(self, name)
            if value is not None or spec.default is not None:
                object.__setattr__(self, name, _checked(name, spec, value))

    def to_dict(self) -> dict[str, Any]:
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
    """By name: the algorithm's own parameters first, then those that it inherits, such as for reading the input."""
    specs = {each.name: each.metadata["spec"] for each in fields(kind)}
    names = [name for owner in kind.__mro__ for name in inspect.get_annotations(owner) if name in specs]
    return {name: specs[name] for name in names}
