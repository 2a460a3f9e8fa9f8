"""A series as a lazy xarray Dataset."""

import warnings
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io.raster_info import BRDF
from vegaview.io.receipts import receipt_of
from vegaview.io.writers.fields import fields_for
from vegaview.io.writers.netcdf_writer import axis_attributes, crs_attributes
from vegaview.series.regridding import pixels_on
from vegaview.series.remarks import stored_range_note
from vegaview.series.series import Series


class _Lazy(BackendArray):
    """Reads only the dates and the window that are asked for."""

    def __init__(self, series: Series, grid: Grid, layer: str, role: str, dtype: np.dtype) -> None:
        self._series, self._grid, self._layer, self._role = series, grid, layer, role
        self.shape, self.dtype = (len(series.frames), grid.height, grid.width), dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> np.ndarray:
        dates, rows, cols = (np.atleast_1d(np.arange(size)[part]) for size, part in zip(self.shape, key, strict=True))
        out = np.full((len(dates), len(rows), len(cols)), np.nan if self.dtype.kind == "f" else 0, self.dtype)
        for plane, date in zip(out, dates, strict=True) if out.size else ():
            window = Window(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
            with self._series.frames[date].open() as scene:
                if self._layer not in scene.layers:
                    continue
                pixels = pixels_on(scene, self._layer, self._grid, window)
            if self._role == "value" and (remark := stored_range_note(pixels.layer, pixels.raw["value"])):
                warnings.warn(f"{self._series.label}: {remark}", stacklevel=2)
            if self._role in pixels.raw or self._role == "code":
                stored = self.dtype.kind != "f" and self._role != "code"
                data = pixels.raw[self._role] if stored else getattr(pixels, self._role)
                plane[:] = data[np.ix_(rows - window.row, cols - window.col)]
        return out[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]


def as_dataset(series: Series) -> xarray.Dataset:
    """A series on the grid of its fullest date. A date on another grid is resampled to it by nearest neighbour."""
    with series.fullest.open() as scene:
        grid, every = scene.grid, series.product == BRDF or not scene.layers[scene.main].variable
        companions = {layer.name for role, layer in scene.roles().items() if role != "value" and series.product != BRDF}
        names = [name for name in scene.layers if name not in companions] if every else [scene.main]
        fields = {name: fields_for(scene.pixels(name, Window(0, 0, 1, 1))) for name in names}
        main, notes = scene.main, scene.notes
    axes = axis_attributes(grid)
    variables = {}
    for name, roles in fields.items():
        for role, field in roles.items():
            if role == "value" or (name == main and series.product != BRDF):
                dtype = field.dtype if field.fill is None else np.dtype(np.float32)
                attrs = {k: v for k, v in field.attrs.items() if k not in ("scale_factor", "add_offset")}
                data = indexing.LazilyIndexedArray(_Lazy(series, grid, name, role, dtype))
                variables[field.name] = xarray.Variable(("time", *axes), data, attrs | {"grid_mapping": "crs"})
    coords = {name: (name, values, axes[name]) for name, values in zip(axes, grid.axes()[::-1], strict=True)}
    others = {"time": np.array(series.times, "datetime64[ns]"), "crs": ((), 0, crs_attributes(grid))}
    about = {"source": series.label, "simulated": int(series.simulated), "notes": " | ".join(notes)}
    if found := receipt_of(series.paths[0]) if series.paths else None:
        about |= {"origin": found[1].origin, "credit": found[1].credit}
    return xarray.Dataset(variables, coords | others, about)
