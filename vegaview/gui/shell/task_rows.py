"""Background tasks on screen: progress, time left and cancel."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QProgressBar, QSizePolicy, QWidget

from vegaview.gui.shell.bridge import Bridge, Task
from vegaview.gui.widgets.controls import column, icon_button, row


class TaskRow(QWidget):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self.task: Task | None = None
        self.label, self.bar = QLabel(), QProgressBar(maximum=1000, textVisible=False)
        self.label.setTextFormat(Qt.TextFormat.PlainText)
        self.bar.setFixedSize(80, 10)
        self.cancel_button = icon_button("close", "Cancel", lambda: self.task and bridge.stop(self.task))
        self.setLayout(row(self.label, self.bar, self.cancel_button))

    def show_task(self, task: Task | None, more: int = 0) -> None:
        self.task = task
        self.setVisible(task is not None)
        if task:
            state = (
                "cancelling"
                if task.progress.cancelled
                else task.time_left or ("waiting" if task.started is None else f"{task.share:.0%}")
            )
            self.label.setText(f"{task.title[:28]}: {state}" + f" (+{more})" * bool(more))
            self.setToolTip(task.text)
            self.bar.setValue(round(1000 * task.share))


class TaskList(QWidget):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._bridge = bridge
        self.rows: list[TaskRow] = []
        self._layout = column()
        self.setLayout(self._layout)
        bridge.tasks_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        tasks = self._bridge.tasks[:12]
        while len(self.rows) < len(tasks):
            self.rows.append(added := TaskRow(self._bridge))
            added.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            self._layout.addWidget(added)
        for at, each in enumerate(self.rows):
            each.show_task(tasks[at] if at < len(tasks) else None)
