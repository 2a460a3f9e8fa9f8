"""A frame is one date of a series. It may lie in files, or be computed from other frames."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from datetime import datetime
from pathlib import Path

from vegaview.io.cache import repacked
from vegaview.series.scene import Scene


class Frame(ABC):
    """A frozen, hashable value that holds every setting that its pixels depend on. Making one reads nothing."""

    time: datetime

    @property
    @abstractmethod
    def paths(self) -> tuple[Path, ...]:
        """Every file that its pixels depend on."""

    @abstractmethod
    def open(self) -> Scene:
        """Its pixels. The caller closes the scene. Raises FileError where a file cannot be used."""

    @abstractmethod
    def shifted(self) -> "Frame":
        """The same frame, with SEVIRI images from before 6 December 2017 moved half a pixel south and east."""

    def signature(self) -> Hashable:
        """Changes when any input file or setting does, and so is the key of every cache. It asks the file system."""
        return self, file_signatures(self.paths)

    def open_on(self, scene_of: Callable[["Frame"], Scene]) -> Scene | None:
        """A scene that holds no file open, built on the scenes that `scene_of` keeps in memory for other frames.

        None, the default, asks the caller to keep this frame's own layers in memory instead.
        """
        return None


def file_signatures(paths: Iterable[Path]) -> tuple[str | None, ...]:
    """What identifies the present content of each file; None for one that is gone."""
    found: list[str | None] = []
    for path in paths:
        try:
            found.append(repacked.signature(path))
        except OSError:
            found.append(None)
    return tuple(found)
