"""Background tasks on screen: progress, time left and cancel."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QProgressBar, QSizePolicy, QWidget

from vegaview.gui.widgets.controls import column, icon_button, row
from vegaview.workbench.tasks import Task, Tasks


class TaskRow(QWidget):
    """One task's title, progress and cancel button."""

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self.task: Task | None = None
        self.label, self.bar = QLabel(), QProgressBar(maximum=1000, textVisible=False)
        self.label.setTextFormat(Qt.TextFormat.PlainText)
        self.bar.setFixedSize(80, 10)
        self.cancel_button = icon_button("close", "Cancel", lambda: self.task and tasks.stop(self.task))
        self.setLayout(row(self.label, self.bar, self.cancel_button))

    def show_task(self, task: Task | None, more: int = 0) -> None:
        """Shows a task, and how many more are waiting; or hides the row."""
        self.task = task
        self.setVisible(task is not None)
        if task:
            state = task.time_left or ("waiting" if task.started is None else f"{task.share:.0%}")
            if task.progress.cancelled:
                state = "cancelling"
            self.label.setText(f"{task.title[:28]}: {state} (+{more})" if more else f"{task.title[:28]}: {state}")
            self.setToolTip(task.text)
            self.bar.setValue(round(1000 * task.share))


class TaskList(QWidget):
    """A row for each task that has a title."""

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks = tasks
        self.rows: list[TaskRow] = []
        self._layout = column()
        self.setLayout(self._layout)
        tasks.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        tasks = self._tasks.titled[:12]
        while len(self.rows) < len(tasks):
            self.rows.append(added := TaskRow(self._tasks))
            added.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            self._layout.addWidget(added)
        for at, each in enumerate(self.rows):
            each.show_task(tasks[at] if at < len(tasks) else None)
