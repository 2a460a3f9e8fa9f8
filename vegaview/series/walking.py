"""Finds the files under the paths that the user gave."""

import os
from collections.abc import Sequence
from pathlib import Path

from vegaview.base.errors import FileError, os_cause
from vegaview.base.progress import Progress


def walk(paths: Sequence[Path], problems: list[FileError], progress: Progress) -> list[Path]:
    """The files at and under these paths, each once. What cannot be listed is added to `problems`."""
    found: dict[str, Path] = {}
    visited = set()

    def enter(folder: Path) -> None:
        progress.report(0, f"Listing {folder.name}")
        try:
            if (real := os.path.realpath(folder)) in visited:
                return
            visited.add(real)
            for item in sorted(os.scandir(folder), key=lambda item: item.name):
                if item.name.startswith("."):
                    continue
                path = folder / item.name
                if item.is_dir():
                    enter(path)
                elif not item.is_file():
                    problems.append(FileError(path, "is not a regular file, or is a link to nothing"))
                elif not item.stat().st_size:
                    problems.append(FileError(path, "is empty"))
                else:
                    found.setdefault(os.path.join(real, item.name), path)
        except OSError as error:
            problems.append(FileError(folder, os_cause(error)))

    for path in paths:
        if os.path.isdir(path):
            before = len(found) + len(problems) + (os.path.realpath(path) in visited)
            enter(path)
            if len(found) + len(problems) == before and not found:
                problems.append(FileError(path, "is a folder without files"))
        elif os.path.isfile(path):
            found.setdefault(os.path.join(os.path.realpath(path.parent), path.name), path)
        else:
            problems.append(
                FileError(path, "is not a regular file" if os.path.exists(path) else "no such file or folder")
            )
    return list(found.values())
