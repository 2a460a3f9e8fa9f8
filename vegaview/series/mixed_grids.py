"""Bands of several resolutions read on the grid of the coarsest band that a retrieval uses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vegaview.base.errors import FileError
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io.raster import Raster
from vegaview.io.raster_info import REFLECTANCE
from vegaview.product import deliveries, masks
from vegaview.product.layers import Layer
from vegaview.series.scene import Scene, within

_PIXELS_AT_ONCE = 1 << 22


def are_mixed(files: Sequence[Raster], product: str) -> bool:
    """Whether these files may differ in their grids: a delivery's may, and so may bands of several resolutions."""
    if product == REFLECTANCE:
        sizes = [file.info.grid.dy for file in files]
        return max(sizes) > 1.4 * min(sizes)
    return any(file.info.former_region for file in files)


class MixedGrids:
    """The bands and quality layers of one date and place, which may differ in resolution and extent.

    A finer band is averaged, and is missing where any of its pixels is. Flags and coarser layers give the pixel under
    the centre. Of a band that comes in several resolutions, the one nearest to the scene's is read.
    """

    def __init__(self, files: Sequence[tuple[Raster, int]]) -> None:
        views = [(view, index) for file, index in files for view in (file, *file.further_grids())]
        self._homes = {name: home for home in sorted(views, key=_pixel, reverse=True) for name in home[0].info.layers}
        names = sorted(self._homes)
        delivery = deliveries.delivery_of({name: self._homes[name][0].info.layers[name] for name in names})
        mains = [main for file, _ in files for main in file.info.products.values()]
        bands = deliveries.bands_among(names, delivery) or _some_bands(names, delivery) or mains or names
        lead, index = max((self._homes[name] for name in bands), key=_pixel)
        self.info, self.grid, self.main = lead.info, lead.info.grid, bands[0]
        self.period = lead.info.periods[index] if lead.info.periods else None
        for view, _ in views:
            self._check(view)
        self._homes |= {name: home for home in views if self._is_on_grid(home[0]) for name in home[0].info.layers}
        self.layers = {name: self._layer(name, delivery) for name in names}
        notes = [note for view, _ in views for note in view.info.notes]
        if finer := [name for name in names if self._factor(name) > 1]:
            notes.append(f"the finer layers are averaged onto the grid of {lead.path.name}: {', '.join(finer)}")
        self.notes = tuple(dict.fromkeys(notes))

    def _is_on_grid(self, file: Raster) -> bool:
        return self.grid.matches(file.info.grid)

    def _check(self, file: Raster) -> None:
        own, other = self.grid, file.info.grid
        (left, bottom, right, top), (west, south, east, north) = own.bounds, other.bounds
        meets = max(left, west) < min(right, east) and max(bottom, south) < min(top, north)
        if not (self._is_on_grid(file) or (meets and own.projection == other.projection)):
            detail = "another place" if own.projection == other.projection else "another projection"
            raise FileError(file.path, f"is not on the grid of {self.info.path.name} (it has {detail})")

    def _layer(self, name: str, delivery: deliveries.Delivery | None) -> Layer:
        """The layer, tied to the quality layers, and with a fill for what its own grid does not cover."""
        file = self._homes[name][0]
        layer = file.info.layers[name]
        kinds = delivery.masks if delivery else masks.UNMISTAKABLE
        found = [(each, mask) for mask in kinds for each in deliveries.layers_like(mask.pattern, self._homes)]
        if mask := dict(found).get(name):
            layer = replace(layer, scheme=mask.scheme)
        elif found and not layer.scheme:
            layer = replace(layer, flag=found[0][0], sky=found[1][0] if len(found) > 1 else None)
        if not (self._is_on_grid(file) or layer.packing.fills or layer.dtype.kind == "f"):
            extent = np.iinfo(layer.dtype)
            layer = replace(layer, packing=replace(layer.packing, fills=(extent.max if layer.scheme else extent.min,)))
        return layer

    def _factor(self, name: str) -> int:
        """How many of a layer's own pixels are averaged along each side of one of the scene's."""
        if self.layers[name].scheme:
            return 1
        return max(round(self.grid.dy / self._homes[name][0].info.grid.dy), 1)

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        """The stored numbers of every step-th row and column of a window."""
        file, index = self._homes[layer]
        if self._is_on_grid(file):
            return file.read(layer, window, index, step)
        rows, cols = (np.arange(part.start, part.stop, step) for part in window.slices)
        batch = max(_PIXELS_AT_ONCE // (window.width * step * self._factor(layer) ** 2), 1)
        return np.vstack([self._read_rows(layer, rows[at : at + batch], cols) for at in range(0, len(rows), batch)])

    def _read_rows(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        file, index = self._homes[layer]
        rows, cols, in_rows, in_cols = self._under(file.info.grid, rows, cols, self._factor(layer))
        top, left = int(rows.min()), int(cols.min())
        data = file.read(layer, Window(top, left, int(rows.max()) - top + 1, int(cols.max()) - left + 1), index)
        lines = [data.take(each - top, axis=0) for each in rows]
        pieces = np.array([line.take(each - left, axis=1) for line in lines for each in cols])
        return self._merged(layer, pieces, in_rows[:, None] & in_cols)

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The stored numbers of scattered pixels."""
        file, index = self._homes[layer]
        if self._is_on_grid(file):
            return file.sample(layer, rows, cols, index)
        rows, cols, in_rows, in_cols = self._under(file.info.grid, rows, cols, self._factor(layer))
        pieces = np.array([file.sample(layer, row, col, index) for row in rows for col in cols])
        return self._merged(layer, pieces, in_rows & in_cols)

    def _under(self, source: Grid, rows: np.ndarray, cols: np.ndarray, factor: int) -> tuple[np.ndarray, ...]:
        """The source's rows and columns under some of the scene's, each as (factor, N), and where it has them all."""
        centres = (np.arange(factor)[:, None] + 0.5) / factor
        down = np.floor((source.top - self.grid.y(rows + centres)) / source.dy).astype(np.intp)
        across = np.floor((self.grid.x(cols + centres) - source.left) / source.dx).astype(np.intp)
        own_rows, own_cols = np.clip(down, 0, source.height - 1), np.clip(across, 0, source.width - 1)
        return own_rows, own_cols, (own_rows == down).all(axis=0), (own_cols == across).all(axis=0)

    def _merged(self, name: str, pieces: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """The mean of the pieces in stored numbers, with the fill where it has no meaning."""
        layer, merged = self.layers[name], pieces[0]
        if len(pieces) > 1:
            valid = layer.packing.valid(pieces)
            mean = np.where(valid, pieces, 0).mean(axis=0)
            inside = inside & valid.all(axis=0)
            merged = (mean if layer.dtype.kind == "f" else np.rint(mean)).astype(layer.dtype)
        merged[~inside] = layer.packing.blank(layer.dtype)
        return merged


class Reframed(Scene):
    """A scene on another extent of its own lattice. It is missing where the scene does not reach."""

    def __init__(self, scene: Scene, grid: Grid, place: Window) -> None:
        self._scene, self._place = scene, place
        self.grid, self.layers, self.main = grid, scene.layers, scene.main
        self.time, self.period, self.simulated, self.notes = scene.time, scene.period, scene.simulated, scene.notes

    @property
    def files(self) -> list[Raster]:
        return self._scene.files

    def _blank(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        layer = self.layers[name]
        return np.full(shape, layer.packing.blank(layer.dtype), layer.dtype)

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        out = self._blank(layer, window.shape(step))
        if sampled := window.sampled_in(self._place, step):
            out[sampled[1].slices] = self._scene.read(layer, sampled[0].inside(self._place), step)
        return out

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        out, place = self._blank(layer, rows.shape), self._place
        if (here := within(place, rows, cols)).any():
            out[here] = self._scene.sample(layer, rows[here] - place.row, cols[here] - place.col)
        return out


def on_grid(scene: Scene, grid: Grid) -> Scene | None:
    """A date as a part of the composites of a grid; None where it cannot be one.

    A delivery may have another extent, as every Landsat scene of a path and row does.
    """
    if scene.grid.matches(grid):
        return scene
    place = grid.window_of(scene.grid)
    is_delivery = any(layer.delivery for layer in scene.layers.values())
    return Reframed(scene, grid, place) if place and is_delivery else None


def _pixel(home: tuple[Raster, int]) -> float:
    return home[0].info.grid.dy


def _some_bands(names: list[str], delivery: deliveries.Delivery | None) -> list[str]:
    """Those of red, NIR and SWIR that an incomplete delivery has."""
    patterns = delivery.triples[0] if delivery else ()
    return [name for pattern in patterns for name in deliveries.layers_like(pattern, names)]
