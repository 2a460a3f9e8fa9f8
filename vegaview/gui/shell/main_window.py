"""The main window: its parts, joined by menus, pages and messages."""

from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PySide6.QtWidgets import QAbstractButton, QAbstractItemView, QApplication, QComboBox, QDialog, QStackedWidget

from vegaview.grid.regions import Region
from vegaview.gui.dialogs import question_form
from vegaview.gui.dialogs.leaving import may_leave
from vegaview.gui.getting.data_commands import ExampleRow
from vegaview.gui.shell.actions import Actions
from vegaview.gui.shell.context_menus import ContextMenus
from vegaview.gui.shell.toolbar import Rail
from vegaview.gui.shell.welcome import Welcome
from vegaview.gui.shell.window_parts import WindowParts
from vegaview.gui.widgets import icons
from vegaview.workbench import edits

FRAME = QSize(16, 40)
"""The most that a desktop adds around a window: borders and a title bar."""


def first_size(room: QSize) -> QSize:
    """The size of a new window, which fits the free part of the screen with its frame."""
    return (room - FRAME).boundedTo(QSize(1600, 960))


class MainWindow(WindowParts):
    """The application's one window."""

    def __init__(self) -> None:
        super().__init__()
        bench = self.bench
        self.commands = commands = Actions(self)
        self.toolbar.fill(commands)
        self.rail, self.menus = Rail(commands), ContextMenus(self, commands)
        self.welcome = Welcome(bench.tasks, commands["open"].trigger, commands["folder"].trigger, bench.open_demo)
        self.welcome.offer_data(commands["get_data"].trigger, ExampleRow(self.getting))
        self.welcome.offer_recent(self.saved_layout.recent, lambda path: bench.open([path]))
        self.pages = QStackedWidget()
        for page in (self.welcome, self.docks, self.validation):
            self.pages.addWidget(page)
        self.addToolBar(self.toolbar)
        self.addToolBar(Qt.ToolBarArea.RightToolBarArea, self.rail)
        self.setStatusBar(self.status)
        self.setCentralWidget(self.pages)
        self._connect()
        self.setWindowTitle("vegaview")
        self.setAcceptDrops(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.resize(first_size(self.screen().availableSize()))
        self.saved_layout.restore(self, self.docks)
        self._show_page()

    def _connect(self) -> None:
        bench = self.bench
        bench.warned.connect(self.messages.warn)
        bench.asked.connect(lambda question, answered: question_form.ask(self, question, answered))
        bench.told.connect(self.messages.tell)
        bench.opened.connect(self.saved_layout.add_recent)
        bench.cleared.connect(self._start_afresh)
        bench.watch(self._show_page, lambda: (bench.has_content, bench.chosen))
        self.docks.changed.connect(self._show_page)
        self.validation_wanted.connect(self._show_validation)
        self.map.read_out.connect(self.status.read_out)
        self.map.drawn.connect(self._region_drawn)

    def _start_afresh(self) -> None:
        self.messages.hide()
        self.docks.fold_empty()
        self.status.read_out(("", "", "", ""))
        self._show_validation(False)
        for dialog in self.findChildren(QDialog):
            dialog.close()
        if self.training:
            self.training.forget()
        if self.model_training:
            self.model_training.forget()

    def _show_page(self) -> None:
        series, before = self.bench.chosen, self.pages.currentWidget()
        if self.commands["validate"].isChecked():
            self.pages.setCurrentWidget(self.validation)
        elif self.bench.has_content or not all(dock.isHidden() for dock in self.docks.all.values()):
            self.pages.setCurrentWidget(self.docks)
            if before is not self.docks:
                self.map.first.setFocus()
        else:
            self.pages.setCurrentWidget(self.welcome)
            self.welcome.setFocus()
        if series is None:
            self.setWindowTitle("vegaview")
        else:
            self.setWindowTitle(f"{series.label}{' [SIMULATED]' if series.simulated else ''} – vegaview")

    def _show_validation(self, on: bool) -> None:
        self.commands["validate"].setChecked(on)
        self._show_page()

    def _region_drawn(self, region: Region) -> None:
        wants_statistics = self.in_front(self.regions)
        self.bench.apply(edits.add_regions(region))
        training = self.training is not None and self.training.isVisible()
        if wants_statistics or training or not self.bench.document.draft.source:
            self.bring(self.regions)
        else:
            self.bring(self.reprocess)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.bench.open([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def event(self, event: QEvent) -> bool:
        """The space bar plays the dates, unless the control that has the keyboard needs it."""
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            needs_it = isinstance(QApplication.focusWidget(), QAbstractButton | QAbstractItemView | QComboBox)
            if needs_it and event.key() == Qt.Key.Key_Space:
                event.accept()
                return True
        return super().event(event)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            icons.recolour(self)
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not may_leave(self, self.bench, self.close):
            event.ignore()
            return
        self.saved_layout.save(self, self.docks)
        for dialog in self.findChildren(QDialog):
            dialog.close()
        for timer in self.findChildren(QTimer):
            timer.stop()
        self.docks.changed.disconnect_all()
        for dock in self.docks.all.values():
            dock.hide()  # one that floats is a window of its own
        self.hide()
        self.bench.close()
