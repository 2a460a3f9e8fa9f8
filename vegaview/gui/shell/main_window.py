"""The main window. It only assembles the panels."""

import importlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QDialog, QMainWindow, QSplitter, QStackedWidget, QTabWidget, QWidget

from vegaview.grid.regions import Region
from vegaview.gui.dialogs import asking
from vegaview.gui.map.map_area import MapArea
from vegaview.gui.panels.data_panel import DataPanel
from vegaview.gui.panels.display_panel import DisplayPanel
from vegaview.gui.panels.flags_panel import FlagsPanel
from vegaview.gui.shell.actions import Actions
from vegaview.gui.shell.bars import MessageBar, StatusBar, Welcome
from vegaview.gui.shell.project import Project
from vegaview.gui.shell.saved_layout import Memory
from vegaview.gui.shell.timeline import Timeline
from vegaview.gui.shell.toolbar import Toolbar
from vegaview.gui.widgets import icons
from vegaview.gui.widgets.controls import Lazy, column, holder
from vegaview.io.tables.sites import Site
from vegaview.processing.plan import input_series


def _later(module: str, name: str, *arguments: Any) -> Lazy:
    return Lazy(lambda: getattr(importlib.import_module(f"vegaview.gui.panels.{module}"), name)(*arguments))


def _split(orientation: Qt.Orientation, panes: list[tuple[QWidget, int]], grows: int) -> QSplitter:
    splitter = QSplitter(orientation)
    for pane, _ in panes:
        splitter.addWidget(pane)
    splitter.setSizes([size for _, size in panes])
    splitter.setStretchFactor(grows, 1)
    splitter.setCollapsible(grows, False)
    return splitter


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.project = project = Project()
        self.state, self.memory = project.state, Memory()
        self.map, self.data, self.display, self.flags = (
            MapArea(project),
            DataPanel(project),
            DisplayPanel(project),
            FlagsPanel(project),
        )
        self.timeline = Timeline(self.state, lambda: self.map.settled)
        self.profile = _later("profile_panel", "ProfilePanel", project)
        self.pixel = _later("pixel_panel", "PixelPanel", project)
        self.reprocess = _later("reprocess_panel", "ReprocessPanel", project, lambda: self.map.first.view)
        self.regions = _later("region_panel", "RegionPanel", project, self.map.fit)
        self.comparison = _later("compare_panel", "ComparePanel", project)
        self.validation = _later("validation_view", "ValidationView", project, self._follow)
        self.training: Any = None
        self.tabs = QTabWidget(documentMode=True)
        for title, panel in (
            ("Pixel", self.pixel),
            ("Reprocess", self.reprocess),
            ("Region", self.regions),
            ("Compare", self.comparison),
        ):
            self.tabs.addTab(panel, title)
        vertical, horizontal = Qt.Orientation.Vertical, Qt.Orientation.Horizontal
        left = _split(vertical, [(self.data, 210), (holder(column(self.display, self.flags)), 450)], 0)
        over_dates = column(self.map, self.timeline)
        over_dates.setStretch(0, 1)
        over_dates.setSpacing(0)
        middle = _split(vertical, [(holder(over_dates), 470), (self.profile, 190)], 0)
        whole = _split(horizontal, [(left, 250), (middle, 780), (self.tabs, 330)], 1)
        self._splitters = {"left": left, "middle": middle, "whole": whole}
        self.profile.hide()
        self.toolbar, self.status = Toolbar(project, self.map.go_to), StatusBar(project.bridge)
        self.commands = commands = Actions(self)
        self.toolbar.fill(commands)
        self.welcome = Welcome(project.bridge, commands["open"].trigger, commands["folder"].trigger, project.open_demo)
        self.pages = QStackedWidget()
        for page in (self.welcome, whole, self.validation):
            self.pages.addWidget(page)
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        self.setCentralWidget(self.pages)
        self.messages = MessageBar(self.pages)
        self._connect()
        self.setWindowTitle("vegaview")
        self.setAcceptDrops(True)
        self.resize(self.screen().availableSize().boundedTo(QSize(1500, 900)))
        self.memory.restore(self, self._splitters)

    def prepare(self) -> None:
        """Builds the panels in the quiet after the start, a little at a time, so that their first use is quick."""

        def steps() -> Iterator[object]:
            for panel in (self.pixel, self.profile, self.reprocess, self.regions, self.comparison):
                yield panel.content
                yield from getattr(panel.content, "warm_up", tuple)()
                yield panel.content.grab()

        def build() -> None:
            if next(waiting, timer) is timer:
                timer.stop()

        waiting = steps()
        timer = QTimer(self, interval=40)
        timer.timeout.connect(build)
        timer.start()

    def _connect(self) -> None:
        project = self.project
        project.warned.connect(self.messages.warn)
        project.told.connect(self.messages.tell)
        project.opened.connect(self.memory.add_recent)
        self.map.read_out.connect(self.status.read_out)
        self.map.drawn.connect(self._region_drawn)
        self.state.watch(self._show_page, "catalogue", "series_id")
        self.state.watch(lambda: QTimer.singleShot(0, self, self._show_profile), "picked", "pins", "profile_region")

    def _show_page(self) -> None:
        catalogue, series = self.state.catalogue, self.state.series
        something = bool(catalogue.series or catalogue.tables)
        self.pages.setCurrentIndex(2 if self.commands["validate"].isChecked() else int(something))
        self.messages.raise_()
        self.setWindowTitle(f"{series.label}{' [SIMULATED]' * series.simulated} – vegaview" if series else "vegaview")

    def _show_profile(self) -> None:
        self.profile.setVisible(bool(self.state.picked or self.state.pins or self.state.profile_region))

    def show_validation(self, on: bool) -> None:
        self.commands["validate"].setChecked(on)
        self._show_page()

    def _follow(self, site: Site) -> None:
        self.show_validation(False)
        self.map.go_to(site)

    def bring(self, panel: Lazy) -> Any:
        """A side panel, brought to the front."""
        self.tabs.setCurrentWidget(panel)
        return panel.content

    def compare(self, on: bool) -> None:
        self.state.update(comparison="side" if on else "off")
        if on:
            self.bring(self.comparison)

    def show_training(self) -> None:
        from vegaview.gui.dialogs.training_dialog import TrainingDialog

        self.training = self.training or TrainingDialog(self, self.project, self.reprocess.content.inputs)
        self.training.show()
        self.training.raise_()

    def _region_drawn(self, region: Region) -> None:
        self.state.add_region(region)
        training = self.training is not None and self.training.isVisible()
        if self.tabs.currentWidget() is self.regions or training or not input_series(self.state.catalogue):
            self.bring(self.regions)
        else:
            panel = self.bring(self.reprocess)
            if region.is_box:
                panel.run()

    def close_files(self) -> None:
        lost = [self.project.unsaved[folder] for folder in self.project.runs.values() if folder in self.project.unsaved]
        if not lost or asking.may_discard(self, lost):
            self.project.close_files()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.project.open([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.messages.place()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            icons.recolour(self)
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.project.unsaved and not asking.may_discard(self, list(self.project.unsaved.values())):
            event.ignore()
            return
        self.project.unsaved.clear()
        self.memory.save(self, self._splitters)
        for dialog in self.findChildren(QDialog):
            dialog.close()
        for timer in self.findChildren(QTimer):
            timer.stop()
        self.hide()
        self.project.close()
