"""Holds all dates of one tile, which arrive date by date and are wanted strip by strip."""

import contextlib
import math
import shutil
import tempfile
import threading
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from vegaview.base.errors import FileError, os_cause
from vegaview.base.folders import scratch_folder

_FILES = 8
"""The strips are dealt out to several files, so that threads seldom wait for one."""


class TileInMemory:
    """An array of (dates, rows, columns) for each of some types.

    It takes its memory from `spare` and returns it there, since the system would first have to clear new pages.
    """

    def __init__(self, dtypes: Sequence[np.dtype], shape: tuple[int, int, int], spare: list[np.ndarray]) -> None:
        values, self._spare = math.prod(shape), spare
        starts = np.cumsum([0, *(values * dtype.itemsize + 63 & -64 for dtype in dtypes)]).tolist()
        try:
            self._memory = spare.pop()
        except IndexError:
            self._memory = np.empty(0, np.uint8)
        if self._memory.size < starts[-1]:
            self._memory = np.empty(starts[-1], np.uint8)
        self._arrays = [np.ndarray(shape, dtype, self._memory, at) for dtype, at in zip(dtypes, starts, strict=False)]

    @contextlib.contextmanager
    def filling(self, dates: slice) -> Iterator[list[np.ndarray]]:
        """The arrays into which some dates are to be put within the block."""
        yield [array[dates] for array in self._arrays]

    def strip(self, rows: slice) -> list[np.ndarray]:
        """All dates of some rows, as (dates, pixels)."""
        pixels = (rows.stop - rows.start) * self._arrays[0].shape[2]
        return [array[:, rows].reshape(len(array), pixels) for array in self._arrays]

    def close(self) -> None:
        """Gives up its memory."""
        self._spare.append(self._memory)
        self._arrays = []


class TileOnDisk:
    """The same in a temporary file, for a tile that would take too much memory. Each strip lies in one piece."""

    def __init__(self, dtypes: Sequence[np.dtype], shape: tuple[int, int, int], strips: Sequence[slice]) -> None:
        self._dtypes, self._shape, self._strips = dtypes, shape, strips
        self._folder = scratch_folder()
        with self._explained():
            self._files = [tempfile.TemporaryFile(dir=self._folder) for _ in strips[:_FILES]]  # noqa: SIM115
        self._locks = [threading.Lock() for _ in self._files]

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = "VEGAVIEW_CACHE can name a folder with more room"
            raise FileError(self._folder, f"cannot hold a temporary file: {os_cause(error)}; {advice}") from error

    @contextlib.contextmanager
    def _at(self, rows: slice, which: int, date: int) -> Iterator[BinaryIO]:
        """A file, placed at one date of one array of a strip."""
        (dates, _, width), sizes = self._shape, [dtype.itemsize for dtype in self._dtypes]
        tallest = self._strips[0].stop
        turn, number = divmod(rows.start // tallest, len(self._files))
        start = (turn * sum(sizes) + sum(sizes[:which])) * dates * tallest * width
        with self._explained(), self._locks[number]:
            self._files[number].seek(start + date * (rows.stop - rows.start) * width * sizes[which])
            yield self._files[number]

    @contextlib.contextmanager
    def filling(self, dates: slice) -> Iterator[list[np.ndarray]]:
        arrays = [np.empty((dates.stop - dates.start, *self._shape[1:]), dtype) for dtype in self._dtypes]
        yield arrays
        for which, array in enumerate(arrays):
            for rows in self._strips:
                part = np.ascontiguousarray(array[:, rows])
                with self._at(rows, which, dates.start) as file:
                    file.write(part.data)

    def strip(self, rows: slice) -> list[np.ndarray]:
        arrays = [np.empty((self._shape[0], (rows.stop - rows.start) * self._shape[2]), each) for each in self._dtypes]
        for which, array in enumerate(arrays):
            with self._at(rows, which, 0) as file:
                file.readinto(array.data)  # type: ignore[attr-defined]
        return arrays

    def close(self) -> None:
        for file in self._files:
            with contextlib.suppress(OSError):
                file.close()
        shutil.rmtree(self._folder, ignore_errors=True)
