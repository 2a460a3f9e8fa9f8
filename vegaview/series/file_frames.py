"""The frame whose pixels lie in files."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary
from vegaview.grid.seviri import GEOLOCATION_FIXED
from vegaview.io.raster import Raster
from vegaview.io.raster_info import Standing
from vegaview.series.file_scenes import Mosaic, Stack
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.stated import Stated

_HALF_SEVIRI_PIXEL = 1500.2016  # metres


class Part(NamedTuple):
    """One of the files of a date."""

    path: Path
    region: str = ""
    name: str = ""
    """Which of the date's files it is, such as C1-K012."""
    product: str = ""
    """What the file was listed as holding; empty for one that only accompanies."""
    view: int = 0
    """Which of the file's views it is, where it has several grids or several layers of one variable."""
    standing: Standing = Standing.MAIN
    stated: Stated | None = None
    own_time: datetime | None = None
    """The time that the file gives, where the user has stated another."""


@dataclass(frozen=True)
class FileFrame(Frame):
    """The files of one date."""

    time: datetime
    product: str
    parts: tuple[Part, ...]
    shift: bool = False

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(part.path for part in self.parts)

    def shifted(self) -> "FileFrame":
        return replace(self, shift=True)

    def stating(self, stated: Stated) -> "FileFrame":
        """The same files, read as the user states."""
        time = datetime.combine(stated.day, datetime.min.time()) if stated.day else self.time
        return replace(self, time=time, parts=tuple(p._replace(stated=stated, own_time=self.time) for p in self.parts))

    def open(self) -> Scene:
        with contextlib.ExitStack() as stack:
            scene = self.scene([stack.enter_context(Raster(path)) for path in self.paths])
            stack.pop_all()
        return scene

    def scene(self, files: Sequence[Raster]) -> Scene:
        """Its scene, from its files once they are open.

        A large archive is listed by names, so here each file must prove to be what its name promised.
        """
        regions: dict[str, list[tuple[Raster, int]]] = {}
        statements: dict[str, Stated] = {}
        for part, whole in zip(self.parts, files, strict=True):
            if part.view >= len(whole.views):
                raise FileError(whole.path, "holds less than the other files of its name; rename it or open it alone")
            file = whole.view(part.view)
            info = file.info
            misnamed = part.product and (part.product not in info.products or info.part != part.name)
            time = part.own_time or self.time
            if misnamed or time not in info.times:
                held = f"{' '.join([*info.products, info.part]).strip()} of {times.label(info.times[0])}"
                raise FileError(info.path, f"holds {held}, which is not what its name says; rename it or open it alone")
            regions.setdefault(part.region, []).append((file, info.times.index(time)))
            if part.stated and part.product:
                statements[part.stated.layer or info.products[part.product]] = part.stated
        stacks = [Stack(each, self.product, self.time) for each in regions.values()]
        scene = stacks[0] if len(stacks) == 1 else Mosaic(stacks)
        for layer, stated in statements.items():
            stated.apply(scene, layer)
        if self.shift:
            scene.grid = corrected_grid(scene.grid, self.time)
        return scene


def corrected_grid(grid: Grid, time: datetime) -> Grid:
    """A SEVIRI grid of a date before 6 December 2017 moved 1.5 km south and east; any other as it is."""
    if times.UNDATED < time < GEOLOCATION_FIXED and isinstance(grid.projection, Geostationary):
        half = _HALF_SEVIRI_PIXEL / grid.dx
        return grid.shifted(half, half)
    return grid
