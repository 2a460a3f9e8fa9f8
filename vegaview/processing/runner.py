"""Feeds an algorithm blocks of pixels: of rasters, previews and explanations, on threads or on Dask, and of tables."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from vegaview.algorithms.admission import admit, explain_one, run_admitted
from vegaview.algorithms.bands import BandChoice, Input, MissingChannel
from vegaview.algorithms.protocol import Algorithm, Block, Explanation, Observed, Season
from vegaview.algorithms.quality_layers import IsWater
from vegaview.algorithms.vega.composites import Composites
from vegaview.algorithms.vega.explanation import with_quality_layers
from vegaview.base import limits
from vegaview.base.errors import FileError, NeedsAnswer, VegaviewError
from vegaview.base.progress import Progress, cores, in_threads
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.processing.settings import Settings
from vegaview.processing.strips import Shelf, Strip, StripSeason
from vegaview.processing.tiles import Tile, extra_layers
from vegaview.product import flags
from vegaview.series.cover_map import NO_CLASS
from vegaview.series.frames import Frame
from vegaview.series.mixed_grids import on_grid
from vegaview.series.scene import Scene
from vegaview.series.visiting import visit

R = TypeVar("R")
TILE_PIXELS = 1 << 18


def pixels_in(seconds: float, kind: type[Algorithm], most: int = TILE_PIXELS) -> int:
    """How many pixels an algorithm retrieves in about some seconds on one core: from 256 to `most`."""
    return int(min(max(seconds / kind.seconds_per_pixel, 256), most))


class Runner:
    """An algorithm on one window of one grid, strip by strip. It keeps what stays the same from date to date.

    With `exact`, blocks are float64, which needs no compiled kernel.
    """

    def __init__(
        self, grid: Grid, window: Window, settings: Settings, region: Region | None = None, exact: bool = False
    ) -> None:
        self.grid, self.window, self.settings, self.algorithm = grid, window, settings, settings.build()
        polygon = region if region and not region.is_box else None  # a box is retrieved as its whole cut
        pixels = TILE_PIXELS if settings.kind.uses_composites else pixels_in(1, settings.kind, TILE_PIXELS)
        self.strips = [Strip(grid, each, settings.land_cover, polygon) for each in window.strips(pixels)]
        self._exact, self._shelf = exact, Shelf()

    def using(self, settings: Settings) -> "Runner":
        """A runner with other parameters that shares this one's land cover and composites."""
        other = copy.copy(self)
        other.settings, other.algorithm = settings, settings.build()
        return other

    def each(self, work: Callable[[Strip], R], progress: Progress, text: str) -> list[R]:
        """work(strip) for every strip, on all cores."""
        results = []
        for result in in_threads(work, self.strips, min(cores(), 8, len(self.strips))):
            results.append(result)
            progress.report(len(results) / len(self.strips), text)
        return results

    def _is_water(self, strip: Strip) -> IsWater:
        water = [NO_CLASS, *(n for n, cover in self.settings.land_cover.legend.items() if cover.name == "water")]
        return lambda at: np.isin(strip.classes(at), water)

    def _land(self, source: Input, strip: Strip) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The BRDF flag, which pixels to process, and the codes of those in the region that quality layers screen."""
        flag, codes = source.screened(strip.window, self._is_water(strip))
        land, wanted = flag.ravel() & flags.SURFACE == flags.LAND, strip.wanted()
        if wanted is not None:
            land &= wanted
        if codes is not None:
            codes[~land] = 0
            land &= codes == 0
        return flag, land, codes

    def _block(self, seen: Observed, strip: Strip, at: np.ndarray, season: Season | None = None) -> Block:
        legend = self.settings.land_cover.legend
        return Block(seen.in_float64() if self._exact else seen, legend, lambda: strip.classes(at), season)

    def _observe(self, source: Input, strip: Strip, at: np.ndarray, flag: np.ndarray) -> Observed:
        return source.observe(strip.window, at, flag, self.settings.parameters, self._is_water(strip))

    def retrieve(self, source: Input, strip: Strip) -> tuple[Tile, int]:
        """One strip of one date; and how many of its pixels got a value without the composites that the others had."""
        flag, land, codes = self._land(source, strip)
        tile, fell_back = Tile(flag, self.algorithm.variables, extra_layers(self.settings.kind)), 0
        if land.any() and strip.season:
            fell_back = self._fill_by_season(tile, source, strip, flag, land)
        elif land.any():
            self._fill(tile, source, strip, flag, np.flatnonzero(land).astype(np.uint32))
        if codes is not None:
            tile.leave_out(codes)
        return tile, fell_back

    def _fill(self, tile: Tile, source: Input, strip: Strip, flag: np.ndarray, at: np.ndarray) -> None:
        block, fit, refused = admit(self.algorithm, self._block(self._observe(source, strip, at, flag), strip, at))
        tile.refuse(at, refused)
        if len(block):
            tile.store(at[fit], run_admitted(self.algorithm, block))

    def _fill_by_season(self, tile: Tile, source: Input, strip: Strip, flag: np.ndarray, land: np.ndarray) -> int:
        assert strip.season
        season, known = strip.season, strip.season.known
        lost = known[~land.take(known)]  # land in the composites, but not today
        land[known] = False
        others = np.flatnonzero(land).astype(np.uint32)
        with_season, without = source.read(strip.window, [known, others], flag, self.settings.parameters)
        if known.size:
            tile.store(known, run_admitted(self.algorithm, self._block(with_season, strip, known, season)))
            tile.restore(lost, flag)
        if not others.size:
            return 0
        result = run_admitted(self.algorithm, self._block(without, strip, others))
        tile.store(others, result)
        return int((result.estimates[self.algorithm.variables[0]].code == 0).sum())

    def explain(self, source: Input) -> tuple[Explanation, bool]:
        """Explains the one pixel of the window, and says whether it had composites."""
        (strip,), at = self.strips, np.zeros(1, np.uint32)
        seen = self._observe(source, strip, at, self._land(source, strip)[0])
        season = strip.season if strip.season and strip.season.known.size else None
        explanation = explain_one(self.algorithm, self._block(seen, strip, at, season))
        return with_quality_layers(explanation, source.checks(strip.window, self._is_water(strip))), season is not None

    def empty_composites(self) -> dict[Strip, Composites]:
        """Composites without a date yet, for `add_date`."""
        if self.window.size > limits.PIXELS_IN_MEMORY / 4:
            raise VegaviewError("the area is too large for version 3.0's composites; give a box, or use version 2.1")
        return {strip: Composites(strip.window.size) for strip in self.strips}

    def add_date(self, composites: dict[Strip, Composites], source: Input, progress: Progress) -> None:
        """Takes one date into the composites: all of it, or nothing if some part cannot be read."""

        def ranked(strip: Strip) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            flag, land, _ = self._land(source, strip)
            at = np.flatnonzero(land).astype(np.uint32)
            if not at.size:
                return at, np.empty((3, 0)), np.empty(0)
            (brdf,) = source.read(strip.window, [at], flag, self.settings.parameters, k0_only=True)
            greenness = self.algorithm.greenness(self._block(brdf, strip, at))
            passed = np.flatnonzero(~np.isnan(greenness))
            return at[passed], brdf.k[0].take(passed, axis=1), greenness[passed]

        found = dict(zip(self.strips, self.each(ranked, progress, "Composites"), strict=True))
        self.each(lambda strip: composites[strip].add(*found[strip]), Progress(), "")

    def compose(self, frames: Sequence[Frame], bands: BandChoice, progress: Progress) -> list[FileError]:
        """Builds and uses the composites of some frames. Returns why any were left out."""
        composites, problems, done = self.empty_composites(), [], 0

        def add(scene: Scene) -> None:
            if placed := on_grid(scene, self.grid):
                step = progress.part(done / len(frames), (done + 1) / len(frames))
                self.add_date(composites, Input(placed, bands), step)

        for _, problem in visit(frames, add, threads=1):
            done += 1
            if isinstance(problem, NeedsAnswer):
                raise problem
            if problem and not isinstance(problem, MissingChannel):  # that is no more than a date that is absent
                problems.append(problem)
        self.use_composites(composites.values())
        return problems

    def use_composites(self, composites: Iterable[Composites]) -> None:
        """Gives each strip its composites."""
        for strip, each in zip(self.strips, composites, strict=True):
            strip.season = StripSeason(each, self._shelf)

    @property
    def composites(self) -> list[Composites]:
        """Each strip's composites."""
        return [strip.season.composites for strip in self.strips if strip.season]
