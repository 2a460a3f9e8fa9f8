"""An open raster file of any format: its description, windows of its layers, and single pixels."""

from pathlib import Path
from typing import Any, Self

import numpy as np

from vegaview.grid.window import Window
from vegaview.io import formats
from vegaview.io.containers.container import Index
from vegaview.io.conventions.recognition import describe
from vegaview.io.faults import explained


class Raster:
    """An open raster file. Layers come north-up and in native byte order, whatever the file's own order."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with explained(path):
            self._container = formats.open_container(path)
            try:
                self.info = describe(self._container, path)
            except BaseException:
                self._container.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of the file."""
        with explained(self.path):
            self._container.close()

    def read(self, layer: str, window: Window, time: int = 0, step: int = 1) -> np.ndarray:
        """The raw numbers of every `step`-th pixel of a window. `time` is a position in `info.times`."""
        with explained(self.path):
            return self._read(layer, window, time, step)

    def _read(self, layer: str, window: Window, time: int, step: int) -> np.ndarray:
        binding, grid = self.info.bindings[layer], self.info.grid
        height, width = window.shape(step)
        parts: dict[str | int, slice] = {
            "y": _span(window.row, height, step, grid.height if binding.flip_y else 0),
            "x": _span(window.col, width, step, grid.width if binding.flip_x else 0),
            "t": slice(time, time + 1, 1),
        }
        index: Index = tuple(slice(a, a + 1, 1) if isinstance(a, int) else parts[a] for a in binding.axes)
        data = self._container.arrays[binding.array].read(index)
        transposed = binding.axes.index("x") < binding.axes.index("y")
        data = data.reshape(width, height).T if transposed else data.reshape(height, width)
        data = data[:: -1 if binding.flip_y else 1, :: -1 if binding.flip_x else 1]
        return np.ascontiguousarray(data, data.dtype.newbyteorder("=")).view(self.info.layers[layer].dtype)

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray, time: int = 0) -> np.ndarray:
        """The raw numbers of scattered pixels. Neighbours are read together, and each stored chunk about once."""
        binding = self.info.bindings[layer]
        out = np.empty(len(rows), self.info.layers[layer].dtype)
        with explained(self.path):
            if len(rows) == 1:
                return self._read(layer, Window(int(rows[0]), int(cols[0]), 1, 1), time, 1)[0]
            chunks = self._container.arrays[binding.array].chunks
            tall, wide = (max(chunks[binding.axes.index(axis)], 16) for axis in "yx") if chunks else (32, 256)
            block = (rows // tall) * (1 << 20) + cols // wide
            order = np.argsort(block, kind="stable")
            starts = np.flatnonzero(np.diff(block[order], prepend=-1))
            rows, cols = rows[order], cols[order]
            edges = [f.reduceat(axis, starts).tolist() for axis in (rows, cols) for f in (np.minimum, np.maximum)]
            ends = [*starts[1:].tolist(), len(rows)]
            for start, end, top, bottom, left, right in zip(starts.tolist(), ends, *edges, strict=False):
                data = self._read(layer, Window(top, left, bottom - top + 1, right - left + 1), time, 1)
                out[order[start:end]] = data[rows[start:end] - top, cols[start:end] - left]
        return out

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
