"""Typed events, which mypy checks at both ends."""

from collections.abc import Callable
from typing import Generic, TypeVarTuple

Arguments = TypeVarTuple("Arguments")


class Event(Generic[*Arguments]):
    """Calls its listeners, in the order in which they connected, on the thread that emits it."""

    def __init__(self) -> None:
        self._listeners: list[Callable[[*Arguments], object]] = []

    def connect(self, listener: Callable[[*Arguments], object]) -> None:
        """Adds a listener."""
        self._listeners.append(listener)

    def emit(self, *arguments: *Arguments) -> None:
        """Calls every listener."""
        for listener in list(self._listeners):
            listener(*arguments)

    def disconnect_all(self) -> None:
        """Removes every listener."""
        self._listeners.clear()
