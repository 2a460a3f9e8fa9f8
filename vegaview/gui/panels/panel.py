"""A side panel that works out its content only while it is in front."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from vegaview.gui.shell.project import Project


class Panel(QWidget):
    def __init__(self, project: Project, *watched: str, wait: int = 0) -> None:
        """`refresh` is called `wait` ms after the last change of a watched field."""
        super().__init__()
        self.project, self.state, self.bridge = project, project.state, project.bridge
        self._stale = True
        self._soon = QTimer(self, singleShot=True, interval=wait)
        self._soon.timeout.connect(self._catch_up)
        project.state.watch(self.invalidate, *watched)

    def invalidate(self) -> None:
        self._stale = True
        self._soon.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._soon.start()

    def _catch_up(self) -> None:
        if self._stale and self.isVisible():
            self._stale = False
            self.refresh()

    def refresh(self) -> None:
        raise NotImplementedError
