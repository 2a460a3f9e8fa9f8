"""One date of a series as a single raster, whether it lies in one file, a stack of files or a mosaic."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import Self

import numpy as np

from vegaview.base.errors import FileError
from vegaview.grid.grid import Grid
from vegaview.grid.resample import union
from vegaview.grid.window import Window
from vegaview.io.raster import Raster
from vegaview.io.raster_info import Info
from vegaview.product import flags
from vegaview.product.layers import Layer, Pixels

ROLES = ("value", "error", "flag", "code")


class Scene(ABC):
    grid: Grid
    layers: dict[str, Layer]
    main: str
    time: datetime
    simulated: bool = False
    notes: tuple[str, ...] = ()
    lai_kind: str = "unstated"
    """Whether its LAI is "true" or "effective"."""

    @abstractmethod
    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray: ...

    @abstractmethod
    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray: ...

    @property
    def layout(self) -> Sequence[tuple[str, Window]]:
        """The name and place of each part of a mosaic."""
        return ()

    def covers(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray | None:
        """None where every pixel of the grid is in some file."""
        return np.logical_or.reduce([_within(place, rows, cols) for _, place in self.layout]) if self.layout else None

    def origin(self, row: int, col: int) -> tuple[str, int, int]:
        """The part of a mosaic that holds a pixel, and the pixel's row and column in that part's own files."""
        for name, place in self.layout:
            if place.overlap(Window(row, col, 1, 1)):
                return name, row - place.row, col - place.col
        return "", row, col

    def stride(self, wanted: float) -> int:
        """The stride to read at, where only every wanted-th pixel will be shown."""
        return 1

    @property
    def files(self) -> list[Raster]:
        return []

    def close(self) -> None:
        for file in self.files:
            file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def roles(self, layer: str | None = None, wanted: Sequence[str] = ROLES) -> dict[str, Layer]:
        """A layer with those of its companions that are here. The main layer stands in for one that is not."""
        own = self.layers.get(layer or "") or self.layers[self.main]
        names = {"value": own.name, "error": own.error, "flag": own.name if own.scheme else own.flag, "code": own.code}
        return {role: self.layers[name] for role in wanted if (name := names[role]) and name in self.layers}

    def pixels(self, layer: str | None, window: Window, step: int = 1) -> Pixels:
        roles = self.roles(layer)
        rows, cols = (np.arange(part.start, part.stop, step) for part in window.slices)
        raw = {role: self.read(each.name, window, step) for role, each in roles.items()}
        return Pixels(roles, raw, self.covers(rows[:, None], cols[None, :]))

    def pixels_at(self, layer: str | None, rows: np.ndarray, cols: np.ndarray) -> Pixels:
        roles = self.roles(layer)
        return Pixels(
            roles, {role: self.sample(e.name, rows, cols) for role, e in roles.items()}, self.covers(rows, cols)
        )


class Stack(Scene):
    """Files on one grid, each with its position on its own time axis."""

    def __init__(self, files: Sequence[tuple[Raster, int]], product: str, time: datetime) -> None:
        infos = [file.info for file, _ in files]
        lead = min(infos, key=lambda info: (info.grid_assumed, product not in info.products, "Quality" in info.part))
        for info in infos:
            same_size = info.grid.whole == lead.grid.whole
            if not (same_size if info.grid_assumed else lead.grid.matches(info.grid)):
                detail = f"{info.grid.describe()}, against {lead.grid.describe()}"
                detail = "the same size, but another place" if info.grid.describe() == lead.grid.describe() else detail
                raise FileError(info.path, f"is not on the grid of {lead.path.name} ({detail})")
        self.info: Info = lead
        self.grid, self.time, self.lai_kind = lead.grid, time, lead.lai_kind
        self._files = [file for file, _ in files]
        self._homes = {name: (file, index) for file, index in files for name in file.info.layers}
        self.layers = {name: layer for info in infos for name, layer in info.layers.items()}
        self.main = "C2/K0" if "C2/K0" in self.layers else lead.products.get(product) or next(iter(self.layers))
        self.simulated = any(info.simulated for info in infos)
        self.notes = tuple(dict.fromkeys(note for info in infos for note in info.notes))

    @property
    def files(self) -> list[Raster]:
        return self._files

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        file, index = self._homes[layer]
        return file.read(layer, window, index, step)

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        file, index = self._homes[layer]
        return file.sample(layer, rows, cols, index)


class Mosaic(Scene):
    """Stacks side by side on one lattice. Where two share a line, the first one's is shown."""

    def __init__(self, stacks: Sequence[Stack]) -> None:
        first = stacks[0]
        for stack in stacks:
            if not first.grid.window_of(stack.grid):
                raise FileError(stack.info.path, f"is not on the lattice of {first.info.path.name}: no mosaic of them")
            for name, layer in stack.layers.items():
                if first.layers.get(name, layer).packing.scale != layer.packing.scale:
                    raise FileError(stack.info.path, f"scales {name} unlike {first.info.path.name}: no mosaic of them")
        self.grid = union([stack.grid for stack in stacks]) or first.grid
        self._parts = [(stack, place) for stack in stacks if (place := self.grid.window_of(stack.grid))]
        self.layers = {name: layer for stack in reversed(stacks) for name, layer in stack.layers.items()}
        self.main, self.time, self.lai_kind = first.main, first.time, first.lai_kind
        self.simulated = any(stack.simulated for stack in stacks)
        self.notes = tuple(dict.fromkeys(note for stack in stacks for note in stack.notes))

    @property
    def files(self) -> list[Raster]:
        return [file for stack, _ in self._parts for file in stack.files]

    def _blank(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        layer = self.layers[name]
        in_space = layer.scheme is not None and layer.scheme.get("space") is not None
        return np.full(shape, flags.SPACE if in_space else layer.packing.blank(layer.dtype), layer.dtype)

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        out = self._blank(layer, window.shape(step))
        for stack, place in reversed(self._parts):
            if layer in stack.layers and (sampled := window.sampled_in(place, step)):
                out[sampled[1].slices] = stack.read(layer, sampled[0].inside(place), step)
        return out

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        out = self._blank(layer, rows.shape)
        for stack, place in reversed(self._parts):
            if layer in stack.layers and (here := _within(place, rows, cols)).any():
                out[here] = stack.sample(layer, rows[here] - place.row, cols[here] - place.col)
        return out

    @property
    def layout(self) -> Sequence[tuple[str, Window]]:
        return [(stack.info.region, place) for stack, place in self._parts]


def _within(place: Window, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    return ((rows >= place.row) & (rows < place.row + place.height)) & (
        (cols >= place.col) & (cols < place.col + place.width)
    )


class ArrayScene(Scene):
    """Layers in memory, such as a preview. It is its own frame."""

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

    def open(self) -> Scene:
        return self
