"""What every file format is reduced to: named arrays with attributes, read a piece at a time."""

import itertools
import math
import os
import threading
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.base.errors import Unreadable

Attrs = Mapping[str, Any]
Index = tuple[slice, ...]
"""One slice per dimension, each with its start, stop and a positive step."""


def plain(value: Any) -> Any:
    """An attribute as a string, a number or a list of them, without padding or what follows a NUL."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, str):
        return value.partition("\0")[0].strip()
    if isinstance(value, list | tuple):
        return plain(value[0]) if len(value) == 1 else [plain(each) for each in value]
    return value if isinstance(value, int | float) else str(value)


def numbers(attrs: Attrs, *names: str) -> list[float]:
    """The first of these attributes that holds numbers, also as text. Whole numbers come as int."""
    for name in names:
        value: Any = attrs.get(name)
        if value is None:
            continue
        if type(value) is int:
            return [value]
        if isinstance(value, str):
            value = value.strip("{}[]").replace(",", " ").split()
        try:
            found = [float(each) for each in (value if isinstance(value, list) else [value])]
        except (TypeError, ValueError):
            continue
        if found:
            return [int(each) if each.is_integer() and abs(each) < 2**63 else each for each in found]
    return []


def number(attrs: Attrs, *names: str) -> float | None:
    """The first number that any of these attributes holds, or None."""
    return next(iter(numbers(attrs, *names)), None)


def text(attrs: Attrs, *names: str) -> str:
    """The first of these attributes that holds text, or an empty string."""
    return next((value for name in names if isinstance(value := attrs.get(name), str) and value), "")


def whole(shape: tuple[int, ...]) -> Index:
    """The index of all of an array of this shape."""
    return tuple(slice(0, size, 1) for size in shape)


def lengths(index: Index) -> tuple[int, ...]:
    """The shape of what an index selects."""
    return tuple(len(range(part.start, part.stop, part.step)) for part in index)


class Array(ABC):
    """One named array of a file: its shape, type and attributes, and the shape of its stored chunks, if any."""

    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Attrs
    chunks: tuple[int, ...] | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        """The names of the dimensions, where the format has them."""
        return ()

    @abstractmethod
    def read(self, index: Index) -> np.ndarray:
        """The stored numbers at an index, unscaled. It is safe to call from several threads."""


class Container(ABC):
    """An open file: its format's name, its own attributes, and its arrays by name."""

    format: str
    attrs: Attrs
    arrays: Mapping[str, Array]

    @abstractmethod
    def close(self) -> None:
        """Releases the file."""


class Bytes:
    """A file that any thread can read at an offset.

    It is no memory map, because a file that is cut short under one kills the process.
    """

    def __init__(self, path: Path) -> None:
        self._stream = open(path, "rb", buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()

    def read_into(self, offset: int, buffer: memoryview) -> None:
        """Fills the buffer from an offset. Raises Unreadable where the file ends first."""
        while buffer.nbytes:
            if hasattr(os, "preadv"):
                count = os.preadv(self._stream.fileno(), [buffer], offset)
            else:
                with self._lock:
                    self._stream.seek(offset)
                    count = self._stream.readinto(buffer) or 0
            if not count:
                raise Unreadable("it is incomplete: it ends too early")
            offset, buffer = offset + count, buffer[count:]

    def read(self, offset: int, size: int) -> bytearray:
        """The `size` bytes at an offset."""
        buffer = bytearray(size)
        self.read_into(offset, memoryview(buffer))
        return buffer

    def close(self) -> None:
        """Releases the file."""
        self._stream.close()


def read_contiguous(source: Bytes, offset: int, shape: tuple[int, ...], dtype: np.dtype, index: Index) -> np.ndarray:
    """Reads part of an uncompressed, C-ordered array of two or more dimensions that starts at `offset`."""
    *outer, rows, cols = index
    if not outer and rows.stop - rows.start == 1 == cols.stop - cols.start:  # a profile's one pixel
        pixel = source.read(offset + (rows.start * shape[1] + cols.start) * dtype.itemsize, dtype.itemsize)
        return np.frombuffer(pixel, dtype).reshape(1, 1)
    out = np.empty(lengths(index), dtype)
    height, width, size = shape[-2], shape[-1], dtype.itemsize
    starts = itertools.product(*(range(part.start, part.stop, part.step) for part in outer))
    for plane, start in zip(out.reshape(-1, *out.shape[-2:]), starts, strict=True):
        planes_before = int(np.ravel_multi_index(start, shape[:-2])) if start else 0
        base = offset + planes_before * height * width * size
        if rows.step == 1 and plane.shape[1] == width:
            source.read_into(base + rows.start * width * size, plane.data.cast("B"))
            continue
        line = np.empty(cols.stop - cols.start, dtype)
        view = line.view(np.uint8).data
        for at, row in enumerate(range(rows.start, rows.stop, rows.step)):
            source.read_into(base + (row * width + cols.start) * size, view)
            plane[at] = line[:: cols.step]
    return out


class Chunks(ABC):
    """Assembles reads from chunks, and keeps the last that were only partly used."""

    KEPT_BYTES = 8 << 20

    def __init__(self, chunks: tuple[int, ...], dtype: np.dtype) -> None:
        self._chunks, self._dtype = chunks, dtype
        self._kept: OrderedDict[tuple[int, ...], np.ndarray] = OrderedDict()
        self._room = max(self.KEPT_BYTES // (math.prod(chunks) * dtype.itemsize), 1)
        self._lock = threading.Lock()

    @abstractmethod
    def load(self, position: tuple[int, ...]) -> np.ndarray:
        """The chunk with this number along each dimension."""

    def read(self, index: Index) -> np.ndarray:
        """The numbers at an index, from the chunks that it touches."""
        out = np.empty(lengths(index), self._dtype)
        for pieces in itertools.product(*map(_pieces, index, self._chunks)):
            position, inner, outer = zip(*pieces, strict=True)
            chunk = self._kept.get(position)
            if chunk is None:
                chunk = self.load(position)
                if chunk[inner].size < chunk.size:
                    with self._lock:
                        self._kept[position] = chunk
                        if len(self._kept) > self._room:
                            self._kept.popitem(last=False)
            out[outer] = chunk[inner]
        return out


def _pieces(part: slice, size: int) -> Iterator[tuple[int, slice, slice]]:
    """Along one dimension: each chunk's number, what to take from it, and where that goes."""
    at, done = part.start, 0
    while at < part.stop:
        chunk = at // size
        end = min(part.stop, (chunk + 1) * size)
        count = len(range(at, end, part.step))
        yield chunk, slice(at - chunk * size, end - chunk * size, part.step), slice(done, done + count)
        at, done = at + count * part.step, done + count
