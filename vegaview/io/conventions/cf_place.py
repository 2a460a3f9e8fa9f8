"""A grid from CF's coordinate variables and grid mapping (CF conventions, sections 4.1, 4.2 and 5.6)."""

import functools
import math
import re
from typing import NamedTuple

import numpy as np

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.grid.grid import Grid, check_size, checked_grid
from vegaview.grid.projections import LatLon, Projection, projection_from
from vegaview.io.containers.container import Array, Attrs, number, text, whole
from vegaview.io.conventions import units
from vegaview.io.conventions.modis_grid import on_modis_sphere

DEFINITIONS = (
    "crs_wkt",
    "spatial_ref",
    "proj4",
    "proj4text",
    "proj4string",
    "proj4_params",
    "proj_params",
    "epsg_code",
)
"""The attributes in which a grid mapping may spell out its coordinate system."""
_WGS84 = re.compile(r'GEOGCR?S\["(GCS_)?WGS[ _](19)?84"|EPSG:4326$')  # known without loading PROJ
_FARTHEST_ORIGIN = 7e7
"""In metres. A false easting that begins with the number of its zone reaches 60,500,000."""


class Coordinate(NamedTuple):
    """A variable that places pixels along the axis "x" or "y"."""

    key: str
    array: Array
    axis: str
    geographic: bool
    """It is a longitude or latitude, by its name or attributes."""
    bounds: Array | None = None

    @property
    def name(self) -> str:
        """Its name without its group."""
        return self.key.rpartition("/")[2]

    @property
    def dims(self) -> tuple[str, ...]:
        """Its dimensions. A 1-D variable that names none is its own."""
        return self.array.dims or ((self.key,) if len(self.array.shape) == 1 else ())


class Placed(NamedTuple):
    """A grid, and how a field's own order of pixels relates to it."""

    grid: Grid
    flip_y: bool
    flip_x: bool
    transposed: bool
    """The coordinates are 2-D, and latitude changes along their second dimension."""
    notes: tuple[str, ...]


def is_index(coordinate: Coordinate) -> bool:
    """Whether a 1-D axis only numbers the pixels."""
    if coordinate.geographic or text(coordinate.array.attrs, "units").lower() not in (
        "",
        "1",
        "pixel",
        "pixels",
        "none",
    ):
        return False
    values = _values(coordinate)
    return bool(values.min() in (0, 0.5, 1) and np.all(np.abs(np.diff(values)) == 1))


def place(x: Coordinate, y: Coordinate, mapping: Attrs, pixel: list[float]) -> Placed:
    """The grid of two coordinates. `pixel` is the stated size of a pixel, which an axis of one pixel cannot give."""
    kind = text(mapping, "grid_mapping_name")
    if kind == "rotated_latitude_longitude" and not x.geographic:
        raise Unreadable("it is on a rotated-pole grid; regrid it first")
    notes: list[str] = []
    (along_x, width), (along_y, height), transposed = _centres(x, notes), _centres(y, notes), False
    x_unit, y_unit = _unit(x), _unit(y)
    in_angles = x_unit is not None and x_unit.base == units.RADIAN
    definition = text(mapping, *DEFINITIONS)
    scan_angles = in_angles and not x.geographic and (kind == "geostationary" or "geos" in definition.lower())
    projection: Projection = LatLon()
    in_degrees = (in_angles and not scan_angles) or (x.geographic and x_unit is None and np.abs(along_y).max() < 90.5)
    if (kind or definition) and kind != "latitude_longitude" and not in_degrees:
        projection, x_factor, y_factor = _projected(mapping, x_unit, y_unit, notes)
        if x_unit is None and not isinstance(projection, LatLon):
            notes.append("its axes state no units, and are taken to be in those of its projection")
    elif definition and not _WGS84.match(definition):
        projection = _degrees_on_datum(definition, notes)
    if isinstance(projection, LatLon):
        if any(unit and unit.base != units.RADIAN for unit in (x_unit, y_unit)):
            raise Unreadable("its axes are not degrees, and it names no projection")
        if not (x_unit or x.geographic or kind or definition):
            notes.append(f"its axes '{x.name}' and '{y.name}' state no units, and are taken as longitude and latitude")
        elif not x_unit and all(np.array_equal(each, range(len(each))) for each in (along_x, along_y)):
            notes.append(f"its axes '{x.name}' and '{y.name}' count from 0 without units, and may not be degrees")
        x_factor, y_factor = ((unit or units.DEGREE).size / units.DEGREE.size for unit in (x_unit, y_unit))
    along_x, along_y = along_x * x_factor, along_y * y_factor
    if along_x.ndim == 2:
        along_x, along_y, transposed = _lines(along_x, along_y, f"'{y.name}' and '{x.name}'")
    check_size(len(along_y), len(along_x))
    degrees = isinstance(projection, LatLon)
    if degrees and (np.abs(along_y).max() > 90.5 or np.abs(along_x).max() > 721):
        raise Unreadable("its axes are not degrees, and it names no projection")
    if degrees and np.ptp(along_x) > 180:
        along_x = np.unwrap(along_x, period=360)
    first_x, dx = _spacing(along_x, degrees, pixel[0] or abs(width * x_factor), x.name)
    first_y, dy = _spacing(along_y, degrees, pixel[-1] or abs(height * y_factor), y.name)
    dx, dy = dx or dy, dy or dx
    if not (dx and dy):
        dx = dy = 0.01 if degrees else 1000.0
        notes.append(f"it has a single pixel of unknown size, which is taken as {dx:g}{'°' if degrees else ' m'}")
    top = first_y + (len(along_y) - 0.5) * dy
    grid, moved = on_modis_sphere(checked_grid(projection, first_x - dx / 2, top, dx, dy, (len(along_y), len(along_x))))
    return Placed(grid, along_y[0] < along_y[-1], along_x[0] > along_x[-1], transposed, (*notes, *moved))


def _degrees_on_datum(definition: str, notes: list[str]) -> LatLon:
    """Latitudes and longitudes on the mapping's datum. A projection that is left over from an earlier grid has none."""
    try:
        stated = projection_from(definition)
    except Unreadable as error:
        notes.append(f"{error}, so its degrees are taken as those of WGS 84")
        return LatLon()
    return stated if isinstance(stated, LatLon) else LatLon()


def _unit(coordinate: Coordinate) -> units.Measure | None:
    """A length or an angle; None where the axis states neither."""
    stated = text(coordinate.array.attrs, "units")
    found = units.measure(stated)
    if not stated or found == (1, units.NUMBER):
        return None
    if found is None or found.base not in (units.METRE, units.RADIAN):
        raise Unreadable(f"its axis '{coordinate.name}' has the units '{stated}', which are no length and no angle")
    return found


def _values(coordinate: Coordinate) -> np.ndarray:
    array = coordinate.array
    if math.prod(array.shape) > limits.PIXELS_IN_MEMORY / 4:
        raise Unreadable("its coordinates are past the size limit")
    if not math.prod(array.shape):
        raise Unreadable("its grid is empty")
    values = array.read(whole(array.shape)).astype(float)
    return values * (number(array.attrs, "scale_factor") or 1) + (number(array.attrs, "add_offset") or 0)


def _centres(coordinate: Coordinate, notes: list[str]) -> tuple[np.ndarray, float]:
    """The pixels' centres, and their size by the bounds or else 0. Bounds may show that an axis marks their edges."""
    values, bounds = _values(coordinate), coordinate.bounds
    if bounds is None or values.ndim > 1 or bounds.shape != (len(values), 2) or bounds.dtype.kind not in "iuf":
        return values, 0
    edges = _values(coordinate._replace(array=bounds))
    size, shift = float(np.median(np.ptp(edges, axis=1))), np.median(edges.mean(axis=1) - values)
    if 0.4 * size < abs(shift) < 0.6 * size:
        notes.append(f"its axis '{coordinate.name}' marks the edges of its pixels, so they are placed by its bounds")
        return values + shift, size
    return values, size if abs(shift) < size else 0


def _lines(lon: np.ndarray, lat: np.ndarray, names: str) -> tuple[np.ndarray, np.ndarray, bool]:
    """The two axes of 2-D coordinates that are regular to a tenth of a pixel, and whether they are transposed."""
    for transposed in (False, True) if lon.shape == lat.shape else ():
        across, down = (lon.T, lat.T) if transposed else (lon, lat)
        x, y = across[0], down[:, 0]
        dx, dy = (np.abs(np.diff(line)).max(initial=1e-9) for line in (np.unwrap(x, period=360), y))
        if np.abs((across - x + 180) % 360 - 180).max() <= dx / 10 and np.abs(down - y[:, None]).max() <= dy / 10:
            return x, y, transposed
    raise Unreadable(
        f"its 2-D latitudes and longitudes ({names}) do not form a regular grid: it is a swath or a curvilinear "
        "grid; regrid it first"
    )


def _projected(
    mapping: Attrs, x_unit: units.Measure | None, y_unit: units.Measure | None, notes: list[str]
) -> tuple[Projection, float, float]:
    """The projection, and the factors that bring each axis into its units.

    Scan angles become metres by the satellite's height. CF gives false origins in the units of the axes.
    """
    definition, height = text(mapping, *DEFINITIONS), number(mapping, "perspective_point_height")
    x_unit, y_unit = x_unit or y_unit, y_unit or x_unit

    def metres(unit: units.Measure | None) -> float:
        if unit is None or unit.base == units.METRE:
            return unit.size if unit else 1
        if not height:
            raise Unreadable("its axes are angles, but its projection gives no satellite height")
        return unit.size * height

    if definition:
        projection = projection_from(definition)
        if isinstance(projection, LatLon) or x_unit is None:
            return projection, 1, 1
        own_metres, own_height = _sizes(definition)
        height = height or own_height
        return projection, metres(x_unit) / own_metres, metres(y_unit) / own_metres
    import pyproj

    known = dict(mapping)
    if "radius_of_sphere" in known:  # AppEEARS's spelling
        known["earth_radius"] = known["radius_of_sphere"]
    if known["grid_mapping_name"] == "sinusoidal" and "longitude_of_central_meridian" in known:
        known.setdefault("longitude_of_projection_origin", known["longitude_of_central_meridian"])
    origin = {name: number(mapping, name) or 0 for name in ("false_easting", "false_northing")}
    converted = {name: origin[name] * metres(unit) for name, unit in zip(origin, (x_unit, y_unit), strict=True)}
    if converted != origin and max(map(abs, converted.values())) > _FARTHEST_ORIGIN:
        notes.append("its false origin would lie far off the Earth in the unit of its axes, so it is taken as metres")
        converted = origin
    known |= converted
    try:
        definition = pyproj.CRS.from_cf(known).to_wkt()
    except (pyproj.exceptions.CRSError, KeyError) as error:
        raise Unreadable(f"its grid mapping '{known['grid_mapping_name']}' is unknown or incomplete") from error
    return projection_from(definition), metres(x_unit), metres(y_unit)


@functools.lru_cache(maxsize=64)
def _sizes(definition: str) -> tuple[float, float | None]:
    """The metres in a coordinate system's unit, and the height of its satellite if it has one."""
    import pyproj

    crs = pyproj.CRS.from_user_input(definition)
    parameters = crs.coordinate_operation.params if crs.coordinate_operation else []
    heights = (float(each.value) for each in parameters if each.name.lower() == "satellite height")
    return crs.axis_info[0].unit_conversion_factor, next(heights, None)


def _spacing(values: np.ndarray, degrees: bool, stated: float, name: str) -> tuple[float, float]:
    """The least centre and the step. float32 axes are snapped to the whole fraction of a degree that they mean."""
    if len(values) == 1:
        return float(values[0]), stated
    return _even_spacing(values.tobytes(), degrees, name)


@functools.lru_cache(maxsize=8)
def _even_spacing(stored: bytes, degrees: bool, name: str) -> tuple[float, float]:
    """Remembered, since the files of a series share their axes."""
    values = np.frombuffer(stored)
    first, count = float(values.min()), len(values)
    step = float(np.ptp(values)) / (count - 1)
    rising = values if values[0] < values[-1] else values[::-1]
    if not step > 0 or np.abs(rising - first - step * np.arange(count)).max() > step / 10:
        raise Unreadable(f"its axis '{name}' is not evenly spaced; regrid it first")
    if degrees and step < 1.5:
        exact, slack = 1 / round(1 / step), min(2e-5, step / 100)
        if abs(exact - step) * (count - 1) < 2 * slack:
            step, snapped = exact, round(2 * first / exact) * exact / 2
            first = snapped if abs(snapped - first) < slack else first
    return first, step
