"""A retrieval that is computed as it is looked at: the preview, and the explanation of a pixel."""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path

import numpy as np

from vegaview.algorithms.bands import BandChoice, Input, MissingChannel
from vegaview.algorithms.protocol import Explanation
from vegaview.base.errors import FileError, NeedsAnswer, VegaviewError
from vegaview.base.progress import current
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.processing.composite_file import read_composites
from vegaview.processing.derived.computed import Arrays, ComputedScene, recalled, remember
from vegaview.processing.plan import Plan, in_window, takes_window
from vegaview.processing.runner import TILE_PIXELS, Runner, pixels_in
from vegaview.processing.settings import Settings
from vegaview.processing.tiles import extra_layers, product_layers
from vegaview.product.families import OURS
from vegaview.series.file_frames import corrected_grid
from vegaview.series.frames import Frame, file_signatures
from vegaview.series.mixed_grids import on_grid
from vegaview.series.refs import FileRef, SeriesRef
from vegaview.series.scene import Scene
from vegaview.series.series import DerivedRef, Series
from vegaview.series.visiting import visit

PREVIEW_PIXELS = 256 * 256
"""So many pixels can follow a slider."""
_PREVIEW_SECONDS = 0.5
"""A slow algorithm is previewed on as many pixels as it retrieves in this time."""
_RUNNER_BYTES = 220
"""What a runner keeps for each pixel, about."""


@dataclass(frozen=True)
class RetrievalRef(DerivedRef):
    """What a run would give on each date of its input, without any file being written."""

    source: SeriesRef
    settings: Settings
    bands: BandChoice = field(default_factory=BandChoice)
    composites: Path | None = None
    season: tuple[date, date] | None = None
    """The first and last day of the dates that make the composites, unless a file gives them."""
    variable: str = "LAI"
    season_settings: Settings | None = None
    """While a slider is held, the composites stay those of these earlier settings."""

    @staticmethod
    def of(plan: Plan, variable: str = "LAI") -> "RetrievalRef":
        """The recipe that gives the numbers of a planned run."""
        request, settings = plan.request, plan.request.settings.with_algorithm(plan.algorithm)
        composites = request.composites if settings.kind.uses_composites else None
        season = (plan.season[0].time.date(), plan.season[-1].time.date()) if plan.season else None
        variables = settings.kind.variables
        shown = next((each for each in (variable, "LAI") if each in variables), variables[0])
        return RetrievalRef(plan.series.ref, settings, request.bands, composites, season, shown)

    def with_files(self, change: Callable[[FileRef], FileRef]) -> "RetrievalRef":
        return replace(self, source=self.source.with_files(change))

    def build(self, resolve: Callable[[SeriesRef], Series]) -> Series:
        source = resolve(self.source)
        season = source.between(*self.season).frames if self.season else ()
        days = 0.0
        if takes_window(source, self.settings.kind):
            with contextlib.suppress(VegaviewError):  # it is reported when a frame is opened
                days = self.settings.needs.window_days
        frames = tuple(
            RetrievalFrame(frame.time, frame, season, self, in_window(source.frames, frame, days) if days else ())
            for frame in source.frames
        )
        title = f"{self.variable} · Preview, {self.settings.name}"
        return replace(source, ref=self, product=self.variable, source=OURS, frames=frames, title=title, former=())


@dataclass(frozen=True)
class RetrievalFrame(Frame):
    """One date of a live retrieval."""

    time: datetime
    source: Frame
    season: tuple[Frame, ...] = field(hash=False)
    ref: RetrievalRef
    neighbours: tuple[Frame, ...] = field(default=(), hash=False)
    """The other dates of its time window."""
    shift: bool = False

    @property
    def season_paths(self) -> tuple[Path, ...]:
        """The files that it depends on besides its own date's."""
        others = filter(None, (self.ref.composites, self.ref.settings.land_cover.path))
        return tuple(dict.fromkeys([*(path for frame in self.season for path in frame.paths), *others]))

    @property
    def further_paths(self) -> tuple[Path, ...]:
        """The files of its time window, and those that parameters name."""
        return (*(path for frame in self.neighbours for path in frame.paths), *self.ref.settings.files.values())

    @property
    def paths(self) -> tuple[Path, ...]:
        return (*self.source.paths, *self.season_paths, *self.further_paths)

    def shifted(self) -> "RetrievalFrame":
        return replace(self, shift=True)

    def open(self) -> "RetrievalScene":
        return RetrievalScene(self)

    def open_on(self, scene_of: Callable[[Frame], Scene]) -> Scene:
        return self.open()


class RetrievalScene(ComputedScene):
    """It keeps the inputs and composites of what was looked at, so that a changed parameter costs only the kernels."""

    _home: Grid

    def __init__(self, frame: RetrievalFrame) -> None:
        self._frame, self._ref, self._today = frame, frame.ref, frame.source.signature()
        self._season = hash((frame.ref.season, frame.ref.composites, file_signatures(frame.season_paths)))
        super().__init__((frame, self._today, self._season, file_signatures(frame.further_paths)))
        settings = frame.ref.settings
        self._needs, self.lai_kind = settings.needs, settings.build().lai_kind
        self.quick_pixels = pixels_in(_PREVIEW_SECONDS, settings.kind, PREVIEW_PIXELS)
        described = self._today, self._ref.bands, self._needs
        self._home, source, notes = recalled(described) or remember(described, self._describe(), 1 << 14)
        self.time, self.simulated, self.main = frame.time, source.scene.simulated, self._ref.variable
        self.grid = corrected_grid(self._home, self.time) if frame.shift else self._home
        self.notes = (*source.notes(self._ref.settings.parameters), *notes)
        products = [product_layers(name, settings.kind.codes) for name in settings.kind.variables]
        self.layers = {layer.name: layer for each in products for layer in each.values()} | extra_layers(settings.kind)

    def _describe(self) -> tuple[Grid, Input, tuple[str, ...]]:
        """The input's grid, one pixel of it, and its notes."""
        with self._frame.source.open() as scene:
            return scene.grid, Input(scene, self._ref.bands, self._needs).cut(Window(0, 0, 1, 1)), scene.notes

    def stride(self, window: Window, wanted: float) -> int:
        return window.step_for(self.quick_pixels)

    def _inputs(self, frames: tuple[Frame, ...], window: Window, step: int) -> Iterator[Input | FileError]:
        """The window of each frame in memory, in order. Frames on another grid are passed over."""

        def cut(scene: Scene) -> Input | None:
            placed = on_grid(scene, self._home)
            return Input(placed, self._ref.bands, self._needs).cut(window, step) if placed else None

        keys = {frame: (frame.signature(), self._ref.bands, self._needs, self._home, window, step) for frame in frames}
        known = {frame: recalled(key) for frame, key in keys.items()}
        fresh = visit([frame for frame in frames if known[frame] is None], cut, threads=1)
        for frame in frames:
            found = known.pop(frame) or next(fresh)[1]
            if isinstance(found, Input):
                remember(keys[frame], found, 4 * len(found.layers) * found.scene.grid.whole.size + (1 << 13))
            if found:
                yield found

    def _runner(self, window: Window, step: int, exact: bool) -> Runner:
        """For the grid of the window's sampled pixels, with their composites."""
        ref, grid = self._ref, self._home.cut(window, step)
        settings = ref.season_settings or ref.settings
        method = settings.build().greenness_key if ref.season else None
        key: Hashable = (
            self._season,
            ref.source,
            ref.bands,
            settings.land_cover,
            method,
            pixels_in(1, settings.kind),
            grid,
            exact,
        )
        runner = recalled(key)
        if runner is None:
            runner = Runner(grid, grid.whole, settings, exact=exact)
            if ref.composites:
                pieces = (_source_window(window, step, strip.window) for strip in runner.strips)
                runner.use_composites(read_composites(ref.composites, self._home, piece, step) for piece in pieces)
            elif ref.season:
                self._compose(runner, window, step)
            remember(key, runner, _RUNNER_BYTES * grid.whole.size + (1 << 13))
        return runner.using(ref.settings)

    def _compose(self, runner: Runner, window: Window, step: int) -> None:
        composites, progress, season = runner.empty_composites(), current(), self._frame.season
        for done, source in enumerate(self._inputs(season, window, step)):
            if isinstance(source, Input):
                runner.add_date(composites, source, progress.part(done / len(season), (done + 1) / len(season)))
            elif isinstance(source, NeedsAnswer):
                raise source
            elif not isinstance(source, MissingChannel):
                progress.leave_out(source)
        runner.use_composites(composites.values())

    def _today_in(self, window: Window, step: int) -> Input:
        source = next(self._inputs((self._frame.source,), window, step), None)
        if not isinstance(source, Input):
            raise source or VegaviewError(f"{self._frame.source.paths[0]}: changed while it was being read")
        others = self._inputs(self._frame.neighbours, window, step) if self._frame.neighbours else ()
        return source.among([each for each in others if isinstance(each, Input)])

    def compute(self, window: Window, step: int) -> Arrays:
        arrays = {name: np.empty(window.shape(step), layer.dtype) for name, layer in self.layers.items()}
        for part in Window(0, 0, *window.shape(step)).strips(TILE_PIXELS):
            current().check()
            piece = _source_window(window, step, part)
            runner, source = self._runner(piece, step, exact=False), self._today_in(piece, step)
            for strip in runner.strips:
                current().check()
                tile, place = runner.retrieve(source, strip)[0], strip.window.moved(part.row, 0)
                for name in runner.algorithm.variables:
                    fields = tile.fields(name)
                    for role, layer in (product_layers(name) | extra_layers(runner.settings.kind, name)).items():
                        arrays[layer.name][place.slices] = fields[role]
        return arrays

    def explain(self, row: int, col: int) -> tuple[Explanation, tuple[str, ...]]:
        """Why a pixel has its values, with notes on what was assumed."""
        window = Window(row, col, 1, 1)
        source = self._today_in(window, 1)
        explanation, had_composites = self._runner(window, 1, exact=True).explain(source)
        notes = tuple(
            dict.fromkeys([*self.notes, *source.notes(self._ref.settings.parameters), *explanation.result.notes])
        )
        if (self._ref.season or self._ref.composites) and not had_composites:
            return explanation, (*notes, "this pixel has no composites, so it falls back to version 2.1")
        return explanation, notes


def _source_window(window: Window, step: int, rows: Window) -> Window:
    """The part of a window that gives some whole rows of its sampled pixels."""
    return Window(window.row + rows.row * step, window.col, (rows.height - 1) * step + 1, window.width)
