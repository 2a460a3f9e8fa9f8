"""The difference B − A of two series, on A's grid."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from vegaview.base import times
from vegaview.grid.window import Window
from vegaview.io.raster import Raster
from vegaview.product.expression import select
from vegaview.product.layers import Layer, Pixels
from vegaview.product.variables import pretty_units
from vegaview.series.frames import Frame
from vegaview.series.refs import FileRef, SeriesRef
from vegaview.series.regridding import pixels_on, pixels_under, resampling_note
from vegaview.series.scene import Scene
from vegaview.series.series import DerivedRef, Series

DIFFERENCE = "difference"
"""The name of the layer."""


@dataclass(frozen=True)
class Operand:
    """One side of a difference."""

    series: SeriesRef
    layer: str | None = None
    """None for the product's own."""
    error: bool = False
    """Take the layer's error instead of its value."""
    time: datetime | None = None
    """For B: always this date, instead of the one nearest to each of A's."""

    def numbers(self, pixels: Pixels) -> np.ndarray:
        """The physical values or errors."""
        return pixels.error if self.error and "error" in pixels.raw else pixels.value

    def title(self, series: Series) -> str:
        """Which numbers of which series it takes, in words."""
        words = [series.label, self.layer, "error" if self.error else "", times.label(self.time) if self.time else ""]
        return " · ".join(filter(None, words))


@dataclass(frozen=True)
class DifferenceRef(DerivedRef):
    """B − A on each of A's dates, where both have a value and `expression` holds in both."""

    first: Operand
    second: Operand
    expression: str = ""

    def with_files(self, change: Callable[[FileRef], FileRef]) -> "DifferenceRef":
        first, second = (replace(each, series=each.series.with_files(change)) for each in (self.first, self.second))
        return replace(self, first=first, second=second)

    def build(self, resolve: Callable[[SeriesRef], Series]) -> Series:
        a, b = resolve(self.first.series), resolve(self.second.series)
        frames = tuple(DifferenceFrame(f.time, f, b.frame_at(self.second.time or f.time), self) for f in a.frames)
        quantity = self.first.layer or a.product
        return Series(
            self,
            f"{quantity} error difference" if self.first.error else f"{quantity} difference",
            a.source if a.source == b.source else f"{b.source} − {a.source}",
            a.cadence,
            a.region,
            frames,
            simulated=a.simulated or b.simulated,
            title=f"({self.second.title(b)}) − ({self.first.title(a)})",
        )


@dataclass(frozen=True)
class DifferenceFrame(Frame):
    """One date of a difference."""

    time: datetime
    first: Frame
    second: Frame
    ref: DifferenceRef

    @property
    def paths(self) -> tuple[Path, ...]:
        return (*self.first.paths, *self.second.paths)

    def shifted(self) -> "DifferenceFrame":
        return replace(self, first=self.first.shifted(), second=self.second.shifted())

    def open(self) -> Scene:
        with contextlib.ExitStack() as stack:
            scene = self.open_on(lambda frame: stack.enter_context(frame.open()))
            stack.pop_all()
        return scene

    def open_on(self, scene_of: Callable[[Frame], Scene]) -> Scene:
        return DifferenceScene(scene_of(self.first), scene_of(self.second), self.ref)


def difference_units(first: Layer, second: Layer) -> str:
    """The units of one layer minus another: theirs if they share them, in whatever spelling, and else none.

    A layer that states none is taken to have those of another of its quantity. Per cent become percentage points.
    """
    stated = [each for each in (first, second) if each.units or first.title != second.title]
    shown = {pretty_units(each.units) for each in stated}
    if shown and shown <= {"%", "percent", "per cent"}:
        return "percentage points"
    return stated[0].units if len(shown) == 1 else ""


def _description(first: Layer, second: Layer, ref: DifferenceRef) -> str:
    a, b = (
        f"{layer.title} error" if side.error else layer.title
        for layer, side in ((first, ref.first), (second, ref.second))
    )
    return f"{a} difference, B − A" if a == b else f"{b} − {a}"


class DifferenceScene(Scene):
    """The difference, with A's flag. It has no error layer, since it cannot know how A's and B's errors correlate."""

    def __init__(self, a: Scene, b: Scene, ref: DifferenceRef) -> None:
        self._a, self._b, self._ref = a, b, ref
        self.grid, self.time, self.period, self.main = a.grid, a.time, a.period, DIFFERENCE
        self.simulated, self.quick_pixels = a.simulated or b.simulated, min(a.quick_pixels, b.quick_pixels)
        own, theirs = a.roles(ref.first.layer), b.roles(ref.second.layer)
        first, second = own["value"], theirs["value"]
        self._flag = own.get("flag")
        units, about = difference_units(first, second), _description(first, second, ref)
        self.layers = {DIFFERENCE: Layer(DIFFERENCE, np.dtype(float), units=units, flag="flag", description=about)}
        if self._flag:
            self.layers["flag"] = replace(self._flag, name="flag")
        notes = [resampling_note(a.grid, b.grid)]
        if b.time != a.time:
            notes.append(f"A is of {times.label(a.time)}, and B of {times.label(b.time)}")
        if first.label != second.label:
            notes.append(f"A is {first.label}, and B is {second.label}")
        notes += [f"A: {note}" for note in a.notes if note not in b.notes]
        notes += [note if note in a.notes else f"B: {note}" for note in b.notes]
        self.notes = tuple(notes)

    @property
    def files(self) -> list[Raster]:
        return [*self._a.files, *self._b.files]

    @property
    def layout(self) -> Sequence[tuple[str, Window]]:
        return self._a.layout

    def stride(self, window: Window, wanted: float) -> int:
        shown = 1 << max(round(math.log2(max(wanted, 1))), 0)
        return max(shown, window.step_for(self.quick_pixels))

    def _subtract(self, a: Pixels, b: Pixels) -> np.ndarray:
        first, second, expression = self._ref.first, self._ref.second, self._ref.expression
        difference = second.numbers(b) - first.numbers(a)
        if expression:
            difference[~(select(expression, a) & select(expression, b))] = np.nan
        return difference

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        if self._flag and layer != DIFFERENCE:
            return self._a.read(self._flag.name, window, step)
        a = self._a.pixels(self._ref.first.layer, window, step)
        return self._subtract(a, pixels_on(self._b, self._ref.second.layer, self.grid, window, step))

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        if self._flag and layer != DIFFERENCE:
            return self._a.sample(self._flag.name, rows, cols)
        a = self._a.pixels_at(self._ref.first.layer, rows, cols)
        return self._subtract(a, pixels_under(self._b, self._ref.second.layer, self.grid, rows, cols))
