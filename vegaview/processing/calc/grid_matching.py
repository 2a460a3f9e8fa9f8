"""One layer of a formula's input, brought to the pixels of the result and passed through the filter."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from vegaview.base.progress import current
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.processing.derived.computed import recalled, remember
from vegaview.product.expression import lacking, screened, select
from vegaview.product.layers import Pixels
from vegaview.series.regridding import blank_pixels, pixels_on, pixels_under
from vegaview.series.scene import Scene

Resampling = Literal["auto", "nearest", "mean"]
_FINER = 1.5
"""A grid is averaged if its pixels are at least so many times as narrow."""
_MOST_SAMPLES = 32
_SAMPLES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Rules:
    """Which pixels of an input count, and how a finer grid is resampled."""

    expression: str
    screen: bool
    resampling: Resampling


@dataclass(frozen=True, eq=False)
class Spots:
    """Some pixels of the result's grid: every step-th of a window, or without a window scattered ones."""

    grid: Grid
    rows: np.ndarray
    cols: np.ndarray
    window: Window | None = None
    step: int = 1

    @staticmethod
    def of(grid: Grid, window: Window, step: int) -> "Spots":
        """Those of a window."""
        rows, cols = (np.arange(part.start, part.stop, step) for part in window.slices)
        rows, cols = np.broadcast_arrays(rows[:, None], cols[None, :])
        return Spots(grid, rows, cols, window, step)

    def pixels(self, scene: Scene, layer: str) -> Pixels:
        """The scene's pixels under their centres."""
        if self.window:
            return pixels_on(scene, layer, self.grid, self.window, self.step)
        if self.grid.matches(scene.grid):
            return scene.pixels_at(layer, self.rows, self.cols)
        return pixels_under(scene, layer, self.grid, self.rows, self.cols)


class MatchedLayer:
    """How a layer reaches the result's grid. With `absent` it has no date to give, and is missing everywhere."""

    def __init__(self, scene: Scene, layer: str, grid: Grid, rules: Rules, absent: bool) -> None:
        self.scene, self.layer, self.absent, self._grid = scene, scene.layers[layer], absent, grid
        self._rules, expression, resampling = rules, rules.expression, rules.resampling
        judges = (layer, scene.main) if expression.strip() else ()
        self.judge = next((name for name in judges if not lacking(expression, blank_pixels(scene, name, (0,)))), None)
        """The layer to which the filter is applied: this one or else the product's own; None if it fits neither."""
        own = self.layer
        continuous = own.variable or own.dtype.kind == "f" or own.packing.scale != 1 or resampling == "mean"
        ratio = grid.pixel_km / scene.grid.pixel_km
        averaged = ratio >= _FINER and continuous and not own.scheme and resampling != "nearest"
        self.samples = min(math.ceil(ratio - 0.01), _MOST_SAMPLES) if averaged else 1
        """Each pixel of the result is sampled at so many points down, and so many across."""

    @property
    def how(self) -> str:
        """The matching in words; empty where the grids are the same."""
        if self._grid.window_of(self.scene.grid):
            return ""
        if self.samples == 1:
            return f"({self.scene.grid.describe()}) is resampled by nearest neighbour"
        points = f"{self.samples} × {self.samples} points in each pixel"
        return f"({self.scene.grid.describe()}) is averaged over {points}, of which half must have a value"

    @property
    def has_screen(self) -> bool:
        """Whether its flags say of some values that they are not to be used."""
        return any(each.scheme and each.scheme.screen for each in self.scene.roles(self.layer.name).values())

    def kept(self, spots: Spots, pixels: Pixels) -> np.ndarray:
        """Which of the layer's pixels at some spots pass the product's flags and the filter."""
        keep = screened(pixels) if self._rules.screen else np.full(pixels.shape, True)
        if self.judge and spots.rows.size:
            judged = pixels if self.judge == self.layer.name else spots.pixels(self.scene, self.judge)
            keep &= select(self._rules.expression, judged)
        return keep

    def averaged(self, spots: Spots) -> tuple[np.ndarray, np.ndarray]:
        """The mean value and the mean error of the points in each pixel. So errors count as fully correlated."""
        means, count = np.full((2, spots.rows.size), np.nan), self.samples**2
        at_once = _SAMPLES_AT_ONCE // count
        for first in range(0, spots.rows.size, at_once):
            current().check()
            rows, cols, inside = self._points(spots, slice(first, first + at_once))
            numbers = np.full((2, *inside.shape), np.nan)
            if inside.any():
                numbers[:, inside] = self._numbers(rows[inside], cols[inside])
            known = (~np.isnan(numbers)).sum(axis=-1)
            found = np.nansum(numbers, axis=-1) / known
            means[:, first : first + at_once] = np.where(2 * known[0] >= count, found, np.nan)
        value, error = means.reshape(2, *spots.rows.shape)
        return value, error

    def _points(self, spots: Spots, part: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where the points of some spots lie in the input, as arrays of (spots, points). Every date needs them."""
        key = "points", spots.grid, self.scene.grid, spots.window, spots.step, part.start
        if spots.window and (known := recalled(key)):
            return known
        down, across = (each.ravel() / self.samples for each in np.mgrid[0.5 : self.samples, 0.5 : self.samples])
        places = spots.grid.lonlat(spots.rows.flat[part][:, None] + down, spots.cols.flat[part][:, None] + across)
        rows, cols, inside = self.scene.grid.locate(*places)
        found = rows.astype(np.int32), cols.astype(np.int32), inside
        return remember(key, found, 9 * inside.size) if spots.window else found

    def _numbers(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        top, left, grid = int(rows.min()), int(cols.min()), self.scene.grid
        window = Window(top, left, int(rows.max()) + 1 - top, int(cols.max()) + 1 - left)
        dense = window.size <= 4 * len(rows)
        spots = Spots.of(grid, window, 1) if dense else Spots(grid, rows.astype(np.intp), cols.astype(np.intp))
        pixels = spots.pixels(self.scene, self.layer.name)
        numbers = np.where(self.kept(spots, pixels), [pixels.value, pixels.error], np.nan)
        return numbers[:, rows - top, cols - left] if dense else numbers


class Reading:
    """A matched layer at some spots. It reads only what the formula asks for."""

    def __init__(self, matched: MatchedLayer, spots: Spots) -> None:
        self._matched, self._spots = matched, spots

    @cached_property
    def pixels(self) -> Pixels:
        """Those under the centres, from which flags and codes are taken."""
        scene, name, shape = self._matched.scene, self._matched.layer.name, self._spots.rows.shape
        if self._matched.absent or not self._spots.rows.size:
            return blank_pixels(scene, name, shape)
        return self._spots.pixels(scene, name)

    @cached_property
    def numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """The value and its error, with NaN where either is missing or does not count."""
        matched = self._matched
        if matched.absent:
            return self.pixels.value, self.pixels.error
        if matched.samples > 1:
            return matched.averaged(self._spots)
        kept = matched.kept(self._spots, self.pixels)
        if kept.all():
            return self.pixels.value, self.pixels.error
        return np.where(kept, self.pixels.value, np.nan), np.where(kept, self.pixels.error, np.nan)
