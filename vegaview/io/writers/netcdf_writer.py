"""Writes CF NetCDF."""

import contextlib
import io
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

import h5netcdf
import numpy as np
from isal import isal_zlib

from vegaview.base import times
from vegaview.base.output import PendingFile
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.writers.cf_attributes import axis_attributes, crs_attributes, field_attributes, file_attributes
from vegaview.io.writers.fields import Field, variable_name

_CLOCK = {
    "standard_name": "time",
    "long_name": "time",
    "units": "seconds since 1970-01-01",
    "calendar": "standard",
    "axis": "T",
}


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
    """Writes one or more dates as a CF NetCDF file, window by window.

    `periods` gives each date's start and end, which become the time bounds. A date that has none, or lies outside it,
    gets bounds of no length: readers would otherwise move the date.
    In a `climatology` they are CF's climatology bounds. `chunks` gives the rows and columns of a stored block.
    """

    def __init__(
        self,
        path: Path,
        grid: Grid,
        fields: Mapping[str, Field],
        dates: Sequence[datetime],
        *,
        periods: Sequence[tuple[datetime, datetime] | None] = (),
        chunks: tuple[int, int] = (128, 128),
        climatology: bool = False,
    ) -> None:
        self._fields = {role: replace(field, name=variable_name(field.name)) for role, field in fields.items()}
        self._pending, self._lock = PendingFile(path), threading.Lock()
        self._datasets: dict[str, Any] = {}
        self._stream = _Guarded(self._pending.stream)
        try:
            with self._checked():
                self._file = h5netcdf.File(self._stream, "w")
                self._add_time(dates, periods, climatology)
                self._add_fields(grid, (1, min(chunks[0], grid.height), min(chunks[1], grid.width)))
        except BaseException:
            self.discard()
            raise

    def _add_fields(self, grid: Grid, chunks: tuple[int, int, int]) -> None:
        file, axes = self._file, axis_attributes(grid)
        for (name, attrs), data in zip(axes.items(), grid.axes()[::-1], strict=True):
            file.dimensions[name] = len(data)
            _set(file.create_variable(name, (name,), data=data), attrs)
        _set(file.create_variable("crs", (), np.int32), crs_attributes(grid))
        _set(file, {"Conventions": "CF-1.10", stamp.PIXEL: np.array([grid.dx, grid.dy], float)})
        storage = {"chunks": chunks, "compression": "gzip", "shuffle": True}
        for field in self._fields.values():
            variable = file.create_variable(
                field.name, ("time", *axes), field.dtype, fillvalue=field.fill, compression_opts=1, **storage
            )
            _set(variable, field_attributes(field))

    def _add_time(
        self, dates: Sequence[datetime], periods: Sequence[tuple[datetime, datetime] | None], climatology: bool
    ) -> None:
        self._file.dimensions["time"] = len(dates)
        seconds = np.array([times.seconds(date) for date in dates], np.int64)
        axis = self._file.create_variable("time", ("time",), data=seconds)
        _set(axis, _CLOCK)
        if not any(periods):
            return
        edges = []
        for date, period in zip(dates, periods, strict=True):
            start, end = period if period and period[0] <= date < period[1] else (date, date)
            edges.append([times.seconds(start), times.seconds(end)])
        self._file.dimensions["bnds"] = 2
        attribute, name = ("climatology", "climatology_bnds") if climatology else ("bounds", "time_bnds")
        self._file.create_variable(name, ("time", "bnds"), data=np.array(edges, np.int64))
        _set(axis, {attribute: name})

    def write(self, strip: Window, fields: Mapping[str, np.ndarray], time: int | slice = 0) -> None:
        """Stores one window of the fields that are given by role. It is safe to call from several threads."""
        with self._lock:
            for role in self._fields.keys() & fields.keys():
                with self._checked():
                    self._file.variables[self._fields[role].name][(time, *strip.slices)] = fields[role]

    def write_chunk(self, role: str, corner: tuple[int, int, int], packed: bytes) -> None:
        """Stores one chunk that is `deflated` already, at its date, row and column. It is safe from several threads."""
        with self._lock, self._checked():
            if role not in self._datasets:  # h5netcdf has no way of its own to write a chunk
                self._datasets[role] = self._file.variables[self._fields[role].name]._h5ds.id
            self._datasets[role].write_direct_chunk(corner, packed)

    @contextlib.contextmanager
    def _checked(self) -> Iterator[None]:
        """Reports a failed write, also where HDF5 stumbles over the bytes that it lost."""
        try:
            yield
        finally:
            if self._stream.failure:
                with self._pending.explained():
                    raise self._stream.failure

    def finish(self, marks: dict[str, str]) -> None:
        """Adds the stamp's attributes and gives the file its name."""
        with self._checked():
            _set(self._file, file_attributes(next(iter(self._fields.values())), marks) | marks)
            self._file.close()
        self._pending.publish()

    def discard(self) -> None:
        """Drops the unfinished file. After `finish` it does nothing."""
        with contextlib.suppress(OSError, RuntimeError, ValueError, KeyError, AttributeError):
            self._file.close()
        self._pending.discard()


def deflated(plane: np.ndarray, shape: tuple[int, int]) -> bytes:
    """A chunk as HDF5's shuffle and deflate filters store it, without HDF5's lock. One at an edge is padded."""
    if plane.shape != shape:
        plane = np.pad(plane, [(0, full - own) for full, own in zip(shape, plane.shape, strict=True)])
    size, stored = plane.itemsize, np.ascontiguousarray(plane).view(np.uint8).ravel()
    shuffled = np.empty((size, plane.size), np.uint8)
    shuffled[:, -1] = stored[-size:]
    for at, row in enumerate(shuffled):  # narrowing whole numbers is far faster than taking every fourth byte
        row[:-1] = stored[at : at + stored.size - size].view(f"<u{size}")
    return isal_zlib.compress(shuffled.data, 1)


def _set(owner: Any, attrs: Mapping[str, Any]) -> None:
    """Short text as characters, which GDAL and Panoply read best."""
    for name, value in attrs.items():
        short = isinstance(value, str) and value.isascii() and 0 < len(value) < 20_000
        owner.attrs[name] = np.bytes_(value) if short else value
