"""ENVI rasters as a container. GDAL reads the header and the numbers; the header's other fields are honoured here."""

import contextlib
import gzip
import re
import threading
import warnings
import zlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from rasterio.windows import Window as RasterioWindow

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.io import stamp
from vegaview.io.containers import cf_axes
from vegaview.io.containers.container import Array, Container, Index, lengths, number, numbers, text
from vegaview.io.conventions import names

_UNNAMED = re.compile(r"(band|layer|lyr|b)?[ _.]?\d*", re.IGNORECASE)
_PIXELS_AT_ONCE = 1 << 23


class _Band(NamedTuple):
    number: int
    name: str
    attrs: dict[str, Any]


class _Field(Array):
    """Bands that are the dates of one variable, or a single band."""

    def __init__(self, file: Any, lock: threading.Lock, bands: list[_Band], dated: bool) -> None:
        self._file, self._lock, self._numbers = file, lock, [band.number for band in bands]
        self.shape = (len(bands), *file.shape) if dated else file.shape
        self.dtype, self.attrs = np.dtype(file.dtypes[0]), bands[0].attrs

    @property
    def dims(self) -> tuple[str, ...]:
        return ("time", "y", "x")[-len(self.shape) :]

    def read(self, index: Index) -> np.ndarray:
        """Strides are taken here, since GDAL would take them from overviews, in which flags may be averaged."""
        *dates, rows, cols = index
        bands = self._numbers[dates[0]] if dates else self._numbers
        out = np.empty((len(bands), *lengths((rows, cols))), self.dtype)
        width = cols.stop - cols.start
        batch = 1 if rows.step > 8 else max(_PIXELS_AT_ONCE // (width * rows.step), 1)
        with self._lock, rasterio.Env(GDAL_CACHEMAX=128 << 20):
            for band, plane in zip(bands, out, strict=True):
                for done in range(0, len(plane), batch):
                    part = plane[done : done + batch]
                    height = (len(part) - 1) * rows.step + 1
                    window = RasterioWindow(cols.start, rows.start + done * rows.step, width, height)
                    part[:] = self._file.read(band, window=window)[:: rows.step, :: cols.step]
        return out.reshape(lengths(index))


class Envi(Container):
    """An ENVI data file with its header. Bands that are named by dates become the dates of one field."""

    format = "ENVI"

    def __init__(self, path: Path, header: Path) -> None:
        if header.stat().st_size > limits.TEXT_BYTES:
            raise Unreadable(f"its header is past the limit of {limits.TEXT_BYTES >> 20} MiB")
        stated = _header_fields(header.read_bytes().decode("utf-8", "replace"))
        _check_size(path, stated)
        with warnings.catch_warnings(action="ignore"):
            self._file = rasterio.open(path.absolute(), driver="ENVI", sharing=False)
        self._lock = threading.Lock()
        try:
            self.attrs = stated | {stamp.PIXEL: list(self._file.res)}
            self.arrays = cf_axes.map_axes(cf_axes.placement_of(self._file)) | self._fields(path, stated)
        except BaseException:
            self.close()
            raise

    def _fields(self, path: Path, stated: dict[str, str]) -> dict[str, Array]:
        if np.dtype(self._file.dtypes[0]).kind not in "iuf":
            raise Unreadable("it holds complex numbers, which make no map")
        bands = _bands(self._file, stated)
        dates, stacks = _by_date(bands, path)
        if not stacks:
            dates = _acquired(stated)
            for band in bands:
                name = band.name
                if _UNNAMED.fullmatch(name):
                    name = names.layer_in(path.name) if len(bands) == 1 else f"band{band.number}"
                if name in stacks or name in ("x", "y", "crs", "time"):
                    name = f"{name} {band.number}"
                stacks[name] = [band]
        arrays = cf_axes.time_axis("time", dates) if dates else {}
        for name, own in stacks.items():
            arrays[name.replace("/", " ")] = _Field(self._file, self._lock, own, dated=bool(dates))
        return arrays

    def close(self) -> None:
        with self._lock:
            self._file.close()


def _header_fields(header: str) -> dict[str, str]:
    """The header's "name = value" lines. A value in braces may run over several."""
    found = re.findall(r"(?m)^([^=;\r\n]{1,200})=[ \t]*(?:\{([^{}]*)\}|(.*))", header)
    return {name.strip().lower(): " ".join((braced or bare).split()) for name, braced, bare in found}


def _check_size(path: Path, stated: dict[str, str]) -> None:
    """GDAL reads zeros past the end of a data file, so one that is cut short must be found here."""
    item_sizes = {1: 1, 2: 2, 3: 4, 4: 4, 5: 8, 6: 8, 9: 16, 12: 2, 13: 4, 14: 8, 15: 8}
    needed = 1
    for key in ("samples", "lines", "bands", "data type"):
        count = number(stated, key)
        if not isinstance(count, int) or count < 1 or (key == "data type" and count not in item_sizes):
            raise Unreadable(f"its ENVI header gives no usable '{key}'")
        if key == "bands" and count > limits.ENVI_BANDS:
            raise Unreadable(f"it has more bands than the limit of {limits.ENVI_BANDS:,}")
        needed *= item_sizes[count] if key == "data type" else count
    offset = number(stated, "header offset")
    needed += offset if isinstance(offset, int) else 0
    size = _unpacked_size(path, needed) if number(stated, "file compression") else path.stat().st_size
    if size < needed:
        raise Unreadable(f"it is incomplete: {size:,} of the {needed:,} bytes that its header describes")


def _unpacked_size(path: Path, needed: int) -> int:
    if needed > limits.UNPACKED_BYTES:
        raise Unreadable(f"it unpacks to {needed >> 20:,} MiB, past the limit of {limits.UNPACKED_BYTES >> 20:,} MiB")
    try:
        with gzip.open(path) as stream:
            return stream.seek(needed + 1)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise Unreadable("its compressed data are damaged or incomplete") from error


def _bands(file: Any, stated: dict[str, str]) -> list[_Band]:
    """Each band's name and CF attributes."""
    listed = [name.strip() for name in text(stated, "band names").split(",")]
    if len(listed) != file.count:
        listed = ["" for _ in file.indexes]
    divisor = number(stated, "reflectance scale factor") or 1
    wavelengths = numbers(stated, "wavelength")
    reflectance_gains = numbers(stated, "data reflectance gain values")
    reflectance_offsets = numbers(stated, "data reflectance offset values")
    bands = []
    for at, about in enumerate(zip(listed, file.scales, file.offsets, file.nodatavals, file.units, strict=True)):
        name, scale, offset, fill, units = about
        if (scale, offset) == (1, 0) and len(reflectance_gains) == file.count:
            scale = reflectance_gains[at]
            offset = reflectance_offsets[at] if len(reflectance_offsets) == file.count else 0
        elif (scale, offset) == (1, 0):
            scale = 1 / divisor
        attrs: dict[str, Any] = {"grid_mapping": "crs"}
        if (scale, offset) != (1, 0):
            attrs |= {"scale_factor": scale, "add_offset": offset}
        if fill is not None:  # a float32 fill is written with fewer digits than a float64 would need
            attrs["_FillValue"] = float(np.float32(fill)) if file.dtypes[0] == "float32" else fill
        if units := units or text(stated, "data units"):
            attrs["units"] = units
        if len(wavelengths) == file.count:
            attrs |= {"wavelength": wavelengths[at], "wavelength_units": text(stated, "wavelength units")}
        bands.append(_Band(at + 1, name, attrs))
    return bands


def _by_date(bands: list[_Band], path: Path) -> tuple[list[datetime], dict[str, list[_Band]]]:
    """The dates in the bands' names, and each variable's bands in that order. Both are empty if there is no series."""
    stacks: dict[str, dict[datetime, _Band]] = {}
    for band in bands:
        date = names.date_in_band(band.name)
        if date is None:
            return [], {}
        name = names.without_date(band.name)
        if _UNNAMED.fullmatch(name):
            name = names.layer_in(path.name)
        stacks.setdefault(name, {})[date] = band
    dates = sorted({date for own in stacks.values() for date in own})
    each_once = len(dates) * len(stacks) == len(bands) == sum(map(len, stacks.values()))
    storage = ("scale_factor", "add_offset")
    packings = ({tuple(map(band.attrs.get, storage)) for band in own.values()} for own in stacks.values())
    if not each_once or any(len(each) > 1 for each in packings):
        return [], {}
    return dates, {name: [own[date] for date in dates] for name, own in stacks.items()}


def _acquired(stated: dict[str, str]) -> list[datetime]:
    """The header's acquisition time in UTC, if it has one."""
    written = text(stated, "acquisition time")
    if not written:
        return []
    with contextlib.suppress(ValueError, OverflowError):
        date = datetime.fromisoformat(written)
        if date.tzinfo:
            date = date.astimezone(UTC)
        return [date.replace(tzinfo=None, microsecond=0)]
    if day := names.date_in(written):
        return [day]
    raise Unreadable(f"its acquisition time '{written[:40]}' is no date")
