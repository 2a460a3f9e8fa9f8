"""A run's output files: their names, their writers, and whether one that exists may be replaced."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np

from vegaview.algorithms.protocol import Algorithm
from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.base.times import Period
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io import formats, stamp
from vegaview.io.conventions import names
from vegaview.io.raster import Raster
from vegaview.io.writers.fields import Field, fields_for, flag_field, number_field, pack
from vegaview.processing.plan import Plan
from vegaview.processing.tiles import extra_layers, product_layers
from vegaview.product.layers import Pixels

if TYPE_CHECKING:
    from vegaview.io.writers.geotiff_writer import GeoTiffWriter
    from vegaview.io.writers.netcdf_writer import NetCdfWriter


class Writer(Protocol):
    """What the writers of all formats can do."""

    def write(self, strip: Window, fields: Mapping[str, np.ndarray]) -> None:
        """Stores a strip's arrays, by role."""

    def finish(self, marks: dict[str, str]) -> None:
        """Adds the attributes, and gives the file its name."""

    def discard(self) -> None:
        """Leaves nothing of a file that was not finished."""


W = TypeVar("W", bound=Writer)


@contextlib.contextmanager
def writing(writer: W) -> Iterator[W]:
    """A block after which nothing of the writer's file stays, unless it was finished."""
    try:
        yield writer
    finally:
        writer.discard()


def output_paths(plan: Plan, folder: Path, time: datetime) -> dict[str, Path]:
    """Where each variable of one date is written."""
    return {variable: folder / _output_name(plan, variable, time) for variable in plan.settings.kind.variables}


def _output_name(plan: Plan, variable: str, time: datetime) -> str:
    series = plan.series
    if plan.format.startswith("hdf5"):
        iodc = "IODC" in series.source + series.region
        name = names.official_name(variable, series.cadence, series.region, time, iodc)
        return f"{name}.bz2" if plan.format == "hdf5-bz2" else name
    token = f"{variable}-D10" if series.cadence == names.TEN_DAY else variable
    region = re.sub(r"[^\w.-]", "", series.region)
    when = "undated" if time == times.UNDATED else f"{time:%Y%m%d%H%M}"
    return f"VEGAVIEW_{token}_{region}_{when}.{'nc' if plan.format == 'netcdf' else 'tif'}"


def is_complete(path: Path, fingerprint: str) -> bool:
    """Whether an output is there with this fingerprint. Raises FileError where another's file stands in the way."""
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
            ours = formats.is_ours(path) and not isinstance(error, stamp.NewerFormat)
    if not ours:
        raise FileError(
            path, "exists and was not retrieved by vegaview, so it is left alone; choose another output folder"
        )
    return False


def raster_writer(
    path: Path,
    grid: Grid,
    fields: Mapping[str, Field],
    dates: Sequence[datetime],
    periods: Sequence[Period | None] = (),
) -> "NetCdfWriter | GeoTiffWriter":
    """A writer of GeoTIFF or NetCDF, by the file's name."""
    if path.suffix.lower() in (".tif", ".tiff"):
        from vegaview.io.writers.geotiff_writer import GeoTiffWriter

        return GeoTiffWriter(path, grid, fields, dates[0], period=periods[0] if periods else None)
    from vegaview.io.writers.netcdf_writer import NetCdfWriter

    return NetCdfWriter(path, grid, fields, dates, periods=periods)


class _CfProduct:
    """CF has one fill value, so the codes get a layer of their own."""

    def __init__(self, path: Path, variable: str, grid: Grid, time: datetime, kind: type[Algorithm]) -> None:
        self._layers, extras = product_layers(variable, kind.codes), extra_layers(kind, variable)
        self._fields = fields_for(Pixels(self._layers, dict.fromkeys(self._layers, np.empty(0))))
        more = {name: (flag_field if each.scheme else number_field)(name, each) for name, each in extras.items()}
        for extra in (each for each in kind.extras if each.name in more):
            more[extra.name].attrs["long_name"] = extra.title
        self._writer = raster_writer(path, grid, self._fields | more, [time])
        self.finish, self.discard = self._writer.finish, self._writer.discard

    def write(self, strip: Window, fields: Mapping[str, np.ndarray]) -> None:
        self._writer.write(strip, {**fields, **pack(Pixels(self._layers, dict(fields)), self._fields)})


def product_writer(plan: Plan, path: Path, variable: str, grid: Grid, time: datetime) -> Writer:
    """A writer of one variable and date, in the plan's format."""
    algorithm = plan.settings.kind
    if not plan.format.startswith("hdf5"):
        return _CfProduct(path, variable, grid, time, algorithm)
    from vegaview.io.writers import lsasaf_writer

    attributes = lsasaf_writer.file_attributes(variable, grid, plan.series.region, time, plan.series.cadence)
    kind = lsasaf_writer.CompressedProductWriter if plan.format == "hdf5-gzip" else lsasaf_writer.ProductWriter
    if algorithm.codes:
        attributes[stamp.CODES] = " | ".join(f"{code} {meaning}" for code, meaning in algorithm.codes)
    return kind(path, variable, grid, attributes, tuple(extra_layers(algorithm, variable).values()))
