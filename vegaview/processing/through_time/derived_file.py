"""Writes the whole result of an operation through time as CF NetCDF, with its recipe."""

from pathlib import Path

import numpy as np

from vegaview.analysis.climatology import Climatology
from vegaview.analysis.trend import SIGNIFICANT, significant
from vegaview.base.errors import FileError
from vegaview.base.output import refuse_input
from vegaview.base.progress import Progress
from vegaview.base.times import Period
from vegaview.io import stamp
from vegaview.io.writers.fields import Field, flag_field, number_field, variable_name
from vegaview.io.writers.netcdf_writer import NetCdfWriter
from vegaview.processing.derived.recipes import recipe_of
from vegaview.processing.through_time.derivation import Derivation, derivation_of
from vegaview.processing.through_time.derived_chunks import chunking_sink, whole_sweep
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
    derivation = derivation_of(series)
    check_output(output, series.paths)
    with progress.in_charge():
        shape, times = derivation.shape(), [step.time for step in derivation.procedure.steps]
        if scheduler:
            from vegaview.processing.through_time import derived_cluster

            sweep = whole_sweep(derivation, derived_cluster.MOST_OUTPUT)
        else:
            sweep = whole_sweep(derivation)
        writer = NetCdfWriter(
            output, shape.grid, fields_of(shape.layers), times, periods=_bounds(derivation),
            chunks=sweep.strip_shape, climatology=isinstance(derivation.procedure, Climatology),
        )  # fmt: skip
        try:
            p_values = (
                np.empty((shape.grid.height, shape.grid.width), np.float32) if SIGNIFICANT in shape.layers else None
            )
            keep = None if p_values is None else lambda strip, own: p_values.__setitem__(strip.slices, own)
            if scheduler:
                derived_cluster.run(scheduler, series, sweep, lambda chunk: writer.write_chunk(*chunk), keep, progress)
            else:
                sweep.run(chunking_sink(sweep.strip_shape, lambda chunk: writer.write_chunk(*chunk), keep))
            if p_values is not None:
                level = derivation.discovery_level(p_values, Patch(shape.grid.whole))
                for strip in shape.grid.whole.strips():
                    writer.write(strip, {SIGNIFICANT: significant(p_values[strip.slices], level)})
            notes = [*shape.notes, *(f"left out: {problem}" for problem in progress.left_out)]
            writer.finish(marks_of(series, notes))
        finally:
            writer.discard()
    return list(shape.notes)


def _bounds(derivation: Derivation) -> list[Period | None]:
    """A climatology's run from the start of a step in the first year to its end in the last, as CF has it."""
    procedure, periods = derivation.procedure, derivation.shape().periods
    if not isinstance(procedure, Climatology):
        return periods
    more = procedure.years[1] - procedure.years[0]
    return [period and (period[0], period[1].replace(year=period[1].year + more)) for period in periods]
