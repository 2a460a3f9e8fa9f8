"""Pixel filters such as `land and not snow and error < 0.1`. They are parsed here and never run as Python.

From loosest to tightest: or, and, not, comparisons (which chain), &, + and -, * and /, a sign.
"""

import functools
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vegaview.base import limits
from vegaview.base.errors import VegaviewError
from vegaview.base.text import suggestion
from vegaview.product.flags import Flag
from vegaview.product.layers import Pixels
from vegaview.product.variables import QUALITY_CLASSES

_TOKEN = re.compile(r"0x[0-9a-f]{1,15}|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z_]\w*|[<>=!]=|\S", re.ASCII)
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "=": operator.eq,
    "!=": lambda a, b: (a < b) | (a > b),
}  # fmt: skip
_NUMBERS: dict[str, Callable[[Pixels], np.ndarray]] = {
    "value": lambda p: p.value,
    "error": lambda p: p.error,
    "relative_error": lambda p: p.error / np.abs(p.value),
    "code": lambda p: p.code,
    "flag": lambda p: np.where(p.has_flag, p.raw.get("flag", 0), np.nan),
}


def _bit_and(a: Any, b: Any) -> np.ndarray:
    whole = np.nan_to_num(a).astype(np.int64) & np.nan_to_num(b).astype(np.int64)
    return np.where(np.isnan(a + b), np.nan, whole)


_ARITHMETIC: list[dict[str, Callable[[Any, Any], Any]]] = [
    {"&": _bit_and},
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, "/": np.divide},
]


@dataclass(frozen=True)
class _Node:
    """A parsed part of a filter: a condition or a number, and the function that computes it."""

    is_condition: bool
    run: Callable[[Pixels], Any]


def select(text: str, pixels: Pixels) -> np.ndarray:
    """Where the expression holds. An empty one holds everywhere."""
    if not text.strip():
        return np.full(pixels.shape, True)
    with np.errstate(all="ignore"):
        return np.broadcast_to(_parse(text).run(pixels), pixels.shape)


def _flags(pixels: Pixels) -> list[Flag]:
    schemes = [pixels.layers[role].scheme for role in ("flag", "sky") if role in pixels.layers]
    return [flag for scheme in schemes if scheme for flag in scheme.flags]


def names_for(pixels: Pixels) -> list[str]:
    """The names that an expression may use on these pixels."""
    flags = [flag.key.lower() for flag in _flags(pixels)]
    return [*_NUMBERS, "valid", "missing", *QUALITY_CLASSES, *flags]


def _condition(name: str, pixels: Pixels) -> np.ndarray:
    for flag in _flags(pixels):
        if flag.key.lower() == name:
            return pixels.flagged(flag.key)
    if name in ("valid", "missing"):
        return pixels.valid if name == "valid" else ~pixels.valid
    if name in QUALITY_CLASSES:
        return pixels.quality == QUALITY_CLASSES.index(name)
    if (bit := re.fullmatch(r"bit(\d\d?)", name)) and "flag" in pixels.raw and int(bit[1]) < 32:
        return Flag(name, name, 1 << int(bit[1]), 1 << int(bit[1])).test(pixels.raw["flag"]) & pixels.has_flag
    known = names_for(pixels)
    raise VegaviewError(f"{pixels.layer.title} has no '{name}'{suggestion(name, known)}; it has {', '.join(known)}")


def _own_value(name: str, pixels: Pixels) -> np.ndarray:
    if (pixels.layer.variable or "").lower() != name:
        raise VegaviewError(f"the filter names {name.upper()}, but is applied to {pixels.layer.title}; use 'value'")
    return pixels.value


@functools.lru_cache(maxsize=64)
def _parse(text: str) -> _Node:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise VegaviewError(f"the filter is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters")
    parser = _Parser(_TOKEN.findall(text.lower().replace("−", "-").replace("≤", "<=").replace("≥", ">=")))
    node = parser.logic("or")
    if parser.tokens:
        raise VegaviewError(f"the filter has an unexpected '{parser.tokens[-1]}'")
    return _typed(node, True)


def _typed(node: _Node, is_condition: bool) -> _Node:
    if node.is_condition != is_condition:
        found = "a number where a condition such as 'error < 0.1' belongs"
        if node.is_condition:
            found = f"a flag or unknown name where a number belongs; the numbers are {', '.join(_NUMBERS)}"
        raise VegaviewError(f"the filter has {found}")
    return node


class _Parser:
    """A recursive-descent parser with a method for each level of binding. `tokens` is a stack: the next is last."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens[::-1]
        self.depth = 0

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def _nested(self, parse: Callable[[], _Node]) -> _Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise VegaviewError(f"the filter is nested deeper than the limit of {limits.EXPRESSION_DEPTH}")
        node = parse()
        self.depth -= 1
        return node

    def logic(self, word: str) -> _Node:
        """Conditions joined by `word`, which is "or" or "and"."""
        part = (lambda: self.logic("and")) if word == "or" else self._negation
        parts = [part()]
        while self._take(word):
            parts.append(part())
        if len(parts) == 1:
            return parts[0]
        runs = [_typed(each, True).run for each in parts]
        join = np.logical_or if word == "or" else np.logical_and
        return _Node(True, lambda p: functools.reduce(join, (run(p) for run in runs)))

    def _negation(self) -> _Node:
        if not self._take("not"):
            return self._comparison()
        inner = _typed(self._nested(self._negation), True)
        return _Node(True, lambda p: np.logical_not(inner.run(p)))

    def _comparison(self) -> _Node:
        left, links = self._arithmetic(0), []
        while sign := self._take(*_COMPARISONS):
            right = _typed(self._arithmetic(0), False)
            links.append((_typed(left, False).run, _COMPARISONS[sign], right.run))
            left = right
        if not links:
            return left
        return _Node(True, lambda p: functools.reduce(np.logical_and, (test(a(p), b(p)) for a, test, b in links)))

    def _arithmetic(self, level: int) -> _Node:
        if level == len(_ARITHMETIC):
            return self._atom()
        first, rest = self._arithmetic(level + 1), []
        while sign := self._take(*_ARITHMETIC[level]):
            rest.append((_ARITHMETIC[level][sign], _typed(self._arithmetic(level + 1), False).run))
        if not rest:
            return first
        start = _typed(first, False).run

        def run(pixels: Pixels) -> Any:
            result = start(pixels)
            for operation, operand in rest:
                result = operation(result, operand(pixels))
            return result

        return _Node(False, run)

    def _atom(self) -> _Node:
        if not self.tokens:
            raise VegaviewError("the filter ends too early")
        token = self.tokens.pop()
        if token == "(":
            inner = self._nested(lambda: self.logic("or"))
            if not self._take(")"):
                raise VegaviewError("the filter lacks a closing ')'")
            return inner
        if token == "-":
            inner = _typed(self._nested(self._atom), False)
            return _Node(False, lambda p: -inner.run(p))
        if re.match(r"\.?[0-9]", token):
            number = np.float64(int(token, 16) if token.startswith("0x") else token)
            return _Node(False, lambda p: number)
        if token in _NUMBERS:
            return _Node(False, _NUMBERS[token])
        if token in ("lai", "fvc", "fapar"):
            return _Node(False, functools.partial(_own_value, token))
        if re.match("[a-z_]", token) and token not in ("and", "or", "not"):
            return _Node(True, functools.partial(_condition, token))
        raise VegaviewError(f"the filter has an unexpected '{token}'")
