"""Writes CF NetCDF."""

import contextlib
import io
import threading
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

import h5netcdf
import numpy as np

from vegaview.base import times
from vegaview.base.output import PendingFile
from vegaview.grid import proj
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.writers.fields import Field

_LENGTHS = {1.0: "m", 0.3048: "ft", 0.30480061: "US_survey_foot"}


def axis_attributes(grid: Grid) -> dict[str, dict[str, str]]:
    """The CF attributes of the grid's two axes, by the dimension's name, y first."""
    if isinstance(grid.projection, LatLon):
        return {
            "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
            "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
        }
    metres = grid.projection.unit_metres
    units = _LENGTHS.get(round(metres, 9), f"{metres!r} m")
    return {a: {"standard_name": f"projection_{a}_coordinate", "units": units, "axis": a.upper()} for a in "yx"}


def crs_attributes(grid: Grid) -> dict[str, Any]:
    """The attributes of the grid mapping variable, for CF readers and for GDAL."""
    attrs = proj.cf_attributes(grid.projection.definition)
    place = f"{grid.left!r} {grid.dx!r} 0 {grid.top!r} 0 {-grid.dy!r}"
    return attrs | {"spatial_ref": attrs["crs_wkt"], "GeoTransform": place}


class _Guarded(io.RawIOBase):
    """A stream that keeps a failed write from HDF5, which could not close the file after one."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def _call(self, method: str, fallback: int, *arguments: Any) -> int:
        try:
            return getattr(self._stream, method)(*arguments)
        except OSError as error:
            self.failure = self.failure or error
            return fallback

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._call("seek", offset, offset, whence)

    def truncate(self, size: int | None = None) -> int:
        return self._call("truncate", size or 0, size)

    def write(self, data: Any) -> int:
        return self._call("write", len(data), data)

    def readinto(self, buffer: Any) -> int:
        return self._call("readinto", 0, buffer)


class NetCdfWriter:
    """Writes one or more dates as a CF NetCDF file, window by window."""

    def __init__(self, path: Path, grid: Grid, fields: Mapping[str, Field], dates: Sequence[datetime]) -> None:
        self._pending, self._fields, self._lock = PendingFile(path), fields, threading.Lock()
        self._stream = _Guarded(self._pending.stream)
        self._file = file = h5netcdf.File(self._stream, "w")
        axes = axis_attributes(grid)
        clock = {"standard_name": "time", "units": "seconds since 1970-01-01", "calendar": "standard", "axis": "T"}
        values = [np.array([times.seconds(date) for date in dates], np.int64), *grid.axes()[::-1]]
        for (name, attrs), data in zip({"time": clock, **axes}.items(), values, strict=True):
            file.dimensions[name] = len(data)
            _set(file.create_variable(name, (name,), data=data), attrs)
        _set(file.create_variable("crs", (), np.int32), crs_attributes(grid))
        _set(file, {"Conventions": "CF-1.10", stamp.PIXEL: np.array([grid.dx, grid.dy])})
        storage = {"chunks": (1, min(128, grid.height), min(128, grid.width)), "compression": "gzip", "shuffle": True}
        for field in fields.values():
            variable = file.create_variable(
                field.name, ("time", *axes), field.dtype, fillvalue=field.fill, compression_opts=1, **storage
            )
            _set(variable, field.attrs | {"grid_mapping": "crs"})

    def write(self, strip: Window, fields: Mapping[str, np.ndarray], time: int = 0) -> None:
        """Stores one window of every field, given by role. It is safe to call from several threads."""
        with self._lock:
            for role, field in self._fields.items():
                self._file.variables[field.name][(time, *strip.slices)] = fields[role]
                self._check()

    def _check(self) -> None:
        with self._pending.explained():
            if self._stream.failure:
                raise self._stream.failure

    def finish(self, marks: dict[str, str]) -> None:
        """Adds the stamp's attributes and gives the file its name."""
        _set(self._file, marks)
        self._file.close()
        self._check()
        self._pending.publish()

    def discard(self) -> None:
        """Drops the unfinished file. After `finish` it does nothing."""
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            self._file.close()
        self._pending.discard()


def _set(owner: Any, attrs: Mapping[str, Any]) -> None:
    """Short text as characters, which GDAL and Panoply read best."""
    for name, value in attrs.items():
        short = isinstance(value, str) and value.isascii() and 0 < len(value) < 20_000
        owner.attrs[name] = np.bytes_(value) if short else value
