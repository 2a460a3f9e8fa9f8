"""What the user states about a table."""

import math
from dataclasses import dataclass

from vegaview.base.errors import VegaviewError


@dataclass(frozen=True)
class TableOptions:
    """What the user may have to settle about a table."""

    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a role, such as "lai", and the heading of the column that has it."""
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    scale: float | None = None
    """value = number × scale + offset, for the variables named in `columns`, or for all if none is."""
    offset: float | None = None
    fill: float | None = None
    """The number that stands for no value, before scaling."""

    def __post_init__(self) -> None:
        for name in ("scale", "offset", "fill"):  # forms and settings files give them as text
            given = getattr(self, name)
            if given is not None:
                object.__setattr__(self, name, _number(name, given))


def _number(name: str, given: str | float) -> float:
    try:
        number = float(str(given).replace(",", "."))
    except ValueError:
        raise VegaviewError(f"a table's {name} must be a number, not '{given}'") from None
    if name != "fill" and not math.isfinite(number):
        raise VegaviewError(f"a table's {name} must be a finite number, not {number}")
    if name == "scale" and number == 0:
        raise VegaviewError("a table's scale cannot be 0")
    return number
