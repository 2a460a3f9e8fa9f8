"""A series as GeoTIFF or CF NetCDF, on its own grid."""

import contextlib
from pathlib import Path

import numpy as np

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.writers.fields import fields_for, pack
from vegaview.processing.run_files import raster_writer, writing
from vegaview.product.expression import select
from vegaview.product.layers import Pixels
from vegaview.series.agreement import resampled
from vegaview.series.scene import Scene
from vegaview.series.series import Series


def _strip(scene: Scene, layer: str | None, home: Grid, strip: Window) -> Pixels:
    """A date on another grid is resampled to the export's."""
    if scene.grid.matches(home):
        return scene.pixels(layer, strip)
    roles, shape = scene.roles(layer), strip.shape()
    blank = {role: np.full(shape, each.packing.blank(each.dtype), each.dtype) for role, each in roles.items()}
    return resampled(scene, layer, home.cut(strip)) or Pixels(roles, blank, np.zeros(shape, bool))


def export_data(
    series: Series, layer: str | None, region: Region | None, expression: str, output: Path, progress: Progress
) -> None:
    with max(series.frames, key=lambda frame: len(frame.parts)).open() as scene:
        home, window = scene.grid, region.window(scene.grid) if region else scene.grid.whole
        fields = fields_for(scene.pixels(layer, Window(0, 0, 1, 1)))
        info, simulated, notes = scene.files[0].info, scene.simulated, list(scene.notes)
    if window is None:
        raise VegaviewError(f"{region.name if region else ''} holds no pixel of {series.label}")
    with contextlib.ExitStack() as stack:
        stack.enter_context(writing(writer := raster_writer(output, home.cut(window), fields, series.times)))
        for at, frame in enumerate(series.frames):
            with frame.open() as scene:
                if fields_for(scene.pixels(layer, Window(0, 0, 1, 1))).keys() != fields.keys() or not _same_packing(
                    scene, layer, fields["value"].attrs
                ):
                    raise FileError(frame.paths[0], "is stored unlike the other dates, so they cannot share one file")
                for strip in window.strips(1 << 21):
                    progress.report((at + (strip.row - window.row) / window.height) / len(series.frames), "Exporting")
                    pixels = _strip(scene, layer, home, strip)
                    keep = select(expression, pixels) & (region.mask(home.cut(strip)) if region else True)
                    writer.write(strip.inside(window), pack(pixels, fields, keep), at)
        about = {
            "exported": series.label,
            "period": series.period,
            "filter": expression,
            "region": region and region.name,
        }
        marks = stamp.make(about, simulated, notes) | {
            stamp.SOURCE: f"{series.source} (export)",
            stamp.LAI_KIND: info.lai_kind,
        }
        writer.finish(marks | ({stamp.CADENCE: series.cadence} if series.cadence else {}))


def _same_packing(scene: Scene, layer: str | None, attrs: dict[str, object]) -> bool:
    packing = scene.roles(layer)["value"].packing
    return (packing.scale, packing.offset) == (attrs.get("scale_factor", 1), attrs.get("add_offset", 0))
