"""The one way from the window to worker threads and back."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from vegaview.base import logs
from vegaview.base.errors import Cancelled, VegaviewError, os_cause
from vegaview.base.progress import Progress

R = TypeVar("R")
LANES = ("map", "ahead", "cursor", "pixel", "profile", "figures", "preview", "files", "queue")
"""Each is one thread, so that slow work of one kind never holds up another."""


_HEAD_START = 0.1
"""Seconds for the window to show a queued job before that competes with it for the interpreter."""


@dataclass(eq=False)
class Task:
    title: str = ""
    """Tasks with a title are shown, with their progress."""
    progress: Progress = field(default_factory=Progress)
    share: float = 0.0
    text: str = "waiting"
    started: float | None = None

    @property
    def time_left(self) -> str:
        if self.started is None or self.share < 0.02 or (spent := time.monotonic() - self.started) < 1:
            return ""
        left = spent * (1 - self.share) / self.share
        return (
            f"{left:.0f} s left"
            if left < 90
            else f"{left / 60:.0f} min left"
            if left < 5400
            else f"{left / 3600:.1f} h left"
        )


class Bridge(QObject):
    """Callbacks never leave the GUI thread: workers get only plain functions, and send back only data."""

    failed = Signal(str)
    tasks_changed = Signal()
    _arrived = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._lanes = {name: ThreadPoolExecutor(1, f"vegaview-{name}") for name in LANES}
        self._open: dict[Task, dict[str, Callable[[Any], None] | None]] = {}
        self._latest: dict[str, Task] = {}
        self._closed = False
        self._arrived.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def tasks(self) -> list[Task]:
        return [task for task in self._open if task.title]

    @property
    def idle(self) -> bool:
        return not self._open

    def start(
        self,
        lane: str,
        work: Callable[[Progress], R],
        done: Callable[[R], None],
        title: str = "",
        failed: Callable[[str], None] | None = None,
        key: str = "",
        let_finish: bool = False,
    ) -> Task:
        """A task with a key cancels the one before it; with `let_finish`, only if that has not begun."""
        task, last = Task(title), [0.0]
        if self._closed:
            return task

        def report(share: float, text: str) -> None:
            task.share, task.text = share, text
            if title and time.monotonic() - last[0] > 0.1:
                last[0] = time.monotonic()
                self._arrived.emit((task, "progress", None))

        task.progress = Progress(report)
        if key:
            if not (let_finish and key in self._latest and self._latest[key].started):
                self.cancel(key)
            self._latest[key] = task
        self._open[task] = {"done": done, "failed": failed or self.failed.emit, "cancelled": None}
        self._lanes[lane].submit(self._run, task, work, _HEAD_START * (lane == "queue"))
        if title:
            self.tasks_changed.emit()
        return task

    def stream(
        self, lane: str, key: str, work: Callable[[Progress, Callable[[R], None]], R], arrived: Callable[[R], None]
    ) -> None:
        """`work` may send partial results before it returns the last."""
        holder: list[Task] = []

        def send(partial: R) -> None:
            if holder:
                self._arrived.emit((holder[0], "partial", partial))

        holder.append(self.start(lane, lambda progress: work(progress, send), arrived, key=key))

    def cancel(self, key: str) -> None:
        if task := self._latest.pop(key, None):
            task.progress.cancel()

    def stop(self, task: Task) -> None:
        """A task that is still waiting leaves the list at once."""
        task.progress.cancel()
        if task.started is None:
            self._deliver((task, "cancelled", None))

    def _run(self, task: Task, work: Callable[[Progress], Any], wait: float) -> None:
        try:
            task.started = time.monotonic()
            time.sleep(wait)
            task.progress.check()
            outcome = "done", work(task.progress)
        except Cancelled:
            outcome = "cancelled", None
        except VegaviewError as error:
            outcome = "failed", str(error)
        except OSError as error:
            outcome = "failed", f"{error.filename or 'A file'}: {os_cause(error)}"
        except MemoryError:
            outcome = "failed", "There is not enough memory for this; try a smaller region or period."
        except Exception as error:
            outcome = "failed", logs.unexpected(error)
        self._arrived.emit((task, *outcome))

    def _deliver(self, message: tuple[Task, str, Any]) -> None:
        task, kind, value = message
        callbacks = self._open.get(task) if kind in ("progress", "partial") else self._open.pop(task, None)
        if callbacks is None:
            return
        if task.title:
            self.tasks_changed.emit()
        callback = callbacks.get("done" if kind == "partial" else kind)
        if callback and not (task.progress.cancelled and not (task.title and kind == "done")):
            callback(value)

    def close(self) -> None:
        """Cancels everything and waits for the threads."""
        self._closed = True
        for task in self._open:
            task.progress.cancel()
        for lane in self._lanes.values():
            lane.shutdown(cancel_futures=True)
        self._open.clear()
