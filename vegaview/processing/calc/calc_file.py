"""Writes the whole result of a formula as CF NetCDF, with its recipe: on threads here, or on a Dask cluster."""

import contextlib
import functools
import uuid
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import Progress, current, in_threads
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.writers.fields import Field
from vegaview.io.writers.netcdf_writer import NetCdfWriter, deflated
from vegaview.processing.calc.formula_scene import FLAG, CalcScene
from vegaview.processing.calc.formula_series import CalcFrame
from vegaview.processing.derived.recipes import recipe_of
from vegaview.processing.extraction.reading_plan import tiling_of
from vegaview.processing.through_time.derivation import StepScene
from vegaview.processing.through_time.derived_file import check_output, fields_of
from vegaview.series.catalogue import scan
from vegaview.series.refs import SeriesRef
from vegaview.series.regridding import pixels_on, window_in
from vegaview.series.scene import Scene
from vegaview.series.series import Series
from vegaview.series.visiting import visit

_CHUNK_SIDE, _TILE_PIXELS, _JOB_PIXELS = 256, 1 << 21, 1 << 22
_MOST_NOTES, _MANY_DATES = 40, 4


@dataclass(frozen=True)
class _Layout:
    """The file's grid and variables, and how it is cut into chunks."""

    home: Grid
    window: Window
    region: Region | None
    fields: dict[str, Field]
    chunk: tuple[int, int]


@dataclass(frozen=True)
class _Job:
    """Some dates of one tile. The tile counts from the corner of the file, and `first` from its first date."""

    tile: Window
    first: int
    times: tuple[datetime, ...]


@dataclass
class _Done:
    chunks: list[tuple[str, tuple[int, int, int], bytes]] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)
    left_out: list[VegaviewError] = field(default_factory=list)


def _arrays(layout: _Layout, tile: Window, scene: Scene) -> dict[str, np.ndarray]:
    """A date on another grid is resampled to the file's."""
    assert isinstance(scene, CalcScene)
    window = tile.moved(layout.window.row, layout.window.col)
    if scene.grid == layout.home:
        flag = {FLAG: scene.read(FLAG, window)} if FLAG in scene.layers else {}
        return scene.compute(window, 1) | flag
    pixels = pixels_on(scene, None, layout.home, window)
    flag = {FLAG: pixels.raw["flag"]} if "flag" in pixels.raw else {}
    return {scene.main: pixels.value, f"{scene.main}_err": pixels.error} | flag


def _work(series: Series, layout: _Layout, job: _Job) -> _Done:
    done, tile, (tall, wide) = _Done(), job.tile, layout.chunk
    grid = layout.home.cut(layout.window).cut(tile)
    outside = ~layout.region.mask(grid) if layout.region else None
    frames = [series.frame_at(time) for time in job.times]
    results = visit(frames, lambda scene: (_arrays(layout, tile, scene), scene.notes), threads=1)
    with contextlib.closing(results):
        for at, (_, result) in enumerate(results, job.first):
            current().check()
            if isinstance(result, FileError):
                done.left_out.append(result)
                continue
            done.notes |= dict.fromkeys(result[1])
            for name in layout.fields.keys() & result[0].keys():
                plane = result[0][name]
                if outside is not None and name != FLAG:
                    plane[outside] = np.nan
                plane = (np.nan_to_num(plane) if name == FLAG else plane).astype(layout.fields[name].dtype, copy=False)
                for row in range(0, tile.height, tall):
                    for col in range(0, tile.width, wide):
                        packed = deflated(plane[row : row + tall, col : col + wide], layout.chunk)
                        done.chunks.append((name, (at, tile.row + row, tile.col + col), packed))
    return done


@functools.lru_cache(maxsize=2)
def _series_of(ref: SeriesRef, run: str) -> Series:
    """A worker lists the files once for each run."""
    return scan(ref.paths).resolve(ref)


def _work_there(ref: SeriesRef, run: str, layout: _Layout, job: _Job) -> _Done:
    series = _series_of(ref, run)
    if not set(job.times) <= set(series.times):
        raise VegaviewError("a worker sees other input files, or has another version of vegaview")
    with Progress().in_charge() as progress:
        done = _work(series, layout, job)
    return replace(done, left_out=[*done.left_out, *progress.left_out])


def _cutting(scene: CalcScene, window: Window, dates: int) -> tuple[tuple[int, int], tuple[int, int], int]:
    """The size of a chunk, that of a tile, and the dates of a job.

    An input whose dates are stored or computed together is read a small tile at a time, through many dates.
    """
    for operand in scene.operands.values():
        own, name = operand.matched.scene, operand.matched.layer.name
        computed = isinstance(own, StepScene)
        block = tiling_of(own, name, dates if computed else 0).tile
        if computed or block.dates >= _MANY_DATES:
            shrink = operand.matched.samples
            size = min(max(block.rows // shrink, 16), window.height), min(max(block.cols // shrink, 16), window.width)
            return size, size, dates if computed else block.dates
    tall, wide = min(_CHUNK_SIDE, window.height), min(_CHUNK_SIDE, window.width)
    across = min(-(-window.width // wide), _TILE_PIXELS // (tall * wide)) * wide
    down = min(-(-window.height // tall), _TILE_PIXELS // (tall * across)) * tall
    return (tall, wide), (down, across), min(max(_JOB_PIXELS // (down * across), 1), 32)


def _jobs(series: Series, window: Window, size: tuple[int, int], dates: int) -> list[_Job]:
    tiles = Window(0, 0, window.height, window.width).tiles(*size)
    firsts = range(0, len(series.frames), dates)
    return [_Job(tile, first, tuple(series.times[first : first + dates])) for first in firsts for tile in tiles]


def write_formula(
    series: Series, output: Path, progress: Progress, region: Region | None = None, scheduler: str | None = None
) -> list[str]:
    """Writes the dates of a CalcRef's series, and returns the notes that the file carries.

    A date that cannot be read stays missing, and `progress` is told why.
    """
    check_output(output, series.paths)
    if not series.frames:
        raise VegaviewError("the formula has no date in the period asked for")
    with progress.in_charge():
        with series.fullest.open() as scene:
            assert isinstance(scene, CalcScene)
            window = window_in(scene.grid, region, series.label)
            chunk, size, dates = _cutting(scene, window, len(series.frames))
        layout = _Layout(scene.grid, window, region, fields_of(scene.layers), chunk)
        leads = [frame.matches[0].nearest for frame in series.frames if scene.period and isinstance(frame, CalcFrame)]
        periods = [None if isinstance(each, FileError) else each for _, each in visit(leads, lambda own: own.period)]
        jobs, notes = _jobs(series, window, size, dates), dict.fromkeys(scene.notes)
        results: Generator[_Done, None, None] = in_threads(functools.partial(_work, series, layout), jobs)
        if scheduler:
            from vegaview.processing.cluster import on_workers

            run = uuid.uuid4().hex
            results = on_workers(scheduler, _work_there, [(series.ref, run, layout, job) for job in jobs], progress)
        writer = NetCdfWriter(
            output, scene.grid.cut(window), layout.fields, series.times, periods=periods, chunks=chunk
        )
        with contextlib.closing(results), contextlib.ExitStack() as stack:
            stack.callback(writer.discard)
            for number, done in enumerate(results, 1):
                progress.report(number / len(jobs), series.label)
                notes |= done.notes
                for each in done.chunks:
                    writer.write_chunk(*each)
                for problem in done.left_out:
                    progress.leave_out(problem)
            told = [*notes, *(f"left out: {problem}" for problem in progress.left_out)]
            writer.finish(_marks(series, scene, region, told[:_MOST_NOTES]))
    return list(notes)[:_MOST_NOTES]


def _marks(series: Series, scene: CalcScene, region: Region | None, notes: list[str]) -> dict[str, str]:
    about = {"derived": series.label, "operation": "calc", "period": series.period, "region": region and region.name}
    marks = stamp.make(about | {"recipe": recipe_of(series.ref)}, series.simulated or scene.simulated, notes)
    marks |= {stamp.SOURCE: f"formula of {series.source}", stamp.PRODUCT: series.product, stamp.MAIN: scene.main}
    return marks | {stamp.LAI_KIND: scene.lai_kind} | ({stamp.CADENCE: series.cadence} if series.cadence else {})
