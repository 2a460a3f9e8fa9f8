"""The bar along the window's foot: the cursor's readout, messages and progress."""

import time
from collections import deque

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtWidgets import QFrame, QLabel, QPlainTextEdit, QSizePolicy, QStatusBar

from vegaview.gui.dialogs import asking
from vegaview.gui.shell.task_rows import TaskRow
from vegaview.gui.widgets.controls import column, icon_button, prose, row
from vegaview.gui.widgets.icons import set_icon
from vegaview.workbench.messages import whole_sentence
from vegaview.workbench.tasks import Tasks

_LONGEST = 500


class MessageBar(QFrame):
    """The last message. It never blocks: a warning stays until it is closed or replaced, and good news fades."""

    needs = Signal(int)
    """The height that its text takes. Two lines always fit, so that the map seldom has to make room."""

    def __init__(self) -> None:
        super().__init__()
        self.text = prose()
        self.earlier = deque[str](maxlen=200)
        self._sign = icon_button("done", "Show the earlier messages", self.show_all)
        self.setObjectName("message")
        self.setLayout(layout := row(self._sign, self.text, icon_button("close", "Dismiss the message", self.hide)))
        layout.setStretch(1, 1)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._fade = QTimer(self, singleShot=True, interval=9000)
        self._fade.timeout.connect(self.hide)

    def _show(self, message: str, warning: bool) -> None:
        whole = whole_sentence(message)
        self.earlier.append(f"{time.strftime('%H:%M:%S')}   {whole}")
        shown = whole if len(whole) <= _LONGEST else f"{whole[:_LONGEST]}… View > Earlier messages has the rest."
        self.text.setText(shown.replace("/", "/\u200b"))
        set_icon(self._sign, "warning" if warning else "done")
        self.setProperty("warning", warning)
        self.style().polish(self)
        self.show()
        self._measure()

    def _measure(self) -> None:
        self.needs.emit(0 if self.isHidden() else self.text.heightForWidth(max(self.text.width(), 200)))

    def event(self, event: QEvent) -> bool:
        done = super().event(event)
        if event.type() in (QEvent.Type.Resize, QEvent.Type.HideToParent):
            self._measure()
        return done

    @property
    def message(self) -> str:
        """The text that is showing."""
        return "" if self.isHidden() else self.text.text().replace("\u200b", "")

    def warn(self, message: str) -> None:
        """Shows a warning."""
        self._fade.stop()
        self._show(message, warning=True)

    def tell(self, message: str) -> None:
        """Shows good news."""
        self._fade.start()
        self._show(message, warning=False)

    def show_all(self) -> None:
        """Opens the list of the messages so far, the newest first."""
        page = QPlainTextEdit("\n\n".join(reversed(self.earlier)), readOnly=True, placeholderText="There are none yet.")
        asking.sheet(self.window(), "Messages", column(page, margin=8), 720, 420)


class StatusBar(QStatusBar):
    """What is under the cursor, the last message, and the first running task."""

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self.fields = [QLabel() for _ in range(4)]
        for label, sample in zip(
            self.fields,
            ("88.888°N 188.888°W", "NAfr col 8888, line 8888", "FAPAR 0.888 ± 0.888 m²/m²", ""),
            strict=True,
        ):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setIndent(6)
            label.setMinimumWidth(label.fontMetrics().horizontalAdvance(sample) + 14)
            self.addWidget(label, int(not sample))
        self.fields[3].setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        least = 2 * self.fontMetrics().lineSpacing() + 7
        self.messages, self.task = MessageBar(), TaskRow(tasks)
        self.messages.needs.connect(lambda height: self.setFixedHeight(max(height + 6, least)))
        self.addWidget(self.messages, 5)
        self.messages.hide()
        self.setSizeGripEnabled(False)
        self.addPermanentWidget(self.task)
        self.setFixedHeight(least)
        self.task.hide()
        tasks.changed.connect(
            lambda: self.task.show_task(next(iter(tasks.titled), None), max(len(tasks.titled) - 1, 0))
        )

    def read_out(self, texts: tuple[str, ...]) -> None:
        """Shows place, pixel, value and flags."""
        for label, text in zip(self.fields, texts, strict=True):
            label.setText(text)
