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
    The window shows the `doubt` above a form with these fields. The command line adds the `advice` on its options.
    """

    def __init__(
        self, path: str | PathLike[str], doubt: str, asked: Mapping[str, str] | None = None, advice: str = ""
    ) -> None:
        super().__init__(path, f"{doubt}; {advice}" if advice else doubt)
        self.doubt, self.asked = doubt, dict(asked or {})


class OnlySites(NeedsAnswer):
    """A table that has places, and no column that could hold values. The window shows it as a list of sites."""


class Unreadable(ValueError):
    """What is wrong with a file's content, raised by code that does not know the file's name. `Raster` adds it."""


class Cancelled(Exception):
    """The user stopped the task."""


def os_cause(error: OSError) -> str:
    """An operating-system error in plain words."""
    if isinstance(error, FileNotFoundError):
        return "no such file or folder (was it moved or deleted?)"
    return (error.strerror or str(error)).lower()
