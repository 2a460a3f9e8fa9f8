"""A formula with its options, as plain data."""

import math
import re
from dataclasses import dataclass
from typing import get_args

from vegaview.base.errors import VegaviewError
from vegaview.processing.calc.estimates import formula_tree
from vegaview.processing.calc.grid_matching import Resampling
from vegaview.product.syntax import names_in

BUILT_IN = ("lat", "lon", "area", "year", "month", "doy", "pi", "nan")
"""The names that need no series: a pixel's place in degrees and its area in km², the date, and two constants."""
LONGEST_GAP_DAYS = 36_500


@dataclass(frozen=True)
class Formula:
    """What to compute from the named inputs. Making one raises VegaviewError where it cannot be right."""

    text: str
    name: str = "calc"
    """Of the result. FVC, LAI or FAPAR make it that product."""
    units: str = ""
    like: str = ""
    """The input that gives the grid and the dates. By default it is the first one that has several dates."""
    within: float | None = None
    """How many days from a date its match in another input may lie; by default about half of that input's step."""
    resampling: Resampling = "auto"
    """With "auto", a finer grid is averaged unless it holds flags or unscaled whole numbers, such as classes."""
    correlation: float = 0.0
    """Between the errors of any two inputs."""
    flags: str = "screen"
    """"screen" leaves out what a product's flags mark as snow, cloud or failure, and "ignore" does not."""

    def __post_init__(self) -> None:
        formula_tree(self.text)
        if not re.fullmatch(r"[A-Za-z]\w{0,63}", self.name, re.ASCII) or self.name in _TAKEN:
            raise VegaviewError(f"'{self.name}' cannot name the result; use letters, digits and _, such as ratio")
        if not (isinstance(self.correlation, int | float) and 0 <= self.correlation <= 1):
            raise VegaviewError(f"--correlation must be a number from 0 to 1, not {self.correlation!r}")
        within = 0 if self.within is None else self.within
        if not (isinstance(within, int | float) and math.isfinite(within) and 0 <= within <= LONGEST_GAP_DAYS):
            raise VegaviewError(f"--within must be from 0 to {LONGEST_GAP_DAYS:,} days, not {self.within!r}")
        for option, allowed in (("resampling", get_args(Resampling)), ("flags", ("screen", "ignore"))):
            if getattr(self, option) not in allowed:
                raise VegaviewError(f"--{option} must be one of {', '.join(allowed)}, not {getattr(self, option)!r}")

    @property
    def names(self) -> list[str]:
        """What stands before the first dot of each name, once each and from left to right. Case does not count."""
        first: dict[str, str] = {}
        for name in names_in(formula_tree(self.text)):
            first.setdefault(name.parts[0].lower(), name.parts[0])
        return list(first.values())


_TAKEN = ("time", "time_bnds", "lat", "lon", "x", "y", "crs", "quality_flag")
