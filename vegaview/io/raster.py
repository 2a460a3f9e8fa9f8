"""An open raster file of any format: its description, windows of its layers, and single pixels."""

import copy
import functools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from vegaview.base.recent import Recent
from vegaview.grid.window import Window
from vegaview.io import formats
from vegaview.io.containers.container import Container, Index
from vegaview.io.conventions.recognition import describe
from vegaview.io.faults import explained
from vegaview.io.raster_info import FIRST_VALID, Binding, Info
from vegaview.io.read_ahead import ReadAhead

_DESCRIBED = Recent[list[Info]](32)
_MANY_DATES = 30


def _identity(path: Path) -> tuple[object, ...] | None:
    """None for a file that is not there, which opening it will tell."""
    try:
        status = path.stat()
    except OSError:
        return None
    return path, status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _described(container: Container, path: Path, before: tuple[object, ...] | None) -> list[Info]:
    """A NetCDF file of many dates is slow to describe, and is opened again for each, so its description is kept."""
    if container.format not in ("NetCDF", "HDF5") or before is None:
        return describe(container, path)
    views = _DESCRIBED.get(before)
    if views is None or before != _identity(path):
        views = describe(container, path)
        if len(views[0].times) >= _MANY_DATES and before == _identity(path):
            _DESCRIBED.put(before, views)
    return views


class Raster:
    """An open raster file. Layers come north-up and in native byte order, whatever the file's own order.

    `views` describes all that it holds, such as each of several grids. It reads the view `info`, at first the main one.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._ahead = path, ReadAhead()
        with explained(path):
            before = _identity(path)
            self._container = formats.open_container(path)
            try:
                self.views = _described(self._container, path, before)
                self.info = self.views[0]
            except BaseException:
                self._container.close()
                raise

    def view(self, index: int) -> Self:
        """The same open file, reading another of its views. Closing either closes both."""
        if self.views[index] is self.info:
            return self
        other = copy.copy(self)
        other.info = self.views[index]
        return other

    def further_grids(self) -> list[Self]:
        """The same open file, reading each of the grids that go with this view."""
        others = [copy.copy(self) for _ in self.info.further_grids]
        for other, info in zip(others, self.info.further_grids, strict=True):
            other.info = info
        return others

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of the file."""
        self._ahead.clear()
        with explained(self.path):
            self._container.close()

    def read(self, layer: str, window: Window, time: int = 0, step: int = 1) -> np.ndarray:
        """The raw numbers of every `step`-th pixel of a window. `time` is a position in `info.times`."""
        if end := self._block_end(layer, time):
            key, read = (layer, self.info.bindings[layer], window, step), functools.partial(self.read_dates, step=step)
            size = math.prod(window.shape(step)) * self.info.layers[layer].dtype.itemsize
            return self._ahead.plane(key, time, end, size, functools.partial(read, layer, window))
        with explained(self.path):
            return self._read(layer, window, time, step)

    def _block_end(self, layer: str, time: int) -> int | None:
        """The position after the last date of the stored block that holds a date; None where blocks hold one date."""
        binding = self.info.bindings[layer]
        if len(self.info.times) < 2 or binding.by_date or binding.axes.count("t") != 1 or FIRST_VALID in binding.axes:
            return None
        together = chunks[binding.axes.index("t")] if (chunks := self.chunks(layer)) else 1
        return min((time // together + 1) * together, len(self.info.times)) if together > 1 else None

    def read_dates(self, layer: str, window: Window, times: Sequence[int], step: int = 1) -> Sequence[np.ndarray]:
        """As `read` for each of some dates that lie close together. Chunks that span several are unpacked once."""
        binding, first = self.info.bindings[layer], min(times)
        if binding.by_date or binding.axes.count("t") != 1 or FIRST_VALID in binding.axes:
            return [self.read(layer, window, time, step) for time in times]
        with explained(self.path):
            block = self._read_block(layer, binding, window, first, max(times) - first + 1, step)
        return [block[time - first] for time in times]

    def _read(self, layer: str, window: Window, time: int, step: int) -> np.ndarray:
        binding = self.info.bindings[layer]
        if FIRST_VALID not in binding.axes:
            return self._read_bound(layer, binding, window, time, step)
        axis, packing = binding.axes.index(FIRST_VALID), self.info.layers[layer].packing
        data = self._read_bound(layer, binding.along(axis, 0), window, time, step)
        for position in range(1, self._container.arrays[binding.array].shape[axis]):
            other = self._read_bound(layer, binding.along(axis, position), window, time, step)
            data = np.where(packing.valid(data), data, other)
        return data

    def _read_bound(self, layer: str, binding: Binding, window: Window, time: int, step: int) -> np.ndarray:
        return self._read_block(layer, binding, window, time, 1, step)[0]

    def _read_block(self, layer: str, binding: Binding, window: Window, time: int, count: int, step: int) -> np.ndarray:
        grid, axes = self.info.grid, binding.axes
        array = self._container.arrays[binding.by_date[time] if binding.by_date else binding.array]
        if axes.count("t") == 2:  # a forecast's dates run over its start and its step
            first = axes.index("t")
            second = axes.index("t", first + 1)
            start, lead = divmod(time, array.shape[second])
            axes = binding.along(first, start).along(second, lead).axes
        height, width = window.shape(step)
        parts: dict[str | int, slice] = {
            "y": _span(window.row, height, step, grid.height if binding.flip_y else 0),
            "x": _span(window.col, width, step, grid.width if binding.flip_x else 0),
            "t": slice(time, time + count, 1),
        }
        index: Index = tuple(slice(a, a + 1, 1) if isinstance(a, int) else parts[a] for a in axes)
        data = array.read(index)
        if count > 1:
            data = np.moveaxis(data, axes.index("t"), 0)
        transposed = axes.index("x") < axes.index("y")
        data = data.reshape(count, width, height).swapaxes(1, 2) if transposed else data.reshape(count, height, width)
        data = data[:, :: -1 if binding.flip_y else 1, :: -1 if binding.flip_x else 1]
        return np.ascontiguousarray(data, data.dtype.newbyteorder("=")).view(self.info.layers[layer].dtype)

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray, time: int = 0) -> np.ndarray:
        """The raw numbers of scattered pixels. Neighbours are read together, and each stored chunk about once."""
        if end := self._block_end(layer, time):
            key = layer, self.info.bindings[layer], hash((rows.tobytes(), cols.tobytes()))
            size = len(rows) * self.info.layers[layer].dtype.itemsize
            return self._ahead.plane(key, time, end, size, functools.partial(self._sample_dates, layer, rows, cols))
        with explained(self.path):
            if len(rows) == 1:
                return self._read(layer, Window(int(rows[0]), int(cols[0]), 1, 1), time, 1)[0]
            out = np.empty(len(rows), self.info.layers[layer].dtype)
            for at, window, inner in self._neighbours(layer, rows, cols):
                out[at] = self._read(layer, window, time, 1)[inner]
        return out

    def _sample_dates(self, layer: str, rows: np.ndarray, cols: np.ndarray, times: range) -> list[np.ndarray]:
        binding, out = self.info.bindings[layer], np.empty((len(times), len(rows)), self.info.layers[layer].dtype)
        with explained(self.path):
            for at, window, inner in self._neighbours(layer, rows, cols):
                out[:, at] = self._read_block(layer, binding, window, times[0], len(times), 1)[:, *inner]
        return list(out)

    def _neighbours(
        self, layer: str, rows: np.ndarray, cols: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Window, tuple[np.ndarray, np.ndarray]]]:
        """For the pixels in each stored chunk: their positions, the window around them, and their places in it."""
        axes, chunks = self.info.bindings[layer].axes, self.chunks(layer)
        tall, wide = (max(chunks[axes.index(axis)], 16) for axis in "yx") if chunks else (32, 256)
        block = (rows // tall) * (1 << 20) + cols // wide
        order = np.argsort(block, kind="stable")
        starts = np.flatnonzero(np.diff(block[order], prepend=-1))
        rows, cols = rows[order], cols[order]
        edges = [f.reduceat(axis, starts).tolist() for axis in (rows, cols) for f in (np.minimum, np.maximum)]
        ends = [*starts[1:].tolist(), len(rows)]
        for start, end, top, bottom, left, right in zip(starts.tolist(), ends, *edges, strict=False):
            window = Window(top, left, bottom - top + 1, right - left + 1)
            yield order[start:end], window, (rows[start:end] - top, cols[start:end] - left)

    def chunks(self, layer: str) -> tuple[int, ...] | None:
        """The shape of the blocks in which a layer is stored, along the axes of its binding; None if it has none."""
        return self._container.arrays[self.info.bindings[layer].array].chunks

    def attribute(self, name: str) -> Any:
        """One of the file's own attributes, or None."""
        with explained(self.path):
            return self._container.attrs.get(name)

    def metadata(self) -> dict[str, Any]:
        """Every attribute of the file and of its datasets."""
        with explained(self.path):
            datasets = {
                name: {"shape": " × ".join(map(str, array.shape)), "type": str(array.dtype), **array.attrs}
                for name, array in self._container.arrays.items()
            }
            return {"Attributes": dict(self._container.attrs), "Datasets": datasets}


def _span(start: int, count: int, step: int, flipped_size: int) -> slice:
    last = start + (count - 1) * step
    if flipped_size:
        start, last = flipped_size - 1 - last, flipped_size - 1 - start
    return slice(start, last + 1, step)
