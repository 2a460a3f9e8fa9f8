"""The simplest HDF5, read directly: one group of uncompressed arrays in the original file format.

That is what unpacked LSA SAF products are, and a profile opens thousands of them. This takes a quarter of h5py's
time and needs no lock. Whatever it does not know raises NotPlain, and goes to h5py. The layout is that of the
HDF Group's File Format Specification: superblock 0, object headers 1.
"""

import contextlib
import functools
import math
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Array, Bytes, Container, Index, plain, read_contiguous

MAGIC = b"\x89HDF\r\n\x1a\n"
_SPACE, _TYPE, _LAYOUT, _ATTRIBUTE, _MORE, _GROUP = 0x01, 0x03, 0x08, 0x0C, 0x10, 0x11
_HARMLESS = {0x00, 0x04, 0x05, 0x0D, 0x0E, 0x12}  # padding, fill values, comments, times
_MESSAGE, _PAIR, _SIZES = struct.Struct("<HHB3x"), struct.Struct("<QQ"), struct.Struct("<BxHHH")
_IEEE = {4: struct.pack("<4BI", 23, 8, 0, 23, 127), 8: struct.pack("<4BI", 52, 11, 0, 52, 1023)}
"""By size: the place and width of the exponent and of the mantissa, and the exponent's bias."""
_ANY_LENGTH_TEXT, _SCALAR = (b"\x19\x01", b"\x19\x11", b"\x19\x21"), b"\x01\x00"
_HEAD = 1 << 14
_MOST_STRUCTURE = 4 << 20  # bytes read in all, so that addresses that lead in a circle come to an end


class NotPlain(Exception):
    """The file needs the HDF5 library."""


def stated_size(head: bytes) -> int | None:
    """The size that the superblock, of any version, gives the file."""
    if not head.startswith(MAGIC) or len(head) < 64:
        return None
    version = head[8]
    width, start = (head[13], 24 + 4 * version) if version < 2 else (head[9], 12)
    return int.from_bytes(head[start + 2 * width : start + 3 * width], "little")


@functools.lru_cache(maxsize=256)
def _dtype(message: bytes) -> np.dtype:
    kind, bits, size = message[0] & 15, message[1], int.from_bytes(message[4:8], "little")
    if kind == 3:
        return np.dtype(f"S{size}")
    if kind > 1 or size not in (1, 2, 4, 8) or message[8:12] != struct.pack("<HH", 0, 8 * size):
        raise NotPlain
    if kind == 1 and (bits & ~1, message[2], message[12:20]) != (0x20, 8 * size - 1, _IEEE.get(size)):
        raise NotPlain
    order = ">" if bits & 1 else "<"
    if kind == 1:
        return np.dtype(f"{order}f{size}")
    letter = "i" if bits & 8 else "u"
    return np.dtype(f"{order}{letter}{size}")


def _shape(message: bytes) -> tuple[int, ...]:
    if message[0] != 1:
        raise NotPlain
    return struct.unpack_from(f"<{message[1]}Q", message, 8)


def _heap_text(path: Path, reference: bytes) -> bytes:
    """A text of variable length from the global heap. The HDF5 library would loop for ever on a damaged one."""
    length, address, wanted = struct.unpack("<IQI", reference.ljust(16, b"\xff"))
    if not length:
        return b""
    with contextlib.closing(Bytes(path)) as source:
        room = path.stat().st_size - address
        mark, size = struct.unpack("<4s4xQ", source.read(address, 16)) if room >= 16 else (b"", 0)
        heap = source.read(address, size) if mark == b"GCOL" and size <= min(room, limits.TEXT_BYTES) else b""
    at = 16
    while at + 16 <= len(heap):
        number, size = struct.unpack_from("<H6xQ", heap, at)
        if number == wanted and size == length <= len(heap) - at - 16:
            return bytes(heap[at + 16 : at + 16 + size])
        at += 16 + (size + 7 & -8)
    raise Unreadable("it is damaged or incomplete (the text of an attribute is lost)")


class _Attrs(Mapping[str, Any]):
    def __init__(self, messages: dict[bytes, bytes], path: Path, owner: str) -> None:
        self._messages, self._path, self._owner = messages, path, owner

    def __iter__(self) -> Iterator[str]:
        return (name.decode("utf-8", "replace") for name in sorted(self._messages))

    def __len__(self) -> int:
        return len(self._messages)

    def __getitem__(self, name: str) -> Any:
        return self.get(name, "")

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name.encode() in self._messages

    def get(self, name: str, default: Any = None) -> Any:
        message = self._messages.get(name.encode())
        if message is None:
            return default
        _, name_size, type_size, space_size = _SIZES.unpack_from(message)
        type_at = 8 + (name_size + 7 & -8)
        space_at = type_at + (type_size + 7 & -8)
        data_at = space_at + (space_size + 7 & -8)
        if message[type_at : type_at + 2] in _ANY_LENGTH_TEXT and message[space_at : space_at + 2] == _SCALAR:
            return plain(_heap_text(self._path, message[data_at : data_at + 16]))
        try:
            count = math.prod(_shape(message[space_at : space_at + space_size]))
            if not count:
                return []
            dtype = _dtype(message[type_at:space_at])
            values = np.frombuffer(message, dtype, count, data_at).tolist()
        except (NotPlain, LookupError, ValueError, TypeError, OverflowError, struct.error):
            from vegaview.io.containers.hdf5 import attribute_of

            return attribute_of(self._path, self._owner, name, default)
        if count == 1 and dtype.kind != "S":
            return values[0]
        return plain(values)


class _Dataset(Array):
    def __init__(self, messages: dict[int, bytes], attrs: _Attrs, source: Bytes, end: int) -> None:
        self.shape, self.dtype, self.attrs = _shape(messages[_SPACE]), _dtype(messages[_TYPE]), attrs
        layout, self._source = messages[_LAYOUT], source
        kind, at = (layout[1], 2) if layout[0] == 3 else (layout[2], 8)
        self._offset = int.from_bytes(layout[at : at + 8], "little")
        within = self._offset + math.prod(self.shape) * self.dtype.itemsize <= end
        is_map = len(self.shape) == 2 and 0 not in self.shape and self.dtype.kind != "S" and self.dtype.isnative
        if layout[0] > 3 or kind != 1 or not (within and is_map):
            raise NotPlain

    def read(self, index: Index) -> np.ndarray:
        return read_contiguous(self._source, self._offset, self.shape, self.dtype, index)


class PlainHdf5(Container):
    """An HDF5 file of `size` bytes, read without the library. Raises NotPlain where that cannot be done."""

    format = "HDF5"

    def __init__(self, path: Path, size: int) -> None:
        self._path, self._size, self._bytes = path, size, Bytes(path)
        self._allowance = _MOST_STRUCTURE
        try:
            self._head = head = bytes(self._bytes.read(0, min(size, _HEAD)))
            if head[:9] != MAGIC + b"\0" or head[13:15] != b"\x08\x08" or any(head[24:32]):
                raise NotPlain
            root, self.attrs = self._object(_PAIR.unpack_from(head, 56)[1], "/")
            members = list(self._members(*_PAIR.unpack_from(root[_GROUP])))
            self.arrays = {name: _Dataset(*self._object(at, name), self._bytes, size) for name, at in members}
            if len(self.arrays) < len(members):  # damage has given two of them one name
                raise NotPlain
        except (NotPlain, LookupError, ValueError, TypeError, struct.error) as error:
            self.close()
            raise NotPlain from error

    def _read(self, at: int, size: int) -> bytes:
        self._allowance -= size
        if self._allowance < 0 or at + size > self._size:
            raise NotPlain
        return self._head[at : at + size] if at + size <= len(self._head) else bytes(self._bytes.read(at, size))

    def _object(self, address: int, name: str) -> tuple[dict[int, bytes], _Attrs]:
        version, left, size = struct.unpack("<BxH4xI", self._read(address, 12))
        blocks = [(address + 16, size)]
        messages: dict[int, bytes] = {}
        attributes: dict[bytes, bytes] = {}
        while blocks and version == 1:
            block, at = self._read(*blocks.pop()), 0
            while at + 8 <= len(block) and left:
                kind, size, flags = _MESSAGE.unpack_from(block, at)
                body, at, left = block[at + 8 : at + 8 + size], at + 8 + size, left - 1
                if kind == _ATTRIBUTE and body[0] == 1 and not flags & 2:
                    attributes[body[8 : body.index(0, 8)]] = body
                elif kind == _MORE:
                    blocks.append(_PAIR.unpack_from(body))
                elif kind in (_SPACE, _TYPE, _LAYOUT, _GROUP) and not flags & 2:  # 2: it is shared, and lies elsewhere
                    messages.setdefault(kind, body)
                elif kind not in _HARMLESS:
                    raise NotPlain
        if left or version != 1 or b"DIMENSION_LIST" in attributes:
            raise NotPlain
        return messages, _Attrs(attributes, self._path, name)

    def _members(self, tree: int, heap: int) -> Iterator[tuple[str, int]]:
        heap_mark, size, names_at = struct.unpack("<4s4xQ8xQ", self._read(heap, 32))
        tree_mark, level, count = struct.unpack("<4sxBH", self._read(tree, 8))
        if (heap_mark, tree_mark, level) != (b"HEAP", b"TREE", 0):
            raise NotPlain
        names = self._read(names_at, size)
        for _, node in _PAIR.iter_unpack(self._read(tree + 24, 16 * count)):
            mark, entries = struct.unpack("<4s2xH", self._read(node, 8))
            if mark != b"SNOD":
                raise NotPlain
            for name_at, address in struct.iter_unpack("<QQ24x", self._read(node + 8, 40 * entries)):
                yield names[name_at : names.index(0, name_at)].decode("utf-8", "replace"), address

    def close(self) -> None:
        self._bytes.close()
