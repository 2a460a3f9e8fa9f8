"""The grammar that filters and formulas share. Text becomes a tree here, and is never run as Python.

From loosest to tightest: or, and, not, comparisons (which chain), &, + and -, * and /, a sign, ^.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from vegaview.base import limits
from vegaview.base.errors import VegaviewError

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LEVELS = (("or",), ("and",), COMPARISONS, ("&",), ("+", "-"), ("*", "/"))
_WORDS = ("and", "or", "not")
_SPELLINGS = {"−": "-", "≤": "<=", "≥": ">=", "≠": "!=", "×": "*", "÷": "/", "**": "^", "=": "=="}
_NUMBER = r"0[xX][0-9a-fA-F]{1,15}|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PART = r"""[A-Za-z_]\w*|"[^"]+"|'[^']+'"""
_NAME = rf"(?:{_PART})(?:\.(?:{_PART}))*"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|[<>=!]=|\*\*|\S", re.ASCII)


@dataclass(frozen=True)
class Number:
    """A number as it was typed."""

    value: float


@dataclass(frozen=True)
class Name:
    """A name, or several joined by dots. A part that holds other signs than letters and digits is typed in quotes."""

    parts: tuple[str, ...]

    def __str__(self) -> str:
        return ".".join(self.parts)


@dataclass(frozen=True)
class Call:
    """A function of some operands. "not", "-" and "^" are functions too."""

    function: str
    operands: tuple["Tree", ...]


@dataclass(frozen=True)
class Chain:
    """Operands with a sign between each two, all signs binding equally. It is read from left to right."""

    operands: tuple["Tree", ...]
    signs: tuple[str, ...]


Tree = Number | Name | Call | Chain


def parse(text: str, noun: str) -> Tree:
    """The tree of a text. Raises VegaviewError, whose message calls the text "the `noun`"."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise VegaviewError(f"the {noun} is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters")
    tokens = [each.lower() if each.lower() in _WORDS else _SPELLINGS.get(each, each) for each in _TOKEN.findall(text)]
    parser = _Parser(tokens, noun)
    tree = parser.level(0)
    if parser.tokens:
        raise VegaviewError(f"the {noun} has an unexpected '{parser.tokens[-1]}'")
    return tree


def names_in(tree: Tree) -> Iterator[Name]:
    """Every name of a tree, from left to right."""
    if isinstance(tree, Name):
        yield tree
    elif not isinstance(tree, Number):
        for operand in tree.operands:
            yield from names_in(operand)


class _Parser:
    """A recursive-descent parser. `tokens` is a stack: the next is last."""

    def __init__(self, tokens: list[str], noun: str) -> None:
        self.tokens, self._noun, self._depth = tokens[::-1], noun, 0

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def _nested(self, read: Callable[[], Tree]) -> Tree:
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            raise VegaviewError(f"the {self._noun} is nested deeper than the limit of {limits.EXPRESSION_DEPTH}")
        tree = read()
        self._depth -= 1
        return tree

    def level(self, at: int) -> Tree:
        """What the signs of one of _LEVELS, and all tighter ones, join."""
        if at == len(_LEVELS):
            return self._signed()
        if _LEVELS[at] == COMPARISONS and self._take("not"):
            return Call("not", (self._nested(lambda: self.level(at)),))
        operands, signs = [self.level(at + 1)], []
        while sign := self._take(*_LEVELS[at]):
            signs.append(sign)
            operands.append(self.level(at + 1))
        return Chain(tuple(operands), tuple(signs)) if signs else operands[0]

    def _signed(self) -> Tree:
        if self._take("-"):
            return Call("-", (self._nested(self._signed),))
        base = self._atom()
        return Call("^", (base, self._nested(self._signed))) if self._take("^") else base

    def _in_brackets(self, several: bool) -> tuple[Tree, ...]:
        trees = [self._nested(lambda: self.level(0))]
        while several and self._take(","):
            trees.append(self._nested(lambda: self.level(0)))
        if not self._take(")"):
            cause = f"has an unexpected '{self.tokens[-1]}'" if self.tokens else "lacks a closing ')'"
            raise VegaviewError(f"the {self._noun} {cause}")
        return tuple(trees)

    def _atom(self) -> Tree:
        if not self.tokens:
            raise VegaviewError(f"the {self._noun} ends too early")
        token = self.tokens.pop()
        if token == "(":
            return self._in_brackets(several=False)[0]
        if re.fullmatch(_NUMBER, token, re.ASCII):
            return Number(float(int(token, 16) if token.lower().startswith("0x") else token))
        if token in _WORDS or not re.fullmatch(_NAME, token, re.ASCII):
            raise VegaviewError(f"the {self._noun} has an unexpected '{token}'")
        if self._take("("):
            return Call(token.lower(), self._in_brackets(several=True))
        return Name(tuple(part.strip(part[0]) if part[0] in "'\"" else part for part in re.findall(_PART, token)))
