"""The one way from worker threads into Qt's event loop."""

from PySide6.QtCore import QObject, Qt, Signal

from vegaview.workbench.tasks import Tasks


class Bridge(QObject):
    """Has the tasks deliver their news on the GUI thread."""

    _woken = Signal()

    def __init__(self, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks = tasks
        self._woken.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        tasks.wake = self._woken.emit

    def _deliver(self) -> None:
        self._tasks.deliver()
