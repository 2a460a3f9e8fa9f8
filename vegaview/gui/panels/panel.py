"""A side panel that works out its content only while it is in front."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from vegaview.workbench.tasks import Task
from vegaview.workbench.workbench import Workbench


class Panel(QWidget):
    """A side panel whose `refresh` is called `wait` ms after the last change of what `watched` gives.

    While the dates play, one that names its `working` task is refreshed as often as that allows.
    """

    def __init__(self, bench: Workbench, watched: Callable[[], object], wait: int = 0) -> None:
        super().__init__()
        self.bench = bench
        self.working: Task | None = None
        self._stale = True
        self._soon = QTimer(self, singleShot=True, interval=wait)
        self._soon.timeout.connect(self._catch_up)
        bench.watch(self._invalidate, watched)

    def _invalidate(self) -> None:
        self._stale = True
        if not (self.bench.playing and self.working and self._soon.isActive()):
            self._soon.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._soon.start()

    def _catch_up(self) -> None:
        if not (self._stale and self.isVisible()):
            return
        if self.bench.playing and self.working and self.bench.tasks.is_open(self.working):
            self._soon.start()
        else:
            self._stale = False
            self.refresh()

    def refresh(self) -> None:
        """Works out and shows the content."""
        raise NotImplementedError
