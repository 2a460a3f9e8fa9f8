"""GRIB editions 1 and 2 as a container: one field for each parameter and level, with its dates as an axis."""

import contextlib
import functools
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from rasterio.io import MemoryFile

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.grid.grid import check_size
from vegaview.io import stamp
from vegaview.io.containers import cf_axes
from vegaview.io.containers.container import Array, Bytes, Chunks, Container, Index
from vegaview.io.containers.grib_index import ECMWF, Degrees, Message, messages
from vegaview.io.signatures import signature


class _Parameter(NamedTuple):
    name: str
    long_name: str
    units: str


_LAI_LOW = _Parameter("lai_lv", "Leaf area index, low vegetation", "m2 m-2")
_LAI_HIGH = _Parameter("lai_hv", "Leaf area index, high vegetation", "m2 m-2")
_COVER_LOW = _Parameter("cvl", "Low vegetation cover", "1")
_COVER_HIGH = _Parameter("cvh", "High vegetation cover", "1")
_LAI = _Parameter("LAI", "Leaf area index", "m2 m-2")
_COVER = _Parameter("VEG", "Vegetation cover fraction", "%")
_WMO = {(2, 0, 4): _COVER, (2, 0, 28): _LAI, (2, 0, 53): _COVER_LOW, (2, 0, 54): _COVER_HIGH, (2, 0, 55): _LAI_LOW,
        (2, 0, 56): _LAI_HIGH}  # fmt: skip
"""By edition 2's discipline, category and number."""
_ECMWF_128 = {27: _COVER_LOW, 28: _COVER_HIGH, 66: _LAI_LOW, 67: _LAI_HIGH}


class _Variable(NamedTuple):
    messages: list[Message]
    dims: tuple[str, str, str]
    attrs: dict[str, Any]


@contextlib.contextmanager
def _opened(source: Bytes, message: Message) -> Iterator[Any]:
    """One message in GDAL, which gives its pixels north-up and from west to east, in the file's own units."""
    settings = {"GRIB_NORMALIZE_UNITS": "NO", "GRIB_ADJUST_LONGITUDE_RANGE": "NO", "GDAL_PAM_ENABLED": "NO"}
    with rasterio.Env(**settings), MemoryFile(bytes(source.read(message.offset, message.size))) as memory:
        with warnings.catch_warnings(action="ignore"):
            dataset = memory.open(driver="GRIB")
        with dataset:
            if dataset.shape != message.layout[:2] or dataset.count < message.band:
                raise Unreadable("it is damaged or incomplete GRIB")
            yield dataset


class _Field(Array, Chunks):
    def __init__(self, source: Bytes, variable: _Variable) -> None:
        self._source, self._variable = source, variable
        height, width = variable.messages[0].layout[:2]
        self.shape, self.chunks = (len(variable.messages), height, width), (1, height, width)
        self.dtype, self.attrs = np.dtype(np.float32), variable.attrs
        Chunks.__init__(self, self.chunks, self.dtype)

    @property
    def dims(self) -> tuple[str, ...]:
        return self._variable.dims

    def read(self, index: Index) -> np.ndarray:
        return Chunks.read(self, index)

    def load(self, position: tuple[int, ...]) -> np.ndarray:
        message = self._variable.messages[position[0]]
        with _opened(self._source, message) as dataset:
            values = dataset.read([message.band], out_dtype=np.float32)
            missing = dataset.nodatavals[message.band - 1]
        if missing is not None:
            values[values == np.float32(missing)] = np.nan
        return values


class Grib(Container):
    """A GRIB file. Its values are physical, with NaN where one is missing."""

    format = "GRIB"

    def __init__(self, path: Path) -> None:
        self.attrs, axes, variables = _contents(path, signature(path))
        self._bytes = Bytes(path)
        self.arrays = axes | {name: _Field(self._bytes, each) for name, each in variables.items()}

    def close(self) -> None:
        self._bytes.close()


@functools.lru_cache(maxsize=8)
def _contents(path: Path, state: str) -> tuple[dict[str, Any], dict[str, Array], dict[str, _Variable]]:
    """The attributes, coordinates and variables. They are kept until the file's signature, `state`, changes."""
    axes: dict[str, Array] = {}
    variables: dict[str, _Variable] = {}
    grids: dict[object, str] = {}
    clocks: dict[object, str] = {}
    with contextlib.closing(Bytes(path)) as source:
        found = messages(source, path.stat().st_size)
        if not found:
            raise Unreadable("it is GRIB, but holds no field")
        stacks = _stacks(found)
        levels = Counter(parameter for parameter, _ in {(own[0].parameter, own[0].level) for own in stacks})
        for own in stacks:
            first = own[0]
            if first.layout not in grids:
                grids[first.layout] = _suffix(len(grids))
                axes |= cf_axes.map_axes(_placement(source, first), grids[first.layout])
            starts, ends = tuple(each.start for each in own), tuple(each.end for each in own)
            if (starts, ends) not in clocks:
                clocks[starts, ends] = "time" + _suffix(len(clocks))
                axes |= cf_axes.time_axis(clocks[starts, ends], ends, starts if starts != ends else ())
            parameter, grid = _parameter(source, first), grids[first.layout]
            stem = parameter.name
            if levels[first.parameter] > 1:
                stem += f"_{first.level[1]:g}"
            name = next(stem + _suffix(at) for at in range(len(stacks)) if stem + _suffix(at) not in variables)
            attrs = {"long_name": parameter.long_name, "units": parameter.units, "grid_mapping": f"crs{grid}"}
            attrs |= {"GRIB_parameter": ".".join(map(str, first.parameter[2:])), "GRIB_level": str(first.level)}
            variables[name] = _Variable(own, (clocks[starts, ends], f"y{grid}", f"x{grid}"), attrs)
    editions = sorted({each.parameter[0] for each in found})
    centres = sorted({each.parameter[1] for each in found})
    about: dict[str, Any] = {"GRIB_edition": editions, "GRIB_centre": centres}
    height, width, degrees, _ = found[0].layout
    if height == width == 1 and degrees and degrees.step < 60:  # one site; a missing step is stored as all ones
        about[stamp.PIXEL] = degrees.step
    return about, axes, variables


def _suffix(earlier: int) -> str:
    return f"_{earlier + 1}" if earlier else ""


def _stacks(found: list[Message]) -> list[list[Message]]:
    """The messages of each variable, by date. A date that recurs, as in an ensemble, starts a further variable."""
    stacks: dict[object, list[Message]] = defaultdict(list)
    seen: Counter[object] = Counter()
    for message in found:
        known = _known(message.parameter)  # a series may change its edition
        key = (known.name if known else message.parameter), message.level, message.layout
        seen[key, message.end] += 1
        stacks[key, seen[key, message.end]].append(message)
    if len(stacks) > limits.VARIABLES_IN_FILE:
        raise Unreadable(f"it has more variables than the limit of {limits.VARIABLES_IN_FILE:,}")
    return [sorted(own, key=lambda message: message.end) for own in stacks.values()]


def _known(parameter: tuple[int, ...]) -> _Parameter | None:
    """The vegetation parameters. ECMWF's edition 2 keeps its old table 128 as a category of discipline 192."""
    edition, centre, *code = parameter
    if centre == ECMWF and code[:-1] in ([128], [192, 128]):
        return _ECMWF_128.get(code[-1])
    if edition == 2:
        return _WMO.get((code[0], code[1], code[2]))
    return _COVER if code[0] < 128 and code[1] == 87 else None


def _parameter(source: Bytes, message: Message) -> _Parameter:
    """The name, description and units: from our table, else from GDAL's, else the parameter's numbers."""
    if known := _known(message.parameter):
        return known
    with _opened(source, message) as dataset:
        tags = dataset.tags(message.band)
    name = tags.get("GRIB_ELEMENT", "")
    if not re.fullmatch(r"[\w-]+", name) or name.lower() in ("reserved", "unknown", "undefined"):
        return _Parameter("parameter_" + "_".join(map(str, message.parameter[2:])), "", "")
    if name.lower() in ("t", "x", "y", "time"):  # these would be taken for axes
        name += "_field"
    long_name = tags.get("GRIB_COMMENT", "").rpartition("[")[0].strip()
    return _Parameter(name, long_name, tags.get("GRIB_UNIT", "").strip("[]"))


def _placement(source: Bytes, message: Message) -> cf_axes.Placement:
    height, width, degrees, _ = message.layout
    check_size(height, width)
    if height * width * 8 > limits.UNPACKED_BYTES:
        raise Unreadable(f"one field unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20:,} MiB")
    if degrees is None:
        with _opened(source, message) as dataset:
            return cf_axes.placement_of(dataset)
    return _in_degrees(degrees, height, width)


def _in_degrees(corners: Degrees, height: int, width: int) -> cf_axes.Placement:
    """The rows of a regular Gaussian grid lie within 2 % of a pixel of the even ones that stand for them."""
    north, south, west, east, _ = corners
    if west == east and width > 1:  # the last column repeats the first
        east += 360
    return cf_axes.Placement("", np.linspace(north, south, height), np.linspace(west, east, width))
