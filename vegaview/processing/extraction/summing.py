"""Reads a series once, and sums it over every zone."""

import contextlib
import itertools
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import Progress, in_threads
from vegaview.base.recent import Recent
from vegaview.processing.extraction.reading_plan import Batch, Piece, ReadingPlan, tiling_of
from vegaview.processing.extraction.zone_sums import SUMS, Means, SumStore, means_of, sums_of
from vegaview.processing.extraction.zones import Classifier, Zones
from vegaview.product.expression import screened, select
from vegaview.product.layers import Layer, Pixels
from vegaview.series.remarks import stored_range_note
from vegaview.series.scene import ROLES, Scene
from vegaview.series.series import Series
from vegaview.series.visiting import visit

_DATES_IN_A_JOB = 120
_MOST_NOTES = 20


@dataclass
class Summed:
    """A series, summed over zones."""

    series: Series
    store: SumStore
    layer: Layer | None = None
    """What was read; None if no date could be."""
    simulated: bool = False
    notes: dict[str, None] = field(default_factory=dict)
    unreadable: set[int] = field(default_factory=set)
    """The positions of the dates whose files could not be used."""

    def means(self, keys: np.ndarray) -> Means:
        """The means of some of the store's keys, as arrays of (keys, dates)."""
        return means_of(self.store.read(keys, self.unreadable))


class Summing:
    """Sums one series after another over the same zones. Those on one grid share their weights."""

    def __init__(
        self,
        zones: Zones,
        layer: str | None = None,
        expression: str = "",
        classify: Classifier | None = None,
        screen: bool = False,
    ) -> None:
        self._zones, self._layer, self._expression, self._classify = zones, layer, expression.strip(), classify
        self._screen = screen
        self._plans, self._planning = Recent[ReadingPlan](3), threading.Lock()

    def of(self, series: Series, progress: Progress) -> Summed:
        """Reads a series. A date that cannot be read is left out, and `progress` is told why."""
        summed = Summed(series, SumStore(len(series.frames)))
        waiting, passes = list(range(len(series.frames))), 1
        for number in itertools.count():
            if not waiting:
                break
            dates, waiting, done = waiting, [], itertools.count(1)

            def work(job: Sequence[int]) -> list[tuple[int, int | FileError]]:
                found = []
                for at, result in self._pass(summed, job, number):  # noqa: B023
                    found.append((at, result))
                    progress.report((number + next(done) / len(dates)) / passes, series.label)  # noqa: B023
                return found

            passes = max(passes, self._first_plan(series) if number == 0 else 0)
            threads = 1 if series.computed else None  # a derived series has threads of its own
            with progress.in_charge(), contextlib.closing(in_threads(work, _jobs(series, dates), threads)) as jobs:
                for at, result in itertools.chain.from_iterable(jobs):
                    if isinstance(result, FileError):
                        summed.unreadable.add(at)
                        progress.leave_out(result)
                    elif result > number + 1:
                        waiting.append(at)
                        passes = max(passes, result)
        return summed

    def _first_plan(self, series: Series) -> int:
        """The number of passes, as far as the first date tells it."""
        with contextlib.suppress(FileError), series.frames[0].open() as scene:
            return self._plan(series, scene).passes
        return 1

    def _plan(self, series: Series, scene: Scene) -> ReadingPlan:
        tiling = tiling_of(scene, self._layer, len(series.frames) if series.computed else 0)
        with self._planning:
            key = scene.grid, tiling
            return self._plans.obtain(key, lambda: ReadingPlan(self._zones, self._classify, *key))

    def _pass(self, summed: Summed, job: Sequence[int], number: int) -> Iterator[tuple[int, int | FileError]]:
        """Adds one batch of some dates. Each date comes with the number of passes that it needs, or with its fault."""

        def read(scene: Scene) -> tuple[ReadingPlan, Batch, np.ndarray]:
            self._describe(summed, scene)
            plan = self._plan(summed.series, scene)
            try:
                batch = plan.batch(number)
            except FileError as error:  # of the map of classes, which no other date would mend
                raise VegaviewError(str(error)) from error
            sums = np.zeros((len(batch.keys), len(SUMS)))
            for piece in batch.pieces:
                sums[np.searchsorted(batch.keys, piece.keys)] += self._sums(summed, scene, piece)
            return plan, batch, sums

        frames = [summed.series.frames[at] for at in job]
        with contextlib.closing(visit(frames, read, threads=1)) as results:
            for at, (_, result) in zip(job, results, strict=True):
                if isinstance(result, FileError):
                    yield at, result
                else:
                    summed.store.add(at, result[1].keys, result[2])
                    yield at, result[0].passes

    def _describe(self, summed: Summed, scene: Scene) -> None:
        if self._layer and self._layer not in scene.layers:
            raise FileError(scene.name, f"has no layer '{self._layer}'; it has {', '.join(scene.layers)}")
        summed.layer = layer = scene.roles(self._layer)["value"]
        if layer.scheme and not self._zones.single_pixels:
            raise VegaviewError(f"{layer.title} is a flag, which is never averaged; extract it at single pixels")
        summed.simulated |= scene.simulated
        if len(summed.notes) < _MOST_NOTES:
            summed.notes |= dict.fromkeys(scene.notes)

    def _sums(self, summed: Summed, scene: Scene, piece: Piece) -> np.ndarray:
        roles = scene.roles(self._layer, ROLES if self._expression or self._screen else ("value", "error"))
        if window := piece.window:
            (at,) = piece.at
            raw = {role: scene.read(each.name, window).take(at) for role, each in roles.items()}
            inside = scene.covers(*np.ogrid[window.slices])
            pixels = Pixels(roles, raw, None if inside is None else inside.take(at))
        else:
            raw = {role: scene.sample(each.name, *piece.at) for role, each in roles.items()}
            pixels = Pixels(roles, raw, scene.covers(*piece.at))
        if len(summed.notes) < _MOST_NOTES and (remark := stored_range_note(pixels.layer, raw["value"])):
            summed.notes[remark] = None
        keep = select(self._expression, pixels) if self._expression else None
        if self._screen:
            keep = screened(pixels) if keep is None else keep & screened(pixels)
        sums = sums_of(pixels, keep, piece.weight, piece.starts)
        sums[:, SUMS.index("km2")] *= piece.km2
        return sums


def _jobs(series: Series, dates: list[int]) -> Iterator[Sequence[int]]:
    """The dates in runs that one thread reads in a row, each from the same files."""
    if series.computed:
        yield dates
        return
    for _, group in itertools.groupby(dates, key=lambda at: series.frames[at].paths):
        same = list(group)
        yield from (same[at : at + _DATES_IN_A_JOB] for at in range(0, len(same), _DATES_IN_A_JOB))
