"""The result of an operation through time as an xarray Dataset, and a Dataset as its input."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from vegaview.base.errors import VegaviewError
from vegaview.base.folders import scratch_folder
from vegaview.base.progress import Progress
from vegaview.io.tables.records import Records
from vegaview.io.writers.cf_attributes import axis_attributes, crs_attributes, field_attributes
from vegaview.processing.through_time import derived_tables
from vegaview.processing.through_time.derivation import derivation_of
from vegaview.processing.through_time.derive_request import Asked
from vegaview.processing.through_time.derived_file import fields_of, marks_of, write_derived
from vegaview.processing.through_time.patches import Patch
from vegaview.series.series import Series

MOST_BYTES = 4 << 30
"""A larger result must go to a file."""


@contextlib.contextmanager
def scratch_file() -> Iterator[Path]:
    """The name of a NetCDF file that goes when the block ends."""
    folder = scratch_folder()
    try:
        yield folder / "dataset.nc"
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def as_paths(given: Any) -> Iterator[Any]:
    """Paths as they are; a Dataset or DataArray as a temporary file, for as long as the block lasts."""
    if not isinstance(given, xarray.Dataset | xarray.DataArray):
        yield given
        return
    with scratch_file() as path:
        given.to_netcdf(path, engine="h5netcdf")
        yield path


def derived_dataset(
    asked: Asked, source: Series | Records, output: Path | None, scheduler: str | None, progress: Progress
) -> xarray.Dataset:
    """The result, with the variables and attributes that its file has. `output` also writes it."""
    if isinstance(source, Records):
        if output:
            derived_tables.check_table_output(output, source)
        table = derived_tables.derive_table(asked, source, progress)
        if output:
            derived_tables.save_table(table, output)
        return derived_tables.table_dataset(table)
    series = asked.of(source)
    if output:
        write_derived(series, output, progress, scheduler)
        return xarray.open_dataset(output, engine="h5netcdf")
    with progress.in_charge():
        shape = derivation_of(series).shape()
        if (size := 4 * len(shape.layers) * len(series.frames) * shape.grid.whole.size) > MOST_BYTES:
            raise VegaviewError(f"the result would take {size / 2**30:.0f} GiB of memory; give an output file for it")
        if not scheduler:
            return _in_memory(series)
    with scratch_file() as path:
        write_derived(series, path, progress, scheduler)
        return xarray.load_dataset(path, engine="h5netcdf")


def _in_memory(series: Series) -> xarray.Dataset:
    derivation = derivation_of(series)
    shape, variables = derivation.shape(), {}
    arrays = derivation.arrays(range(len(series.frames)), list(shape.layers), Patch(shape.grid.whole))
    axes = axis_attributes(shape.grid)
    for name, field in fields_of(shape.layers).items():
        data = arrays.pop(name)
        if shape.layers[name].packing.fills:
            data = np.where(data == field.fill, np.float32(np.nan), data.astype(np.float32))
        variables[field.name] = ("time", *axes), data, field_attributes(field)
    coords: dict[str, Any] = {
        name: (name, own, axes[name]) for name, own in zip(axes, shape.grid.axes()[::-1], strict=True)
    }
    coords |= {"time": np.array(series.times, "datetime64[ns]"), "crs": ((), 0, crs_attributes(shape.grid))}
    return xarray.Dataset(variables, coords, {"Conventions": "CF-1.10", **marks_of(series, list(shape.notes))})
