"""The retrieval over one window of one grid, tile by tile, keeping what stays the same from date to date."""

import shutil
import threading
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np

from vegaview.algorithms.bands import BandChoice, Input, MissingChannel
from vegaview.algorithms.vega.composites import Composites
from vegaview.algorithms.vega.engine import Engine, Tile
from vegaview.algorithms.vega.lai import clumping_table
from vegaview.base import limits
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.folders import scratch_folder
from vegaview.base.progress import Progress, cores, in_threads
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.processing.settings import Settings
from vegaview.product import flags
from vegaview.series.cover_map import NO_CLASS
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene

R = TypeVar("R")
TILE_PIXELS = 1 << 18
POSTERIOR_BYTES = 640 << 20
"""Past this, posteriors wait in the scratch folder."""
_UNASKED = 255


@dataclass(eq=False)
class Strip:
    window: Window
    lock: threading.Lock = field(default_factory=threading.Lock)
    classes: np.ndarray | None = None
    wanted: np.ndarray | None = None
    composites: Composites | None = None
    known: np.ndarray | None = None
    devegetated: np.ndarray | None = None
    weights: np.ndarray | Path | None = None


class Area:
    def __init__(
        self, grid: Grid, window: Window, settings: Settings, bands: BandChoice, region: Region | None = None
    ) -> None:
        self.grid, self.window, self.bands = grid, window, bands
        self._polygon = region if region and not region.is_box else None  # a box is retrieved as its whole cut
        self.strips = [Strip(each) for each in window.strips(TILE_PIXELS)]
        self._held = 0
        self._scratch: Path | None = None
        self._lock = threading.Lock()
        self.use(settings)

    def use(self, settings: Settings) -> None:
        self.settings = settings
        self._engine = Engine(settings.endmembers, settings.parameters)
        self._clumping = clumping_table(settings.land_cover.legend, settings.parameters).astype(np.float32)

    def forget_posterior(self) -> None:
        self._held = 0
        for strip in self.strips:
            strip.weights = None

    def each(self, work: Callable[[Strip], R], progress: Progress, text: str) -> list[R]:
        results = []
        for result in in_threads(work, self.strips, min(cores(), 8, len(self.strips))):
            results.append(result)
            progress.report(len(results) / len(self.strips), text)
        return results

    def _classes(self, strip: Strip, at: np.ndarray) -> np.ndarray:
        """Land cover, looked up once and only where it is needed."""
        if strip.classes is None:
            strip.classes = np.full(strip.window.size, _UNASKED, np.uint8)
        classes = strip.classes.take(at)
        if (new := at[classes == _UNASKED]).size:
            rows, cols = np.divmod(new, strip.window.width)
            place = self.grid.centres_of(strip.window, rows, cols)
            strip.classes[new] = self.settings.land_cover.classes(*place)
            classes = strip.classes.take(at)
        return classes

    def _land(self, source: Input, strip: Strip) -> tuple[np.ndarray, np.ndarray]:
        """The BRDF flag, and which pixels to process."""
        water = [NO_CLASS, *(n for n, cover in self.settings.land_cover.legend.items() if cover.name == "water")]
        flag = source.flags(strip.window, lambda at: np.isin(self._classes(strip, at), water))
        land = flag.ravel() & flags.SURFACE == flags.LAND
        if self._polygon:
            if strip.wanted is None:
                strip.wanted = self._polygon.mask(self.grid.cut(strip.window)).ravel()
            land &= strip.wanted
        return flag, land

    def input(self, scene: Scene) -> Input:
        return Input(scene, self.bands, self.settings.parameters)

    def compose(self, frames: Sequence[Frame], progress: Progress) -> list[FileError]:
        """Builds the composites. Dates on another grid are passed over; returns the errors of unreadable ones."""
        if self.window.size > limits.PIXELS_IN_MEMORY / 4:
            raise VegaviewError("the area is too large for version 3.0's composites; give a box, or use version 2.1")
        built = {strip: Composites(strip.window.size) for strip in self.strips}

        def cover(source: Input, strip: Strip) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            flag, land = self._land(source, strip)
            at = np.flatnonzero(land).astype(np.uint32)
            if not at.size:
                return at, np.empty((3, 0)), np.empty(0)
            (brdf,) = source.read(strip.window, [at], flag, k0_only=True)
            passed = np.flatnonzero(self._engine.screen(brdf)[1][0] == 0)
            k0 = brdf.k[0].take(passed, axis=1)
            return at[passed], k0, self._engine.cover(k0, np.zeros_like(k0))[0, : len(passed)]

        problems = []
        for done, scene in enumerate(opened_ahead(frames)):
            if isinstance(scene, FileError):
                problems.append(scene)
                continue
            with scene:
                step = progress.part(done / len(frames), (done + 1) / len(frames))
                try:
                    if scene.grid.matches(self.grid):
                        source = self.input(scene)
                        found = self.each(lambda strip: cover(source, strip), step, "Composites")  # noqa: B023
                        parts = dict(zip(self.strips, found, strict=True))  # added only once the whole date is read
                        self.each(lambda strip: built[strip].add(*parts[strip]), Progress(), "")  # noqa: B023
                except MissingChannel:
                    continue  # reported with its own date, or no more than a date that is absent
                except FileError as error:
                    problems.append(error)
        self.set_composites(built.values())
        return problems

    def set_composites(self, composites: Iterable[Composites | None]) -> None:
        for strip, each in zip(self.strips, composites, strict=True):
            strip.composites = each
        self.forget_posterior()

    def _posterior(self, strip: Strip) -> np.ndarray:
        """Computed once, for the pixels that have composites."""
        assert strip.composites
        with strip.lock:
            if strip.weights is None:
                strip.known = strip.composites.known()
                spectra = strip.composites.spectra(strip.known)
                strip.devegetated = spectra[0].copy()
                strip.weights = self._keep(self._engine.weights(spectra), strip)
        return np.load(strip.weights) if isinstance(strip.weights, Path) else strip.weights

    def _keep(self, weights: np.ndarray, strip: Strip) -> np.ndarray | Path:
        with self._lock:
            self._held += weights.nbytes
            if self._held <= POSTERIOR_BYTES:
                return weights
            if self._scratch is None:
                self._scratch = scratch_folder()
                weakref.finalize(self, shutil.rmtree, self._scratch, ignore_errors=True)
        try:
            np.save(path := self._scratch / f"{strip.window.row}.npy", weights)
        except OSError:
            return weights
        return path

    def retrieve(self, source: Input, strip: Strip) -> tuple[Tile, int]:
        """With the number of pixels that were processed by version 2.1 for want of composites."""
        flag, land = self._land(source, strip)
        tile = Tile(flag)
        if not land.any():
            return tile, 0
        groups, weights = [], None
        if strip.composites:
            weights = self._posterior(strip)
            assert strip.known is not None
            groups.append(strip.known)
            lost = strip.known[~land.take(strip.known)]  # land in the composites, but not today
            land[strip.known] = False
        groups.append(np.flatnonzero(land).astype(np.uint32))
        inputs = source.read(strip.window, groups, flag)
        clumping = [self._clumping_at(strip, at) for at in groups]
        if weights is not None:
            self._engine.retrieve(tile, groups[0], inputs[0], clumping[0], strip.devegetated, weights)
            untouched = Tile(flag.ravel()[lost])
            tile.counts[:, lost], tile.flag[lost] = untouched.counts, untouched.flag
        codes = self._engine.retrieve(tile, groups[-1], inputs[-1], clumping[-1])
        return tile, int((codes == 0).sum()) if strip.composites else 0

    def _clumping_at(self, strip: Strip, at: np.ndarray) -> np.ndarray:
        if self.settings.parameters.clumping is not None:
            return np.full(len(at), self._clumping[0])
        return self._clumping.take(self._classes(strip, at))


def opened_ahead(frames: Sequence[Frame]) -> Iterable[Scene | FileError]:
    """Scenes in order, for the caller to close. Packed files of the next dates are unpacked meanwhile."""

    def attempt(frame: Frame) -> Scene | FileError:
        try:
            return frame.open()
        except FileError as error:
            return error

    def warm(frame: Frame) -> Frame:
        if isinstance(scene := attempt(frame), Scene):
            scene.close()
        return frame

    packed = any(path.suffix.lower() == ".bz2" for frame in frames[:1] for path in getattr(frame, "paths", ()))
    return map(attempt, in_threads(warm, frames) if packed else frames)
