"""A product through time."""

import bisect
import contextlib
import itertools
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.base.progress import in_threads
from vegaview.grid.projections import Geostationary
from vegaview.grid.seviri import GEOLOCATION_FIXED
from vegaview.io.raster import Raster
from vegaview.series.scene import Mosaic, Scene, Stack

R = TypeVar("R")
MOSAIC = "mosaic"


class Part(NamedTuple):
    path: Path
    region: str = ""
    name: str = ""
    """Which of the date's files it is, such as C1-K012."""
    product: str = ""
    """What the file was listed as holding; empty for one that only accompanies."""


@dataclass(frozen=True)
class Frame:
    """The files of one date."""

    time: datetime
    product: str
    parts: tuple[Part, ...]
    shift: bool = False

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(part.path for part in self.parts)

    def open(self) -> Scene:
        with contextlib.ExitStack() as stack:
            scene = self.scene([stack.enter_context(Raster(path)) for path in self.paths])
            stack.pop_all()
        return scene

    def scene(self, files: Sequence[Raster]) -> Scene:
        """A large archive is listed by names, so here each file must prove to be what its name promised."""
        regions: dict[str, list[tuple[Raster, int]]] = {}
        for part, file in zip(self.parts, files, strict=True):
            info = file.info
            misnamed = part.product and (part.product not in info.products or info.part != part.name)
            if misnamed or self.time not in info.times:
                held = f"{' '.join([*info.products, info.part]).strip()} of {times.label(info.times[0])}"
                raise FileError(info.path, f"holds {held}, which is not what its name says; rename it or open it alone")
            regions.setdefault(part.region, []).append((file, info.times.index(self.time)))
        stacks = [Stack(each, self.product, self.time) for each in regions.values()]
        scene = stacks[0] if len(stacks) == 1 else Mosaic(stacks)
        if (
            self.shift
            and times.UNDATED < self.time < GEOLOCATION_FIXED
            and isinstance(scene.grid.projection, Geostationary)
        ):
            half = 1500.2016 / scene.grid.dx  # half a SEVIRI pixel, also on a coarser grid
            scene.grid = scene.grid.shifted(half, half)
        return scene


@dataclass(frozen=True, eq=False)
class Series:
    product: str
    source: str
    cadence: str
    region: str
    frames: tuple[Frame, ...]
    folder: str = ""
    """Tells apart series that are otherwise alike, such as two runs."""
    simulated: bool = False

    @property
    def id(self) -> str:
        return "|".join((self.product, self.source, self.cadence, self.region, self.folder))

    @property
    def origin(self) -> str:
        return f"{self.source} “{self.folder}”" if self.folder else self.source

    @property
    def label(self) -> str:
        return " · ".join(filter(None, (self.product, self.cadence, self.region, self.origin)))

    @cached_property
    def times(self) -> list[datetime]:
        return [frame.time for frame in self.frames]

    @property
    def paths(self) -> list[Path]:
        return list(dict.fromkeys(path for frame in self.frames for path in frame.paths))

    @property
    def period(self) -> str:
        first, last = times.label(self.times[0]), times.label(self.times[-1])
        return first if first == last else f"{first} to {last}"

    def nearest(self, moment: datetime) -> int:
        after = bisect.bisect_left(self.times, moment)
        return min(
            (at for at in (after - 1, after) if 0 <= at < len(self.times)), key=lambda at: abs(self.times[at] - moment)
        )

    def between(self, start: date | None, end: date | None) -> "Series":
        return replace(self, frames=tuple(frame for frame in self.frames if times.within(frame.time, start, end)))

    def on(self, moment: datetime) -> "Series":
        """Only the nearest date."""
        return replace(self, frames=(self.frames[self.nearest(moment)],))

    def shifted(self, shift: bool) -> "Series":
        return replace(self, frames=tuple(replace(frame, shift=True) for frame in self.frames)) if shift else self


def visit(
    frames: Sequence[Frame], work: Callable[[Scene], R], threads: int | None = None
) -> Generator[tuple[Frame, R | FileError], None, None]:
    """work(scene) for each frame, in order. A file is opened once for all its dates; a bad one yields its error."""

    def run(group: list[Frame]) -> Iterator[tuple[Frame, R | FileError]]:
        with contextlib.ExitStack() as stack:
            try:
                files = [stack.enter_context(Raster(path)) for path in group[0].paths]
            except FileError as error:
                yield from ((frame, error) for frame in group)
                return
            for frame in group:
                try:
                    result: R | FileError = work(frame.scene(files))
                except FileError as error:
                    result = error
                yield frame, result

    groups = [list(group) for _, group in itertools.groupby(frames, key=lambda frame: frame.paths)]
    if threads is None:  # unpacking scales with the cores; opening plain files is Python's work, and does not
        threads = None if any(group[0].paths[0].suffix.lower() == ".bz2" for group in groups) else 1
    if threads == 1 or len(groups) < len(frames) or len(groups) == 1:
        for group in groups:
            yield from run(group)
        return
    with contextlib.closing(in_threads(lambda group: list(run(group)), groups, threads)) as results:
        for batch in results:
            yield from batch
