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
from vegaview.processing.run_files import raster_writer, writing
from vegaview.product.expression import select
from vegaview.product.layers import Layer, Pixels
from vegaview.series.regridding import pixels_on, window_in
from vegaview.series.series import Series

_MOST_NOTES = 40


def export_data(
    series: Series, layer: str | None, region: Region | None, expression: str, output: Path, progress: Progress
) -> None:
    """Writes a layer with its error, flag and code. A date on another grid is resampled to the fullest date's."""
    with series.fullest.open() as scene:
        home, roles, lai_kind, simulated = scene.grid, scene.roles(layer), scene.lai_kind, scene.simulated
    window, fields, notes = window_in(home, region, series.label), fields_of(roles), dict[str, None]()
    strips = list(window.strips(1 << 21))

    @functools.lru_cache(maxsize=8)
    def in_region(strip: Window) -> np.ndarray | bool:
        return region.mask(home.cut(strip)) if region else True

    with writing(raster_writer(output, home.cut(window), fields, series.times)) as writer, progress.in_charge():
        for at, frame in enumerate(series.frames):
            with frame.open() as scene:
                if _storage(scene.roles(layer)) != _storage(roles):
                    raise FileError(frame.paths[0], "is stored unlike the other dates, so they cannot share one file")
                notes |= dict.fromkeys(scene.notes)
                for done, strip in enumerate(strips):
                    progress.report((at + done / len(strips)) / len(series.frames), "Exporting")
                    pixels = pixels_on(scene, layer, home, strip)
                    keep = select(expression, pixels) & in_region(strip)
                    writer.write(strip.inside(window), pack(pixels, fields, keep), at)
        about = {
            "exported": series.label,
            "period": series.period,
            "filter": expression,
            "region": region and region.name,
        }
        marks = stamp.make(about | {"recipe": recipe_of(series.ref)}, simulated, list(notes)[:_MOST_NOTES])
        marks |= {stamp.SOURCE: f"{series.source} (export)", stamp.LAI_KIND: lai_kind}
        if series.cadence:
            marks[stamp.CADENCE] = series.cadence
        writer.finish(marks)


def fields_of(roles: dict[str, Layer]) -> dict[str, Field]:
    """The fields in which a layer and its companions are written."""
    return fields_for(Pixels(roles, dict.fromkeys(roles, np.empty(0))))


def _storage(roles: dict[str, Layer]) -> list[tuple[str, float, float]]:
    return [(role, layer.packing.scale, layer.packing.offset) for role, layer in roles.items()]
