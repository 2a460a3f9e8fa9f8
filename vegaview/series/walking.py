"""Finds the files under the paths that the user gave."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from vegaview.base.errors import FileError, os_cause
from vegaview.base.progress import Progress
from vegaview.io import companions

_SCENE_NOTES = re.compile(
    r"MTD_\w+\.xml|L[CTEO]0\d_\w+_(MTL\.(txt|xml|json)|ANG\.txt|stac\.json|thumb_\w+\.jpe?g)|"
    r"HLS\..+\.(xml|json|jpg)|.+\.(hdf|h5)\.xml"
)
"""The metadata and previews that come with the bands of a scene."""
_SAFE_TOPS = ("MTD_MSIL2A.xml", "MTD_MSIL1C.xml", "manifest.safe")


def walk(paths: Sequence[Path], problems: list[FileError], progress: Progress) -> list[Path]:
    """The files at and under these paths, each once. What cannot be listed is added to `problems`.

    A Zarr folder counts as one file, and so does an ENVI file with its header. Side files are passed over, and so
    is all of a SAFE folder but its bands.
    """
    walker = _Walker(problems, progress)
    for path in paths:
        if path.name in _SAFE_TOPS and os.path.isdir(path.parent / "GRANULE"):
            walker.enter(path.parent)
        elif os.path.isdir(path):
            problems_before = len(problems)
            walker.enter(path)
            if not walker.found and len(problems) == problems_before:
                problems.append(FileError(path, "is a folder without files"))
        elif os.path.isfile(path):
            if len(paths) == 1 or not _is_beside_data(path.name):  # a shell's * names them too
                walker.add_named(path)
        elif os.path.exists(path):
            problems.append(FileError(path, "is not a regular file"))
        else:
            problems.append(FileError(path, "no such file or folder"))
    return list(walker.found.values())


def _is_beside_data(name: str) -> bool:
    return companions.is_side_file(name) or _SCENE_NOTES.fullmatch(name) is not None


def _without_safe_extras(folder: str, items: list[os.DirEntry[str]]) -> list[os.DirEntry[str]]:
    """What is to be taken of a folder's items: in a SAFE folder, only the way to its bands and those bands."""
    names, levels = {item.name for item in items}, Path(folder).parts
    if "GRANULE" in names and (folder.upper().endswith(".SAFE") or names.intersection(_SAFE_TOPS)):
        return [item for item in items if item.name == "GRANULE"]
    if levels[-2:-1] == ("GRANULE",) and "IMG_DATA" in names:
        return [item for item in items if item.name == "IMG_DATA"]
    if "IMG_DATA" in levels[-2:]:
        return [item for item in items if "_TCI" not in item.name]
    return items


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
            for item in _without_safe_extras(real, items):
                if not item.name.startswith(".") and not _is_beside_data(item.name):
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
