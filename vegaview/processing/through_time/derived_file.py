"""Writes the whole result of an operation through time as CF NetCDF, with its recipe."""

import contextlib
import importlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from vegaview.analysis.climatology import Climatology
from vegaview.analysis.trend import SIGNIFICANT, significant
from vegaview.base.errors import FileError
from vegaview.base.output import refuse_input
from vegaview.base.progress import Progress
from vegaview.base.times import Period
from vegaview.grid.regions import Region
from vegaview.io import stamp
from vegaview.io.writers.fields import Field, flag_field, number_field, variable_name
from vegaview.io.writers.netcdf_writer import NetCdfWriter
from vegaview.processing.through_time.derivation import Derivation, StepFrame, derivation_of
from vegaview.processing.through_time.derived_chunks import Chunk, Piece, chunking_sink, whole_sweep
from vegaview.processing.through_time.patches import Patch
from vegaview.product.layers import Layer
from vegaview.product.variables import VARIABLES
from vegaview.series.series import Series

_MOST_NOTES = 40


def check_output(output: Path, inputs: list[Path]) -> None:
    """Raises FileError unless this is the name of a NetCDF file that may be written."""
    if output.suffix.lower() not in (".nc", ".nc4"):
        raise FileError(output, "must end in .nc; vegaview export makes figures and GeoTIFF from that")
    refuse_input(output, inputs)
    if output.is_file() and output.stat().st_size and not _is_ours(output):
        raise FileError(output, "exists and was not made by vegaview, so it is left alone; choose another name")


def _is_ours(path: Path) -> bool:
    from vegaview.io.containers.hdf5 import attribute_of

    try:
        return attribute_of(path, "/", stamp.MARK, None) is not None
    except (OSError, ValueError, RuntimeError, KeyError):
        return False


def fields_of(layers: dict[str, Layer]) -> dict[str, Field]:
    """The variables of the file, by the names of their layers."""
    fields = {}
    for name, layer in layers.items():
        field = fields[name] = flag_field(name, layer) if layer.scheme else number_field(name, layer)
        for needless in ("scale_factor", "add_offset"):
            field.attrs.pop(needless, None)
        field.attrs["long_name"] = layer.description
        if layer.variable in VARIABLES:
            field.attrs["standard_name"] = VARIABLES[layer.variable].standard_name
        if companions := [variable_name(each) for each in (layer.error, layer.flag) if each]:
            field.attrs["ancillary_variables"] = " ".join(companions)
        if layer.packing.fills:
            fields[name] = Field(field.name, field.dtype, layer.packing.fills[0], field.attrs)
    return fields


def marks_of(series: Series, notes: list[str]) -> dict[str, str]:
    """The attributes that say what a result is and how it was made."""
    from vegaview.processing.derived.recipes import recipe_of

    derivation = derivation_of(series)
    shape, procedure = derivation.shape(), derivation.procedure
    about = {"derived": series.label, "operation": derivation.ref.operation, "options": procedure.options.given()}
    marks = stamp.make(about | {"recipe": recipe_of(series.ref)}, shape.source.simulated, notes[:_MOST_NOTES])
    marks |= {stamp.SOURCE: series.source, stamp.PRODUCT: series.product, stamp.LAI_KIND: shape.source.lai_kind}
    marks[stamp.MAIN] = variable_name(next(iter(shape.layers)))
    return marks | ({stamp.CADENCE: series.cadence} if series.cadence else {})


def write_derived(series: Series, output: Path, progress: Progress, scheduler: str | None = None) -> list[str]:
    """Computes all layers and steps of a ThroughTimeRef's series into a file, and returns the notes that it carries.

    With the address of a Dask `scheduler`, its workers compute the tiles.
    """
    check_output(output, series.paths)
    return _written(series, output, progress, scheduler)


def export_whole(series: Series, region: Region | None, output: Path, progress: Progress) -> list[str] | None:
    """As `write_derived` within a region, for an export whose output is checked already.

    It does nothing and returns None, unless the series is all steps of a result that the region only cuts.
    """
    if not isinstance(series.frames[0], StepFrame) or len(series.frames) < 2:
        return None
    derivation = derivation_of(series)
    if len(series.frames) < len(derivation.procedure.steps) or (region and derivation.ref.region):
        return None
    if region:
        cut = Derivation(replace(derivation.ref, region=region), derivation.frames, derivation.label)
        frames = tuple(StepFrame(time, cut, at) for at, time in enumerate(series.times))
        series = replace(series, ref=cut.ref, frames=frames)
    return _written(series, output, progress, None)


def _written(series: Series, output: Path, progress: Progress, scheduler: str | None) -> list[str]:
    with progress.in_charge():
        derivation = derivation_of(series)
        sweep = whole_sweep(derivation, on_cluster=bool(scheduler))
        with contextlib.closing(_ResultFile(series, output, sweep.strip_shape)) as file:
            if scheduler:
                from vegaview.processing.through_time.derived_cluster import run_on_cluster

                run_on_cluster(scheduler, series, sweep, file.store, progress)
            else:
                sweep.run(chunking_sink(derivation, sweep, file.store))
            file.finish([f"left out: {problem}" for problem in progress.left_out])
    return list(derivation.shape().notes)


class _ResultFile:
    """The file of a result. It is set up on a thread of its own, while the first dates are read."""

    def __init__(self, series: Series, output: Path, chunks: tuple[int, int]) -> None:
        self._series, self._derivation = series, derivation_of(series)
        self._shape = shape = self._derivation.shape()
        self._p_values = np.empty(shape.grid.whole.shape() if SIGNIFICANT in shape.layers else 0, np.float32)
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="vegaview-work")
        self._writer = self._pool.submit(self._begin, output, chunks)
        self._pool.submit(importlib.import_module, "vegaview.processing.derived.recipes")

    def _begin(self, output: Path, chunks: tuple[int, int]) -> NetCdfWriter:
        procedure, fields = self._derivation.procedure, fields_of(self._shape.layers)
        dates, bounds = [step.time for step in procedure.steps], _bounds(self._derivation, self._shape.periods)
        is_climatology = isinstance(procedure, Climatology)
        return NetCdfWriter(
            output, self._shape.grid, fields, dates, periods=bounds, chunks=chunks, climatology=is_climatology
        )

    def store(self, piece: Piece) -> None:
        if isinstance(piece, Chunk):
            self._writer.result().write_chunk(*piece)
        else:
            self._p_values[piece.strip.slices] = piece.values

    def finish(self, more_notes: list[str]) -> None:
        writer, whole = self._writer.result(), self._shape.grid.whole
        if self._p_values.size:
            level = self._derivation.discovery_level(self._p_values, Patch(whole))
            for strip in whole.strips():
                writer.write(strip, {SIGNIFICANT: significant(self._p_values[strip.slices], level)})
        self._pool.shutdown()
        writer.finish(marks_of(self._series, [*self._shape.notes, *more_notes]))

    def close(self) -> None:
        self._pool.shutdown()
        if not self._writer.exception():
            self._writer.result().discard()


def _bounds(derivation: Derivation, periods: list[Period | None]) -> list[Period | None]:
    """A climatology's run from the start of a step in the first year to its end in the last, as CF has it."""
    procedure = derivation.procedure
    if not isinstance(procedure, Climatology):
        return periods
    more = procedure.years[1] - procedure.years[0]
    return [period and (period[0], period[1].replace(year=period[1].year + more)) for period in periods]
