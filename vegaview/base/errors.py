"""Errors that are the input's fault and are shown to the user as they stand."""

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


class Cancelled(Exception):
    """The user stopped the task."""


def os_cause(error: OSError) -> str:
    """An operating-system error in plain words."""
    if isinstance(error, FileNotFoundError):
        return "no such file or folder (was it moved or deleted?)"
    return (error.strerror or str(error)).lower()
