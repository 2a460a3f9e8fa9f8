"""The scenes of files: several on one grid, or side by side."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from vegaview.base.errors import FileError
from vegaview.grid.resample import union
from vegaview.grid.window import Window
from vegaview.io.raster import Raster
from vegaview.product import flags
from vegaview.series.mixed_grids import MixedGrids, are_mixed
from vegaview.series.scene import Scene, within


class Stack(Scene):
    """Files of one place, each with its position on its own time axis."""

    def __init__(self, files: Sequence[tuple[Raster, int]], product: str, time: datetime) -> None:
        self._files = [file for file, _ in files]
        self.time, self.simulated = time, any(file.info.simulated for file in self._files)
        self._mixed = MixedGrids(files) if are_mixed(self._files, product) else None
        if mixed := self._mixed:
            self.info, self.grid, self.period = mixed.info, mixed.grid, mixed.period
            self.layers, self.main, self.notes = mixed.layers, mixed.main, mixed.notes
        else:
            self._on_one_grid(files, product)

    def _on_one_grid(self, files: Sequence[tuple[Raster, int]], product: str) -> None:
        infos = [file.info for file, _ in files]
        lead = min(infos, key=lambda info: (info.grid_assumed, product not in info.products, "Quality" in info.part))
        for info in infos:
            same_size = info.grid.whole == lead.grid.whole
            if not (same_size if info.grid_assumed else lead.grid.matches(info.grid)):
                detail = f"{info.grid.describe()}, against {lead.grid.describe()}"
                detail = "the same size, but another place" if info.grid.describe() == lead.grid.describe() else detail
                raise FileError(info.path, f"is not on the grid of {lead.path.name} ({detail})")
        self.info, self.grid, self.lai_kind = lead, lead.grid, lead.lai_kind
        self.period = lead.periods[next(at for file, at in files if file.info is lead)] if lead.periods else None
        self._homes = {name: (file, index) for file, index in files for name in file.info.layers}
        self.layers = {name: layer for info in infos for name, layer in info.layers.items()}
        self.main = "C2/K0" if "C2/K0" in self.layers else lead.products.get(product) or next(iter(self.layers))
        self.notes = tuple(dict.fromkeys(note for info in infos for note in info.notes))

    @property
    def files(self) -> list[Raster]:
        return self._files

    def holder(self, layer: str) -> tuple[Raster, int] | None:
        """The file that holds a layer, and this date's position in it; None where its layers are resampled."""
        return None if self._mixed else self._homes[layer]

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        if self._mixed:
            return self._mixed.read(layer, window, step)
        file, index = self._homes[layer]
        return file.read(layer, window, index, step)

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        if self._mixed:
            return self._mixed.sample(layer, rows, cols)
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
        self.period = first.period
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
            if layer in stack.layers and (here := within(place, rows, cols)).any():
                out[here] = stack.sample(layer, rows[here] - place.row, cols[here] - place.col)
        return out

    @property
    def layout(self) -> Sequence[tuple[str, Window]]:
        return [(stack.info.region, place) for stack, place in self._parts]
