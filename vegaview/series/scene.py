"""One date of a series as a single raster, wherever its pixels come from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np

from vegaview.base import times
from vegaview.base.times import Period
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io.raster import Raster
from vegaview.product.layers import Layer, Pixels

ROLES = ("value", "error", "flag", "code", "sky")


class Scene(ABC):
    """Named layers on one grid. Use it in a `with` block, which closes its files."""

    grid: Grid
    layers: dict[str, Layer]
    main: str
    """The name of the product's own layer."""
    time: datetime
    period: Period | None = None
    """The time that a composite stands for, where that is known."""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    """What was inferred or assumed. It is told wherever the data are used."""
    lai_kind: str = "unstated"
    """Whether its LAI is "true" or "effective"."""
    quick_pixels: int = 16_000_000
    """How many pixels it gives without a long wait. What only looks over a scene samples it down to this many."""

    @abstractmethod
    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        """The stored numbers of every step-th row and column of a window."""

    @abstractmethod
    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The stored numbers of scattered pixels."""

    @property
    def centre(self) -> datetime:
        """The middle of its period, or else its time. Validation matches by this."""
        return times.centre(self.period) if self.period else self.time

    @property
    def layout(self) -> Sequence[tuple[str, Window]]:
        """The name and place of each part of a mosaic."""
        return ()

    def covers(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray | None:
        """Which of these pixels lie in some part of a mosaic; None where every pixel of the grid does."""
        return np.logical_or.reduce([within(place, rows, cols) for _, place in self.layout]) if self.layout else None

    def origin(self, row: int, col: int) -> tuple[str, int, int]:
        """The part of a mosaic that holds a pixel, and the pixel's row and column in that part's own files."""
        for name, place in self.layout:
            if place.overlap(Window(row, col, 1, 1)):
                return name, row - place.row, col - place.col
        return "", row, col

    def stride(self, window: Window, wanted: float) -> int:
        """The stride at which to read a window of which only every wanted-th pixel will be shown."""
        return 1

    @property
    def files(self) -> list[Raster]:
        """The files that it holds open."""
        return []

    @property
    def name(self) -> Path | str:
        """What a message calls it: its first file, or else its layer and date."""
        return self.files[0].path if self.files else f"{self.main} of {self.time:%Y-%m-%d}"

    def close(self) -> None:
        """Closes its files."""
        for file in self.files:
            file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def roles(self, layer: str | None = None, wanted: Sequence[str] = ROLES) -> dict[str, Layer]:
        """A layer with those of its companions that are here. The main layer stands in for one that is not."""
        own = self.layers.get(layer or "") or self.layers[self.main]
        flag = own.name if own.scheme else own.flag
        names = {"value": own.name, "error": own.error, "flag": flag, "code": own.code, "sky": own.sky}
        return {role: self.layers[name] for role in wanted if (name := names[role]) and name in self.layers}

    def pixels(self, layer: str | None, window: Window, step: int = 1) -> Pixels:
        """A window of a layer, with its error, flag and code."""
        roles = self.roles(layer)
        rows, cols = (np.arange(part.start, part.stop, step) for part in window.slices)
        raw = {role: self.read(each.name, window, step) for role, each in roles.items()}
        return Pixels(roles, raw, self.covers(rows[:, None], cols[None, :]))

    def pixels_at(self, layer: str | None, rows: np.ndarray, cols: np.ndarray) -> Pixels:
        """Scattered pixels of a layer, with their error, flag and code."""
        roles = self.roles(layer)
        raw = {role: self.sample(each.name, rows, cols) for role, each in roles.items()}
        return Pixels(roles, raw, self.covers(rows, cols))


def within(place: Window, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Which of these pixels lie in a window."""
    in_rows = (rows >= place.row) & (rows < place.row + place.height)
    return in_rows & (cols >= place.col) & (cols < place.col + place.width)


class ArrayScene(Scene):
    """Layers in memory."""

    def __init__(
        self, grid: Grid, time: datetime, fields: Sequence[tuple[Layer, np.ndarray]], simulated: bool = False
    ) -> None:
        self.grid, self.time, self.simulated = grid, time, simulated
        self.layers = {layer.name: layer for layer, _ in fields}
        self.arrays = {layer.name: data for layer, data in fields}
        self.main = fields[0][0].name

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        return self.arrays[layer][window.slices][::step, ::step]

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        return self.arrays[layer][rows, cols]
