"""A run's output files: their names, their writers, and whether one that exists may be replaced."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np

from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io import formats, stamp
from vegaview.io.conventions import names
from vegaview.io.raster import Raster
from vegaview.io.writers import lsasaf_writer
from vegaview.io.writers.fields import Field, fields_for, pack
from vegaview.processing.plan import Plan
from vegaview.product import flags
from vegaview.product.layers import Layer, Pixels
from vegaview.product.packing import Packing
from vegaview.product.variables import MISSING, VARIABLES, VEGA_CODES

if TYPE_CHECKING:
    from vegaview.io.writers.geotiff_writer import GeoTiffWriter
    from vegaview.io.writers.netcdf_writer import NetCdfWriter


class Writer(Protocol):
    def write(self, strip: Window, fields: Mapping[str, np.ndarray]) -> None: ...

    def finish(self, marks: dict[str, str]) -> None: ...

    def discard(self) -> None: ...


W = TypeVar("W", bound=Writer)


@contextlib.contextmanager
def writing(writer: W) -> Iterator[W]:
    """Unless the writer was finished, nothing of its file stays."""
    try:
        yield writer
    finally:
        writer.discard()


def product_layers(variable: str) -> dict[str, Layer]:
    """By role."""
    known, short = VARIABLES[variable], np.dtype(np.int16)
    error = Layer(f"{variable}_err", short, Packing(1 / known.factor, fills=(MISSING,), low=0), known.units)
    return {
        "value": replace(error, name=variable, variable=variable, error=error.name, flag=f"{variable}_QF"),
        "error": replace(error, codes=VEGA_CODES),
        "flag": Layer(f"{variable}_QF", np.dtype(np.uint8), scheme=flags.VEGA),
    }


def output_name(plan: Plan, variable: str, time: datetime) -> str:
    series = plan.series
    if plan.format.startswith("hdf5"):
        name = names.official_name(
            variable, series.cadence, series.region, time, "IODC" in series.source + series.region
        )
        return name + (".bz2" if plan.format == "hdf5-bz2" else "")
    cadence, region = "-D10" * (series.cadence == names.TEN_DAY), re.sub(r"[^\w.-]", "", series.region)
    when = "undated" if time == times.UNDATED else f"{time:%Y%m%d%H%M}"
    return f"VEGAVIEW_{variable}{cadence}_{region}_{when}.{'nc' if plan.format == 'netcdf' else 'tif'}"


def is_complete(path: Path, fingerprint: str) -> bool:
    """Raises FileError where another's file stands in the way."""
    if not path.exists() and not path.is_symlink():
        return False
    ours = False
    try:
        with Raster(path) as file:
            if file.info.stamp.get(stamp.FINGERPRINT) == fingerprint:
                return True
            ours = stamp.FINGERPRINT in file.info.stamp
    except FileError as error:
        with contextlib.suppress(OSError, ValueError):
            ours = formats.is_ours(path) and "newer" not in error.cause
    if not ours:
        raise FileError(
            path, "exists and was not retrieved by vegaview, so it is left alone; choose another output folder"
        )
    return False


def raster_writer(
    path: Path, grid: Grid, fields: Mapping[str, Field], dates: Sequence[datetime]
) -> "NetCdfWriter | GeoTiffWriter":
    """GeoTIFF or NetCDF, by the name."""
    if path.suffix.lower() in (".tif", ".tiff"):
        from vegaview.io.writers.geotiff_writer import GeoTiffWriter

        return GeoTiffWriter(path, grid, fields, dates[0])
    from vegaview.io.writers.netcdf_writer import NetCdfWriter

    return NetCdfWriter(path, grid, fields, dates)


class _CfProduct:
    """CF has one fill value, so the codes get a layer of their own."""

    def __init__(self, path: Path, variable: str, grid: Grid, time: datetime) -> None:
        self._layers = product_layers(variable)
        self._fields = fields_for(Pixels(self._layers, dict.fromkeys(self._layers, np.empty(0))))
        self._writer = raster_writer(path, grid, self._fields, [time])
        self.finish, self.discard = self._writer.finish, self._writer.discard

    def write(self, strip: Window, fields: Mapping[str, np.ndarray]) -> None:
        self._writer.write(strip, pack(Pixels(self._layers, dict(fields)), self._fields))


def product_writer(plan: Plan, path: Path, variable: str, grid: Grid, time: datetime) -> Writer:
    if not plan.format.startswith("hdf5"):
        return _CfProduct(path, variable, grid, time)
    attributes = lsasaf_writer.file_attributes(variable, grid, plan.series.region, time, plan.series.cadence)
    kind = lsasaf_writer.CompressedProductWriter if plan.format == "hdf5-gzip" else lsasaf_writer.ProductWriter
    return kind(path, variable, grid, attributes)
