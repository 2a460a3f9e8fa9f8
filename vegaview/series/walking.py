"""Finds the files under the paths that the user gave."""

import os
from collections.abc import Sequence
from pathlib import Path

from vegaview.base.errors import FileError, os_cause
from vegaview.base.progress import Progress
from vegaview.io import companions


def walk(paths: Sequence[Path], problems: list[FileError], progress: Progress) -> list[Path]:
    """The files at and under these paths, each once. What cannot be listed is added to `problems`.

    A Zarr folder counts as one file, and so does an ENVI file with its header. Side files are passed over.
    """
    walker = _Walker(problems, progress)
    for path in paths:
        if os.path.isdir(path):
            problems_before = len(problems)
            walker.enter(path)
            if not walker.found and len(problems) == problems_before:
                problems.append(FileError(path, "is a folder without files"))
        elif os.path.isfile(path):
            if len(paths) == 1 or not companions.is_side_file(path.name):  # a shell's * names them too
                walker.add_named(path)
        elif os.path.exists(path):
            problems.append(FileError(path, "is not a regular file"))
        else:
            problems.append(FileError(path, "no such file or folder"))
    return list(walker.found.values())


class _Walker:
    """Collects files by their real paths, so that a link to a folder adds nothing twice."""

    def __init__(self, problems: list[FileError], progress: Progress) -> None:
        self.found: dict[str, Path] = {}
        self._visited: set[str] = set()
        self._problems, self._progress = problems, progress

    def add_named(self, path: Path) -> None:
        main = companions.main_file(path)
        if main.is_dir():
            self.found.setdefault(os.path.realpath(main), main)
        else:
            self.found.setdefault(os.path.join(os.path.realpath(main.parent), main.name), main)

    def enter(self, folder: Path) -> None:
        self._progress.report(0, f"Listing {folder.name}")
        real = os.path.realpath(folder)
        if real in self._visited:
            return
        self._visited.add(real)
        try:
            items = sorted(os.scandir(folder), key=lambda item: item.name)
            if any(item.name in companions.ZARR_MARKS for item in items):
                self.found.setdefault(real, folder)
                return
            for item in items:
                if not item.name.startswith(".") and not companions.is_side_file(item.name):
                    self._take(item, folder / item.name, real)
        except OSError as error:
            self._problems.append(FileError(folder, os_cause(error)))

    def _take(self, item: os.DirEntry[str], path: Path, real_folder: str) -> None:
        if item.is_dir():
            self.enter(path)
        elif not item.is_file():
            self._problems.append(FileError(path, "is not a regular file, or is a link to nothing"))
        elif not item.stat().st_size:
            self._problems.append(FileError(path, "is empty"))
        elif not (companions.is_header(path) and companions.data_of(path)):
            self.found.setdefault(os.path.join(real_folder, item.name), path)
