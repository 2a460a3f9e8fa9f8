"""The mean value and mean error of a series over a period. The map of mean error is the manual's Figure 4."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import current
from vegaview.base.text import counted
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.processing.derived.computed import Arrays, ComputedScene
from vegaview.product.expression import select
from vegaview.product.layers import Layer, Pixels
from vegaview.product.variables import VARIABLES
from vegaview.series.frames import Frame
from vegaview.series.refs import FileRef, SeriesRef
from vegaview.series.regridding import pixels_on, window_in
from vegaview.series.scene import Scene
from vegaview.series.series import DerivedRef, Series
from vegaview.series.visiting import visit

Observer = Callable[[datetime, Window, Pixels, np.ndarray], None]
"""Is given each date's time, a strip of the result, its pixels, and which of them the region and the filter keep."""


@dataclass(frozen=True)
class MeanRef(DerivedRef):
    """Plain means, at each pixel, over the dates on which it has an error and `expression` holds."""

    source: SeriesRef
    start: date | None = None
    end: date | None = None
    region: Region | None = None
    expression: str = ""

    def with_files(self, change: Callable[[FileRef], FileRef]) -> "MeanRef":
        return replace(self, source=self.source.with_files(change))

    def build(self, resolve: Callable[[SeriesRef], Series]) -> Series:
        source = resolve(self.source).between(self.start, self.end)
        if source.product not in VARIABLES or not source.frames:
            raise VegaviewError(f"quality classes need dates of FVC, LAI or FAPAR, and {source.label} has none")
        frame = MeanFrame(source.times[0], source.frames, self, source.label)
        return replace(source, ref=self, frames=(frame,), title=f"Mean of {source.label}, {source.period}", former=())


@dataclass(frozen=True)
class MeanFrame(Frame):
    """The one frame of a period's mean. Its time is the period's first."""

    time: datetime
    dates: tuple[Frame, ...] = field(hash=False)
    ref: MeanRef
    label: str = field(compare=False)

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(path for frame in self.dates for path in frame.paths))

    def shifted(self) -> "MeanFrame":
        return replace(self, dates=tuple(frame.shifted() for frame in self.dates))

    def open(self) -> "MeanScene":
        return MeanScene(self)


class MeanScene(ComputedScene):
    """The means on the grid of the fullest date, cut to the region. Other grids are resampled to it."""

    def __init__(self, frame: MeanFrame) -> None:
        super().__init__(frame.signature())
        self._frame, self.time = frame, frame.time
        with max(frame.dates, key=lambda each: len(each.paths)).open() as scene:
            roles = scene.roles()
            if "error" not in roles:
                raise VegaviewError(f"{frame.label} has no error layer, which the quality classes are made from")
            self._home, self._place = scene.grid, window_in(scene.grid, frame.ref.region, frame.label)
            self.simulated, self.lai_kind, self.tiled = scene.simulated, scene.lai_kind, bool(scene.layout)
            self.notes = (f"means over {counted(len(frame.dates), 'date')}", *scene.notes)
        self.period = frame.time, datetime.combine(frame.dates[-1].time.date() + timedelta(1), datetime.min.time())
        self.grid, self.main = self._home.cut(self._place), roles["value"].title
        error = Layer(f"{self.main}_err", np.dtype(np.float32), units=VARIABLES[self.main].units)
        self.layers = {
            self.main: replace(error, name=self.main, variable=self.main, error=error.name),
            error.name: error,
        }

    def compute(self, window: Window, step: int, observe: Observer | None = None) -> Arrays:
        ref, progress, grid = self._frame.ref, current(), self.grid.cut(window, step)
        sums, number = np.zeros((2, grid.height, grid.width), np.float32), np.zeros(window.shape(step), np.uint16)
        masks = {strip: ref.region.mask(grid.cut(strip)) if ref.region else True for strip in grid.whole.strips()}
        top, left = self._place.row + window.row, self._place.col + window.col

        def add(scene: Scene) -> None:
            for strip, mask in masks.items():
                progress.check()
                source = Window(top + strip.row * step, left, (strip.height - 1) * step + 1, window.width)
                pixels = pixels_on(scene, None, self._home, source, step)
                keep = select(ref.expression, pixels) & mask
                rated = keep & ~np.isnan(pixels.error)
                for total, values in zip(sums, (pixels.value, pixels.error), strict=True):
                    total[strip.slices][rated] += values[rated]
                number[strip.slices] += rated
                if observe:
                    observe(scene.time, strip, pixels, keep)

        for done, (_, problem) in enumerate(visit(self._frame.dates, add, threads=1), 1):
            progress.report(done / len(self._frame.dates), f"Mean of {self.main}")
            if isinstance(problem, FileError):
                progress.leave_out(problem)
        with np.errstate(invalid="ignore"):
            sums /= number
        return dict(zip(self.layers, sums, strict=True))

    def observe(self, step: int, observer: Observer) -> None:
        """Computes the whole grid now, and shows every date's pixels to an observer on the way."""
        self.computed(self.grid.whole, step, functools.partial(self.compute, observe=observer))
