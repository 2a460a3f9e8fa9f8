"""Progress, cancelling and ordered work on threads."""

import contextlib
import contextvars
import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from vegaview.base.errors import Cancelled, VegaviewError

T = TypeVar("T")
R = TypeVar("R")


class Progress:
    """Handed to a task, which reports through it and is stopped by it."""

    def __init__(self, listener: Callable[[float, str], None] | None = None) -> None:
        self._listener = listener
        self._stop = threading.Event()
        self.left_out: list[VegaviewError] = []
        """Why some input was passed over without stopping the task. Whoever started the task tells the user."""

    def cancel(self) -> None:
        """Asks the task to stop."""
        self._stop.set()

    @property
    def cancelled(self) -> bool:
        """Whether the task was asked to stop."""
        return self._stop.is_set()

    def check(self) -> None:
        """Raises Cancelled if the task was asked to stop."""
        if self._stop.is_set():
            raise Cancelled

    def report(self, share: float, text: str) -> None:
        """Tells which share of the work is done, from 0 to 1, and what is going on. It also checks."""
        self.check()
        if self._listener:
            self._listener(share, text)

    def part(self, start: float, end: float) -> "Progress":
        """The progress of a step that takes the shares from start to end of the whole."""
        part = Progress(lambda share, text: self.report(start + share * (end - start), text))
        part._stop, part.left_out = self._stop, self.left_out
        return part

    def quiet(self) -> "Progress":
        """The progress of a step that stops with this one and tells what it leaves out, but reports no shares."""
        step = type(self)()
        step._stop, step.left_out = self._stop, self.left_out
        return step

    def leave_out(self, problem: VegaviewError) -> None:
        """Notes that some input had to be passed over."""
        if str(problem) not in map(str, self.left_out):
            self.left_out.append(problem)

    @contextlib.contextmanager
    def in_charge(self) -> Iterator["Progress"]:
        """Within the block, `current()` gives this progress."""
        token = _CURRENT.set(self)
        try:
            yield self
        finally:
            _CURRENT.reset(token)


class _Unattended(Progress):
    def leave_out(self, problem: VegaviewError) -> None:
        warnings.warn(f"left out: {problem}", stacklevel=2)


_CURRENT: contextvars.ContextVar[Progress] = contextvars.ContextVar("progress")


def current() -> Progress:
    """The progress of the task that this thread works for. A derived scene is stopped through it as it is read."""
    return _CURRENT.get(None) or _Unattended()


def cores() -> int:
    """How many processor cores this process may use."""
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
            pending.append(pool.submit(contextvars.copy_context().run, work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
