"""Figures, data and animations from a series. The file's ending says which."""

import shutil
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from vegaview.base import times
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.folders import scratch_folder
from vegaview.base.output import copy_whole, refuse_input, whole_file
from vegaview.base.progress import Progress
from vegaview.export.map_pages import Extent, map_figure
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.render import colours
from vegaview.render import view as views
from vegaview.render.basemap import Backdrop
from vegaview.render.overlays import Overlay
from vegaview.render.picture import draw
from vegaview.render.printed.page import Page
from vegaview.render.style import Style
from vegaview.series.regridding import window_in
from vegaview.series.scene import Scene
from vegaview.series.series import Series
from vegaview.series.store import Store

if TYPE_CHECKING:
    from vegaview.render.printed.map_figure import MapFigure
    from vegaview.render.printed.map_panel import Panel

FIGURES, DATA, ANIMATIONS = (".png", ".pdf", ".svg"), (".nc", ".tif", ".tiff"), (".gif", ".mp4")


@dataclass(frozen=True)
class Export:
    """What to export, and how it is to look."""

    series: Series
    """With the dates to export: a figure and a GeoTIFF take one."""
    style: Style = field(default_factory=Style)
    region: Region | None = None
    projection: str = views.NATIVE
    view: Grid | None = None
    """What a map shows; by default the region, or all."""
    fps: float = 4
    dpi: int = 300
    strict: bool = True
    """A layer that the series lacks is an error. Otherwise its own is taken, as on the map."""


def export(asked: Export, output: Path, progress: Progress) -> Sequence[str]:
    """Writes a figure, data or an animation, by the ending of the output's name. Returns the notes that it carries."""
    kind, series = output.suffix.lower(), asked.series
    if kind not in FIGURES + DATA + ANIMATIONS:
        raise FileError(output, f"must end in one of {', '.join(FIGURES + DATA + ANIMATIONS)}")
    if not series.frames:
        raise VegaviewError(f"{series.label} has no date in the period asked for")
    if len(series.frames) > 1 and kind not in (".nc", *ANIMATIONS):
        raise VegaviewError(
            f"a {kind} file holds one date, and {series.label} has {len(series.frames)}; choose with --date"
        )
    refuse_input(output, series.paths)
    with series.frames[0].open() as scene:
        if asked.strict and asked.style.layer and asked.style.layer not in scene.layers:
            raise VegaviewError(f"{series.label} has no layer '{asked.style.layer}'; it has {', '.join(scene.layers)}")
    if kind in DATA:
        from vegaview.export.data_export import export_data

        return export_data(series, asked.style.layer, asked.region, asked.style.filter, output, progress)
    if kind in ANIMATIONS:
        return _animation(asked, output, progress)
    figure = _first_figure(asked, Store(120 << 20), asked.dpi)
    save_figure(figure, output, asked.dpi)
    return figure.notes


def save_figure(figure: "MapFigure", output: Path, dpi: int) -> None:
    """Writes a figure in the format that the ending of the output's name says."""
    from vegaview.render import figures

    with whole_file(output) as stream:
        figures.save(figure.figure, stream, output.suffix.lower()[1:], dpi)


def extent_of(grid: Grid, region: Region | None, projection: str) -> Extent:
    """The part of a grid that a region covers, or all of it, in one of the views' projections."""
    onto = views.projection_for(projection, grid)
    return Extent(onto, views.bounds_in(grid.cut(window_in(grid, region, "the data")), onto))


def scene_figure(scene: Scene, asked: Export, dpi: int) -> "MapFigure":
    """A figure of one scene of a series, with the region's outline unless that is a box."""
    from vegaview.render.printed.map_panel import Panel

    region, view = asked.region, asked.view
    outlines = (
        [Overlay(region.name, (), [region], colours.HIGHLIGHT, labelled=False)] if region and not region.is_box else []
    )

    def panels(view: Grid) -> list[Panel]:
        picture = draw(scene, asked.style, view)
        return [Panel(view, [(picture, 1.0)], asked.series.label, picture.when, Backdrop.of(asked.style), outlines)]

    extent = Extent(view.projection, view.bounds, False) if view else extent_of(scene.grid, region, asked.projection)
    return map_figure(panels, extent, Page(dpi=dpi), [asked.series.source])


def _first_figure(asked: Export, store: Store, dpi: int) -> "MapFigure":
    return scene_figure(store.scene(asked.series.frames[0]), asked, dpi)


def _later_panels(asked: Export, store: Store, first: "Panel", progress: Progress) -> Iterator["Panel"]:
    """All with the first one's view and limits."""
    for done, frame in enumerate(asked.series.frames[1:], 1):
        progress.report(done / len(asked.series.frames), f"Drawing {times.label(frame.time)}")
        picture = draw(store.scene(frame), first.layers[0][0].style, first.view)
        yield replace(first, layers=[(picture, 1.0)], when=picture.when)


def _animation(asked: Export, output: Path, progress: Progress) -> Sequence[str]:
    import imageio_ffmpeg

    dpi, store = 130, Store(120 << 20)
    figure = _first_figure(asked, store, dpi)
    frame = figure.frame(figure.panels[0], dpi)
    encoding = {
        ".mp4": ["-pix_fmt", "yuv420p", "-crf", "18", "-movflags", "+faststart"],
        ".gif": ["-vf", "split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1:dither=none"],
    }[output.suffix.lower()]
    folder = scratch_folder()
    movie = folder / f"movie{output.suffix.lower()}"
    size = f"{frame.shape[1]}x{frame.shape[0]}"
    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", size, "-r", str(asked.fps), "-i", "-"]
    try:
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-loglevel", "quiet", *source, *encoding, str(movie)]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as encoder:
            assert encoder.stdin
            encoder.stdin.write(frame.data)
            for panel in _later_panels(asked, store, figure.panels[0], progress):
                encoder.stdin.write(figure.frame(panel, dpi).data)
        if encoder.returncode:
            raise OSError(f"it ended with status {encoder.returncode}")
        copy_whole(movie, output)
    except (OSError, RuntimeError) as error:
        raise FileError(output, f"cannot be written: FFmpeg failed ({error})") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return figure.notes
