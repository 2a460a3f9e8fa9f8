"""Pixel filters such as `land and not snow and error < 0.1`. They are parsed by `syntax`, and never run as Python."""

import functools
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.text import suggestion
from vegaview.product.flags import Flag
from vegaview.product.layers import Pixels
from vegaview.product.syntax import Call, Chain, Name, Number, Tree, names_in, parse
from vegaview.product.variables import QUALITY_CLASSES

COMPARE: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq,
    "!=": lambda a, b: (a < b) | (a > b),
}  # fmt: skip
NUMBERS: dict[str, Callable[[Pixels], np.ndarray]] = {
    "value": lambda p: p.value,
    "error": lambda p: p.error,
    "relative_error": lambda p: p.error / np.abs(p.value),
    "code": lambda p: p.code,
    "flag": lambda p: np.where(p.has_flag, p.raw.get("flag", 0), np.nan),
}
_VARIABLES = ("lai", "fvc", "fapar")
_Run = Callable[[Pixels], Any]


def bit_and(a: Any, b: Any) -> np.ndarray:
    """The bits that two whole numbers share; NaN where either is missing."""
    whole = np.nan_to_num(a).astype(np.int64) & np.nan_to_num(b).astype(np.int64)
    return np.where(np.isnan(a + b), np.nan, whole)


_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "&": bit_and, "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide,
}  # fmt: skip


def select(text: str, pixels: Pixels) -> np.ndarray:
    """Where the expression holds. An empty one holds everywhere."""
    if not text.strip():
        return np.full(pixels.shape, True)
    with np.errstate(all="ignore"):
        return np.broadcast_to(_compiled(text)(pixels), pixels.shape)


def screened(pixels: Pixels) -> np.ndarray:
    """Where the product's own flags mark no snow, cloud or failure. A pixel without a flag passes."""
    keep = np.full(pixels.shape, True)
    for flagged in (pixels, pixels.sky):
        if flagged and flagged.scheme:
            keep &= select(flagged.scheme.screen, flagged) | ~flagged.has_flag
    return keep


def applies(name: str, pixels: Pixels) -> bool:
    """Whether a name says something of these pixels. `snow` or `error` do not where there is no such layer."""
    if name in _VARIABLES:
        return name == (pixels.layer.variable or "").lower()
    if name in ("error", "relative_error", *QUALITY_CLASSES):
        return "error" in pixels.layers
    if name == "flag" or _bit(name):
        return "flag" in pixels.layers
    return name in names_for(pixels)


def lacking(text: str, pixels: Pixels) -> list[str]:
    """The names in a filter that do not apply to these pixels. Raises VegaviewError if the text is no filter."""
    _compiled(text)
    names = dict.fromkeys(map(str, names_in(parse(text.lower(), "filter"))))
    return [name for name in names if not applies(name, pixels)]


def _flags(pixels: Pixels) -> list[Flag]:
    schemes = [pixels.layers[role].scheme for role in ("flag", "sky") if role in pixels.layers]
    return [flag for scheme in schemes if scheme for flag in scheme.flags]


def names_for(pixels: Pixels) -> list[str]:
    """The names that an expression may use on these pixels."""
    flags = [flag.key.lower() for flag in _flags(pixels)]
    return [*NUMBERS, "valid", "missing", *QUALITY_CLASSES, *flags]


def _bit(name: str) -> Flag | None:
    bit = re.fullmatch(r"bit(\d\d?)", name)
    return Flag(name, name, 1 << int(bit[1]), 1 << int(bit[1])) if bit and int(bit[1]) < 32 else None


def condition(name: str, pixels: Pixels) -> np.ndarray:
    """Where a named condition holds: a flag, a bit, a quality class, "valid" or "missing"."""
    for flag in _flags(pixels):
        if flag.key.lower() == name:
            return pixels.flagged(flag.key)
    if name in ("valid", "missing"):
        return pixels.valid if name == "valid" else ~pixels.valid
    if name in QUALITY_CLASSES:
        return pixels.quality == QUALITY_CLASSES.index(name)
    if (bit := _bit(name)) and "flag" in pixels.raw:
        return bit.test(pixels.raw["flag"]) & pixels.has_flag
    known = names_for(pixels)
    raise VegaviewError(f"{pixels.layer.title} has no '{name}'{suggestion(name, known)}; it has {', '.join(known)}")


def _own_value(name: str, pixels: Pixels) -> np.ndarray:
    if (pixels.layer.variable or "").lower() != name:
        raise VegaviewError(f"the filter names {name.upper()}, but is applied to {pixels.layer.title}; use 'value'")
    return pixels.value


@functools.lru_cache(maxsize=64)
def _compiled(text: str) -> _Run:
    return _as_condition(parse(text.lower(), "filter"))


def _refuse_functions(tree: Tree) -> None:
    if isinstance(tree, Call) and tree.function not in ("not", "-"):
        raise VegaviewError(f"the filter has an unexpected '{tree.function}': it knows no functions or powers")


def _as_condition(tree: Tree) -> _Run:
    _refuse_functions(tree)
    match tree:
        case Name() if str(tree) not in (*NUMBERS, *_VARIABLES):
            return functools.partial(condition, str(tree))
        case Call("not", (operand,)):
            inner = _as_condition(operand)
            return lambda p: np.logical_not(inner(p))
        case Chain(operands, signs) if signs[0] in ("and", "or"):
            runs, join = list(map(_as_condition, operands)), np.logical_or if signs[0] == "or" else np.logical_and
            return lambda p: functools.reduce(join, (run(p) for run in runs))
        case Chain(operands, signs) if signs[0] in COMPARE:
            runs = list(map(_as_number, operands))
            links = list(zip(runs, (COMPARE[sign] for sign in signs), runs[1:], strict=False))
            return lambda p: functools.reduce(np.logical_and, (test(a(p), b(p)) for a, test, b in links))
    raise VegaviewError("the filter has a number where a condition such as 'error < 0.1' belongs")


def _as_number(tree: Tree) -> _Run:
    _refuse_functions(tree)
    match tree:
        case Number(value):
            return lambda _: np.float64(value)
        case Name() if str(tree) in NUMBERS:
            return NUMBERS[str(tree)]
        case Name() if str(tree) in _VARIABLES:
            return functools.partial(_own_value, str(tree))
        case Call("-", (operand,)):
            inner = _as_number(operand)
            return lambda p: -inner(p)
        case Chain(operands, signs) if signs[0] in _ARITHMETIC:
            first, *rest = map(_as_number, operands)

            def run(pixels: Pixels) -> Any:
                result = first(pixels)
                for sign, each in zip(signs, rest, strict=True):
                    result = _ARITHMETIC[sign](result, each(pixels))
                return result

            return run
    numbers = ", ".join(NUMBERS)
    raise VegaviewError(f"the filter has a flag or unknown name where a number belongs; the numbers are {numbers}")
