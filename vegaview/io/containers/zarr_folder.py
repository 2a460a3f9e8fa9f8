"""Zarr folders of format 2 and 3 as a container, with the attributes that xarray keeps in them."""

import base64
import binascii
import contextlib
import math
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.io.containers.cf_axes import Values
from vegaview.io.containers.container import Array, Chunks, Container, Index, plain

_SAFE_CODECS = {
    "adler32", "astype", "bitround", "blosc", "bytes", "bz2", "cast_value", "crc32", "crc32c", "delta",
    "fixedscaleoffset", "fletcher32", "gzip", "jenkins_lookup3", "lz4", "lzma", "packbits", "quantize", "scale_offset",
    "sharding_indexed", "shuffle", "transpose", "vlen-bytes", "vlen-utf8", "zlib", "zstd",
}  # fmt: skip
"""Those that only turn bytes into numbers. Others, such as pickle, could run code or fetch data."""
_NOT_CF = ("_ARRAY_DIMENSIONS", "_CRS")


def _plain_attributes(node: Any) -> dict[str, Any]:
    return {name: plain(value) for name, value in node.attrs.items() if name not in _NOT_CF and value is not None}


def _codec_names(described: Any) -> Iterator[str]:
    """The codecs in a part of an array's metadata, those inside a shard included."""
    if isinstance(described, list | tuple):
        for each in described:
            yield from _codec_names(each)
    elif isinstance(described, dict):
        yield str(described.get("id") or described.get("name")).removeprefix("numcodecs.")
        for key in ("codecs", "index_codecs"):
            yield from _codec_names((described.get("configuration") or {}).get(key))
    elif described is not None:
        yield str(described.codec_id)


def _fill(stored: Any, stated: Any) -> Any:
    """CF's _FillValue. xarray keeps it as the fill of format 2, and in format 3 as an attribute, floats in base 64."""
    if stated is None and stored.metadata.zarr_format == 2 and stored.fill_value is not None:
        return plain(stored.fill_value)
    if isinstance(stated, str) and stored.dtype.kind == "f":
        with contextlib.suppress(binascii.Error, struct.error):
            return struct.unpack("<d", base64.b64decode(stated, validate=True))[0]
    return stated


class _Variable(Array, Chunks):
    def __init__(self, key: str, stored: Any) -> None:
        described = stored.metadata.to_dict()
        for codec in _codec_names([described.get(part) for part in ("codecs", "filters", "compressor")]):
            if codec not in _SAFE_CODECS:
                raise Unreadable(f"its array {key} is encoded with '{codec}', which vegaview does not run")
        self._stored, self.shape, self.chunks = stored, stored.shape, stored.chunks
        attrs = _plain_attributes(stored)
        self.dtype = stored.dtype
        if self.dtype.kind == "M":
            self.dtype = np.dtype(float)
            attrs |= {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
        elif self.dtype.kind not in "iuf":
            self.dtype = np.dtype(object)
        elif (fill := _fill(stored, attrs.get("_FillValue"))) is not None:
            attrs["_FillValue"] = fill
        if math.prod(stored.shards or self.chunks) * self.dtype.itemsize > limits.UNPACKED_BYTES * 64:
            raise Unreadable(f"one shard unpacks to more than the limit of {limits.UNPACKED_BYTES >> 24} GiB")
        if math.prod(self.chunks) * max(stored.dtype.itemsize, 1) > limits.UNPACKED_BYTES:
            raise Unreadable(f"one block unpacks to more than the limit of {limits.UNPACKED_BYTES >> 20} MiB")
        if not all(self.chunks):
            if all(self.shape):
                raise Unreadable(f"its array {key} has chunks of no size")
            self.chunks = tuple(size or 1 for size in self.chunks)
        self.attrs = attrs
        named = described.get("dimension_names") or stored.attrs.get("_ARRAY_DIMENSIONS")
        fits = isinstance(named, list | tuple) and len(named) == len(self.shape) and all(named)
        self.dimensions = tuple(map(str, named)) if fits else ()
        Chunks.__init__(self, self.chunks, self.dtype)

    @property
    def dims(self) -> tuple[str, ...]:
        return self.dimensions

    def read(self, index: Index) -> np.ndarray:
        if not self.shape:
            return self.load(())
        if all(
            part.step == 1 and part.stop - part.start >= min(chunk, size) for part, chunk, size in self._along(index)
        ):
            return self._decoded(index)  # whole chunks, which the library unpacks side by side
        return Chunks.read(self, index)

    def _along(self, index: Index) -> Iterator[tuple[slice, int, int]]:
        return zip(index, self._chunks, self.shape, strict=True)

    def load(self, position: tuple[int, ...]) -> np.ndarray:
        sizes = zip(position, self._chunks, strict=True)
        return self._decoded(tuple(slice(at * size, (at + 1) * size) for at, size in sizes))

    def _decoded(self, index: Index) -> np.ndarray:
        data = np.asarray(self._stored[index])
        if data.dtype.kind == "M":
            return np.asarray((data - np.datetime64("1970-01-01")) / np.timedelta64(1, "s"))
        return data.astype(self.dtype, copy=False)


class ZarrFolder(Container):
    """The arrays of a Zarr group on a local disk, named by their paths in it."""

    format = "Zarr"

    def __init__(self, path: Path) -> None:
        variables: dict[str, _Variable] = {}
        arrays: dict[str, Array] = {}
        with warnings.catch_warnings(action="ignore"):  # of files that are no part of the hierarchy
            # The consolidated copy of the metadata is passed over, since it goes stale when a folder is appended to.
            root = zarr.open(LocalStore(path, read_only=True), mode="r", use_consolidated=False)
            if not isinstance(root, zarr.Group):
                raise Unreadable("it is a single Zarr array without coordinates; open the folder around it")
            for key, stored in _members(root):
                variables[key] = variable = _Variable(key, stored)
                if len(variables) > limits.VARIABLES_IN_FILE:
                    raise Unreadable(f"it has more variables than the limit of {limits.VARIABLES_IN_FILE:,}")
                system = stored.attrs.get("_CRS")  # as GDAL writes it
                if isinstance(system, dict) and "wkt" in system and "grid_mapping" not in variable.attrs:
                    arrays[f"{key}_crs"] = Values(np.array(0), (), {"crs_wkt": system["wkt"]})
                    variable.attrs = {**variable.attrs, "grid_mapping": f"{key.rpartition('/')[2]}_crs"}
        for key, variable in variables.items():
            variable.dimensions = tuple(_dimension(key, name, variables) for name in variable.dimensions)
            for name, size in zip(variable.dimensions, variable.shape, strict=False):
                if name in variables and variables[name].shape != (size,) and len(variables[name].shape) == 1:
                    raise Unreadable(f"its arrays {key} and {name} differ in length; is it still being written?")
        self.attrs = _plain_attributes(root)
        self.arrays = dict(sorted((arrays | variables).items()))

    def close(self) -> None:
        """Nothing stays open between reads."""


def _members(group: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    if depth > 8:
        raise Unreadable("its groups are nested more than 8 deep")
    for _, member in group.members():
        if isinstance(member, zarr.Group):
            yield from _members(member, depth + 1)
        else:
            yield member.path, member


def _dimension(key: str, name: str, variables: dict[str, _Variable]) -> str:
    """A dimension's name with its group: that of the nearest coordinate so named, as in NetCDF."""
    group = key
    while group:
        group = group.rpartition("/")[0]
        if (found := f"{group}/{name}".lstrip("/")) in variables:
            return found
    return name
