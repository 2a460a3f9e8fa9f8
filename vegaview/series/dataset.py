"""A series as a lazy xarray Dataset."""

import contextlib
import functools
import itertools
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from vegaview.base.errors import FileError
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io.raster_info import BRDF
from vegaview.io.read_ahead import AHEAD_BYTES
from vegaview.io.receipts import receipt_of
from vegaview.io.writers.fields import fields_for
from vegaview.io.writers.netcdf_writer import axis_attributes, crs_attributes
from vegaview.product.families import OURS
from vegaview.product.layers import Pixels
from vegaview.series.chunking import Chunking, chunking_of
from vegaview.series.file_scenes import Stack
from vegaview.series.frames import Frame
from vegaview.series.regridding import blank_pixels, pixels_on
from vegaview.series.remarks import stored_range_note
from vegaview.series.scene import ROLES, Scene
from vegaview.series.series import Series
from vegaview.series.visiting import visit

_COMPUTED_NUMBERS = 1 << 23
"""About how many numbers a chunk of a derived series holds."""
_NEEDED = {"value": ("value",), "error": ("value", "error"), "flag": ("flag",), "code": ROLES}


@dataclass
class _Lazy(BackendArray):
    """One role of one layer. It reads only the dates and the window that are asked for, and can be pickled."""

    series: Series
    grid: Grid
    layer: str
    role: str
    dtype: np.dtype
    chunking: Chunking

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.series.frames), self.grid.height, self.grid.width

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[int | slice | np.ndarray, ...]) -> np.ndarray:
        dates, rows, cols = (np.atleast_1d(np.arange(size)[part]) for size, part in zip(self.shape, key, strict=True))
        out = np.full((len(dates), len(rows), len(cols)), np.nan if self.dtype.kind == "f" else 0, self.dtype)
        frames = [self.series.frames[at] for at in dates]
        for down, across in self._tiles(rows, cols) if out.size else ():
            for at, pixels in self._pixels(frames, _around(rows[down], cols[across])):
                if (data := self._numbers(pixels)) is not None:
                    out[at, down, across] = _taken(data, rows[down], cols[across])
        return out.squeeze(tuple(axis for axis, part in enumerate(key) if isinstance(part, int | np.integer)))

    def _tiles(self, rows: np.ndarray, cols: np.ndarray) -> Iterator[tuple[slice, slice]]:
        """Where a stored block holds many dates, only as many are read together as the file can read ahead."""
        block = self.chunking
        if block.dates == 1:
            return iter([(slice(None), slice(None))])
        room = 1 if self.series.computed else AHEAD_BYTES // (4 * block.dates * block.rows * block.cols)
        down, across = (rows + block.rows_before) // block.rows, (cols + block.cols_before) // block.cols
        return itertools.product(_runs(down), _runs(across // max(room, 1)))

    def _pixels(self, frames: list[Frame], window: Window) -> Iterator[tuple[int | slice, Pixels]]:
        """Each date that has the layer, with its position; or all at once, where they share their stored blocks."""
        if together := self._together(frames, window):
            yield slice(None), together
            return
        with contextlib.closing(visit(frames, functools.partial(self._of_scene, window))) as results:
            for at, (_, pixels) in enumerate(results):
                if isinstance(pixels, FileError):
                    raise pixels
                if pixels:
                    yield at, pixels

    def _together(self, frames: list[Frame], window: Window) -> Pixels | None:
        if self.series.computed or not 1 < len(frames) <= self.chunking.dates or frames[0].paths != frames[-1].paths:
            return None
        with frames[0].open() as scene:
            if not (isinstance(scene, Stack) and scene.grid == self.grid and self.layer in scene.layers):
                return None
            roles, raw, times = scene.roles(self.layer, _NEEDED[self.role]), {}, tuple(each.time for each in frames)
            for role, layer in roles.items():
                holder = scene.holder(layer.name)
                if holder is None or holder[0].info.times[holder[1] : holder[1] + len(times)] != times:
                    return None
                raw[role] = np.array(holder[0].read_dates(layer.name, window, range(holder[1], holder[1] + len(times))))
        return Pixels(roles, raw)

    def _of_scene(self, window: Window, scene: Scene) -> Pixels | None:
        if self.layer not in scene.layers:
            return None
        if scene.grid != self.grid:
            return pixels_on(scene, self.layer, self.grid, window)
        roles = scene.roles(self.layer, _NEEDED[self.role])
        raw = {role: scene.read(each.name, window) for role, each in roles.items()}
        return Pixels(roles, raw, scene.covers(*np.ogrid[window.slices]))

    def _numbers(self, pixels: Pixels) -> np.ndarray | None:
        if self.role == "value" and (remark := stored_range_note(pixels.layer, pixels.raw["value"])):
            warnings.warn(f"{self.series.label}: {remark}", stacklevel=2)
        if self.role not in pixels.raw and self.role != "code":
            return None
        stored = self.dtype.kind != "f" and self.role != "code"
        return pixels.raw[self.role] if stored else getattr(pixels, self.role)


def _around(rows: np.ndarray, cols: np.ndarray) -> Window:
    return Window(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)


def _taken(data: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Some rows and columns, from the numbers of the window around them."""
    for axis, wanted in ((-2, rows - rows.min()), (-1, cols - cols.min())):
        if not np.array_equal(wanted, np.arange(data.shape[axis])):
            data = data.take(wanted, axis)
    return data


def _runs(numbers: np.ndarray) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)]
    return list(itertools.starmap(slice, itertools.pairwise(edges)))


def _chunking(series: Series, scene: Scene, layer: str) -> Chunking:
    """The files' own blocks, or else whole dates. A derived series is computed through time, a square at a time."""
    if series.computed:
        side = max(math.isqrt(_COMPUTED_NUMBERS // len(series.frames)) // 64, 1) * 64
        return Chunking(len(series.frames), side, side)
    return chunking_of(scene, layer) or Chunking(1, scene.grid.height, scene.grid.width)


def _sizes(length: int, size: int, before: int = 0) -> tuple[int, ...]:
    return tuple(np.diff([0, *range(size - before, length, size), length]).tolist())


def _preferred_chunks(series: Series, grid: Grid, block: Chunking) -> list[tuple[int, ...]]:
    """The lengths of the chunks along time, y and x. No chunk reaches from one file into the next."""
    in_files = [len(series.frames)]
    if not series.computed:
        in_files = [len(list(same)) for _, same in itertools.groupby(series.frames, key=lambda frame: frame.paths)]
    dates = tuple(size for count in in_files for size in _sizes(count, block.dates))
    return [
        dates,
        _sizes(grid.height, block.rows, block.rows_before),
        _sizes(grid.width, block.cols, block.cols_before),
    ]


def _extras(scene: Scene) -> list[str]:
    """What an algorithm of ours gave besides FVC, LAI and FAPAR, such as chlorophyll and its own flag."""
    taken = {name for layer in scene.layers.values() for name in (layer.error, layer.code)}
    taken |= {name for layer in scene.layers.values() if layer.variable for name in (layer.name, layer.flag)}
    return [name for name in scene.layers if name not in taken]


def as_dataset(series: Series) -> xarray.Dataset:
    """A series on the grid of its fullest date. A date on another grid is resampled to it by nearest neighbour."""
    with series.fullest.open() as scene:
        grid, every = scene.grid, series.product == BRDF or series.computed or not scene.layers[scene.main].variable
        companions = {layer.name for role, layer in scene.roles().items() if role != "value" and series.product != BRDF}
        names = [name for name in scene.layers if name not in companions] if every else [scene.main]
        extras = _extras(scene) if series.source == OURS and not every else []
        names += extras
        fields = {name: fields_for(blank_pixels(scene, name, (0,))) for name in names}
        blocks = {name: _chunking(series, scene, name) for name in names}
        main, notes, lai_kind = scene.main, scene.notes, scene.lai_kind
    axes = axis_attributes(grid)
    dims, variables = ("time", *axes), {}
    for name, roles in fields.items():
        preferred = dict(zip(dims, _preferred_chunks(series, grid, blocks[name]), strict=True))
        for role, field in roles.items():
            if role == "value" or (name == main and series.product != BRDF) or (role == "error" and name in extras):
                dtype = field.dtype if field.fill is None else np.dtype(np.float32)
                attrs = {k: v for k, v in field.attrs.items() if k not in ("scale_factor", "add_offset")}
                data = indexing.LazilyIndexedArray(_Lazy(series, grid, name, role, dtype, blocks[name]))
                encoding = {"preferred_chunks": preferred}
                variables[field.name] = xarray.Variable(dims, data, attrs | {"grid_mapping": "crs"}, encoding)
    coords = {name: (name, values, axes[name]) for name, values in zip(axes, grid.axes()[::-1], strict=True)}
    others = {"time": np.array(series.times, "datetime64[ns]"), "crs": ((), 0, crs_attributes(grid))}
    about = {"source": series.label, "simulated": int(series.simulated), "notes": " | ".join(notes)}
    if found := receipt_of(series.paths[0]) if series.paths else None:
        about |= {"origin": found[1].origin, "credit": found[1].credit}
    about |= {"lai_kind": lai_kind} if series.product == "LAI" else {}
    return xarray.Dataset(variables, coords | others, about)


def joined_dataset(products: list[Series]) -> xarray.Dataset | None:
    """Several products as one Dataset, each with a flag of its own; None unless they share dates and grid."""
    if any(each.times != products[0].times for each in products):
        return None
    parts = []
    for series in products:
        part, flag = as_dataset(series), f"{series.product}_quality_flag"
        for variable in part.data_vars.values():
            if "ancillary_variables" in variable.attrs:
                variable.attrs["ancillary_variables"] = variable.ancillary_variables.replace("quality_flag", flag)
        parts.append(part.rename_vars({"quality_flag": flag} if "quality_flag" in part else {}))
    if not all(xarray.Dataset(coords=part.coords).identical(xarray.Dataset(coords=parts[0].coords)) for part in parts):
        return None
    about = {key: " | ".join(dict.fromkeys(part.attrs[key] for part in parts)) for key in ("source", "notes")}
    variables = {name: each.variable for part in parts for name, each in part.data_vars.items()}
    return xarray.Dataset(variables, parts[0].coords, about | {"simulated": max(part.simulated for part in parts)})
