"""Words on a map, and where they can stand without touching each other. The screen and figures share this."""

import functools
import math
import operator
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

Kind = Literal["bottom", "left", "meridian", "parallel", "country", "town", "site", "region"]
"""The first two are the graticule's labels on the frame, and the next two its labels within the map."""
_LONGEST_TEXT = 32
_CELL = 3
"""Room is booked in squares of this many pixels."""
_BESIDE = ((0, -0.5, 4, 0), (-1, -0.5, -4, 0), (-0.5, -1, 0, -3), (-0.5, 0, 0, 3))
_POSITIONS: dict[Kind, tuple[tuple[float, float, int, int], ...]] = {
    "bottom": ((-0.5, -1, 0, -1),),
    "left": ((0, -0.5, 1, 0),),
    "meridian": ((-0.5, -0.5, 0, 0),),
    "parallel": ((-1, -0.5, -3, 0), (0, -0.5, 1, 0)),
    "country": ((-0.5, -0.5, 0, 0), (-0.5, -1.3, 0, 0), (-0.5, 0.3, 0, 0)),
    "region": ((-0.5, -0.5, 0, 0), (-0.5, -1.5, 0, 0), (-0.5, 0.5, 0, 0)),
    "town": _BESIDE,
    "site": tuple((across, down, 2 * x, 3 * y) for across, down, x, y in _BESIDE),
}
"""Where a label's top left corner may be from its place, the best first: in its own widths and heights, plus pixels."""


class Label(NamedTuple):
    """The name of a place or a line, at a column and row of the view."""

    x: float
    y: float
    text: str
    kind: Kind

    @property
    def short(self) -> str:
        """Its text, without the middle if it is long."""
        half = _LONGEST_TEXT // 2
        return self.text if len(self.text) <= _LONGEST_TEXT else f"{self.text[: half - 1]}…{self.text[-half:]}"


class Placed(NamedTuple):
    """A label with the box that it gets."""

    label: Label
    left: float
    top: float
    width: float
    height: float


def _same(label: Label, other: Label) -> bool:
    """Whether two labels name one place, as when a town or a site is also pinned."""
    return label.text == other.text and abs(label.x - other.x) + abs(label.y - other.y) < 20


class Room:
    """Which parts of a map are still free. Each row of squares is the bits of one number."""

    def __init__(self, width: float, height: float) -> None:
        self._width, self._height = width, height
        self._rows = [0] * (int(height) // _CELL + 1)

    def _squares(self, left: float, top: float, width: float, height: float) -> tuple[range, int]:
        first, last = max(int(left // _CELL), 0), max(math.ceil((left + width) / _CELL), 0)
        rows = range(max(int(top // _CELL), 0), min(math.ceil((top + height) / _CELL), len(self._rows)))
        return rows, (1 << last) - (1 << first)

    @property
    def booked(self) -> tuple[float, ...]:
        """Its size and what is booked, to compare with another's."""
        return self._width, self._height, *self._rows

    def take(self, left: float, top: float, width: float, height: float) -> None:
        """Books a box."""
        rows, bits = self._squares(left, top, width, height)
        for row in rows:
            self._rows[row] |= bits

    def is_free(self, left: float, top: float, width: float, height: float) -> bool:
        """Whether a box lies wholly on the map, and on nothing that is booked."""
        if not (0 <= left <= self._width - width and 0 <= top <= self._height - height):
            return False
        rows, bits = self._squares(left, top, width, height)
        return not functools.reduce(operator.or_, self._rows[rows.start : rows.stop], 0) & bits

    def place(self, labels: Iterable[Label], size_of: Callable[[Label], tuple[float, float]]) -> list[Placed]:
        """Gives each label in turn its best free position. One that has none is left out."""
        placed, named = [], list[Label]()
        for label in labels:
            if named and label.kind in ("site", "town") and any(_same(label, other) for other in named):
                continue
            if label.kind == "town" and not self.is_free(label.x - 2, label.y - 2, 4, 4):
                continue
            width, height = size_of(label)
            for across, down, x, y in _POSITIONS[label.kind]:
                left, top = round(label.x + across * width + x), round(label.y + down * height + y)
                if self.is_free(left, top, width, height):
                    self.take(left - 3, top, width + 6, height)
                    if label.kind == "town":
                        self.take(label.x - 3, label.y - 3, 6, 6)
                    if label.kind == "site":
                        named.append(label)
                    placed.append(Placed(label, left, top, width, height))
                    break
        return placed
