"""A product through time."""

import bisect
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Protocol, TypeVar

from vegaview.base import times
from vegaview.series.frames import Frame
from vegaview.series.refs import SeriesRef

MOSAIC = "mosaic"
"""The region of a series that joins the tiles or regions of a product."""


@dataclass(frozen=True, eq=False)
class Series:
    """Frames in the order of time, with the words that name them."""

    ref: SeriesRef
    product: str
    source: str
    cadence: str
    region: str
    frames: tuple[Frame, ...]
    folder: str = ""
    """Tells apart open series that are otherwise alike, such as two runs."""
    simulated: bool = False
    title: str = ""
    """The label of a derived series."""
    former: tuple[tuple[str, str, str, str], ...] = ()
    """The product, source, cadence and region under which earlier releases listed it, where those differ."""
    cyclic: bool = False
    """Whether its steps are times of year, as those of a climatology are."""

    @property
    def id(self) -> str:
        """Its name among the series that are open with it. Unlike `ref`, it changes with what else is open."""
        return "|".join((self.product, self.source, self.cadence, self.region, self.folder))

    @property
    def origin(self) -> str:
        """The source, with the folder where that is needed."""
        return f"{self.source} “{self.folder}”" if self.folder else self.source

    @property
    def label(self) -> str:
        """What the user sees it called."""
        return self.title or " · ".join(filter(None, (self.product, self.cadence, self.region, self.origin)))

    @property
    def computed(self) -> bool:
        """Whether its pixels are computed from other series, and lie in no file."""
        return bool(self.title)

    @property
    def namings(self) -> list["Series"]:
        """The series itself, and then as earlier releases named it."""
        return [self, *(replace(self, product=p, source=s, cadence=c, region=r) for p, s, c, r in self.former)]

    @cached_property
    def times(self) -> list[datetime]:
        """The time of each frame."""
        return [frame.time for frame in self.frames]

    @property
    def paths(self) -> list[Path]:
        """Every file that it depends on."""
        sets = {id(paths): paths for paths in (frame.paths for frame in self.frames)}  # derived frames share theirs
        return list(dict.fromkeys(path for paths in sets.values() for path in paths))

    @property
    def period(self) -> str:
        """Its first and last date, in words."""
        first, last = times.label(self.times[0]), times.label(self.times[-1])
        return first if first == last else f"{first} to {last}"

    @property
    def fullest(self) -> Frame:
        """The first of the frames with the most files. A mosaic's grid is the largest there."""
        return max(self.frames, key=lambda frame: len(frame.paths))

    def nearest(self, moment: datetime) -> int:
        """The position of the frame that is closest in time."""
        after = bisect.bisect_left(self.times, moment)
        neighbours = [at for at in (after - 1, after) if 0 <= at < len(self.times)]
        return min(neighbours, key=lambda at: abs(self.times[at] - moment))

    def frame_at(self, moment: datetime) -> Frame:
        """The frame that is closest in time."""
        return self.frames[self.nearest(moment)]

    def between(self, start: date | None, end: date | None) -> "Series":
        """Only the frames from one day to another, both included."""
        first = bisect.bisect_left(self.times, start or date.min, key=datetime.date)
        last = bisect.bisect_right(self.times, end or date.max, key=datetime.date)
        return replace(self, frames=self.frames[first:last])

    def on(self, moment: datetime) -> "Series":
        """Only the frame that is closest in time."""
        return replace(self, frames=(self.frame_at(moment),))

    def shifted(self, shift: bool) -> "Series":
        """With `shift`, early SEVIRI images are moved by half a pixel; see `Frame.shifted`."""
        return replace(self, frames=tuple(frame.shifted() for frame in self.frames)) if shift else self


class DerivedRef(SeriesRef):
    """The recipe of a series that is computed from others."""

    @abstractmethod
    def build(self, resolve: Callable[[SeriesRef], Series]) -> Series:
        """The series, made from those that `resolve` gives. It reads no file. Raises VegaviewError if it cannot be."""


class Named(Protocol):
    """A series or a table."""

    @property
    def id(self) -> str:
        """Its name in a settings file."""

    @property
    def label(self) -> str:
        """What the user sees it called."""

    @property
    def product(self) -> str:
        """What it holds, such as LAI."""


N = TypeVar("N", bound=Named)


def matching(candidates: Sequence[N], words: Sequence[str] = (), product: str | None = None) -> list[N]:
    """Those of this product whose label has all the words. A word that is a whole label or id means only that one.

    Where nothing fits, the names of earlier releases are tried.
    """
    found = _fitting([(each, each) for each in candidates], words, product)
    former = [(each, name) for each in candidates if isinstance(each, Series) for name in each.namings[1:]]
    return found or _fitting(former, words, product)


def _fitting(named: Sequence[tuple[N, Named]], words: Sequence[str], product: str | None) -> list[N]:
    found = [(each, name) for each, name in named if not product or name.product.lower() == product.lower()]
    for word in words:
        exact = [(each, name) for each, name in found if word in (name.label, name.id)]
        found = exact or [(each, name) for each, name in found if word.lower() in name.label.lower()]
    return list(dict.fromkeys(each for each, _ in found))
