"""Errors that are the input's fault and are shown to the user as they stand."""

from collections.abc import Mapping
from os import PathLike


class VegaviewError(Exception):
    """Bad input, explained in one sentence."""


class FileError(VegaviewError):
    """A file that cannot be used, and why."""

    def __init__(self, path: str | PathLike[str], cause: str) -> None:
        super().__init__(path, cause)
        self.path = path
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


class NeedsAnswer(FileError):
    """A file that can be read only once the user has stated something that it does not.

    `asked` maps the name of each option that would settle it, such as "scale", to a likely answer or to "".
    The window shows a form with these fields; `cause` names the options for the command line.
    """

    def __init__(self, path: str | PathLike[str], cause: str, asked: Mapping[str, str] | None = None) -> None:
        super().__init__(path, cause)
        self.asked = dict(asked or {})


class Unreadable(ValueError):
    """What is wrong with a file's content, raised by code that does not know the file's name. `Raster` adds it."""


class Cancelled(Exception):
    """The user stopped the task."""


def os_cause(error: OSError) -> str:
    """An operating-system error in plain words."""
    if isinstance(error, FileNotFoundError):
        return "no such file or folder (was it moved or deleted?)"
    return (error.strerror or str(error)).lower()
