"""The pixels of a grid for which something is computed: a window at a stride, or scattered ones."""

from dataclasses import dataclass, field

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.product.layers import Pixels
from vegaview.series.regridding import pixels_on, pixels_under
from vegaview.series.scene import Scene


@dataclass(frozen=True)
class Patch:
    """Every step-th row and column of a window."""

    window: Window
    step: int = 1

    @property
    def shape(self) -> tuple[int, int]:
        """Its rows and columns."""
        return self.window.shape(self.step)

    def cut(self, part: Window) -> "Patch":
        """Some of its own rows and columns."""
        top, left, step = self.window.row + part.row * self.step, self.window.col + part.col * self.step, self.step
        return Patch(Window(top, left, (part.height - 1) * step + 1, (part.width - 1) * step + 1), step)

    def moved(self, rows: int, cols: int) -> "Patch":
        """The same pixels on a grid that begins so many rows and columns earlier."""
        return Patch(self.window.moved(rows, cols), self.step)

    def index_of(self, other: "Patch | Spots") -> tuple | None:
        """The index that takes another's pixels from an array of this patch; None unless it has them all."""
        height, width = self.shape
        if isinstance(other, Spots):
            rows, off_row = np.divmod(other.rows - self.window.row, self.step)
            cols, off_col = np.divmod(other.cols - self.window.col, self.step)
            inside = (off_row == 0) & (off_col == 0) & (rows >= 0) & (cols >= 0) & (rows < height) & (cols < width)
            return (rows[None], cols[None]) if inside.all() else None
        corner, parts = other.window.inside(self.window), []
        for start, count, size in zip((corner.row, corner.col), other.shape, self.shape, strict=True):
            stride = other.step if count > 1 else self.step
            last = start + (count - 1) * stride
            if start < 0 or start % self.step or stride % self.step or last // self.step >= size:
                return None
            parts.append(slice(start // self.step, last // self.step + 1, stride // self.step))
        return tuple(parts)

    def read(self, scene: Scene, layer: str) -> np.ndarray:
        """A layer's stored numbers, from a scene on the same grid."""
        return scene.read(layer, self.window, self.step)

    def pixels(self, scene: Scene, layer: str, grid: Grid) -> Pixels:
        """A layer with its companions, from a scene that may be on another grid."""
        return pixels_on(scene, layer, grid, self.window, self.step)

    def within(self, region: Region, grid: Grid) -> np.ndarray:
        """Which of its pixels lie in a region."""
        own = grid.cut(self.window, self.step)
        return np.concatenate([region.mask(own.cut(strip)) for strip in own.whole.strips()])


@dataclass(frozen=True)
class Spots:
    """Scattered pixels, as if they were one row. Its methods are those of Patch."""

    key: bytes
    rows: np.ndarray = field(compare=False)
    cols: np.ndarray = field(compare=False)

    @staticmethod
    def at(rows: np.ndarray, cols: np.ndarray) -> "Spots":
        """The pixels of these rows and columns."""
        both = np.array([rows, cols], np.int64)
        return Spots(both.tobytes(), both[0], both[1])

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.rows)

    def cut(self, part: Window) -> "Spots":
        return Spots.at(self.rows[part.slices[1]], self.cols[part.slices[1]])

    def moved(self, rows: int, cols: int) -> "Spots":
        return Spots.at(self.rows + rows, self.cols + cols)

    def index_of(self, other: "Patch | Spots") -> tuple | None:
        return () if other == self else None

    def read(self, scene: Scene, layer: str) -> np.ndarray:
        return scene.sample(layer, self.rows, self.cols)[None]

    def pixels(self, scene: Scene, layer: str, grid: Grid) -> Pixels:
        found = pixels_under(scene, layer, grid, self.rows, self.cols)
        inside = None if found.inside is None else found.inside[None]
        return Pixels(found.layers, {role: raw[None] for role, raw in found.raw.items()}, inside)

    def within(self, region: Region, grid: Grid) -> np.ndarray:
        return region.contains(*region.projection.from_lonlat(*grid.centre(self.rows, self.cols)))[None]


Place = Patch | Spots
