"""Figures, data and animations from a series. The file's ending says which."""

import shutil
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vegaview.base import times
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.folders import scratch_folder
from vegaview.base.output import copy_whole, refuse_input, whole_file
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.render import view as views
from vegaview.render.picture import Picture, draw
from vegaview.render.style import Style
from vegaview.series.regridding import window_in
from vegaview.series.series import Series
from vegaview.series.store import Store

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


def credit(source: str, outlines: bool = True) -> str:
    """The line under a figure that names the data's producer."""
    producers = {
        "LSA SAF": "EUMETSAT LSA SAF",
        "MODIS": "NASA MODIS",
        "VIIRS": "NASA VIIRS",
        "CGLS": "Copernicus Land Service",
    }
    producer = next((name for start, name in producers.items() if source.startswith(start)), source)
    data = "Retrieved with vegaview, not by LSA SAF" if source.startswith("vegaview") else f"Data: {producer}"
    return f"{data}. {'Outlines: Natural Earth. ' if outlines else ''}Drawn with vegaview."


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
    picture = next(_pictures(asked, _width(asked.dpi), progress))
    save_map(picture, series, output, asked.dpi, asked.region)
    return picture.notes


def _width(dpi: int) -> int:
    return round(6.7 * dpi)


def save_map(picture: Picture, series: Series, output: Path, dpi: int = 300, region: Region | None = None) -> None:
    """Writes a picture of a series as a figure, with a region's outline unless that is a box."""
    from vegaview.render import figures

    outlines = [region] if region and not region.is_box else []
    drawn = figures.MapFigure(picture, series.label, credit(series.source), outlines)
    with whole_file(output) as stream:
        figures.save(drawn.figure, stream, output.suffix.lower()[1:], dpi)


def map_view(grid: Grid, region: Region | None, projection: str, shown: Grid | None, width: int) -> Grid:
    """A view `width` pixels wide, around what a map shows, a region, or the whole grid."""
    window = grid.whole if shown else window_in(grid, region, "the data")
    onto = shown.projection if shown else views.projection_for(projection, grid)
    left, bottom, right, top = bounds = shown.bounds if shown else views.bounds_in(grid.cut(window), onto)
    height = round(width * float(np.clip((top - bottom) / (right - left), 0.3, 1.3)))
    camera = views.fit(bounds, onto, width, height)
    return camera.zoomed(1.04 if shown else 1, camera.x, camera.y).view(width, height)


def _pictures(asked: Export, width: int, progress: Progress) -> Iterator[Picture]:
    """All with the first one's view and limits."""
    store, style, view = Store(120 << 20), asked.style, None
    for done, frame in enumerate(asked.series.frames):
        progress.report(done / len(asked.series.frames), f"Drawing {times.label(frame.time)}")
        scene = store.scene(frame)
        view = view or map_view(scene.grid, asked.region, asked.projection, asked.view, width)
        picture = draw(scene, style, view, with_lines=False)
        style = picture.style
        yield picture


def _animation(asked: Export, output: Path, progress: Progress) -> Sequence[str]:
    import imageio_ffmpeg

    from vegaview.render.figures import MapFigure

    dpi, pictures = 130, _pictures(asked, _width(130), progress)
    first = next(pictures)
    figure = MapFigure(first, asked.series.label, credit(asked.series.source))
    frame = figure.frame(first, dpi)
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
            for picture in pictures:
                encoder.stdin.write(figure.frame(picture, dpi).data)
        if encoder.returncode:
            raise OSError(f"it ended with status {encoder.returncode}")
        copy_whole(movie, output)
    except (OSError, RuntimeError) as error:
        raise FileError(output, f"cannot be written: FFmpeg failed ({error})") from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return first.notes
