"""Progress, cancelling and ordered work on threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from vegaview.base.errors import Cancelled

T = TypeVar("T")
R = TypeVar("R")


class Progress:
    """Handed to a task, which reports through it and is stopped by it."""

    def __init__(self, listener: Callable[[float, str], None] | None = None) -> None:
        self._listener = listener
        self._stop = threading.Event()

    def cancel(self) -> None:
        self._stop.set()

    @property
    def cancelled(self) -> bool:
        return self._stop.is_set()

    def check(self) -> None:
        if self._stop.is_set():
            raise Cancelled

    def report(self, share: float, text: str) -> None:
        self.check()
        if self._listener:
            self._listener(share, text)

    def part(self, start: float, end: float) -> "Progress":
        """For a step that takes the shares from start to end of the whole."""
        part = Progress(lambda share, text: self.report(start + share * (end - start), text))
        part._stop = self._stop
        return part


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[T], R], items: Iterable[T], threads: int | None = None) -> Generator[R, None, None]:
    """work(item) for each item, in order, with only a few results held at a time."""
    threads = threads or cores()
    if threads == 1:
        yield from map(work, items)
        return
    pending: deque[Future[R]] = deque()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="vegaview-work")
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
