"""The arithmetic of a formula, on numbers that carry their errors.

Errors are carried to first order (JCGM 100:2008, the GUM, section 5). With sᵢ = ∂f/∂xᵢ · σᵢ for each input xᵢ of error
σᵢ, and one correlation r between any two inputs, σ² = (1 − r) Σ sᵢ² + r (Σ sᵢ)². An input that is named twice has
one sᵢ, so a − a has no error. A condition is 1, 0, or NaN where it cannot be told, and has no error.
"""

import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.text import suggestion
from vegaview.product.expression import COMPARE, bit_and
from vegaview.product.syntax import Call, Name, Number, Tree, parse


@dataclass(frozen=True)
class Estimate:
    """Values, with NaN for missing ones, and each input's signed part sᵢ of their error."""

    value: Any
    parts: dict[Hashable, Any] = field(default_factory=dict)

    def error(self, correlation: float) -> Any:
        """The standard error, given the correlation between the errors of different inputs."""
        squares = sum(part**2 for part in self.parts.values())
        if not correlation:
            return np.sqrt(squares)
        return np.sqrt((1 - correlation) * squares + correlation * sum(self.parts.values()) ** 2)


def _chained(value: Any, *slopes: tuple[Estimate, Callable[[], Any]]) -> Estimate:
    """The chain rule. Each operand comes with the function that gives the result's derivative by it."""
    parts: dict[Hashable, Any] = {}
    for operand, derivative in slopes:
        slope = derivative() if operand.parts else 0
        for key, part in operand.parts.items():
            parts[key] = parts[key] + slope * part if key in parts else slope * part
    return Estimate(value, parts)


def _smooth(function: Callable[[Any], Any], derivative: Callable[[Any], Any]) -> Callable[[Estimate], Estimate]:
    return lambda a: _chained(function(a.value), (a, lambda: derivative(a.value)))


def _power(a: Estimate, b: Estimate) -> Estimate:
    value = np.where(np.isnan(a.value + b.value), np.nan, a.value**b.value)  # NumPy takes NaN⁰ for 1
    return _chained(value, (a, lambda: b.value * a.value ** (b.value - 1)), (b, lambda: value * np.log(a.value)))


def _truth(holds: Any, *operands: Estimate) -> Estimate:
    unknown = functools.reduce(np.logical_or, (np.isnan(each.value) for each in operands))
    return Estimate(np.where(unknown, np.nan, holds))


def _and(a: Estimate, b: Estimate) -> Estimate:
    """False if either is, even where the other is missing."""
    return Estimate(np.where((a.value == 0) | (b.value == 0), 0.0, _truth(True, a, b).value))


def _not(a: Estimate) -> Estimate:
    return _truth(a.value == 0, a)


def _where(test: Estimate, a: Estimate, b: Estimate | None = None) -> Estimate:
    b, holds = b or Estimate(np.nan), test.value != 0
    parts = {key: np.where(holds, a.parts.get(key, 0.0), b.parts.get(key, 0.0)) for key in a.parts | b.parts}
    return Estimate(np.where(np.isnan(test.value), np.nan, np.where(holds, a.value, b.value)), parts)


def _least(*operands: Estimate) -> Estimate:
    return functools.reduce(lambda a, b: _where(_truth(a.value <= b.value, a, b), a, b), operands)


def _greatest(*operands: Estimate) -> Estimate:
    return functools.reduce(lambda a, b: _where(_truth(a.value >= b.value, a, b), a, b), operands)


def _mean(*operands: Estimate) -> Estimate:
    share = 1 / len(operands)
    return _chained(sum(each.value for each in operands) * share, *((each, lambda: share) for each in operands))


_SIGNS: dict[str, Callable[[Estimate, Estimate], Estimate]] = {
    "+": lambda a, b: _chained(a.value + b.value, (a, lambda: 1), (b, lambda: 1)),
    "-": lambda a, b: _chained(a.value - b.value, (a, lambda: 1), (b, lambda: -1)),
    "*": lambda a, b: _chained(a.value * b.value, (a, lambda: b.value), (b, lambda: a.value)),
    "/": lambda a, b: _chained(a.value / b.value, (a, lambda: 1 / b.value), (b, lambda: -a.value / b.value**2)),
    "&": lambda a, b: Estimate(bit_and(a.value, b.value)),
    "and": _and,
    "or": lambda a, b: _not(_and(_not(a), _not(b))),
}
_OPERATORS: dict[str, Callable[..., Estimate]] = {"-": _smooth(np.negative, lambda _: -1), "not": _not, "^": _power}
FUNCTIONS: dict[str, tuple[int, float, Callable[..., Estimate]]] = {
    "abs": (1, 1, _smooth(np.abs, lambda x: np.copysign(1, x))),
    "sqrt": (1, 1, _smooth(np.sqrt, lambda x: 0.5 / np.sqrt(x))),
    "exp": (1, 1, _smooth(np.exp, np.exp)),
    "log": (1, 1, _smooth(np.log, lambda x: 1 / x)),
    "log10": (1, 1, _smooth(np.log10, lambda x: 1 / (x * math.log(10)))),
    "sin": (1, 1, _smooth(np.sin, np.cos)),
    "cos": (1, 1, _smooth(np.cos, lambda x: -np.sin(x))),
    "tanh": (1, 1, _smooth(np.tanh, lambda x: 1 - np.tanh(x) ** 2)),
    "min": (2, math.inf, _least),
    "max": (2, math.inf, _greatest),
    "mean": (2, math.inf, _mean),
    "clip": (3, 3, lambda a, low, high: _least(_greatest(a, low), high)),
    "where": (2, 3, _where),
}
"""Each function with the least and the greatest number of its operands."""


@functools.lru_cache(maxsize=64)
def formula_tree(text: str) -> Tree:
    """The tree of a formula whose functions all exist. Raises VegaviewError."""
    if not text.strip():
        raise VegaviewError("the formula is empty; write one such as LAI / FVC")
    tree = parse(text, "formula")
    _check([tree])
    return tree


def _check(trees: Iterable[Tree]) -> None:
    for tree in trees:
        if isinstance(tree, Call) and tree.function not in _OPERATORS:
            name = tree.function
            if name not in FUNCTIONS:
                known = ", ".join(FUNCTIONS)
                raise VegaviewError(f"there is no function '{name}'{suggestion(name, FUNCTIONS)}; there are {known}")
            least, most, _ = FUNCTIONS[name]
            if not least <= len(tree.operands) <= most:
                wanted = str(least) if least == most else f"{least} or {'more' if math.isinf(most) else most}"
                raise VegaviewError(f"the formula gives {name} {len(tree.operands)} operands, but it takes {wanted}")
        if not isinstance(tree, Name | Number):
            _check(tree.operands)


def evaluate(tree: Tree, meaning: Callable[[Name], Estimate]) -> Estimate:
    """The value of a formula, given that of each name. The caller silences NumPy's warnings."""
    if isinstance(tree, Number):
        return Estimate(np.float64(tree.value))
    if isinstance(tree, Name):
        return meaning(tree)
    operands = (evaluate(each, meaning) for each in tree.operands)
    if isinstance(tree, Call):
        return (_OPERATORS.get(tree.function) or FUNCTIONS[tree.function][2])(*operands)
    if tree.signs[0] in COMPARE:
        links = zip(tree.signs, itertools.pairwise(operands), strict=True)
        return functools.reduce(_and, (_truth(COMPARE[sign](a.value, b.value), a, b) for sign, (a, b) in links))
    result = next(operands)
    for sign, operand in zip(tree.signs, operands, strict=True):
        result = _SIGNS[sign](result, operand)
    return result
