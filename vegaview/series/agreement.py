"""Two layers pixel by pixel."""

import math
from dataclasses import dataclass

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.grid.resample import lookup
from vegaview.grid.window import Window
from vegaview.product.expression import select
from vegaview.product.layers import Pixels
from vegaview.series.scene import Scene


def resampling_note(first: Grid, second: Grid) -> str:
    if first.window_of(second):
        return "Same grid: no resampling"
    return f"B ({second.describe()}) is resampled to A's grid by nearest neighbour"


def resampled(scene: Scene, layer: str | None, target: Grid) -> Pixels | None:
    """The scene's pixels under the centres of another grid's; None where the two do not meet."""
    where = lookup(scene.grid, target)
    if where.window is None:
        return None
    step = where.window.step_for(25_000_000)
    source = scene.pixels(layer, where.window, step)
    inside = where.inside if source.inside is None else where.inside & where.gather(source.inside, where.window, step)
    return Pixels(
        source.layers, {role: where.gather(raw, where.window, step) for role, raw in source.raw.items()}, inside
    )


@dataclass(frozen=True)
class Agreement:
    """Of B against A: the difference is B − A."""

    a: np.ndarray
    b: np.ndarray
    note: str

    @property
    def bias(self) -> float:
        return float(np.mean(self.b - self.a)) if self.a.size else math.nan

    @property
    def rmsd(self) -> float:
        return math.sqrt(np.mean((self.b - self.a) ** 2)) if self.a.size else math.nan

    def density(self, bins: int = 100) -> tuple[np.ndarray, tuple[float, float], tuple[float, float]]:
        """Counts by [a, b], with the ranges of a and b."""
        spans = [(float(each.min()), float(max(each.max(), each.min() + 1e-6))) for each in (self.a, self.b)]
        return np.histogram2d(self.a, self.b, bins, spans)[0], spans[0], spans[1]


def agreement(
    first: tuple[Scene, str | None], second: tuple[Scene, str | None], window: Window, expression: str = ""
) -> Agreement:
    """Over a window of the first scene's grid. The filter must hold in both."""
    step = window.step_for(2_000_000)
    a, b = first[0].pixels(first[1], window, step), resampled(*second, first[0].grid.cut(window, step))
    note = resampling_note(first[0].grid, second[0].grid) + (
        f"; one pixel in {step} × {step} is used" if step > 1 else ""
    )
    if b is None:
        return Agreement(np.empty(0), np.empty(0), note)
    both = a.valid & b.valid & select(expression, a) & select(expression, b)
    return Agreement(a.value[both], b.value[both], note)
