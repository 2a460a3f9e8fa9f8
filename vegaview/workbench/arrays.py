"""The way from a layer to a NumPy array and back, for the Python console."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vegaview.base.errors import VegaviewError
from vegaview.grid.grid import Grid, checked_grid
from vegaview.grid.projections import LatLon
from vegaview.io import stamp
from vegaview.io.writers.fields import Field, variable_name
from vegaview.processing.run_files import raster_writer, writing
from vegaview.product.expression import select
from vegaview.series.regridding import pixels_on
from vegaview.workbench import queries
from vegaview.workbench.workbench import Workbench

_FROM_CONSOLE = "Python console"
_AXIS_NAMES = {"time", "x", "y", "lat", "lon", "crs"}
When = str | date | datetime


def _moment(when: When) -> datetime:
    try:
        return datetime.fromisoformat(str(when)).replace(tzinfo=None)
    except ValueError:
        raise VegaviewError(f"'{when}' is no date; write one as 2020-07-01") from None


class Arrays:
    """The console's functions. Arrays are indexed [row, column], with north at the top."""

    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._simulated = False
        """Simulated numbers have been read, and may have gone into any array."""

    def _grid(self) -> Grid:
        with queries.on_the_map(self._bench).frame(self._bench.document.view.time).open() as scene:
            return scene.grid

    def read(self, layer: str | None = None, date: When | None = None) -> np.ndarray:
        """The active layer's values in their unit, with NaN where they are missing or the filter takes them out.

        `layer` is "error", or the name of another layer of the same files. `date` takes the nearest date there is.
        """
        shown, grid = queries.on_the_map(self._bench), self._grid()
        frame = shown.series.frame_at(_moment(date)) if date else shown.frame(self._bench.document.view.time)
        with frame.open() as scene:
            if layer and layer != "error" and layer not in scene.layers:
                raise VegaviewError(f"there is no layer '{layer}'; there are {', '.join(scene.layers)}")
            wants_error = layer == "error" and layer not in scene.layers
            own = pixels_on(scene, shown.style.layer, grid, grid.whole)
            if wants_error and "error" not in own.layers:
                raise VegaviewError(f"{shown.series.label} states no errors")
            pixels = own if wants_error or not layer else pixels_on(scene, layer, grid, grid.whole)
            self._simulated |= scene.simulated
            return np.where(select(shown.style.filter, own), pixels.error if wants_error else pixels.value, np.nan)

    def lonlat(self) -> tuple[np.ndarray, np.ndarray]:
        """The longitude and the latitude of each pixel that `read` gives, in degrees."""
        lon, lat = np.broadcast_arrays(*self._grid().centres())
        return lon, lat

    def dates(self) -> list[datetime]:
        """The dates of the active layer."""
        return list(queries.on_the_map(self._bench).series.times)

    def add_layer(
        self,
        array: ArrayLike,
        name: str = "array",
        units: str = "",
        *,
        dates: Sequence[When] | None = None,
        bounds: tuple[float, float, float, float] | None = None,
    ) -> None:
        """Lays an array over the map. NaN and masked elements are missing. Saving the workspace keeps it.

        It lies on the grid of the active layer, as the arrays of `read` do; or, with `bounds`, on a regular grid
        whose outer edges are (west, south, east, north) in degrees. An array [date, row, column] becomes a series:
        of the active layer's dates, or of `dates`.
        """
        values = _as_cube(array)
        grid = _grid_within(bounds, values.shape[1:]) if bounds else self._grid()
        if values.shape[1:] != (grid.height, grid.width):
            raise VegaviewError(
                f"the array has {values.shape[1]} × {values.shape[2]} pixels, but the active layer has "
                f"{grid.height} × {grid.width}; for another grid, give bounds=(west, south, east, north)"
            )
        times = self._times(len(values), dates)
        name = name.strip() or "array"
        variable = variable_name(name if name[0].isalpha() and name not in _AXIS_NAMES else f"array {name}")
        field = Field(variable, values.dtype, np.nan, {"long_name": name} | ({"units": units} if units else {}))
        marks = stamp.make({"made": f"in the {_FROM_CONSOLE}"}, self._simulated)
        marks |= {stamp.SOURCE: _FROM_CONSOLE, stamp.PRODUCT: name, stamp.MAIN: variable}

        def write(folder: Path) -> None:
            folder.mkdir(parents=True, exist_ok=True)
            with writing(raster_writer(folder / f"{variable[:60]}.nc", grid, {"value": field}, times)) as writer:
                for at, plane in enumerate(values):
                    writer.write(grid.whole, {"value": plane}, at)
                writer.finish(marks)

        self._bench.runs.keep_files(name, write)

    def _times(self, count: int, dates: Sequence[When] | None) -> list[datetime]:
        frame, series = self._bench.frame, self._bench.series
        if dates is not None:
            times = list(map(_moment, dates))
        elif count == 1:
            times = [frame.time if frame else _moment(date.today())]
        else:
            times = list(series.times) if series else []
        if len(times) != count or times != sorted(set(times)):
            raise VegaviewError(f"give dates=[…] with one rising date for each of the array's planes, {count} in all")
        return times


def _as_cube(array: ArrayLike) -> np.ndarray:
    """A copy as [date, row, column], so that the user may go on changing the array."""
    masked: np.ma.MaskedArray = np.ma.asarray(array)
    if masked.dtype.kind not in "biuf" or masked.ndim not in (2, 3) or not masked.size:
        raise VegaviewError("a layer needs an array of real numbers, as [row, column] or [date, row, column]")
    values = np.array(np.ma.filled(masked.astype(np.promote_types(masked.dtype, np.float32)), np.nan), ndmin=3)
    values[np.isinf(values)] = np.nan
    return values


def _grid_within(bounds: tuple[float, float, float, float], shape: tuple[int, ...]) -> Grid:
    west, south, east, north = bounds
    height, width = shape
    if not (west < east <= west + 360 and -90 <= south < north <= 90):
        raise VegaviewError("bounds must be (west, south, east, north), in degrees")
    return checked_grid(LatLon(), west, north, (east - west) / width, (north - south) / height, (height, width))
