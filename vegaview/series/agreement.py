"""Two layers pixel by pixel."""

import math
from dataclasses import dataclass

import numpy as np

from vegaview.grid.window import Window
from vegaview.product.expression import select
from vegaview.series.regridding import pixels_on, resampling_note
from vegaview.series.scene import Scene

MOST_PIXELS = 2_000_000


@dataclass(frozen=True)
class Agreement:
    """The values of the pixels that A and B both have. The difference is B − A."""

    a: np.ndarray
    b: np.ndarray
    note: str

    @property
    def bias(self) -> float:
        """mean(B − A), in the layers' unit."""
        return float(np.mean(self.b - self.a)) if self.a.size else math.nan

    @property
    def rmsd(self) -> float:
        """√(mean (B − A)²), in the layers' unit."""
        return math.sqrt(np.mean((self.b - self.a) ** 2)) if self.a.size else math.nan

    def density(self, bins: int = 100) -> tuple[np.ndarray, tuple[float, float], tuple[float, float]]:
        """Counts by [a, b], with the ranges of a and b."""
        spans = [(float(each.min()), float(max(each.max(), each.min() + 1e-6))) for each in (self.a, self.b)]
        return np.histogram2d(self.a, self.b, bins, spans)[0], spans[0], spans[1]


def agreement(
    first: tuple[Scene, str | None], second: tuple[Scene, str | None], window: Window, expression: str = ""
) -> Agreement:
    """Two layers, each given with its scene, over a window of the first's grid. The filter must hold in both."""
    grid = first[0].grid
    step = window.step_for(min(MOST_PIXELS, first[0].quick_pixels, second[0].quick_pixels))
    a, b = first[0].pixels(first[1], window, step), pixels_on(*second, grid, window, step)
    note = resampling_note(grid, second[0].grid)
    if step > 1:
        note += f"; one pixel in {step} × {step} is used"
    both = a.valid & b.valid & select(expression, a) & select(expression, b)
    return Agreement(a.value[both], b.value[both], note)
