"""The cache's format: a container repacked in small tiles, every byte under a checksum.

magic (8) | tiles and their offset tables | JSON header | header size (8) | its CRC-32 (4)
"""

import itertools
import json
import math
import struct
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from isal import isal_zlib

from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Array, Bytes, Chunks, Container, Index, plain, whole

_MAGIC = b"VVTILES1"
_FOOTER = struct.Struct("<QI")
_SIDE = 128


class Damaged(Exception):
    """The cached copy cannot be trusted."""


def _counts(shape: tuple[int, ...], chunks: tuple[int, ...]) -> list[int]:
    return [-(-size // chunk) for size, chunk in zip(shape, chunks, strict=True)]


def _tile_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Square tiles of the map's two dimensions. A short last dimension, such as MODIS's three kernels, stays whole."""
    if len(shape) == 1:
        return (1 << 16,)
    outer = [1 for _ in shape[:-2]]
    if outer and shape[-1] < 8:
        return (*outer[1:], _SIDE, _SIDE, shape[-1])
    return (*outer, _SIDE, _SIDE)


def write(container: Container, stream: BinaryIO, key: str) -> None:
    """Writes every array and attribute of a container as tiles. `key` is the signature of the original."""
    stream.write(_MAGIC)
    entries: dict[str, Any] = {}
    for name, array in container.arrays.items():
        entry = entries[name] = {"shape": array.shape, "attrs": dict(array.attrs), "dims": array.dims, "dtype": "S1"}
        if array.dtype.kind not in "iuf" or not array.shape or not all(array.shape):
            entry["value"] = plain(array.read(whole(array.shape))) if math.prod(array.shape) == 1 else ""
            entry["dtype"] = array.dtype.str if array.dtype.kind in "iuf" else "S1"
            continue
        chunks = _tile_shape(array.shape)
        table = _write_tiles(array, chunks, stream)
        entry |= {"dtype": array.dtype.str, "chunks": chunks, "table": stream.tell(), "crc": zlib.crc32(table)}
        stream.write(table)
    header = json.dumps({"key": key, "attrs": dict(container.attrs), "arrays": entries}).encode()
    stream.write(header + _FOOTER.pack(len(header), zlib.crc32(header)))


def _write_tiles(array: Array, chunks: tuple[int, ...], stream: BinaryIO) -> bytes:
    offsets = [stream.tell()]
    *outer, across = _counts(array.shape, chunks)
    for position in itertools.product(*map(range, outer)):
        box = [
            slice(at * n, min(at * n + n, size), 1) for at, n, size in zip(position, chunks, array.shape, strict=False)
        ]
        band = array.read((*box, slice(0, array.shape[-1], 1)))
        for at in range(across):
            tile = band[..., at * chunks[-1] : (at + 1) * chunks[-1]]
            offsets.append(offsets[-1] + stream.write(isal_zlib.compress(tile.tobytes(), 1)))
    return np.array(offsets, "<u8").tobytes()


class _Tiles(Array, Chunks):
    def __init__(self, owner: "TileFile", name: str, entry: dict[str, Any]) -> None:
        self.shape, self.dtype, self.attrs = tuple(entry["shape"]), np.dtype(entry["dtype"]), entry["attrs"]
        self.chunks = tuple(entry.get("chunks", ()))
        Chunks.__init__(self, self.chunks, self.dtype)
        self._owner, self._name, self._entry = owner, name, entry
        self._table: np.ndarray | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self._entry["dims"])

    def read(self, index: Index) -> np.ndarray:
        if "value" in self._entry:
            return np.array(self._entry["value"])
        try:
            return Chunks.read(self, index)
        except (Damaged, Unreadable, OSError, isal_zlib.error):  # type: ignore[misc]
            return self._owner.replacement().arrays[self._name].read(index)

    def load(self, position: tuple[int, ...]) -> np.ndarray:
        counts = _counts(self.shape, self._chunks)
        if self._table is None:
            table = self._owner.bytes.read(self._entry["table"], 8 * (math.prod(counts) + 1))
            if zlib.crc32(table) != self._entry["crc"]:
                raise Damaged
            self._table = np.frombuffer(table, "<u8")
        at, shape = 0, []
        for place, count, chunk, size in zip(position, counts, self._chunks, self.shape, strict=True):
            at = at * count + place
            shape.append(min(chunk, size - place * chunk))
        start, end = self._table[at : at + 2].tolist()
        data = isal_zlib.decompress(self._owner.bytes.read(start, end - start))
        if len(data) != math.prod(shape) * self.dtype.itemsize:
            raise Damaged
        return np.frombuffer(data, self.dtype).reshape(shape)


class TileFile(Container):
    """A repacked copy, open for reading.

    `repair` gives a sound container of the same file, for when a tile turns out to be damaged.
    """

    format = "HDF5"

    def __init__(self, path: Path, key: str, repair: Callable[[], Container]) -> None:
        self.bytes = Bytes(path)
        self._repair, self._lock = repair, threading.Lock()
        self._replacement: Container | None = None
        try:
            end = path.stat().st_size - _FOOTER.size
            size, crc = _FOOTER.unpack(self.bytes.read(end, _FOOTER.size))
            if size > end or self.bytes.read(0, len(_MAGIC)) != _MAGIC:
                raise Damaged
            raw = self.bytes.read(end - size, size)
            if zlib.crc32(raw) != crc or (header := json.loads(raw))["key"] != key:
                raise Damaged
        except (OSError, ValueError, Damaged) as error:
            self.close()
            raise Damaged from error
        self.attrs = header["attrs"]
        self.arrays = {name: _Tiles(self, name, entry) for name, entry in header["arrays"].items()}

    def replacement(self) -> Container:
        """The original file, opened the first time that the copy fails."""
        with self._lock:
            self._replacement = self._replacement or self._repair()
            return self._replacement

    def close(self) -> None:
        self.bytes.close()
        self.arrays = {}
        if self._replacement:
            self._replacement.close()
