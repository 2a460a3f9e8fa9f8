"""The main window: its parts, joined by menus, pages and messages."""

from pathlib import Path

from PySide6.QtCore import QEvent, QSize, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QDialog, QStackedWidget

from vegaview.grid.regions import Region
from vegaview.gui.dialogs import asking, question_form
from vegaview.gui.shell.actions import Actions
from vegaview.gui.shell.bars import MessageBar, Welcome
from vegaview.gui.shell.window_parts import WindowParts
from vegaview.gui.widgets import icons
from vegaview.workbench import edits


class MainWindow(WindowParts):
    """The application's one window."""

    def __init__(self) -> None:
        super().__init__()
        bench = self.bench
        self.commands = commands = Actions(self)
        self.toolbar.fill(commands)
        self.welcome = Welcome(bench.tasks, commands["open"].trigger, commands["folder"].trigger, bench.open_demo)
        self.pages = QStackedWidget()
        for page in (self.welcome, self.splitters["whole"], self.validation):
            self.pages.addWidget(page)
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        self.setCentralWidget(self.pages)
        self.messages = MessageBar(self.pages)
        self._connect()
        self.setWindowTitle("vegaview")
        self.setAcceptDrops(True)
        self.resize(self.screen().availableSize().boundedTo(QSize(1500, 900)))
        self.saved_layout.restore(self, self.splitters)

    def _connect(self) -> None:
        bench = self.bench
        bench.warned.connect(self.messages.warn)
        bench.asked.connect(lambda question, answered: question_form.ask(self, question, answered))
        bench.told.connect(self.messages.tell)
        bench.opened.connect(self.saved_layout.add_recent)
        bench.cleared.connect(self._start_afresh)
        bench.watch(self._show_page, lambda: (bench.catalogue, bench.chosen))
        self.validation_wanted.connect(self._show_validation)
        self.map.read_out.connect(self.status.read_out)
        self.map.drawn.connect(self._region_drawn)

    def _start_afresh(self) -> None:
        self.messages.hide()
        self.status.read_out(("", "", "", ""))
        self._show_validation(False)
        for dialog in self.findChildren(QDialog):
            dialog.close()
        if self.training:
            self.training.forget()
        if self.model_training:
            self.model_training.forget()

    def _show_page(self) -> None:
        catalogue, series = self.bench.catalogue, self.bench.chosen
        something = bool(catalogue.series or catalogue.tables)
        self.pages.setCurrentIndex(2 if self.commands["validate"].isChecked() else int(something))
        self.messages.raise_()
        if series is None:
            self.setWindowTitle("vegaview")
        else:
            self.setWindowTitle(f"{series.label}{' [SIMULATED]' if series.simulated else ''} – vegaview")

    def _show_validation(self, on: bool) -> None:
        self.commands["validate"].setChecked(on)
        self._show_page()

    def _region_drawn(self, region: Region) -> None:
        self.bench.apply(edits.add_regions(region))
        training = self.training is not None and self.training.isVisible()
        if self.tabs.currentWidget() is self.regions or training or not self.bench.document.draft.source:
            self.bring(self.regions)
        else:
            panel = self.bring(self.reprocess)
            if region.is_box:
                panel.run()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.bench.open([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.messages.place()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            icons.recolour(self)
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.bench.unsaved and not asking.may_discard(self, self.bench.unsaved):
            event.ignore()
            return
        self.saved_layout.save(self, self.splitters)
        for dialog in self.findChildren(QDialog):
            dialog.close()
        for timer in self.findChildren(QTimer):
            timer.stop()
        self.hide()
        self.bench.close()
