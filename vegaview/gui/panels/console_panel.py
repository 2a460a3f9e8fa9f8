"""The Python console: what has run, above a field for the next statements."""

import os

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase, QGuiApplication, QKeyEvent, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from vegaview.gui.widgets.controls import column
from vegaview.workbench.scripting import GREETING, Interpreter
from vegaview.workbench.workbench import Workbench

_MOST_LINES, _MOST_PRINTED = 6, 20_000
Key = Qt.Key


class Prompt(QPlainTextEdit):
    """The field in which the user types. It grows with its lines."""

    def __init__(self, interpreter: Interpreter, output: QPlainTextEdit) -> None:
        super().__init__(placeholderText="Python. Enter runs, Shift+Enter adds a line, ↑ recalls")
        self._interpreter, self._output = interpreter, output
        self._history: list[str] = []
        self._back = 0
        """How far into the history the text is."""
        self.setAccessibleName("Python")
        self.setFont(output.font())
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.blockCountChanged.connect(self._fit)
        self.textChanged.connect(lambda: self.setTabChangesFocus(not self.toPlainText()))
        self.setTabChangesFocus(True)
        self._fit()

    def _fit(self) -> None:
        self.setFixedHeight(min(self.blockCount(), _MOST_LINES) * self.fontMetrics().lineSpacing() + 14)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, cursor = event.key(), self.textCursor()
        before = cursor.block().text()[: cursor.positionInBlock()]
        if key in (Key.Key_Return, Key.Key_Enter):
            shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            if shifted or self._interpreter.is_unfinished(self.toPlainText()):
                indent = len(before) - len(before.lstrip()) + (4 if before.endswith(":") else 0)
                self.insertPlainText("\n".ljust(1 + indent))
            else:
                self._run()
        elif key == Key.Key_Backtab:
            self._output.setFocus()
        elif key == Key.Key_Tab:
            self._complete(before)
        elif key == Key.Key_Up and cursor.blockNumber() == 0:
            self._recall(self._back + 1)
        elif key == Key.Key_Down and cursor.blockNumber() == self.blockCount() - 1:
            self._recall(self._back - 1)
        else:
            super().keyPressEvent(event)

    def _recall(self, back: int) -> None:
        if 0 <= back <= len(self._history):
            self._back = back
            self.setPlainText(self._history[-back] if back else "")
            self.moveCursor(QTextCursor.MoveOperation.End)

    def _complete(self, before: str) -> None:
        begun, names = self._interpreter.completions(before)
        shared = os.path.commonprefix(names)  # noqa: RUF071 - these are no paths
        self.insertPlainText(shared[len(begun) :] if begun else "    ")
        if len(names) > 1:
            self._print("  ".join(name.rpartition(".")[2] for name in names))

    def _print(self, text: str) -> None:
        self._output.appendPlainText(text if len(text) <= _MOST_PRINTED else f"…{text[-_MOST_PRINTED:]}")
        self._output.moveCursor(QTextCursor.MoveOperation.End)

    def _run(self) -> None:
        source = self.toPlainText().rstrip()
        if not source:
            return
        self._history.append(source)
        self._recall(0)
        self._print(">>> " + source.replace("\n", "\n... "))
        self._output.repaint()
        QGuiApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            printed = self._interpreter.run(source)
        finally:
            QGuiApplication.restoreOverrideCursor()
        if printed:
            self._print(printed.removesuffix("\n"))


class ConsolePanel(QWidget):
    """The Console panel."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.output = QPlainTextEdit(GREETING.rstrip(), readOnly=True, maximumBlockCount=2000)
        self.output.setObjectName("console")
        self.output.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.output.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.prompt = Prompt(Interpreter(bench), self.output)
        self.setLayout(layout := column(self.output, self.prompt))
        layout.setSpacing(2)
