"""Writes LSA SAF HDF5: the names, datasets and attributes of the manual's Appendix C."""

import bz2
import io
import itertools
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from isal import isal_zlib

from vegaview.base.output import PendingFile, whole_file
from vegaview.grid import seviri
from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.conventions import names
from vegaview.product.families import OURS
from vegaview.product.layers import Layer
from vegaview.product.variables import MISSING, VARIABLES

_CHUNK = 256, 464  # an eighth of a disk's width


def _projection_name(longitude: float) -> str:
    """Such as GEOS(+041.5), with more decimals only where the longitude has them."""
    if round(longitude, 1) == longitude:
        return f"GEOS({longitude:+06.1f})"
    return f"GEOS({longitude:+})"


def file_attributes(product: str, grid: Grid, region: str, time: datetime, cadence: str) -> dict[str, Any]:
    """The attributes of a product file on a geostationary grid."""
    assert isinstance(grid.projection, Geostationary)
    longitude, when = grid.projection.longitude, f"{time:%Y%m%d%H%M%S}"
    angles = ("START_LAT", "START_LON", "END_LAT", "END_LON")
    return {
        "SAF": "LSA", "CENTRE": OURS, "ARCHIVE_FACILITY": "-", "PRODUCT": product,
        "PARENT_PRODUCT_NAME": ["AL-K012", "-", "-", "-"], "SPECTRAL_CHANNEL_ID": 768,
        "PRODUCT_ALGORITHM_VERSION": "-", "CLOUD_COVERAGE": "NWC-CMA", "OVERALL_QUALITY_FLAG": "OK",
        "ASSOCIATED_QUALITY_INFORMATION": "-", "REGION_NAME": region, "COMPRESSION": 0, "FIELD_TYPE": "Product",
        "FORECAST_STEP": 0, "NC": grid.width, "NL": grid.height, "NB_PARAMETERS": 3,
        "NOMINAL_PRODUCT_TIME": f"{datetime.now(UTC):%Y%m%d%H%M%S}", "SATELLITE": "MSG", "INSTRUMENT_ID": "SEVI",
        "INSTRUMENT_MODE": "STATIC_VIEW", "IMAGE_ACQUISITION_TIME": when, "ORBIT_TYPE": "GEO",
        "PROJECTION_NAME": _projection_name(longitude), "NOMINAL_LONG": float(longitude), "NOMINAL_LAT": 0.0,
        **seviri.offsets(grid), "START_ORBIT_NUMBER": 0, "END_ORBIT_NUMBER": 0,
        **{f"SUB_SATELLITE_POINT_{angle}": 0.0 for angle in angles}, "SENSING_START_TIME": when,
        "SENSING_END_TIME": when, "PIXEL_SIZE": f"{3.1 * grid.dx / 3000.403:.1f}Km", "GRANULE_TYPE": "DP",
        "PROCESSING_LEVEL": "02", "PRODUCT_TYPE": f"LSA{product}",
        "PRODUCT_ACTUAL_SIZE": str(5 * grid.width * grid.height), "PROCESSING_MODE": "N", "DISPOSITION_FLAG": "O",
        "TIME_RANGE": "10-day" if cadence == names.TEN_DAY else "Daily", "STATISTIC_TYPE": "-", "MEAN_SSLAT": 0.0,
        "MEAN_SSLON": float(longitude), "PLANNED_CHAN_PROCESSING": 0, "FIRST_LAT": 0.0, "FIRST_LON": 0.0,
    }  # fmt: skip


def dataset_attributes(name: str, grid: Grid, dtype: np.dtype, factor: float, missing: int) -> dict[str, Any]:
    """The attributes of one dataset, whose values are its counts divided by `factor`."""
    return {
        "CLASS": "Data", "PRODUCT": name.replace("_", " "), "PRODUCT_ID": 0, "N_COLS": grid.width,
        "N_LINES": grid.height, "NB_BYTES": dtype.itemsize, "SCALING_FACTOR": float(factor), "OFFSET": 0.0,
        "MISSING_VALUE": missing, "UNITS": "m2/m2" if name in ("LAI", "LAI_err") else "Adimensional",
        "CAL_SLOPE": 1.0, "CAL_OFFSET": 0.0,
    }  # fmt: skip


def _set(owner: Any, attributes: Mapping[str, Any]) -> None:
    """Numbers as scalars and strings of fixed length, as in LSA SAF's files."""
    for name, value in attributes.items():
        if name == stamp.PROVENANCE:  # may exceed the 64 kB that a fixed-length attribute holds
            owner.attrs[name] = value
            continue
        if isinstance(value, str | list):
            data = np.array(np.char.encode(value, "utf-8"))
        elif isinstance(value, int):
            data = np.array(value, np.int32)
        else:
            data = np.array(value, np.float64)
        space = h5py.h5s.create_simple(data.shape) if data.shape else h5py.h5s.create(h5py.h5s.SCALAR)
        stored = h5py.h5t.py_create(data.dtype)
        h5py.h5a.create(owner.id, name.encode(), stored, space).write(data, stored)


class _Sketch(io.RawIOBase):
    """Takes HDF5's structure in memory, as pieces at offsets, so that a full disk never meets the library."""

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.size = self._at = 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self.size)[whence]
        return self._at

    def truncate(self, size: int | None = None) -> int:
        self.size = size or 0
        return self.size

    def write(self, data: Any) -> int:
        self.pieces.append((self._at, bytes(data)))
        self.size = max(self.size, self.seek(len(data), 1))
        return len(data)

    def readinto(self, buffer: Any) -> int:
        found = bytearray(len(buffer))
        for offset, data in self.pieces:
            start, end = max(offset, self._at), min(offset + len(data), self._at + len(found))
            if start < end:
                found[start - self._at : end - self._at] = data[start - offset : end - offset]
        memoryview(buffer)[:] = found
        self._at += len(found)
        return len(found)


class ProductWriter:
    """One VEGA product, written strip by strip from any thread. A name that ends in .bz2 is compressed."""

    def __init__(
        self, path: Path, variable: str, grid: Grid, attributes: dict[str, Any], extras: Sequence[Layer] = ()
    ) -> None:
        self._attributes, self._offsets = attributes, {}
        self._pending = PendingFile(path)
        self._sketch = _Sketch()
        self._file = h5py.File(self._sketch, "w")
        _set(self._file, {stamp.MARK: str(stamp.FORMAT_VERSION)})  # first, so that it lies in the file's head
        plan = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        plan.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        for role, (name, dtype, own) in _datasets(variable, grid, extras).items():
            dataset = self._file.create_dataset(name, (grid.height, grid.width), dtype, dcpl=plan, fill_time="never")
            _set(dataset, own)
            self._offsets[role] = dataset.id.get_offset()

    def write(self, strip: Window, fields: Mapping[str, np.ndarray]) -> None:
        """Stores one window of every field, given by role. It is safe to call from several threads."""
        for role, offset in self._offsets.items():
            data = np.ascontiguousarray(fields[role])
            self._pending.write_at(offset + strip.row * data.strides[0], data.data.cast("B"))

    def finish(self, marks: dict[str, str]) -> None:
        """Adds the stamp's attributes and gives the file its name."""
        version = {"PRODUCT_ALGORITHM_VERSION": marks.get(stamp.ALGORITHM, "-")}
        _set(self._file, {k: v for k, v in (self._attributes | version | marks).items() if k != stamp.MARK})
        self._file.close()
        for offset, data in self._sketch.pieces:
            self._pending.write_at(offset, data)
        with self._pending.explained():
            self._pending.stream.truncate(self._sketch.size)
        if self._pending.path.suffix != ".bz2":
            self._pending.publish()
            return
        self._pending.stream.seek(0)
        with whole_file(self._pending.path) as stream, bz2.open(stream, "wb") as packer:
            while block := self._pending.stream.read(1 << 20):
                packer.write(block)
        self.discard()

    def discard(self) -> None:
        """Drops the unfinished file. After `finish` it does nothing."""
        self._file.close()
        self._pending.discard()


def product_fields(variable: str) -> list[tuple[str, str, np.dtype, int, int]]:
    """The role, name, type, scaling factor and missing value of each dataset of a product."""
    short, factor = np.dtype("<i2"), VARIABLES[variable].factor
    return [
        ("value", variable, short, factor, MISSING),
        ("error", f"{variable}_err", short, factor, MISSING),
        ("flag", f"{variable}_QF", np.dtype("u1"), 1, 999),
    ]


def _datasets(variable: str, grid: Grid, extras: Sequence[Layer]) -> dict[str, tuple[str, np.dtype, dict[str, Any]]]:
    """The name, type and attributes of each dataset: the product's by role, and then an algorithm's extras by name."""
    found = {
        role: (name, dtype, dataset_attributes(name, grid, dtype, factor, missing))
        for role, name, dtype, factor, missing in product_fields(variable)
    }
    for layer in extras:
        own = dataset_attributes(layer.name, grid, layer.dtype, 1, 999 if layer.scheme else -9999)
        if layer.scheme:
            own["BIT_MEANINGS"] = " ".join(flag.key for flag in layer.scheme.flags)
        found[layer.name] = layer.name, layer.dtype, own | {"UNITS": layer.units or own["UNITS"]}
    return found


class Deflated:
    """An array as HDF5's shuffled and deflated chunks. Several datasets may share one."""

    def __init__(self, data: np.ndarray) -> None:
        self.shape, self.dtype = data.shape, data.dtype
        self.chunks = tall, wide = min(_CHUNK[0], data.shape[0]), min(_CHUNK[1], data.shape[1])
        self.packed = {}
        for row, col in itertools.product(range(0, data.shape[0], tall), range(0, data.shape[1], wide)):
            part = np.ascontiguousarray(data[row : row + tall, col : col + wide]).view(f"u{data.itemsize}")
            planes = np.zeros((data.itemsize, tall, wide), np.uint8)
            for byte, plane in enumerate(planes):
                plane[: part.shape[0], : part.shape[1]] = part >> 8 * byte if byte else part
            self.packed[row, col] = isal_zlib.compress(planes.data, 1)


def write_compressed(
    path: Path, attributes: dict[str, Any], fields: dict[str, tuple[Deflated, dict[str, Any]]]
) -> None:
    """Writes a whole file from arrays and their attributes, compressed inside as LSA SAF's newer files are."""
    memory = io.BytesIO()
    with h5py.File(memory, "w") as file:
        _set(file, attributes)
        for name, (data, own) in fields.items():
            dataset = file.create_dataset(
                name, data.shape, data.dtype, chunks=data.chunks, compression="gzip", shuffle=True
            )
            _set(dataset, own)
            for corner, packed in data.packed.items():
                dataset.id.write_direct_chunk(corner, packed)
    with whole_file(path) as stream:
        stream.write(memory.getbuffer())


class CompressedProductWriter:
    """One VEGA product, compressed inside. It holds the product in memory until the end."""

    def __init__(
        self, path: Path, variable: str, grid: Grid, attributes: dict[str, Any], extras: Sequence[Layer] = ()
    ) -> None:
        self._path, self._attributes = path, attributes | {"COMPRESSION": 1}
        self._fields = {
            role: (name, np.empty((grid.height, grid.width), dtype), own)
            for role, (name, dtype, own) in _datasets(variable, grid, extras).items()
        }

    def write(self, strip: Window, fields: Mapping[str, np.ndarray]) -> None:
        """Stores one window of every field, given by role. It is safe to call from several threads."""
        for role, (_, data, _) in self._fields.items():
            data[strip.slices] = fields[role]

    def finish(self, marks: dict[str, str]) -> None:
        """Adds the stamp's attributes and gives the file its name."""
        version = {"PRODUCT_ALGORITHM_VERSION": marks.get(stamp.ALGORITHM, "-")}
        fields = {name: (Deflated(data), own) for name, data, own in self._fields.values()}
        write_compressed(self._path, marks | self._attributes | version, fields)

    def discard(self) -> None:
        """Drops the unfinished file. After `finish` it does nothing."""
        self._fields.clear()
