"""HDF5 and NetCDF-4 as a container.

h5py holds one lock for all files, so it is used for the structure only: plain data are read by offset, and
deflated chunks are inflated outside it.
"""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5f, h5l, h5o, h5p, h5t, h5z
from isal import igzip_lib

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Array, Bytes, Chunks, Container, Index, plain, read_contiguous

_INTERNAL = {"DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Coordinates", "_Netcdf4Dimid"}
_OWN_FILTERS = ([h5z.FILTER_DEFLATE], [h5z.FILTER_SHUFFLE, h5z.FILTER_DEFLATE])
_DAMAGED_BLOCK = "it is damaged or incomplete (a compressed block is damaged)"
_ELSEWHERE = "refers to data in other files, which vegaview does not follow"


class _Attrs(Mapping[str, Any]):
    """Attributes, read on demand through the low-level interface, which is several times as fast."""

    def __init__(self, owner: Any) -> None:
        self._owner = owner

    def __iter__(self) -> Iterator[str]:
        names: list[bytes] = []
        h5a.iterate(self._owner, names.append)
        return (name for raw in names if (name := raw.decode("utf-8", "replace")) not in _INTERNAL)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, name: str) -> Any:
        return self.get(name, "")

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and bool(h5a.exists(self._owner, name.encode()))

    def get(self, name: str, default: Any = None) -> Any:
        key = name.encode()
        if not h5a.exists(self._owner, key):
            return default
        try:
            attribute = h5a.open(self._owner, key)
            stored = attribute.get_type()
            kind, size = stored.get_class(), stored.get_size()
            if kind in (h5t.INTEGER, h5t.FLOAT):
                dtype, memory = ("i8", h5t.NATIVE_INT64) if kind == h5t.INTEGER else ("f8", h5t.NATIVE_DOUBLE)
            elif kind == h5t.STRING and not stored.is_variable_str():
                dtype, memory = f"S{size}", stored
            elif kind == h5t.VLEN:  # no convention needs these, and a damaged one crashes the library
                return default
            else:
                return plain(h5py.AttributeManager(h5py.HLObject(self._owner))[name])
            values = np.zeros(attribute.get_storage_size() // size, dtype)
            attribute.read(values, memory)
            return plain(values)
        except (OSError, RuntimeError, TypeError, ValueError):
            return default


class _Deflated(Chunks):
    def __init__(self, array: "_Dataset", chunks: tuple[int, ...]) -> None:
        super().__init__(chunks, array.dtype)
        self._id, self._shuffled = array.id, h5z.FILTER_SHUFFLE in array.filters

    def load(self, position: tuple[int, ...]) -> np.ndarray:
        corner = tuple(at * size for at, size in zip(position, self._chunks, strict=True))
        try:
            skipped, packed = self._id.read_direct_chunk(corner)
        except (OSError, RuntimeError, KeyError, MemoryError):  # the last where the dataset has no chunk at all
            skipped = 1  # never written: HDF5 supplies the fill value, or names the damage
        if skipped:
            box = tuple(slice(at, at + size) for at, size in zip(corner, self._chunks, strict=True))
            return np.asarray(h5py.Dataset(self._id)[box])
        size = math.prod(self._chunks) * self._dtype.itemsize
        inflater = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_ZLIB)  # it takes the GIL less often than zlib's form
        try:
            data = np.frombuffer(inflater.decompress(packed, size + 1), np.uint8)
        except igzip_lib.IsalError as error:  # type: ignore[misc]
            raise Unreadable(_DAMAGED_BLOCK) from error
        if data.size != size or not inflater.eof:
            raise Unreadable(_DAMAGED_BLOCK)
        if self._shuffled:
            data = _unshuffled(data.reshape(self._dtype.itemsize, -1))
        return data.view(self._dtype).reshape(self._chunks)


def _unshuffled(planes: np.ndarray) -> np.ndarray:
    """Interleaves the planes of first, second and further bytes. Shifts are several times as fast as copying bytes."""
    if len(planes) == 1:
        return planes[0]
    if len(planes) not in (2, 4):
        return np.stack(tuple(planes), axis=1).ravel()
    half = len(planes) // 2
    joined = _unshuffled(planes[half:]).astype(f"<u{len(planes)}")
    joined <<= 8 * half
    joined |= _unshuffled(planes[:half])
    return joined


class _Dataset(Array):
    def __init__(self, identifier: Any, source: Bytes | None) -> None:
        self.id, self._source = identifier, source
        self.shape, self.dtype, self.attrs = identifier.shape or (), identifier.dtype, _Attrs(identifier)
        self._offset = identifier.get_offset()
        self.filters: list[int] = []
        self._deflated: _Deflated | None = None
        if self._offset is not None:
            return
        plan = identifier.get_create_plist()
        if plan.get_layout() == h5d.VIRTUAL or plan.get_external_count():
            raise Unreadable(f"it {_ELSEWHERE}")
        if plan.get_layout() == h5d.CHUNKED:
            self.chunks = chunks = plan.get_chunk()
            if math.prod(chunks) * self.dtype.itemsize > limits.UNPACKED_BYTES:
                raise Unreadable(f"one block unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB")
            self.filters = [plan.get_filter(at)[0] for at in range(plan.get_nfilters())]
            if self.filters in _OWN_FILTERS:
                self._deflated = _Deflated(self, chunks)

    @cached_property
    def dims(self) -> tuple[str, ...]:
        if not h5a.exists(self.id, b"DIMENSION_LIST"):
            return ()
        dataset = h5py.Dataset(self.id)
        return tuple(
            dataset.file[refs[0]].name.lstrip("/") if len(refs) else "" for refs in dataset.attrs["DIMENSION_LIST"]
        )

    def read(self, index: Index) -> np.ndarray:
        if self._deflated:
            return self._deflated.read(index)
        if self._source and self._offset is not None and len(index) > 1 and self.dtype.isnative:
            return read_contiguous(self._source, self._offset, self.shape, self.dtype, index)
        return np.asarray(h5py.Dataset(self.id)[index])


class Hdf5(Container):
    """The datasets of an HDF5 or NetCDF-4 file, named by their paths in it."""

    format = "HDF5"

    def __init__(self, source: Path | IO[bytes]) -> None:
        self._bytes = Bytes(source) if isinstance(source, Path) else None
        self._opened: list[Any] = []
        try:
            access = h5p.create(h5p.FILE_ACCESS)
            if isinstance(source, Path):
                access.set_file_locking(False, False)
                self._file = _open(os.fsencode(source), access)
            else:
                access.set_fileobj_driver(h5py.h5fd.fileobj_driver, source)
                self._file = h5f.open(repr(source).encode("ascii", "replace"), h5f.ACC_RDONLY, access)
            self._opened.append(self._file)
            self.attrs = _Attrs(self._file)
            self.arrays = self._datasets()
        except BaseException:
            self.close()
            raise

    def _datasets(self) -> dict[str, Array]:
        links: list[tuple[bytes, int]] = []
        self._file.links.visit(lambda name, link: links.append((name, link.type)), info=True)
        arrays: dict[str, Array] = {}
        for name, kind in links:
            if kind == h5l.TYPE_EXTERNAL:
                raise Unreadable(f"it {_ELSEWHERE}")
            if kind == h5l.TYPE_HARD:
                self._opened.append(found := h5o.open(self._file, name))
                if isinstance(found, h5d.DatasetID):
                    with contextlib.suppress(TypeError):  # a type that NumPy has no match for
                        arrays[name.decode("utf-8", "replace")] = _Dataset(found, self._bytes)
        return arrays

    @property
    def has_huge_chunks(self) -> bool:
        """Whether one pixel would cost a whole layer's unpacking, in a file small enough to be repacked."""
        sizes = [(_pixels_in_chunk(a), math.prod(a.shape) * a.dtype.itemsize) for a in self.arrays.values()]
        return any(chunk > 1_000_000 for chunk, _ in sizes) and sum(size for _, size in sizes) < 400 << 20

    def close(self) -> None:
        while self._opened:
            self._opened.pop()._close()
        if self._bytes:
            self._bytes.close()


def _pixels_in_chunk(array: Array) -> int:
    """Of one map. A short last dimension, such as MODIS's three kernels, is part of the map, but the dates are not."""
    chunks = array.chunks or (0,)
    return math.prod(chunks[-2:] if len(chunks) > 2 and array.shape[-1] >= 8 else chunks)


def _open(name: bytes, access: Any) -> Any:
    try:
        return h5f.open(name, h5f.ACC_RDONLY, access)
    except OSError:
        with contextlib.suppress(OSError):  # the calling program may have it open, and HDF5 wants equal settings
            return h5f.open(name, h5f.ACC_RDONLY)
        raise


def attribute_of(path: Path, owner: str, name: str, default: Any) -> Any:
    """One attribute of the root ("/") or of a dataset."""
    with contextlib.closing(Hdf5(path)) as file:
        attrs = file.attrs if owner == "/" else file.arrays[owner].attrs
        return attrs.get(name, default)


class Unpacked(Hdf5):
    """An HDF5 file in a temporary stream, which is closed with it."""

    def __init__(self, source: contextlib.AbstractContextManager[IO[bytes]]) -> None:
        self._source = contextlib.ExitStack()
        super().__init__(self._source.enter_context(source))

    def close(self) -> None:
        super().close()
        self._source.close()
