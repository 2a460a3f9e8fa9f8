"""What the charts of several sections share."""

from collections.abc import Mapping

import numpy as np

from vegaview.base.findings import PALETTE, Mark, boxes
from vegaview.product.variables import VARIABLES

_SLATE = "#5B656C"


def biome_lines(lines: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> list[Mark]:
    """A thick grey line for the first group, which holds all sites, and a coloured one for each biome."""
    (name, (x, y)), *biomes = lines.items()
    marks = [Mark("line", x, y, name, _SLATE, size=8)]
    for at, (name, (x, y)) in enumerate(biomes):
        marks.append(Mark("line", x, y, name, PALETTE[at % len(PALETTE)], size=4))
    return marks


def bin_width(variable: str) -> float:
    """The usual width of a bin of the variable's values."""
    count = 7 if variable == "LAI" else 10
    return VARIABLES[variable].top / count


def boxes_by_bin(values: np.ndarray, bins: np.ndarray, width: float) -> Mark:
    """A box of the values in each bin, where `bins` numbers each value's bin from 0."""
    numbers = np.arange(bins.max() + 1)
    return boxes([values[bins == at] for at in numbers.tolist()], (numbers + 0.5) * width)
