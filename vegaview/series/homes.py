"""Where a series lies: the few folders, or the single files, by which its recipe names it."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

DATE_LEVEL = r"(?:19|20)\d\d[-_.\d]*|[0-3]\d\d?"
"""The name of a folder for a year, a month or a day."""


class Homes:
    """Finds the home of each file under some opened paths.

    A file in an opened folder has its own folder as its home, less any year, month and day folders at the end, so a
    new date does not change the recipe. A file that was opened by itself is its own home.
    """

    def __init__(self, opened: Iterable[Path]) -> None:
        self._opened = {os.path.abspath(path) for path in opened}
        self._folders: dict[str, str | None] = {}

    def home(self, path: Path) -> str:
        """The home of one file, as an absolute path."""
        folder = os.path.dirname(path)
        if folder not in self._folders:
            self._folders[folder] = self._folder_home(os.path.abspath(folder))
        return self._folders[folder] or os.path.abspath(path)

    def of(self, paths: Iterable[Path]) -> tuple[Path, ...]:
        """The distinct homes of some files, in order."""
        return tuple(map(Path, sorted(set(map(self.home, paths)))))

    def holds(self, path: str | os.PathLike[str]) -> bool:
        """Whether a file or folder is one of the opened paths, or lies under one."""
        place = os.path.abspath(path)
        while place not in self._opened:
            if place == (parent := os.path.dirname(place)):
                return False
            place = parent
        return True

    def _folder_home(self, folder: str) -> str | None:
        if not self.holds(folder):
            return None
        while re.fullmatch(DATE_LEVEL, os.path.basename(folder)) and self.holds(os.path.dirname(folder)):
            folder = os.path.dirname(folder)
        return folder
