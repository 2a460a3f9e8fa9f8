"""Reads many dates of a series for the same pixels, with the values that may not be used blanked out."""

import contextlib
import functools
import itertools
import os
import threading
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vegaview.analysis.procedure import Quantity
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import current
from vegaview.grid.grid import Grid
from vegaview.io.raster import Raster
from vegaview.processing.through_time.patches import Patch, Place
from vegaview.processing.through_time.sieve import passing, screened_roles
from vegaview.product.layers import Layer, Pixels
from vegaview.product.packing import Packing
from vegaview.series.chunking import Chunking, chunking_of
from vegaview.series.file_frames import FileFrame
from vegaview.series.file_scenes import Stack
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene

_FEW_FILES = 4
"""Only so many sets of chunked files are kept open, since each holds some unpacked chunks in memory."""
_BATCH_BYTES = 4 << 20
_TRIED = 5


class JointFrame(Frame):
    """A frame that is computed together with the others of its series, so that it is best read with them too."""

    @abstractmethod
    def read_with(self, frames: Sequence[Frame], layers: Sequence[str], place: Place) -> dict[str, np.ndarray]:
        """Some layers of some frames of its series, each as (frames, rows, columns)."""


class StoredUnlike(Exception):
    """The dates cannot be held in one stored type, so they must be read anew as physical values."""


@dataclass(frozen=True)
class Source:
    """What one date shows of a series: that with the most files, on whose grid the others are read."""

    grid: Grid
    roles: dict[str, Layer]
    quantity: Quantity
    chunking: Chunking | None
    is_plain: bool
    """Whether its files store their layers in one piece, so that an open one takes no memory."""
    is_composite: bool
    quick_pixels: int
    simulated: bool
    lai_kind: str
    notes: tuple[str, ...]


def describe(frames: Sequence[Frame], layer: str | None, label: str) -> Source:
    """Opens one date. Raises VegaviewError if none of the first few can be read, or the layer is not one of numbers."""
    *others, last = sorted(frames, key=lambda frame: -len(frame.paths))[:_TRIED]
    for frame in others:
        with contextlib.suppress(FileError):
            return _described(frame, layer, label)
    return _described(last, layer, label)


def _described(frame: Frame, layer: str | None, label: str) -> Source:
    with frame.open() as scene:
        if layer and layer not in scene.layers:
            raise VegaviewError(f"{label} has no layer '{layer}'; it has {', '.join(scene.layers)}")
        roles = scene.roles(layer)
        if roles["value"].scheme:
            raise VegaviewError(f"{roles['value'].name} of {label} is a flag, and flags are never averaged")
        quantity = Quantity(roles["value"], "error" in roles, (scene.centre - scene.time).total_seconds() / 86400)
        chunking = chunking_of(scene, roles["value"].name) if isinstance(frame, FileFrame) else None
        about = scene.period is not None, scene.quick_pixels, scene.simulated, scene.lai_kind, scene.notes
        is_plain = not any(file.chunks(name) for file in scene.files for name in file.info.layers)
        return Source(scene.grid, roles, quantity, chunking, is_plain, *about)


class Reader:
    """Reads for one sweep, from any thread. It keeps the stored numbers, which are small, unless it is `physical`.

    `sets` numbers the frames, so that neighbours with the same files have the same number.
    """

    def __init__(
        self, frames: Sequence[Frame], sets: np.ndarray, source: Source, expression: str, screen: bool, errors: bool
    ) -> None:
        self._frames, self._source, self._expression, self._screen = frames, source, expression, screen
        self.kept = ("value", "error") if errors and "error" in source.roles else ("value",)
        flags = screened_roles(source.roles) if screen else {}
        self._wanted = tuple(source.roles) if expression.strip() else (*self.kept, *flags)
        self._name, self.physical = source.roles["value"].name, False
        self.is_joint = isinstance(frames[0], JointFrame)
        self.dates_per_chunk = source.chunking.dates if source.chunking else 1
        self._sets = sets
        self.has_few_files = isinstance(frames[0], FileFrame) and self._sets[-1] < _FEW_FILES
        self._most_open = _spare_descriptors() // max(len(frames[0].paths), 1) if source.is_plain else _FEW_FILES
        self.keeps_plain_files = isinstance(frames[0], FileFrame) and source.is_plain and sets[-1] < self._most_open
        """Whether every file is opened only once and any of its rows can be read alone, which makes tiles cheap."""
        self._open: dict[int, list[Raster]] = {}
        self._ready: dict[int, tuple[Scene, dict[str, Layer]]] = {}
        """For the dates whose files stay open and are on the source's grid: the scene, and the layers to read."""
        self._closing, self._lock = contextlib.ExitStack(), threading.Lock()

    def close(self) -> None:
        """Lets go of the files."""
        self._closing.close()

    def storage(self, physical: bool) -> list[tuple[np.dtype, Packing]]:
        """The type and packing in which the values, and the errors if they are used, are held."""
        layers = [self._source.roles[role] for role in self.kept]
        return [(np.dtype(np.float32), Packing()) if physical else (each.dtype, each.packing) for each in layers]

    @property
    def bytes_per_value(self) -> int:
        """The memory for one pixel on one date."""
        return sum(dtype.itemsize for dtype, _ in self.storage(self.physical))

    def batches(self, dates: np.ndarray, pixels: int) -> list[slice]:
        """Runs of the dates that are best read at once."""
        if self.is_joint:
            return [slice(0, len(dates))] if len(dates) else []
        if self.dates_per_chunk > 1:
            keys = (
                self._sets[dates] << 32
                | (dates - np.searchsorted(self._sets, self._sets[dates])) // self.dates_per_chunk
            )
        else:
            keys = np.arange(len(dates)) // int(np.clip(_BATCH_BYTES // (pixels * self.bytes_per_value), 1, 64))
        starts = np.flatnonzero(np.diff(keys, prepend=-1)).tolist()
        return [slice(*ends) for ends in itertools.pairwise([*starts, len(dates)])]

    def read(self, dates: np.ndarray, place: Place, out: list[np.ndarray], physical: bool) -> None:
        """Fills arrays of (dates, rows, columns). A date that cannot be read is left out; the progress is told."""
        progress, storage, done = current(), self.storage(physical), np.zeros(len(dates), bool)
        for at, pixels in self._pixels(dates, place):
            progress.check()
            keep = passing(pixels, self._expression, self._screen)
            if pixels.inside is not None:
                keep = pixels.inside if keep is None else keep & pixels.inside
            for role, array, stored in zip(self.kept, out, storage, strict=True):
                _store(pixels, role, keep if role == "value" else None, array[at], stored[1], physical)
            done[at] = True
        if not done.all():
            out[0][~done] = _blank(*storage[0])

    def _pixels(self, dates: np.ndarray, place: Place) -> Iterator[tuple[int | slice, Pixels]]:
        first = self._frames[dates[0]]
        if isinstance(first, JointFrame):
            roles = {role: self._source.roles[role] for role in self._wanted}
            raw = first.read_with([self._frames[at] for at in dates], [each.name for each in roles.values()], place)
            for at in range(len(dates)):
                yield at, Pixels(roles, {role: raw[each.name][at] for role, each in roles.items()})
            return
        for _, members in itertools.groupby(range(len(dates)), key=lambda at: self._sets[dates[at]]):
            own = list(members)
            try:
                if len(own) == 1 and (ready := self._ready.get(int(dates[own[0]]))):
                    yield own[0], _read_roles(*ready, place)
                else:
                    yield from self._of_one_set(dates, own, place)
            except FileError as error:
                current().leave_out(error)

    def _of_one_set(self, dates: np.ndarray, members: list[int], place: Place) -> Iterator[tuple[int, Pixels]]:
        """For dates that have the same files."""
        with contextlib.ExitStack() as stack:
            frames, files = [self._frames[dates[at]] for at in members], None
            if isinstance(frames[0], FileFrame):
                files = self._files(int(dates[members[0]]), stack)
                if (
                    self.dates_per_chunk > 1
                    and isinstance(place, Patch)
                    and (block := self._block(frames, files, place))
                ):
                    yield from zip(members, block, strict=True)
                    return
            for at, frame in zip(members, frames, strict=True):
                try:
                    if files and isinstance(frame, FileFrame):
                        stays_open = self.keeps_plain_files and files is self._open.get(self._sets[dates[at]])
                        pixels = self._of_scene(frame.scene(files), place, int(dates[at]) if stays_open else None)
                    else:
                        with frame.open() as scene:
                            pixels = self._of_scene(scene, place)
                except FileError as error:
                    current().leave_out(error)
                else:
                    yield at, pixels

    def _files(self, date: int, stack: contextlib.ExitStack) -> list[Raster]:
        number = self._sets[date]
        if kept := self._open.get(number):
            return kept
        with contextlib.ExitStack() as opening:
            files = [opening.enter_context(Raster(path)) for path in self._frames[date].paths]
            with self._lock:
                keep = len(self._open) < self._most_open and self._open.setdefault(number, files) is files
                (self._closing if keep else stack).push(opening.pop_all())
        return files

    def _layer_in(self, scene: Scene) -> str:
        if self._name in scene.layers:
            return self._name
        if scene.layers[scene.main].title == self._source.roles["value"].title:
            return scene.main
        raise FileError(scene.name, f"has no layer '{self._name}'")

    def _of_scene(self, scene: Scene, place: Place, kept_as: int | None = None) -> Pixels:
        layer = self._layer_in(scene)
        if scene.layout or scene.grid != self._source.grid:
            return place.pixels(scene, layer, self._source.grid)
        roles = scene.roles(layer, self._wanted)
        if kept_as is not None:
            self._ready[kept_as] = scene, roles
        return _read_roles(scene, roles, place)

    def _block(self, frames: list[Frame], files: list[Raster], patch: Patch) -> list[Pixels]:
        """Dates that share their stored chunks, read at once; empty where the files do not allow that."""
        scenes = [frame.scene(files) for frame in frames if isinstance(frame, FileFrame)]
        stacks = [each for each in scenes if isinstance(each, Stack) and each.grid == self._source.grid]
        if len(stacks) < len(frames) or stacks[0].holder(self._layer_in(stacks[0])) is None:
            return []
        roles, raw = stacks[0].roles(self._layer_in(stacks[0]), self._wanted), {}
        for role, layer in roles.items():
            holders = [holder for stack in stacks if (holder := stack.holder(layer.name))]
            raw[role] = holders[0][0].read_dates(layer.name, patch.window, [at for _, at in holders], patch.step)
        return [Pixels(roles, {role: raw[role][at] for role in roles}) for at in range(len(frames))]


def _read_roles(scene: Scene, roles: dict[str, Layer], place: Place) -> Pixels:
    return Pixels(roles, {role: place.read(scene, each.name) for role, each in roles.items()})


def _spare_descriptors() -> int:
    """How many files one reader may keep open, so that each tile need not open them anew."""
    allowed = os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else 512
    return min(allowed // 4, 400)


@functools.lru_cache(maxsize=16)
def _blank(dtype: np.dtype, packing: Packing) -> np.ndarray:
    blank = np.array(packing.blank(dtype), dtype)
    if packing.valid(blank):
        raise StoredUnlike
    return blank


def _store(
    pixels: Pixels, role: str, keep: np.ndarray | None, out: np.ndarray, packing: Packing, physical: bool
) -> None:
    if role not in pixels.raw:
        out[...] = _blank(out.dtype, packing)
        return
    raw, own = pixels.raw[role], pixels.layers[role].packing
    if physical:
        raw = own.decode(raw).astype(np.float32)
    elif own != packing or raw.dtype != out.dtype:
        raise StoredUnlike
    if keep is None or keep.all():
        out[...] = raw
        return
    if out.dtype.kind == "i" and packing.valid_from_zero:  # setting all bits gives -1, no value
        np.bitwise_or(raw, keep.view(np.int8) - 1, out=out)
        return
    bits = f"u{out.itemsize}"  # ((raw ^ blank) × keep) ^ blank is several times as fast as a selection
    blank, target = _blank(out.dtype, packing).view(bits), out.view(bits)
    np.bitwise_xor(raw.view(bits), blank, out=target)
    target *= keep
    target ^= blank
