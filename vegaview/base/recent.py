"""A cache of the things that were used last."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

V = TypeVar("V")


class Recent(Generic[V]):
    """Keeps values until their sizes add up to more than a budget. Safe to use from several threads."""

    def __init__(self, budget: int, size: Callable[[V], int] = lambda _: 1) -> None:
        self._budget, self._size, self._used = budget, size, 0
        self._values: OrderedDict[Hashable, V] = OrderedDict()
        self._lock = threading.Lock()

    @property
    def used(self) -> int:
        """The sum of the sizes of what it holds."""
        return self._used

    def get(self, key: Hashable) -> V | None:
        """The value, which then counts as used just now."""
        with self._lock:
            value = self._values.get(key)
            if value is not None:
                self._values.move_to_end(key)
            return value

    def put(self, key: Hashable, value: V) -> None:
        """Keeps a value, and drops the oldest ones to make room."""
        with self._lock:
            if key not in self._values:
                self._values[key] = value
                self._used += self._size(value)
            while self._used > self._budget:
                self._used -= self._size(self._values.popitem(last=False)[1])

    def obtain(self, key: Hashable, make: Callable[[], V]) -> V:
        """The value, made now if it is not there."""
        value = self.get(key)
        if value is None:
            self.put(key, value := make())
        return value

    def clear(self) -> None:
        """Drops everything."""
        with self._lock:
            self._values.clear()
            self._used = 0
