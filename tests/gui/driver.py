"""Works the window as a user would. File dialogs and questions get the answers that a test has queued."""

import gc

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from vegaview.gui.dialogs import asking
from vegaview.gui.shell.app import application
from vegaview.gui.shell.main_window import MainWindow
from vegaview.gui.widgets.chart_view import ChartGrid

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class Driver:
    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self.answers, self.questions = qtbot, [], []
        for name in ("files", "file", "folder", "new_file", "text", "one_of", "may_discard"):
            monkeypatch.setattr(asking, name, self._answer)
        ways = {True: "discard", False: "stay", "save": "save"}
        monkeypatch.setattr(asking, "how_to_leave", lambda *question: ways[self._answer(*question)])
        monkeypatch.setattr(asking, "confirmed", lambda *_: True)
        gc.disable()  # as the application does, so that Qt objects die on this thread
        application()
        self.start()

    def _answer(self, parent, *question):
        self.questions.append(question)
        return self.answers.pop(0)

    def start(self):
        self.window = MainWindow()
        self.window.resize(1366, 768)
        self.window.show()
        self.qtbot.waitExposed(self.window)
        self.window.activateWindow()
        self.bench, self.canvas = self.window.bench, self.window.map.first

    def close(self):
        self.answers.insert(0, True)  # unsaved results may go
        self.window.close()
        self.answers.clear()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()

    def settle(self):
        """Until nothing has happened for longer than the panels wait."""
        quiet = 0
        for _ in range(6000):
            self.qtbot.wait(15)
            drawing = any(grid.busy for grid in self.window.findChildren(ChartGrid))
            quiet = quiet + 1 if self.bench.tasks.idle and self.window.map.settled and not drawing else 0
            if quiet >= 10:
                return
        raise TimeoutError("the window never came to rest")

    def open(self, *paths):
        self.answers.append(list(paths))
        self.do("open")

    def do(self, name, *answers):
        self.answers += answers
        self.window.commands[name].trigger()
        self.settle()

    def point(self, lon, lat):
        return self.canvas.point_of(lon, lat).toPoint()

    def click(self, lon, lat, modifier=PLAIN):
        self.qtbot.mouseClick(self.canvas, LEFT, modifier, self.point(lon, lat))
        self.settle()

    def hover(self, at):
        self.qtbot.mouseMove(self.canvas, at + QPoint(3, 0))
        self.qtbot.mouseMove(self.canvas, at)
        self.settle()
        return [label.text() for label in self.window.status.fields]

    def drag(self, start, end):
        self.qtbot.mousePress(self.canvas, LEFT, PLAIN, start)
        self.qtbot.mouseMove(self.canvas, end)
        self.qtbot.mouseRelease(self.canvas, LEFT, PLAIN, end)

    def wheel(self, at, notches):
        event = QWheelEvent(
            QPointF(at),
            QPointF(at),
            QPoint(),
            QPoint(0, 120 * notches),
            Qt.MouseButton.NoButton,
            PLAIN,
            Qt.ScrollPhase.NoScrollPhase,
            False,
        )
        QApplication.sendEvent(self.canvas, event)

    def press(self, button, *answers):
        self.answers += answers
        self.qtbot.mouseClick(button, LEFT, PLAIN, QPoint(8, button.height() // 2))
        self.settle()

    def type(self, edit, text):
        edit.selectAll()
        self.qtbot.keyClicks(edit, text)
        self.qtbot.keyClick(edit, Qt.Key.Key_Return)
        self.settle()

    def choose(self, choice, text, *answers):
        self.answers += answers
        choice.setCurrentIndex(at := next(at for at in range(choice.count()) if text in choice.itemText(at)))
        choice.activated.emit(at)
        self.settle()

    def bring(self, panel):
        content = self.window.bring(panel)
        self.settle()
        return content

    @property
    def view(self):
        return self.bench.document.view

    @property
    def picture(self):
        return self.canvas.shown[0].picture

    @property
    def message(self):
        return self.window.messages.message
