"""Recipes for series, as plain data. A recipe means the same whatever else is open."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


class SeriesRef(ABC):
    """The recipe of a series. Workspaces and provenance hold it, and `Catalogue.resolve` makes the series from it."""

    @abstractmethod
    def with_files(self, change: Callable[["FileRef"], "FileRef"]) -> "SeriesRef":
        """The same recipe, with `change` applied to each series of files that it is made from."""

    @property
    def files(self) -> list["FileRef"]:
        """The series of files that it is made from."""
        found: list[FileRef] = []

        def note(each: FileRef) -> FileRef:
            found.append(each)
            return each

        self.with_files(note)
        return found

    @property
    def paths(self) -> tuple[Path, ...]:
        """The folders and files to open in order to make the series."""
        return tuple(dict.fromkeys(home for each in self.files for home in each.homes))


@dataclass(frozen=True)
class FileRef(SeriesRef):
    """The files of one product, source, cadence and region that lie in some places."""

    product: str
    source: str
    cadence: str
    region: str
    homes: tuple[Path, ...]
    """Absolute paths. A folder stands for its own files and those of its year, month and day folders."""

    def __post_init__(self) -> None:
        if not self.homes:
            raise ValueError("the series has no place")

    @property
    def kind(self) -> tuple[str, str, str, str]:
        """All but the places."""
        return self.product, self.source, self.cadence, self.region

    def with_files(self, change: Callable[["FileRef"], "FileRef"]) -> "FileRef":
        return change(self)


@dataclass(frozen=True)
class TableRef:
    """One variable of a table of values at sites."""

    path: Path
    product: str
