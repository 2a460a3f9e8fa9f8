"""Arrays by name, read as the columns of a table are."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vegaview.base.errors import FileError, VegaviewError
from vegaview.io.tables.headings import ALIASES, heading_key


class NamedArrays:
    """Arrays that broadcast to one `shape`, as flat columns. It is `band_columns.Named`."""

    path = Path("the input")

    def __init__(self, arrays: Mapping[str, ArrayLike]) -> None:
        self.header = [str(name) for name in arrays]
        self._keys, self._arrays = list(map(heading_key, self.header)), [arrays[name] for name in arrays]
        try:
            self.shape = np.broadcast_shapes(*map(np.shape, self._arrays))
        except ValueError as error:
            shapes = ", ".join(f"{name} {np.shape(arrays[name])}" for name in arrays)
            raise VegaviewError(f"the arrays must broadcast to one shape, but they are {shapes}") from error

    def find(self, role: str) -> int | None:
        """The position of the array that has a role, or None."""
        return next((self._keys.index(key) for key in ALIASES.get(role, (role,)) if key in self._keys), None)

    def has(self, *roles: str) -> bool:
        """Whether there is an array for each of these roles."""
        return all(self.find(role) is not None for role in roles)

    def numbers(self, role: str) -> np.ndarray:
        """An array as flat float64, with NaN where it is masked."""
        at = self.find(role)
        if at is None:
            raise FileError(self.path, f"has no array '{role}' (it has {', '.join(self.header[:12])})")
        try:
            values: np.ndarray = np.ma.filled(np.ma.asarray(self._arrays[at], float), np.nan)
        except (TypeError, ValueError) as error:
            raise FileError(self.path, f"its array '{self.header[at]}' does not hold numbers") from error
        return np.broadcast_to(values, self.shape).flatten()

    fractions = numbers

    def texts(self, role: str) -> list[str]:
        """Arrays hold no words."""
        return [""]

    def fail(self, at: int, cause: str) -> FileError:
        """The error for a fault at a flat position."""
        return FileError(self.path, f"at {tuple(map(int, np.unravel_index(at, self.shape)))}: {cause}")
