"""A series as GeoTIFF or CF NetCDF, on its own grid."""

import functools
from pathlib import Path

import numpy as np

from vegaview.base.errors import FileError
from vegaview.base.progress import Progress
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.writers.fields import Field, fields_for, pack
from vegaview.processing.derived.recipes import recipe_of
from vegaview.processing.mixed_settings import mixing_note
from vegaview.processing.run_files import raster_writer, writing
from vegaview.processing.through_time.derived_file import export_whole
from vegaview.product.expression import select
from vegaview.product.layers import Layer, Pixels
from vegaview.series.regridding import pixels_on, window_in
from vegaview.series.remarks import stored_range_note
from vegaview.series.series import Series
from vegaview.series.visiting import visit

_MOST_NOTES = 40


def export_data(
    series: Series, layer: str | None, region: Region | None, expression: str, output: Path, progress: Progress
) -> list[str]:
    """Writes a layer with its error, flag and code. A date on another grid is resampled to the fullest date's.

    The whole result of an operation through time is written with all its layers, in one pass over its inputs.

    Returns the notes that the file carries.
    """
    with series.fullest.open() as scene:
        home, roles, lai_kind, simulated = scene.grid, scene.roles(layer), scene.lai_kind, scene.simulated
        is_composite = scene.period is not None
        is_unfiltered = roles["value"].name == scene.main and not expression
    if is_unfiltered and (carried := export_whole(series, region, output, progress)) is not None:
        return carried
    periods = []
    for _, period in visit(series.frames if is_composite else (), lambda scene: scene.period):
        progress.check()
        periods.append(None if isinstance(period, FileError) else period)
    window, fields, notes = window_in(home, region, series.label), fields_of(roles), dict[str, None]()
    if "sky" in roles:
        notes[f"its cloud flag, {roles['sky'].name}, is not exported; filter by it, such as with 'not cloudy'"] = None
    if mixing := mixing_note(series):
        notes[mixing] = None
    strips, remark = list(window.strips(1 << 21)), ""

    @functools.lru_cache(maxsize=8)
    def in_region(strip: Window) -> np.ndarray | bool:
        return region.mask(home.cut(strip)) if region else True

    with (
        writing(raster_writer(output, home.cut(window), fields, series.times, periods)) as writer,
        progress.in_charge(),
    ):
        for at, frame in enumerate(series.frames):
            with frame.open() as scene:
                if _storage(scene.roles(layer)) != _storage(roles):
                    raise FileError(frame.paths[0], "is stored unlike the other dates, so they cannot share one file")
                notes |= dict.fromkeys(scene.notes)
                for done, strip in enumerate(strips):
                    progress.report((at + done / len(strips)) / len(series.frames), "Exporting")
                    pixels = pixels_on(scene, layer, home, strip)
                    keep = select(expression, pixels) & in_region(strip)
                    remark = remark or stored_range_note(pixels.layer, pixels.raw["value"][keep])
                    writer.write(strip.inside(window), pack(pixels, fields, keep), at)
        about = {
            "exported": series.label,
            "period": series.period,
            "filter": expression,
            "region": region and region.name,
        }
        told = list(filter(None, [remark, *notes]))[:_MOST_NOTES]
        marks = stamp.make(about | {"recipe": recipe_of(series.ref)}, simulated, told)
        marks |= {stamp.SOURCE: f"{series.source} (export)", stamp.LAI_KIND: lai_kind}
        if series.cadence:
            marks[stamp.CADENCE] = series.cadence
        writer.finish(marks)
    return told


def fields_of(roles: dict[str, Layer]) -> dict[str, Field]:
    """The fields in which a layer and its companions are written."""
    return fields_for(Pixels(roles, dict.fromkeys(roles, np.empty(0))))


def _storage(roles: dict[str, Layer]) -> list[tuple[str, float, float]]:
    return [(role, layer.packing.scale, layer.packing.offset) for role, layer in roles.items()]
