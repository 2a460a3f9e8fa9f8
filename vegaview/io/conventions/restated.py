"""Containers and arrays seen with other attributes than their own, or with their own read only once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vegaview.io.containers.container import Array, Attrs, Container, Index


class _Remembered(Mapping[str, Any]):
    """The conventions ask for dozens of attributes, most of them absent, and HDF5 is slow to answer each."""

    def __init__(self, attrs: Attrs) -> None:
        self._attrs, self._names = attrs, dict.fromkeys(iter(attrs))
        self._read: dict[str, Any] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Any:
        if name not in self._names:
            raise KeyError(name)
        return self.get(name)

    def get(self, name: str, default: Any = None) -> Any:
        if name not in self._names:
            return default
        if name not in self._read:
            self._read[name] = self._attrs.get(name)
        return self._read[name]


class RestatedArray(Array):
    """An array's numbers under other attributes."""

    def __init__(self, array: Array, attrs: Attrs) -> None:
        self._array, self.attrs = array, attrs
        self.shape, self.dtype = array.shape, array.dtype

    @property
    def dims(self) -> tuple[str, ...]:
        return self._array.dims

    def read(self, index: Index) -> np.ndarray:
        return self._array.read(index)


class _RememberedArray(RestatedArray):
    """Dimensions are slow to look up in HDF5, so fields that NetCDF gives the same ones share the answer."""

    def __init__(self, array: Array, known: dict[object, tuple[str, ...]]) -> None:
        super().__init__(array, _Remembered(array.attrs))
        self._known = known

    @cached_property
    def dims(self) -> tuple[str, ...]:
        numbers = self._array.attrs.get("_Netcdf4Coordinates") if len(self.shape) > 1 else None
        if not isinstance(numbers, list):
            return self._array.dims
        key = tuple(numbers), self.shape
        if key not in self._known:
            self._known[key] = self._array.dims
        return self._known[key]


@dataclass
class Restated(Container):
    """The attributes and arrays of a container that stays open elsewhere."""

    format: str
    attrs: Attrs
    arrays: Mapping[str, Array]

    def close(self) -> None:
        pass


def remembering(container: Container) -> Container:
    """The container with each attribute read at most once."""
    if isinstance(container.attrs, dict):
        return container
    known: dict[object, tuple[str, ...]] = {}
    arrays = {key: _RememberedArray(array, known) for key, array in container.arrays.items()}
    return Restated(container.format, _Remembered(container.attrs), arrays)
