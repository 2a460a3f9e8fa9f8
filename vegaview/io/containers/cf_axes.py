"""CF coordinate variables for formats that state their grid and dates in other ways.

With these beside its fields, an ENVI or GRIB file is described by the same code as a NetCDF file.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from vegaview.base import times
from vegaview.base.errors import Unreadable
from vegaview.grid import proj
from vegaview.grid.grid import check_size
from vegaview.io.containers.container import Array, Attrs, Index


class Values(Array):
    """A small array that is held in memory."""

    def __init__(self, data: np.ndarray, dims: tuple[str, ...], attrs: Attrs) -> None:
        self._data, self._dims = data, dims
        self.shape, self.dtype, self.attrs = data.shape, data.dtype, attrs

    @property
    def dims(self) -> tuple[str, ...]:
        return self._dims

    def read(self, index: Index) -> np.ndarray:
        return np.array(self._data[index])


class Placement(NamedTuple):
    """Where a field's pixels lie: its coordinate system, and the centres of its rows and columns."""

    definition: str
    """WKT, or an empty string for longitude and latitude on WGS 84."""
    y: np.ndarray
    x: np.ndarray


def placement_of(dataset: Any) -> Placement:
    """The placement of a dataset that rasterio has opened."""
    place = dataset.transform
    if not dataset.crs or place.is_identity:
        raise Unreadable("it is a picture without georeferencing")
    if max(abs(place.b), abs(place.d)) > 1e-9 * abs(place.a):
        raise Unreadable("its grid is rotated; warp it to north-up first")
    check_size(dataset.height, dataset.width)
    y = place.f + (np.arange(dataset.height) + 0.5) * place.e
    x = place.c + (np.arange(dataset.width) + 0.5) * place.a
    return Placement(dataset.crs.to_wkt(), y, x)


def map_axes(placement: Placement, suffix: str = "") -> dict[str, Array]:
    """The coordinate variables y and x and the grid mapping crs, each with the suffix after its name."""
    definition = placement.definition
    mapping = {"crs_wkt": definition} if definition else {"grid_mapping_name": "latitude_longitude"}
    size = proj.crs_of(definition).axis_info[0].unit_conversion_factor if definition else np.radians(1)
    if not definition or proj.crs_of(definition).is_geographic:
        if not np.isclose(size, np.radians(1)):
            raise Unreadable("its latitudes and longitudes are not in degrees; warp it first")
        about = {"y": ("latitude", "degrees_north"), "x": ("longitude", "degrees_east")}
    else:
        about = {axis: (f"projection_{axis}_coordinate", proj.length_units(size)) for axis in "yx"}
    arrays: dict[str, Array] = {f"crs{suffix}": Values(np.array(0), (), mapping)}
    for axis, values in (("y", placement.y), ("x", placement.x)):
        standard_name, units = about[axis]
        arrays[axis + suffix] = Values(values, (axis + suffix,), {"standard_name": standard_name, "units": units})
    return arrays


def time_axis(name: str, dates: Sequence[datetime], starts: Sequence[datetime] = ()) -> dict[str, Array]:
    """A time coordinate. With `starts`, each date ends a period, and the periods become its bounds."""
    attrs = {"standard_name": "time", "units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    seconds = np.array([times.seconds(date) for date in dates], np.int64)
    arrays: dict[str, Array] = {}
    if starts:
        attrs["bounds"] = f"{name}_bnds"
        bounds = np.column_stack([[times.seconds(start) for start in starts], seconds])
        arrays[f"{name}_bnds"] = Values(bounds, (name, "bnds"), {})
    return {name: Values(seconds, (name,), attrs)} | arrays
