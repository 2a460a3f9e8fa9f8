"""Cuts areas out of LSA SAF's NetCDF files through OPeNDAP, keeping their counts and attributes."""

import functools
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon
from vegaview.grid.window import Window
from vegaview.io.writers.fields import Field
from vegaview.io.writers.netcdf_writer import NetCdfWriter
from vegaview.remote.areas import Area
from vegaview.remote.net import opendap
from vegaview.remote.net.client import Client
from vegaview.remote.net.failures import Halt, Refused, ServiceError
from vegaview.remote.net.replies import shown

T = TypeVar("T")

_VALUES_AT_ONCE = 250_000
_FEWEST_VALUES = 2_000
"""A request of this size is not refused for being too big."""
_NO_LAYERS = ("lat", "lon", "time", "crs", "NC_GLOBAL", "GLOBAL", "DODS_EXTRA", "DODS")
_OF_THE_WHOLE = ("most_l", "DODS", "Conventions", "geospatial_", "VEGAVIEW")
_KEPT = ("long_name", "standard_name", "units", "scale_factor", "add_offset", "flag_meanings", "comment")
_COUNTS = ("valid_min", "valid_max", "valid_range", "missing_value", "flag_masks", "flag_values")


@dataclass(frozen=True)
class _Layout:
    """The grid of a product's files, and whether their first row is the southern one."""

    grid: Grid
    rises: bool = False

    def rows(self, window: Window) -> tuple[int, int]:
        first = self.grid.height - window.row - window.height if self.rises else window.row
        return first, first + window.height - 1


_DESCRIBED = {
    "MSG": _Layout(Grid(LatLon(), -80.025, 80.025, 0.05, 0.05, 3201, 3201)),
    "EPS": _Layout(Grid(LatLon(-180.005), -180.005, 90.005, 0.01, 0.01, 36000, 18001), rises=True),
}
"""For a server that does not give its axes."""


def cut_size(area: Area, satellite: str) -> int:
    """About how many bytes one date of an area takes: its attributes, and three layers as text."""
    west, south, east, north = area.box
    pixel = 0.01 if satellite == "EPS" else 0.05
    return 4000 + round(15 * ((east - west) / pixel + 2) * ((north - south) / pixel + 2))


class Cutter:
    """Cuts the files of one product. It learns their grid once, and how much the server gives in one request."""

    def __init__(self, client: Client, satellite: str) -> None:
        self._client, self._satellite, self._lock = client, satellite, threading.Lock()
        self._layout: _Layout | None = None
        self._most, self._joins = _VALUES_AT_ONCE, True
        self._no_layers, self._without_attributes = set(_NO_LAYERS), list[str]()

    def cut(self, url: str, authorization: str | None, moment: datetime, targets: dict[Area, Path]) -> list[Area]:
        """Writes each area of one file. Returns those that lie outside its grid."""
        read = functools.partial(self._read, url, authorization)
        attributes = read(".das", opendap.attributes)
        with self._lock:
            if self._layout is None:
                self._layout = self._learn(read, url, attributes)
        layout = self._layout
        windows = {area: area.window(layout.grid) for area in targets}
        if len(windows) == 1 and not any(windows.values()):
            west, south, east, north = (round(edge) for edge in layout.grid.bounds)
            raise Halt(f"the place is outside the product's grid, which spans {west} to {east}°E, {south} to {north}°N")
        attributes = {name: {} for name in self._without_attributes} | attributes
        names = [name for name in attributes if name not in self._no_layers]
        if not names:
            raise ServiceError(f"{shown(url)} describes no layer")
        own = attributes.get("NC_GLOBAL", {})
        marks = {key: str(value) for key, value in own.items() if not any(word in key for word in _OF_THE_WHOLE)}
        for area, window in windows.items():
            if window:
                blocks = self._blocks(read, layout, names, window)
                _write(targets[area], layout.grid, window, moment, blocks, attributes, marks | {"downloaded_from": url})
        return [area for area, window in windows.items() if window is None]

    def _read(self, url: str, authorization: str | None, ending: str, parse: Callable[[bytes], T], tries: int = 0) -> T:
        return self._client.read(url + ending, parse, tries, authorization=authorization)

    def _learn(self, read: Callable[..., Any], url: str, attributes: dict[str, Any]) -> _Layout:
        """The grid, from the sizes and the first two values of the axes. Whole axes would outweigh a small box."""
        described = _DESCRIBED.get(self._satellite)
        tries = 2 if described else 0
        try:
            lat, lon = (
                read(f".ascii?{opendap.query(f'{name}[0:1]')}", functools.partial(_axis, name), tries)
                for name in ("lat", "lon")
            )
        except ServiceError as error:
            if described and not (isinstance(error, Refused) and error.status == 401):
                return described
            raise
        try:
            (height, width), layers = read(".dds", _shape_and_layers, tries)
            self._no_layers |= set(attributes) - set(layers)
            self._without_attributes = [name for name in layers if name not in attributes]
        except ServiceError:
            if not described:
                raise
            height, width = described.grid.height, described.grid.width
        (north, dy), (west, dx) = lat, lon
        if dx < 0:
            raise ServiceError(f"{shown(url)} has longitudes that run westwards")
        top, left = north + (dy * (height - 0.5) if dy > 0 else -dy / 2), west - dx / 2
        return _Layout(Grid(LatLon(min(left, -180)), left, top, dx, abs(dy), width, height), rises=dy > 0)

    def _blocks(
        self, read: Callable[..., Any], layout: _Layout, names: list[str], window: Window
    ) -> Iterator[tuple[Window, dict[str, np.ndarray]]]:
        """The layers of a window, strip by strip. A refused request is split: first by layer, and then by rows."""
        row, end = window.row, window.row + window.height
        while row < end:
            joins, together = self._joins and len(names) > 1, len(names) if self._joins else 1
            strip = Window(
                row, window.col, min(max(self._most // together // window.width, 1), end - row), window.width
            )
            can_halve = strip.height > 1 and strip.size > _FEWEST_VALUES
            layers: dict[str, np.ndarray] = {}
            try:
                for group in [names] if joins else [[name] for name in names]:
                    layers |= self._values(read, layout, group, strip, 2 if joins or can_halve else 0)
            except ServiceError as error:
                if not (joins or can_halve) or (isinstance(error, Refused) and error.status == 401):
                    raise
                if joins:
                    self._joins = False
                else:
                    self._most = min(self._most, strip.size // 2)
                continue
            yield strip, layers
            row += strip.height

    def _values(
        self, read: Callable[..., Any], layout: _Layout, names: list[str], strip: Window, tries: int
    ) -> dict[str, np.ndarray]:
        first, last = layout.rows(strip)
        index = f"[0][{first}:{last}][{strip.col}:{strip.col + strip.width - 1}]"

        def parse(reply: bytes) -> dict[str, np.ndarray]:
            found, layers = opendap.values(reply), {}
            declared = opendap.structure(reply[:4096]) if reply.lstrip()[:7] == b"Dataset" else {}
            _check_axes(found, layout.grid.cut(strip))
            for name in names:
                data = found[name].reshape(strip.height, strip.width)[:: -1 if layout.rises else 1]
                dtype = declared[name].dtype if name in declared else np.dtype("f4" if np.any(data % 1) else "i4")
                layers[name] = _as_type(data, dtype)
            return layers

        return read(f".ascii?{opendap.query(*(name + index for name in names))}", parse, tries)


def _axis(name: str, reply: bytes) -> tuple[float, float]:
    """An axis's first value and step. It is stored as float32, so both are rounded to what they mean."""
    first, second = opendap.values(reply)[name][:2].tolist()
    if not 0.001 < abs(second - first) < 90:
        raise ValueError("no axis")
    step = second - first
    exact = 1 / round(1 / step) if abs(step) < 1 else step
    return round(first, 4), exact if abs(exact - step) < 2e-5 else round(step, 4)


def _shape_and_layers(reply: bytes) -> tuple[tuple[int, int], list[str]]:
    declared = opendap.structure(reply)
    sizes = {dim: size for each in declared.values() for dim, size in each.dims.items()}
    return (sizes["lat"], sizes["lon"]), [name for name, each in declared.items() if len(each.dims) == 3]


def _check_axes(found: dict[str, np.ndarray], grid: Grid) -> None:
    """A reply comes with its own latitudes and longitudes, which must be those that were meant."""
    for name, meant in zip(("lon", "lat"), grid.axes(), strict=True):
        if name in found and np.abs(np.unique(found[name]) - np.sort(meant)).max() > grid.dx / 10:
            raise Halt("the server's files are not on the grid that was expected, so nothing more is cut from them")


def _as_type(numbers: Any, dtype: np.dtype) -> np.ndarray:
    """DAP's bytes have no sign, so whole numbers wrap around."""
    return np.asarray(numbers, dtype) if dtype.kind == "f" else np.asarray(numbers).astype(np.int64).astype(dtype)


def _field(name: str, dtype: np.dtype, stated: dict[str, Any]) -> Field:
    if dtype.kind != "f" and (unsigned := str(stated.get("_Unsigned", "")).lower()):
        dtype = np.dtype(f"{'u' if unsigned == 'true' else 'i'}{dtype.itemsize}")
    attrs = {key: stated[key] for key in _KEPT if key in stated}
    try:
        for key in set(_COUNTS).intersection(stated):
            numbers = np.array(stated[key].split(), float) if isinstance(stated[key], str) else stated[key]
            attrs[key] = numbers if np.any(numbers % 1) else _as_type(numbers, dtype)
        attrs |= {key: float(attrs[key]) for key in ("scale_factor", "add_offset") if key in attrs}
        fill = _as_type(float(stated["_FillValue"]), dtype).item() if "_FillValue" in stated else None
    except (ValueError, TypeError):
        raise ServiceError(f"the server gives {name} a scale, fill or range that is no number") from None
    return Field(name, dtype, fill, attrs)


def _write(
    path: Path,
    grid: Grid,
    window: Window,
    moment: datetime,
    blocks: Iterator[tuple[Window, dict[str, np.ndarray]]],
    attributes: dict[str, dict[str, Any]],
    marks: dict[str, str],
) -> None:
    """The time axis gets the date of the file's name. The server's may hold the start of a composite."""
    strip, layers = next(blocks)
    fields = {name: _field(name, data.dtype, attributes[name]) for name, data in layers.items()}
    writer = NetCdfWriter(path, grid.cut(window), fields, [moment])
    try:
        while layers:
            writer.write(strip.inside(window), {name: data.astype(fields[name].dtype) for name, data in layers.items()})
            strip, layers = next(blocks, (strip, {}))
        writer.finish(marks)
    finally:
        writer.discard()
