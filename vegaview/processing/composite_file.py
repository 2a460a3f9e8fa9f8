"""The composites as a file: made by `vegaview composite`, viewed as layers, and used by later runs."""

import contextlib
from pathlib import Path

import numpy as np

from vegaview.algorithms.brdf import BANDS
from vegaview.algorithms.vega.composites import FACTOR, LEAST_DATES, STATES, Composites
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import refuse_input
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.raster import Raster
from vegaview.io.writers.fields import Field
from vegaview.processing.input_series import COMPOSITES
from vegaview.processing.plan import Plan, only_series
from vegaview.processing.request import Request
from vegaview.processing.run_files import raster_writer, writing
from vegaview.series.catalogue import Catalogue

_FILL = -32768


def _layers(composites: Composites) -> dict[str, np.ndarray]:
    """Views, by the layers' names."""
    layers = {f"fvc_{state}": composites.fvc[at] for at, state in reversed(list(enumerate(STATES)))}
    layers |= {
        f"k0_{band}_{state}": composites.k0[s, b] for s, state in enumerate(STATES) for b, band in enumerate(BANDS)
    }
    return layers | {"dates": composites.dates}


def read_composites(path: Path, grid: Grid, window: Window, step: int = 1) -> Composites:
    """The composites of a file for a window of `grid`. Pixels that the file does not cover have none."""
    height, width = window.shape(step)
    composites = Composites(height * width)
    with Raster(path) as file:
        place = grid.window_of(file.info.grid)
        if COMPOSITES not in file.info.products:
            raise FileError(path, "is not a file made by vegaview composite")
        if place is None:
            raise FileError(
                path, f"is on another grid ({file.info.grid.describe()}) than the input ({grid.describe()})"
            )
        if sampled := window.sampled_in(place, step):
            source, target = sampled
            for name, layer in _layers(composites).items():
                layer.reshape(height, width)[target.slices] = file.read(name, source.inside(place), 0, step)
    return composites


def make_composites(request: Request, catalogue: Catalogue, output: Path, progress: Progress) -> list[FileError]:
    """Writes the composites of a request's input. Returns the errors of the dates that had to be left out."""
    series = only_series(request, catalogue)
    if len(series.frames) < LEAST_DATES:
        raise VegaviewError(f"composites need at least {LEAST_DATES} dates, and {series.label} has one in the period")
    refuse_input(output, series.paths)
    if output.exists() and not _holds_composites(output):
        raise FileError(output, "exists and is not a composites file, so it is left alone; choose another name")
    return _write(Plan(request, series, series.frames, "3.0", ()), output, progress)


def _holds_composites(path: Path) -> bool:
    with contextlib.suppress(FileError), Raster(path) as file:
        return COMPOSITES in file.info.products
    return False


def _write(plan: Plan, output: Path, progress: Progress) -> list[FileError]:
    series, runner = plan.series, plan.runner(plan.first_grid())
    if runner is None:
        raise FileError(series.paths[0], "has no pixel in the region")
    problems = runner.compose(series.frames, plan.request.bands, progress.part(0, 0.9))
    if len(series.frames) - len(problems) < LEAST_DATES:
        raise problems[0]
    short, scaled = np.dtype(np.int16), {"scale_factor": 1 / FACTOR}
    fields = {
        name: Field(name, short, _FILL, {} if name == "dates" else dict(scaled)) for name in _layers(Composites(0))
    }
    fields["fvc_vegetated"].attrs["units"] = "1"
    with writing(raster_writer(output, runner.grid.cut(runner.window), fields, series.times[:1])) as writer:
        for strip, composites in zip(runner.strips, runner.composites, strict=True):
            progress.check()
            shape, none = strip.window.shape(), composites.dates == 0
            layers = {name: np.where(none, _FILL, data).reshape(shape) for name, data in _layers(composites).items()}
            writer.write(strip.window.inside(runner.window), layers)
        provenance = plan.provenance(series.frames[0])
        marks = stamp.make(provenance, series.simulated, [f"composites of {series.period}"])
        writer.finish(marks | {stamp.PRODUCT: COMPOSITES})
    return problems
