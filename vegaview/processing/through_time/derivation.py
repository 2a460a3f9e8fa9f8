"""An operation through time as a derived series: its recipe, its frames and their scenes."""

import contextlib
import itertools
import math
import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import numpy as np

from vegaview.analysis.operations import Options, operation_named
from vegaview.analysis.procedure import Group, Results
from vegaview.analysis.procedures import planned
from vegaview.analysis.trend import P_VALUE, SIGNIFICANT, discovery_level, significant
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import current
from vegaview.base.times import Period
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.processing.derived.computed import Arrays, ComputedScene, recalled, remember
from vegaview.processing.through_time.patches import Patch, Place, Spots
from vegaview.processing.through_time.sieve import passing, screen_words
from vegaview.processing.through_time.source_reading import JointFrame, Reader, Source, describe
from vegaview.processing.through_time.tile_sweep import Sweep
from vegaview.product.layers import Layer, Pixels
from vegaview.series.frames import Frame, file_signatures
from vegaview.series.refs import FileRef, SeriesRef
from vegaview.series.regridding import window_in
from vegaview.series.scene import Scene
from vegaview.series.series import DerivedRef, Series
from vegaview.series.visiting import visit

KEPT_BYTES = 128 << 20
"""Of one computation's steps, those around the wanted one are kept up to this size."""
_QUICK_VALUES = 100_000_000
"""About as many values as are read and computed in a second or two."""
_FEW_PIXELS = 4096
_RESTS_PER_CHECK = 20


@dataclass(frozen=True)
class ThroughTimeRef(DerivedRef):
    """One of `analysis.operations` on a layer of a series, within a period and a region, where `expression` holds."""

    source: SeriesRef
    operation: str
    options: Options = Options()  # noqa: RUF009 (it is frozen)
    layer: str | None = None
    """None for the product's own."""
    start: date | None = None
    end: date | None = None
    region: Region | None = None
    expression: str = ""

    def with_files(self, change: Callable[[FileRef], FileRef]) -> "ThroughTimeRef":
        return replace(self, source=self.source.with_files(change))

    def build(self, resolve: Callable[[SeriesRef], Series]) -> Series:
        source = resolve(self.source)
        derivation = Derivation(self, source.frames, source.label)
        procedure, quantity = derivation.procedure, self.layer or source.product
        words = f"{procedure.words} of {self.layer}" if self.layer else procedure.words
        series = Series(
            self,
            f"{quantity} {procedure.suffix}".strip(),
            f"{words} of {source.source}",
            source.cadence if procedure.keeps_dates else procedure.cadence,
            source.region,
            tuple(StepFrame(step.time, derivation, at) for at, step in enumerate(procedure.steps)),
            simulated=source.simulated,
            title=f"{words[0].upper()}{words[1:]} of {source.label}",
        )
        return replace(series, cyclic=self.operation == "climatology" or (source.cyclic and procedure.keeps_dates))


class Shape(NamedTuple):
    """What all steps of a result have in common. It is known once a date of the source has been opened."""

    source: Source
    window: Window
    """Where its grid lies on the source's."""
    grid: Grid
    layers: dict[str, Layer]
    notes: tuple[str, ...]
    periods: list[Period | None]


class Derivation:
    """A recipe planned on the frames of its source. It computes any pixels of any steps, and remembers them."""

    def __init__(self, ref: ThroughTimeRef, frames: tuple[Frame, ...], label: str) -> None:
        self.ref, self.frames, self.label = ref, frames, label
        operation_named(ref.operation).checked(ref.options.given())
        try:
            self.procedure = planned(ref.operation, ref.options, [frame.time for frame in frames], ref.start, ref.end)
        except VegaviewError as error:
            raise VegaviewError(f"no {ref.operation} of {label}: {error}") from None
        self.screen = self.procedure.options.flags == "screen"
        self.group_of = {int(step): at for at, group in enumerate(self.procedure.groups) for step in group.steps}
        self._paths: dict[int, tuple[Path, ...]] = {}
        self._state, self._trusted_until, self._turn = 0, 0.0, threading.RLock()

    @cached_property
    def identity(self) -> int:
        """Stands for the recipe and the source's frames, which are slow to compare."""
        return hash((self.ref, self.frames))

    def __hash__(self) -> int:
        return self.identity

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Derivation) and other.identity == self.identity

    @cached_property
    def shifted(self) -> "Derivation":
        """The same on shifted frames; see `Frame.shifted`."""
        return Derivation(self.ref, tuple(frame.shifted() for frame in self.frames), self.label)

    def paths_of(self, group: int) -> tuple[Path, ...]:
        """The files of one group's dates. A group without dates needs the first for its grid."""
        if group not in self._paths:
            self._paths[group] = _distinct_paths([self.frames[at] for at in self.procedure.groups[group].dates])
        return self._paths[group] or self.frames[0].paths

    @cached_property
    def _used_dates(self) -> np.ndarray:
        return np.sort(np.concatenate([group.dates for group in self.procedure.groups]))

    @cached_property
    def _used(self) -> list[Frame]:
        return [self.frames[at] for at in self._used_dates]

    @cached_property
    def _all_paths(self) -> tuple[Path, ...]:
        return _distinct_paths(self._used)

    @cached_property
    def _file_sets(self) -> np.ndarray:
        return np.cumsum([0, *(early.paths != late.paths for early, late in itertools.pairwise(self.frames))])

    def state(self) -> int:
        """Changes when a file does. Every step asks, so the files are looked at for a twentieth of the time at most."""
        if (started := monotonic()) >= self._trusted_until:
            self._state = hash((self.identity, file_signatures(self._all_paths)))
            self._trusted_until = started + (monotonic() - started) * (_RESTS_PER_CHECK if self._all_paths[8:] else 0)
        return self._state

    def shape(self) -> Shape:
        """Its grid, layers and notes. Raises VegaviewError."""
        key = self.state(), "shape"
        return recalled(key) or remember(key, self._find_shape(), 1 << 14)

    def _find_shape(self) -> Shape:
        ref, procedure = self.ref, self.procedure
        source = describe(self._used, ref.layer, self.label)
        nothing = {role: np.zeros(0, layer.dtype) for role, layer in source.roles.items()}
        passing(Pixels(source.roles, nothing), ref.expression, False)  # a wrong filter is refused at once
        window, periods = window_in(source.grid, ref.region, self.label), [step.period for step in procedure.steps]
        if procedure.keeps_dates and source.is_composite:
            found = visit([self.frames[at] for at in procedure.chosen], lambda scene: current().check() or scene.period)
            periods = [None if isinstance(period, FileError) else period for _, period in found]
        notes = [*procedure.notes(source.quantity), *usage_notes(source.roles, self.screen, ref.expression)]
        is_derived = isinstance(self.frames[0], StepFrame)
        notes += [f"its source: {note}" if is_derived else note for note in source.notes]
        layers = {layer.name: layer for layer in procedure.layers(source.quantity)}
        return Shape(source, window, source.grid.cut(window), layers, tuple(notes), periods)

    def reader(self) -> Reader:
        """A new reader of the source's values that the operation may use."""
        source, errors = self.shape().source, self.procedure.uses_errors
        return Reader(self.frames, self._file_sets, source, self.ref.expression, self.screen, errors)

    def inputs(self, pixel: Patch) -> np.ndarray:
        """One pixel's usable values and errors on each date of the source, with NaN for the others."""
        shape, key = self.shape(), (self.state(), "inputs", pixel)
        if (found := recalled(key)) is not None:
            return found
        found, dates = np.full((2, len(self.frames), 1, 1), np.nan, np.float32), self._used_dates
        with contextlib.closing(self.reader()) as reader:
            for batch in reader.batches(dates, 1):
                read = found[: len(reader.kept), dates[batch]]
                reader.read(dates[batch], pixel.moved(shape.window.row, shape.window.col), list(read), physical=True)
                found[: len(read), dates[batch]] = read
        return remember(key, found[:, :, 0, 0], found.nbytes)

    def sweep(self, place: Place, groups: Sequence[Group], names: Sequence[str], most_output: int = 1 << 62) -> Sweep:
        """The jobs that compute some layers of some groups for a place on the result's grid."""
        shape = self.shape()
        place, layers = place.moved(shape.window.row, shape.window.col), [shape.layers[name] for name in names]
        return Sweep(self.procedure, shape.source, self.reader(), place, self.ref.region, groups, layers, most_output)

    def arrays(self, steps: Sequence[int], names: Sequence[str], place: Place) -> Results:
        """Computes some layers of some steps, each as (steps, rows, columns)."""
        layers, position = self.shape().layers, np.full(len(self.procedure.steps), -1)
        direct = list(dict.fromkeys(P_VALUE if name == SIGNIFICANT else name for name in names))
        out = {name: np.empty((len(steps), *place.shape), layers[name].dtype) for name in direct}
        position[list(steps)] = np.arange(len(steps))

        def keep(own: np.ndarray, strip: Window, results: Results) -> None:
            wanted = position[own] >= 0
            for name, array in out.items():
                array[(position[own[wanted]], *strip.slices)] = results[name] if wanted.all() else results[name][wanted]

        groups = [self.procedure.groups[at] for at in sorted({self.group_of[step] for step in steps})]
        self.sweep(place, groups, direct).run(keep)
        if SIGNIFICANT in names:
            out[SIGNIFICANT] = significant(out[P_VALUE], self.discovery_level(out[P_VALUE], place))
        return out

    def known_level(self) -> float | None:
        """The `discovery_level`, if it has been computed."""
        return recalled((self.state(), SIGNIFICANT))

    def discovery_level(self, p_values: np.ndarray | None = None, place: Place | None = None) -> float:
        """The largest p-value that is significant. It needs those of the whole grid, which the caller may have."""
        key, whole = (self.state(), SIGNIFICANT), Patch(self.shape().grid.whole)
        if (level := self.known_level()) is None:
            every = p_values if place == whole else self.recall(0, P_VALUE, whole)
            every = self.arrays([0], [P_VALUE], whole)[P_VALUE] if every is None else every
            level = remember(key, discovery_level(every, self.procedure.options.fdr or 0), 64)
        return level

    def read(self, step: int, layer: str, place: Place) -> np.ndarray:
        """One layer of one step: from what was computed before, or else computed now with the rest of its group."""
        if layer == SIGNIFICANT:
            level = self.discovery_level()
            return significant(self.read(step, P_VALUE, place), level)
        if (found := self.recall(step, layer, place)) is not None:
            return found
        with self._waiting():
            found = self.recall(step, layer, place)  # another thread may just have computed it
            return self._compute(step, layer, place) if found is None else found

    @contextlib.contextmanager
    def _waiting(self) -> Iterator[None]:
        while not self._turn.acquire(timeout=0.05):
            current().check()
        try:
            yield
        finally:
            self._turn.release()

    def _index(self, group: int) -> deque:
        key = self.state(), "index", group
        found = recalled(key)
        return remember(key, deque(maxlen=32), 1 << 12) if found is None else found

    def recall(self, step: int, layer: str, place: Place) -> np.ndarray | None:
        """The pixels, if they are among those that were computed before."""
        for key, steps, earlier in list(self._index(self.group_of[step])):
            if step in steps and (index := earlier.index_of(place)) is not None and (kept := recalled(key)):
                return kept[layer][steps[step]][index]
        return None

    def _compute(self, step: int, layer: str, place: Place) -> np.ndarray:
        shape, state, pixels = self.shape(), self.state(), math.prod(place.shape)
        names = [name for name in shape.layers if name != SIGNIFICANT]
        steps = self.procedure.groups[self.group_of[step]].steps.tolist()
        if pixels <= _FEW_PIXELS and self.reads_all_dates:  # a profile will ask for the others next
            steps = list(range(len(self.procedure.steps)))
        room = max(KEPT_BYTES // (pixels * sum(shape.layers[name].dtype.itemsize for name in names)), 1)
        first = max(min(steps.index(step) - room // 8, len(steps) - room), 0)
        kept = {each: at for at, each in enumerate(steps[first : first + room])}
        arrays, key = self.arrays(list(kept), names, place), (state, tuple(kept), place)
        remember(key, arrays, sum(array.nbytes for array in arrays.values()))
        for group in {self.group_of[each] for each in kept}:
            self._index(group).appendleft((key, kept, place))
        return arrays[layer][kept[step]]

    @property
    def reads_all_dates(self) -> bool:
        """Whether one date of the source costs about as much as many."""
        chunking = self.shape().source.chunking
        return isinstance(self.frames[0], JointFrame) or bool(chunking and chunking.dates > 1)


def usage_notes(roles: dict[str, Layer], screen: bool, expression: str) -> list[str]:
    """Says which values of the source are used."""
    notes = [f"only values where '{expression}' holds are used"] if expression.strip() else []
    if words := screen_words(roles):
        notes.append(f"values are left out where the flags say: {words}" if screen else "the quality flags are ignored")
    return notes


def _distinct_paths(frames: Sequence[Frame]) -> tuple[Path, ...]:
    sets = {id(paths): paths for paths in (frame.paths for frame in frames)}  # derived frames share theirs
    return tuple(dict.fromkeys(path for paths in sets.values() for path in paths))


@dataclass(frozen=True)
class StepFrame(JointFrame):
    """One step of a derivation."""

    time: datetime
    derivation: Derivation = field(repr=False)
    step: int

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.derivation.paths_of(self.derivation.group_of[self.step])

    def signature(self) -> Hashable:
        return self, self.derivation.state()

    def shifted(self) -> "StepFrame":
        return replace(self, derivation=self.derivation.shifted)

    def open(self) -> "StepScene":
        return StepScene(self)

    def open_on(self, scene_of: Callable[[Frame], Scene]) -> Scene:
        return self.open()

    def read_with(self, frames: Sequence[Frame], layers: Sequence[str], place: Place) -> dict[str, np.ndarray]:
        return self.derivation.arrays([each.step for each in frames if isinstance(each, StepFrame)], layers, place)


class StepScene(ComputedScene):
    """The layers of one step. Reading a window computes only that."""

    def __init__(self, frame: StepFrame) -> None:
        super().__init__(frame)
        self._derivation, self._step = derivation, step = frame.derivation, frame.step
        shape, dates = derivation.shape(), derivation.procedure.groups[derivation.group_of[step]].dates
        self.grid, self.layers, self.main, self.notes = shape.grid, shape.layers, next(iter(shape.layers)), shape.notes
        self.time, self.period = frame.time, shape.periods[step]
        self.simulated, self.lai_kind = shape.source.simulated, shape.source.lai_kind
        self.quick_pixels = min(max(_QUICK_VALUES // max(len(dates), 16), 1 << 14), shape.source.quick_pixels)

    def stride(self, window: Window, wanted: float) -> int:
        shown = 1 << max(round(math.log2(max(wanted, 1))), 0)
        return max(shown, 1 << (window.step_for(self.quick_pixels) - 1).bit_length())

    def compute(self, window: Window, step: int) -> Arrays:
        return {name: self.read(name, window, step) for name in self.layers}

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        return self._derivation.read(self._step, layer, Patch(window, step))

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        chunking = self._derivation.shape().source.chunking
        if len(rows) < 2 or (chunking and chunking.dates > 1):  # such chunks are read well only as windows
            return super().sample(layer, rows, cols)
        return self._derivation.read(self._step, layer, Spots.at(rows, cols))[0]


def derivation_of(series: Series) -> Derivation:
    """The derivation behind a series that a ThroughTimeRef has built."""
    first = series.frames[0]
    assert isinstance(first, StepFrame)
    return first.derivation
