"""The CF convention: which coordinates, grid mapping and time axis belong to each field."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from vegaview.base.errors import Unreadable
from vegaview.io import stamp
from vegaview.io.containers.container import Array, Attrs, Container, number, numbers, text
from vegaview.io.conventions import cf_place, cf_time, meaning
from vegaview.io.conventions.cf_place import Coordinate
from vegaview.io.raster_info import FIRST_VALID, UNNAMED, Binding, Info

_GEOGRAPHIC = {
    "x": re.compile(r"(nav_|x)?lon(g|gitude)?s?|longxy|degrees?_?e(ast)?"),
    "y": re.compile(r"(nav_|x)?lat(itude)?s?|latixy|degrees?_?n(orth)?"),
}
_PLANE = {
    "x": re.compile(r"x|xdim|easting|projection_x_(angular_)?coordinate|grid_longitude"),
    "y": re.compile(r"y|ydim|northing|projection_y_(angular_)?coordinate|grid_latitude"),
}
_TIME_NAMES = ("valid_time", "time", "t", "date", "dates", "datetime", "year")
"""In order of preference: in a forecast, `time` is when it was issued."""
_MOST_LAYERS = 64


@dataclass
class _Fields:
    """The fields that share a grid and a time axis."""

    x: Coordinate
    y: Coordinate
    time: str | None
    arrays: dict[str, Array] = field(default_factory=dict)


def recognise(container: Container, path: Path) -> bool:
    """Whether the file has coordinates for both axes of a map."""
    axes = set()
    for each in _candidates(container):
        axes.add(each.axis)
        if len(axes) == 2:
            return True
    return False


def why_unplaced(container: Container) -> str:
    """Why no map is found in a file that no convention recognises."""
    if found := [key for key in container.arrays if _GEOGRAPHIC["y"].fullmatch(_short(key).lower())]:
        return f"its latitudes ('{found[0]}') and longitudes do not form a regular grid; regrid it first"
    return "it has no grid attributes and no latitude and longitude"


def describe(container: Container, path: Path) -> list[Info]:
    """What the file holds on each of its grids. One that cannot be read is named in the notes of the others."""
    maps, failures = [], []
    for fields in _grouped(container):
        try:
            maps.append(_map(container, fields))
        except Unreadable as error:
            failures.append((fields, error))
    if not maps and failures:
        raise failures[0][1]
    if not maps:
        raise Unreadable("it holds no field on a grid (vegaview reads maps, not lists of points)")
    for fields, failure in failures:
        maps[0].notes.append(f"{', '.join(list(fields.arrays)[:5])} cannot be shown: {failure}")
    return meaning.describe(container, path, maps)


def _short(key: str) -> str:
    return key.rpartition("/")[2]


def _is_placeholder(array: Array) -> bool:
    return text(array.attrs, "NAME").startswith("This is a netCDF dimension")


def _coordinates(container: Container) -> list[Coordinate]:
    """Every variable that may place pixels. 1-D ones come before 2-D ones, and a dimension's own before others."""
    return sorted(_candidates(container), key=lambda each: (len(each.array.shape), each.dims != (each.key,)))


def _candidates(container: Container) -> Iterator[Coordinate]:
    for key, array in container.arrays.items():
        if len(array.shape) not in (1, 2) or array.dtype.kind not in "iuf" or _is_placeholder(array):
            continue
        clues = [each.lower() for each in (_short(key), text(array.attrs, "standard_name"), text(array.attrs, "units"))]
        if clues[0].endswith(("bnds", "bounds", "edges")):
            continue
        for axis in "xy":
            geographic = any(map(_GEOGRAPHIC[axis].fullmatch, clues))
            plane = any(map(_PLANE[axis].fullmatch, clues)) or text(array.attrs, "axis").lower() == axis
            if geographic or (plane and len(array.shape) == 1) or clues[0] == axis:
                yield Coordinate(key, array, axis, geographic, _near(container, key, text(array.attrs, "bounds")))
                break


def _clocks(container: Container) -> dict[str, tuple[str, ...]]:
    """Every variable that may date a field, with its dimensions, the likeliest first."""
    ranked = []
    for key, array in container.arrays.items():
        name, attrs = _short(key).lower(), array.attrs
        if len(array.shape) > 2 or _is_placeholder(array) or name.endswith(("bnds", "bounds")):
            continue
        counted = cf_time.counts_time(text(attrs, "units"))
        marked = text(attrs, "standard_name") == "time" or text(attrs, "axis").upper() == "T"
        if name in _TIME_NAMES or marked or (counted and array.shape):
            dims = array.dims or ((key,) if len(array.shape) == 1 else ())
            if array.dtype.kind == "S" and array.dtype.itemsize == 1:
                dims = dims[:-1]  # the last runs over the characters of a text
            by_name = _TIME_NAMES.index(name) if name in _TIME_NAMES else len(_TIME_NAMES)
            issued = text(attrs, "standard_name") == "forecast_reference_time"
            if dims or len(array.shape) < 2:
                ranked.append(((not counted, issued, by_name), key, dims))
    return {key: dims for _, key, dims in sorted(ranked)}


def _grouped(container: Container) -> list[_Fields]:
    """The fields by grid and time axis. Those that do not change in time join the first group on their grid."""
    coordinates, clocks = _coordinates(container), _clocks(container)
    placing = [each.key for each in coordinates]
    pairs: dict[tuple[object, ...], tuple[Coordinate, Coordinate] | None] = {}
    groups: dict[tuple[str, str, str | None], _Fields] = {}
    for key, array in container.arrays.items():
        if len(array.shape) < 2 or array.dtype.kind not in "iuf":
            continue
        layout = array.dims, array.shape, text(array.attrs, "grid_mapping"), key.rpartition("/")[0]
        if layout not in pairs:
            pairs[layout] = _axes_of(container, key, coordinates)
        if (pair := pairs[layout]) is None or key in (pair[0].key, pair[1].key):
            continue
        x, y = pair
        time = _clock_of(array, {*x.dims, *y.dims}, clocks, container)
        if array.dims or len(array.shape) == 2 or (time and len(array.shape) == 3):
            groups.setdefault((x.key, y.key, time), _Fields(x, y, time)).arrays[key] = array
    for x_key, y_key, time in list(groups):
        hosts = [own for (*grid, other), own in groups.items() if grid == [x_key, y_key] and other and clocks[other]]
        if hosts and not (time and clocks[time]):
            joined = hosts[0].arrays | groups.pop((x_key, y_key, time)).arrays
            hosts[0].arrays = {key: joined[key] for key in container.arrays if key in joined}
    mapped = [own for own in groups.values() if not set(own.arrays) <= set(placing)]
    return sorted(mapped, key=lambda own: (placing.index(own.x.key), placing.index(own.y.key)))


def _axes_of(container: Container, key: str, coordinates: list[Coordinate]) -> tuple[Coordinate, Coordinate] | None:
    """A field's x and y: its own axes if they place it, else its latitudes and longitudes."""
    array = container.arrays[key]

    def fits(each: Coordinate) -> bool:
        if array.dims:
            return bool(each.dims) and set(each.dims) <= set(array.dims)
        if len(each.array.shape) == 2:  # plain HDF5 names no dimensions, so sizes must do
            return each.array.shape == array.shape[-2:]
        return each.array.shape[0] == array.shape[-1 if each.axis == "x" else -2]

    own = [each for each in coordinates if fits(each)]
    if not array.dims:
        own.sort(key=lambda each: each.key.rpartition("/")[0] != key.rpartition("/")[0])
    found = [
        (x, y)
        for x in own
        for y in own
        if (x.axis, y.axis) == ("x", "y") and len(x.array.shape) == len(y.array.shape)
        if len(x.array.shape) == 2 or x.dims != y.dims
    ]
    if len(found) > 1 and not found[0][0].geographic:
        x = found[0][0]
        mapping = _mapping(container, key, x)
        is_projected = text(mapping, "grid_mapping_name", *cf_place.DEFINITIONS) and not cf_place.is_index(x)
        if not is_projected or text(mapping, "grid_mapping_name") == "rotated_latitude_longitude":
            return next((pair for pair in found if pair[0].geographic and pair[1].geographic), found[0])
    return found[0] if found else None


def _clock_of(array: Array, spatial: set[str], clocks: dict[str, tuple[str, ...]], container: Container) -> str | None:
    """The variable that dates a field: one along its dimensions, or else a single date."""
    if not array.dims:
        lengths = (array.shape[:1],) if len(array.shape) == 3 else ((), (1,))
        return next((key for key in clocks if container.arrays[key].shape in lengths), None)
    along = (key for key, dims in clocks.items() if dims and set(dims) <= set(array.dims) - spatial)
    single = (key for key in clocks if container.arrays[key].shape in ((), (1,)))
    return next(along, None) or next(single, None)


def _near(container: Container, key: str, name: str) -> Array | None:
    """The variable that another refers to by name, sought in its group and then in those above."""
    group = key
    while group and name:
        group = group.rpartition("/")[0]
        if found := container.arrays.get(f"{group}/{name}".lstrip("/")):
            return found
    return None


def _mapping(container: Container, key: str, x: Coordinate) -> Attrs:
    """The attributes of a field's grid mapping. In the extended form, "crs: x y wgs: lat lon", each has its axes."""
    stated = text(container.arrays[key].attrs, "grid_mapping")
    if ":" in stated:
        _, *parts = re.split(r"([^\s:]+)\s*:", stated)
        by_axis = {
            _short(axis): name for name, axes in zip(parts[::2], parts[1::2], strict=True) for axis in axes.split()
        }
        stated = by_axis.get(x.name, "")
    for name in (stated, "crs", "spatial_ref"):
        if found := _near(container, key, name):
            return found.attrs if text(found.attrs, "grid_mapping_name") else _spelled_out(found.attrs)
    unreferenced = [each.attrs for each in container.arrays.values() if "grid_mapping_name" in each.attrs]
    if len(unreferenced) == 1:
        return unreferenced[0]
    return _spelled_out(container.arrays[key].attrs) or _spelled_out(container.attrs)


def _spelled_out(attrs: Attrs) -> Attrs:
    """The coordinate system that attributes give without CF's parameters: as WKT, for PROJ, or by its EPSG code."""
    stated = text(attrs, *cf_place.DEFINITIONS, "esri_pe_string")
    if not stated and re.search(r"(?i)epsg:|\+proj=|\[", text(attrs, "crs")):
        stated = text(attrs, "crs").replace("+init=", "")
    if (not stated or stated.isdigit()) and (code := number(attrs, "epsg_code", "epsg", "EPSG", "proj:epsg")):
        stated = f"EPSG:{code}"
    height = {name: attrs[name] for name in ("perspective_point_height",) if name in attrs}
    return {"crs_wkt": stated, **height} if stated else {}


def _has_lead_time(container: Container) -> bool:
    return any(text(each.attrs, "standard_name") == "forecast_period" for each in container.arrays.values())


def _map(container: Container, fields: _Fields) -> meaning.Map:
    x, y = fields.x, fields.y
    first = next(
        (key for key, each in fields.arrays.items() if "grid_mapping" in each.attrs), next(iter(fields.arrays))
    )
    mapping = _mapping(container, first, x)
    in_degrees = text(mapping, "grid_mapping_name") == "latitude_longitude"
    if len(x.array.shape) == 1 and not in_degrees and cf_place.is_index(x) and cf_place.is_index(y):
        raise Unreadable(f"its axes '{x.name}' and '{y.name}' only number the pixels, and nothing says where they lie")
    placed = cf_place.place(x, y, mapping, numbers(container.attrs, stamp.PIXEL) or [0.0])
    found = meaning.Map(placed.grid, notes=list(placed.notes), name=first.rpartition("/")[0])
    plane = ("x", "y") if placed.transposed else ("y", "x")
    roles = dict(zip(x.dims, plane, strict=False)) if len(x.array.shape) == 2 else {x.dims[0]: "x", y.dims[0]: "y"}
    if fields.time:
        clock = container.arrays[fields.time]
        named = text(clock.attrs, "bounds") or f"{_short(fields.time)}_bnds"
        bounds = _near(container, fields.time, named) or container.arrays.get(f"{fields.time}_bounds")
        found.dates = cf_time.read_dates(_short(fields.time), clock, bounds)
        if text(clock.attrs, "standard_name") == "forecast_reference_time" and _has_lead_time(container):
            found.notes.append("it is a forecast without valid_time, so its dates are those of issue, without the step")
        if found.dates.times:
            roles |= dict.fromkeys(clock.dims or (fields.time,), "t")
        if " since " not in text(clock.attrs, "units"):  # the first release made a layer of each such date
            with_units = [_short(key) for key, each in fields.arrays.items() if text(each.attrs, "units")]
            found.former_products = (f"{with_units[0]}/1",) if with_units else (UNNAMED,)
    versions: dict[str, Binding] = {}
    for key, array in fields.arrays.items():
        axes: tuple[str | int, ...] = (
            tuple(roles.get(dim, 0) for dim in array.dims) or ("t", *plane)[-len(array.shape) :]
        )
        binding, name = Binding(key, axes, placed.flip_y, placed.flip_x), _short(key)
        if name in found.bindings:
            name = key.replace("/", " ")
        extra = [at for at, axis in enumerate(axes) if axis == 0 and array.shape[at] > 1]
        about = " and ".join(f"'{_short(array.dims[at])}' of {array.shape[at]}" for at in extra)
        if not extra:
            found.bindings[name] = binding
        elif len(extra) > 1 or array.shape[extra[0]] > _MOST_LAYERS:
            found.notes.append(f"{name} is not shown: it has the axis {about}, which gives neither places nor dates")
        elif _short(array.dims[extra[0]]) == "expver":  # ERA5 has each date in either its final or its early version
            found.bindings[name] = binding.along(extra[0], FIRST_VALID)
            versions |= _layers_along(name, binding, extra[0], array.shape[extra[0]])
            found.notes.append("its versions (expver) are joined: each date comes from the first that has it")
        else:
            found.bindings |= _layers_along(name, binding, extra[0], array.shape[extra[0]])
            if "Parameters" not in name:
                found.notes.append(
                    f"its axis {about} gives neither places nor dates, so each step is a layer of its own"
                )
    found.bindings |= versions
    if not found.bindings:
        raise Unreadable(f"its field {found.notes[-1]}")
    return found


def _layers_along(name: str, binding: Binding, axis: int, count: int) -> dict[str, Binding]:
    labels = meaning.MODIS_KERNELS if count == 3 and "Parameters" in name else range(1, count + 1)
    return {f"{name}/{label}": binding.along(axis, at) for at, label in enumerate(labels)}
