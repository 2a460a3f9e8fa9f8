"""The one way from the workbench's thread to worker threads and back."""

import contextlib
import queue
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, get_args

from vegaview.base import logs
from vegaview.base.errors import Cancelled, VegaviewError, os_cause
from vegaview.base.progress import Progress
from vegaview.workbench.events import Event

R = TypeVar("R")
Lane = Literal[
    "map", "ahead", "cursor", "pixel", "profile", "figures", "counts", "diagram", "files", "queue", "size", "download"
]
"""Each is one thread, so that slow work of one kind never holds up another."""
_News = Literal["progress", "partial", "done", "failed", "cancelled"]
_HEAD_START = 0.1
"""Seconds for the window to show a queued job before that competes with it for the interpreter."""
_SLOW = 0.3
"""Seconds after which a user wants to see progress."""


@dataclass(eq=False)
class Task:
    """A piece of work that is waiting or running."""

    title: str = ""
    """Tasks with a title are shown, with their progress."""
    progress: Progress = field(default_factory=Progress)
    share: float = 0.0
    text: str = "waiting"
    started: float | None = None

    @property
    def time_left(self) -> str:
        """An estimate in words; empty while it is too early for one."""
        if self.started is None or self.share < 0.02 or (spent := time.monotonic() - self.started) < 1:
            return ""
        left = spent * (1 - self.share) / self.share
        if left < 90:
            return f"{left:.0f} s left"
        return f"{left / 60:.0f} min left" if left < 5400 else f"{left / 3600:.1f} h left"


@dataclass(frozen=True)
class _Callbacks:
    done: Callable[[Any], object]
    failed: Callable[[VegaviewError], object]
    ended: Callable[[], object] | None


class Tasks:
    """Callbacks never leave the owner's thread: workers get only plain functions, and send back only data.

    The owner calls `deliver` whenever `wake` has been called, or else `wait`.
    """

    def __init__(self) -> None:
        self.failed = Event[VegaviewError]()
        self.left_out = Event[list[VegaviewError]]()
        """A task ended well, but had to pass over some input."""
        self.changed = Event[*tuple[()]]()
        """A task with a title began, got on, or ended."""
        self.wake: Callable[[], object] = lambda: None
        self._lanes = {name: ThreadPoolExecutor(1, f"vegaview-{name}") for name in get_args(Lane)}
        self._open: dict[Task, _Callbacks] = {}
        self._latest: dict[str, Task] = {}
        self._news = queue.SimpleQueue[tuple[Task, _News, Any]]()
        self._closed = False

    @property
    def titled(self) -> list[Task]:
        """The open tasks that are to be shown."""
        return [task for task in self._open if task.title]

    @property
    def idle(self) -> bool:
        """Whether nothing is waiting or running."""
        return not self._open

    def start(
        self,
        lane: Lane,
        work: Callable[[Progress], R],
        done: Callable[[R], object] = lambda _: None,
        title: str = "",
        *,
        failed: Callable[[VegaviewError], object] | None = None,
        ended: Callable[[], object] | None = None,
        key: str = "",
        let_finish: bool = False,
        slow_title: str = "",
    ) -> Task:
        """Queues some work. `ended` is called last, whatever the outcome.

        A task with a key cancels the one before it; with `let_finish`, only if that has not begun, or turns out
        to be slow. Work that is mostly quick gives a `slow_title`, under which it is shown once it is slow.
        """
        task, last_told = Task(title), 0.0
        if self._closed:
            return task

        def report(share: float, text: str) -> None:
            nonlocal last_told
            task.share, task.text = share, text
            if slow_title and task.started and time.monotonic() - task.started > _SLOW:
                task.title = slow_title
                if key and self._latest.get(key) is not task:
                    task.progress.cancel()
            if task.title and time.monotonic() - last_told > 0.1:
                last_told = time.monotonic()
                self._send(task, "progress")

        task.progress = Progress(report)
        if key:
            if not (let_finish and key in self._latest and self._latest[key].started):
                self.cancel(key)
            self._latest[key] = task
        self._open[task] = _Callbacks(done, failed or self.failed.emit, ended)
        self._lanes[lane].submit(self._run, task, work, _HEAD_START if lane == "queue" else 0)
        if title:
            self.changed.emit()
        return task

    def stream(
        self,
        lane: Lane,
        key: str,
        work: Callable[[Progress, Callable[[R], None]], R],
        arrived: Callable[[R], None],
        title: str = "",
        ended: Callable[[], object] | None = None,
    ) -> None:
        """As `start`, for work that sends partial results before it returns the last."""
        started: list[Task] = []

        def send(partial: R) -> None:
            if started:
                self._send(started[0], "partial", partial)

        started.append(self.start(lane, lambda progress: work(progress, send), arrived, title, ended=ended, key=key))

    def is_open(self, task: Task) -> bool:
        """Whether a task is still waiting or running."""
        return task in self._open

    def reveal(self, task: Task | None, title: str) -> None:
        """Shows a task that has turned out to be slow, if it is still open."""
        if task and task in self._open and not task.title and not task.progress.cancelled:
            task.title, task.text = title, "working"
            self.changed.emit()

    def cancel(self, key: str) -> None:
        """Cancels the latest task with this key."""
        if task := self._latest.pop(key, None):
            task.progress.cancel()

    def stop(self, task: Task) -> None:
        """Cancels a task. One that is still waiting leaves the list at once."""
        task.progress.cancel()
        if task.started is None:
            self._handle(task, "cancelled", None)

    def abandon_all(self) -> None:
        """Cancels every task, and drops whatever they may still send."""
        for task in self._open:
            task.progress.cancel()
            self._open[task] = _Callbacks(lambda _: None, lambda _: None, None)

    def _send(self, task: Task, kind: _News, value: Any = None) -> None:
        self._news.put((task, kind, value))
        self.wake()

    def _run(self, task: Task, work: Callable[[Progress], Any], wait: float) -> None:
        try:
            task.started = time.monotonic()
            time.sleep(wait)
            task.progress.check()
            with task.progress.in_charge():
                self._send(task, "done", work(task.progress))
        except Cancelled:
            self._send(task, "cancelled")
        except Exception as error:
            self._send(task, "failed", _for_the_user(error))

    def deliver(self) -> None:
        """Calls back for one piece of news from the workers, if there is any."""
        with contextlib.suppress(queue.Empty):
            news = self._news.get_nowait()
            self._handle(*news)

    def wait(self, timeout: float = 300) -> None:
        """Calls back until no task is left. Raises queue.Empty if none sends news for `timeout` seconds."""
        while self._open:
            self._handle(*self._news.get(timeout=timeout))

    def _handle(self, task: Task, kind: _News, value: Any) -> None:
        goes_on = kind in ("progress", "partial")
        callbacks = self._open.get(task) if goes_on else self._open.pop(task, None)
        if callbacks is None:
            return
        if task.title:
            self.changed.emit()
        wanted = not task.progress.cancelled
        try:
            if kind == "failed" and wanted:
                callbacks.failed(value)
            elif (kind == "partial" and wanted) or (kind == "done" and (wanted or task.title)):
                callbacks.done(value)  # a job that ended before its cancel came has written its files
            if kind == "done" and wanted and task.progress.left_out:
                self.left_out.emit(task.progress.left_out)
        finally:
            if callbacks.ended and not goes_on:
                callbacks.ended()

    def close(self) -> None:
        """Cancels everything, and waits for the threads."""
        self._closed = True
        self.abandon_all()
        for lane in self._lanes.values():
            lane.shutdown(cancel_futures=True)
        self._open.clear()


def _for_the_user(error: Exception) -> VegaviewError:
    """Without its traceback, whose frames would keep files alive and free them on the owner's thread."""
    if isinstance(error, VegaviewError):
        error.__cause__ = error.__context__ = None
        return error.with_traceback(None)
    if isinstance(error, OSError):
        return VegaviewError(f"{error.filename or 'A file'}: {os_cause(error)}")
    if isinstance(error, MemoryError):
        return VegaviewError("There is not enough memory for this; try a smaller region or period.")
    return VegaviewError(logs.unexpected(error))
