"""The CF convention: grids and times from coordinate variables."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.grid.grid import Grid, check_size, checked_grid
from vegaview.grid.projections import LatLon, Projection, projection_from
from vegaview.io import stamp
from vegaview.io.containers.container import Array, Container, number, numbers, text, whole
from vegaview.io.conventions import meaning
from vegaview.io.raster_info import Binding, Info

_AXES = {
    "x": ("lon", "longitude", "x", "xdim", "projection_x_coordinate", "degrees_east"),
    "y": ("lat", "latitude", "y", "ydim", "projection_y_coordinate", "degrees_north"),
    "t": ("time", "t"),
}
_SECONDS = {"second": 1, "sec": 1, "s": 1, "minute": 60, "min": 60, "hour": 3600, "h": 3600, "day": 86400, "d": 86400}
_SECONDS_FINE = {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
_SINCE = re.compile(
    r"(\w+?)s? since (\d{1,4})-(\d\d?)-(\d\d?)"
    r"(?:[ T]+(\d\d?)(?::(\d\d?))?(?::(\d\d?)[\d.]*)?)?\s*(?:([-+]\d\d?):?(\d\d)?)?"
)


def _axis(name: str, array: Array) -> str | None:
    clues = name.rpartition("/")[2], text(array.attrs, "standard_name"), text(array.attrs, "units")
    for clue in (*clues, text(array.attrs, "axis")):
        for axis, spellings in _AXES.items():
            if clue.lower() in spellings:
                return axis
    return "t" if " since " in clues[2] else None


def _coordinates(container: Container) -> dict[str, tuple[str, Array]]:
    """For x, y and t: the dimension's name and its coordinate variable. 1-D ones come before 2-D ones."""
    found: dict[str, tuple[str, Array]] = {}
    for name, array in sorted(container.arrays.items(), key=lambda item: (len(item[1].shape) or 9, bool(item[1].dims))):
        placeholder = text(array.attrs, "NAME").startswith("This is a netCDF dimension")
        axis = _axis(name, array) if len(array.shape) < 3 and array.dtype.kind in "iuf" and not placeholder else None
        if axis and axis not in found and (array.shape or axis == "t"):
            dims = array.dims or (name,)
            found[axis] = dims[-1 if axis == "x" else 0], array
    return found


def recognise(container: Container, path: Path) -> bool:
    """Whether the file has coordinates for both axes of a map."""
    return {"x", "y"} <= set(_coordinates(container))


def describe(container: Container, path: Path) -> Info:
    """The grid, layers and dates of a file with coordinate variables."""
    coordinates = _coordinates(container)
    roles = {dim: axis for axis, (dim, _) in coordinates.items()}
    (_, x), (_, y) = coordinates["x"], coordinates["y"]
    sizes = {"x": x.shape[-1], "y": y.shape[0]}
    check_size(sizes["y"], sizes["x"])
    fields: dict[str, tuple[str, tuple[str | int, ...]]] = {}
    for key, array in container.arrays.items():
        if len(array.shape) < 2 or array.dtype.kind not in "iuf" or array is x or array is y:
            continue
        unnamed = ("t", "y", "x")[-len(array.shape) :]  # plain HDF5 that only has lat and lon beside its fields
        axes: tuple[str | int, ...] = tuple(roles.get(dim, 0) for dim in array.dims) or unnamed
        fits = len(axes) == len(array.shape) and all(a in axes and array.shape[axes.index(a)] == sizes[a] for a in "xy")
        if not fits or (not array.dims and "t" in axes and "t" not in coordinates):
            continue
        name = key.rpartition("/")[2]
        extra = [at for at, axis in enumerate(axes) if axis == 0 and array.shape[at] > 1]
        if not extra:
            fields[name] = key, axes
        elif len(extra) == 1 and (count := array.shape[extra[0]]) <= 64:
            labels = meaning.MODIS_KERNELS if count == 3 and "Parameters" in name else range(1, count + 1)
            for at, label in enumerate(labels):
                fields[f"{name}/{label}"] = key, (*axes[: extra[0]], at, *axes[extra[0] + 1 :])
    if not fields:
        raise Unreadable("it holds no field on a grid (vegaview reads maps, not lists of points)")
    mapping = next((m for key, _ in fields.values() if (m := text(container.arrays[key].attrs, "grid_mapping"))), "crs")
    grid, flip_y, flip_x = _grid(container, x, y, container.arrays.get(mapping))
    bindings = {name: Binding(key, axes, flip_y, flip_x) for name, (key, axes) in fields.items()}
    dates = _times(coordinates["t"][1]) if "t" in coordinates else ()
    if not any("t" in axes for _, axes in fields.values()) and len(dates) > 1:
        dates = ()
    return meaning.describe(container, path, grid, bindings, dates)


def _values(array: Array, axis: int) -> np.ndarray:
    if np.prod(array.shape, dtype=float) > limits.PIXELS_IN_MEMORY / 4:
        raise Unreadable("its coordinates are past the size limit")
    values = array.read(whole(array.shape)).astype(float)
    values = values * (number(array.attrs, "scale_factor") or 1) + (number(array.attrs, "add_offset") or 0)
    if values.ndim == 2:
        line = values[0] if axis else values[:, 0]
        if np.abs(values - (line if axis else line[:, None])).max() > 0.1 * np.abs(np.diff(line)).max(initial=1e-9):
            raise Unreadable("its latitudes and longitudes do not form a regular grid")
        return line
    return values


def _projection(mapping: Array | None, x: np.ndarray, y: np.ndarray, units: str) -> Projection:
    attrs = mapping.attrs if mapping else {}
    kind = text(attrs, "grid_mapping_name")
    if kind == "latitude_longitude" or units.startswith("degree"):
        if kind == "rotated_latitude_longitude":
            raise Unreadable("it is on a rotated-pole grid; regrid it first")
        return LatLon()
    if definition := text(attrs, "crs_wkt", "spatial_ref", "proj4", "proj4text"):
        return projection_from(definition)
    if kind:
        import pyproj

        known = dict(attrs)
        if "radius_of_sphere" in known:  # AppEEARS's spelling
            known["earth_radius"] = known["radius_of_sphere"]
        return projection_from(pyproj.CRS.from_cf(known).to_wkt())
    if units in ("m", "km", "metre", "meter") or np.abs(y).max() > 90.5 or np.abs(x).max() > 361:
        raise Unreadable("its axes are not degrees, and it names no projection")
    return LatLon()


def _grid(container: Container, x_array: Array, y_array: Array, mapping: Array | None) -> tuple[Grid, bool, bool]:
    x, y, units = _values(x_array, 1), _values(y_array, 0), text(x_array.attrs, "units").lower()
    projection = _projection(mapping, x, y, units)
    degrees = isinstance(projection, LatLon)
    if degrees:
        x = np.unwrap(x, period=360)
    elif units == "km" or units.startswith("rad"):
        factor = 1000 if units == "km" else number(mapping.attrs if mapping else {}, "perspective_point_height") or 1
        x, y = x * factor, y * factor
    stated = numbers(container.attrs, stamp.PIXEL) or [0.0]
    (first_x, dx), (first_y, dy) = _spacing(x, degrees, stated[0]), _spacing(y, degrees, stated[-1])
    dx, dy = dx or dy, dy or dx
    if not (dx and dy):
        raise Unreadable("it has a single pixel, of unknown size")
    top = first_y + (len(y) - 0.5) * dy
    return checked_grid(projection, first_x - dx / 2, top, dx, dy, (len(y), len(x))), y[0] < y[-1], x[0] > x[-1]


def _spacing(values: np.ndarray, degrees: bool, stated: float) -> tuple[float, float]:
    """The least centre and the step. float32 axes are snapped to the whole fraction of a degree that they mean."""
    first, count = float(values.min()), len(values)
    if count == 1:
        return first, stated
    step = float(np.ptp(values)) / (count - 1)
    if (
        not step > 0
        or np.abs(values[:: 1 if values[0] < values[-1] else -1] - first - step * np.arange(count)).max() > step / 10
    ):
        raise Unreadable("its axes are not evenly spaced")
    if degrees and step < 1.5:
        exact = 1 / round(1 / step)
        if abs(exact - step) * (count - 1) < 4e-5:
            step, snapped = exact, round(2 * first / exact) * exact / 2
            first = snapped if abs(snapped - first) < 2e-5 else first
    return first, step


def _times(array: Array) -> tuple[datetime, ...]:
    units, calendar = text(array.attrs, "units"), text(array.attrs, "calendar").lower()
    if np.prod(array.shape, dtype=float) > limits.TIMES_IN_FILE:
        raise Unreadable(f"it has more dates than the limit of {limits.TIMES_IN_FILE:,}")
    counts = np.ravel(array.read(whole(array.shape))).tolist()
    match = _SINCE.match(units)
    unit = (_SECONDS | _SECONDS_FINE).get(match[1].lower()) if match else None
    if not match or not unit or calendar not in ("", "standard", "gregorian", "proleptic_gregorian", "julian"):
        if len(counts) == 1:
            return ()
        raise Unreadable(
            f"its time axis ('{units}', calendar '{calendar or 'standard'}') is not in real days or seconds"
        )
    year, month, day, hour, minute, second, zone, zone_minutes = (int(part or 0) for part in match.groups()[1:])
    origin = datetime(year, month, day, hour, minute, second)
    shift = zone * 3600 + (zone_minutes if zone >= 0 else -zone_minutes) * 60
    if year < 1582 and calendar != "proleptic_gregorian":  # the origin is a date of the Julian calendar
        shift -= (year // 100 - year // 400 - 2) * 86400
    return tuple(origin + timedelta(seconds=round(count * unit) - shift) for count in counts)
