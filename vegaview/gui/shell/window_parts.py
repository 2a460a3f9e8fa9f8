"""The map, the panels and the bars of the main window, laid out."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QMainWindow, QSplitter, QTabWidget, QWidget

from vegaview.gui.map.map_area import MapArea
from vegaview.gui.panels.data_panel import DataPanel
from vegaview.gui.panels.display_panel import DisplayPanel
from vegaview.gui.panels.flags_panel import FlagsPanel
from vegaview.gui.shell.bars import StatusBar
from vegaview.gui.shell.bridge import Bridge
from vegaview.gui.shell.chart_tabs import ChartTabs
from vegaview.gui.shell.saved_layout import SavedLayout
from vegaview.gui.shell.timeline import Timeline
from vegaview.gui.shell.toolbar import Toolbar
from vegaview.gui.widgets.controls import Lazy, W, column, holder
from vegaview.io.tables.sites import Site
from vegaview.workbench import edits
from vegaview.workbench.events import Event
from vegaview.workbench.workbench import Workbench

if TYPE_CHECKING:
    from vegaview.gui.dialogs.model_dialog import ModelDialog
    from vegaview.gui.dialogs.training_dialog import TrainingDialog
    from vegaview.gui.panels.compare_panel import ComparePanel
    from vegaview.gui.panels.derive_panel import DerivePanel
    from vegaview.gui.panels.pixel_panel import PixelPanel
    from vegaview.gui.panels.profile_panel import ProfilePanel
    from vegaview.gui.panels.region_panel import RegionPanel
    from vegaview.gui.panels.reprocess_panel import ReprocessPanel
    from vegaview.gui.panels.transect_panel import TransectPanel
    from vegaview.gui.panels.validation_view import ValidationView


def _split(orientation: Qt.Orientation, panes: list[tuple[QWidget, int]], grows: int) -> QSplitter:
    splitter = QSplitter(orientation)
    for pane, _ in panes:
        splitter.addWidget(pane)
    splitter.setSizes([size for _, size in panes])
    splitter.setStretchFactor(grows, 1)
    splitter.setCollapsible(grows, False)
    return splitter


class WindowParts(QMainWindow):
    """A view of one workbench. Most panels are imported and built after the start, so that it is quick."""

    def __init__(self) -> None:
        super().__init__()
        self.bench = bench = Workbench()
        self._bridge, self.saved_layout = Bridge(bench.tasks, self), SavedLayout()
        self.validation_wanted = Event[bool]()
        self.map, self.data = MapArea(bench), DataPanel(bench)
        self.display, self.flags = DisplayPanel(bench), FlagsPanel(bench)
        self.timeline = Timeline(bench, lambda: self.map.settled)
        self.toolbar, self.status = Toolbar(bench, self.map.go_to), StatusBar(bench.tasks)
        self.profile, self.pixel, self.reprocess = Lazy(self._profile), Lazy(self._pixel), Lazy(self._reprocess)
        self.regions, self.comparison = Lazy(self._regions), Lazy(self._comparison)
        self.validation, self.transect = Lazy(self._validation), Lazy(self._transect)
        self.below = ChartTabs(bench, self.profile, self.transect)
        self.derive = Lazy(self._derive)
        self.training: TrainingDialog | None = None
        self.model_training: ModelDialog | None = None
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.addTab(self.pixel, "Pixel")
        self.tabs.addTab(self.derive, "Derive")
        self.tabs.addTab(self.reprocess, "Reprocess")
        self.tabs.addTab(self.regions, "Region")
        self.tabs.addTab(self.comparison, "Compare")
        vertical, horizontal = Qt.Orientation.Vertical, Qt.Orientation.Horizontal
        left = _split(vertical, [(self.data, 210), (holder(column(self.display, self.flags)), 450)], 0)
        over_dates = column(self.map, self.timeline)
        over_dates.setStretch(0, 1)
        over_dates.setSpacing(0)
        middle = _split(vertical, [(holder(over_dates), 470), (self.below, 190)], 0)
        whole = _split(horizontal, [(left, 250), (middle, 780), (self.tabs, 330)], 1)
        self.splitters = {"left": left, "middle": middle, "whole": whole}

    def _profile(self) -> "ProfilePanel":
        from vegaview.gui.panels.profile_panel import ProfilePanel

        return ProfilePanel(self.bench)

    def _pixel(self) -> "PixelPanel":
        from vegaview.gui.panels.pixel_panel import PixelPanel

        return PixelPanel(self.bench)

    def _reprocess(self) -> "ReprocessPanel":
        from vegaview.gui.panels.reprocess_panel import ReprocessPanel

        return ReprocessPanel(self.bench)

    def _derive(self) -> "DerivePanel":
        from vegaview.gui.panels.derive_panel import DerivePanel

        return DerivePanel(self.bench)

    def _regions(self) -> "RegionPanel":
        from vegaview.gui.panels.region_panel import RegionPanel

        return RegionPanel(self.bench, self.map.fit)

    def _comparison(self) -> "ComparePanel":
        from vegaview.gui.panels.compare_panel import ComparePanel

        return ComparePanel(self.bench)

    def _transect(self) -> "TransectPanel":
        from vegaview.gui.panels.transect_panel import TransectPanel

        return TransectPanel(self.bench)

    def _validation(self) -> "ValidationView":
        from vegaview.gui.panels.validation_view import ValidationView

        def follow(site: Site) -> None:
            self.validation_wanted.emit(False)
            self.map.go_to(site)

        return ValidationView(self.bench, follow)

    def prepare(self) -> None:
        """Builds the panels in the quiet after the start, a little at a time, so that their first use is quick."""

        def steps() -> Iterator[object]:
            for panel in (self.pixel, self.profile, self.reprocess, self.regions, self.comparison):
                content: QWidget = panel.content
                yield content
                yield from getattr(content, "warm_up", tuple)()
                yield content.grab()

        def build() -> None:
            if next(waiting, timer) is timer:
                timer.stop()

        waiting = steps()
        timer = QTimer(self, interval=40)
        timer.timeout.connect(build)
        timer.start()

    def bring(self, panel: Lazy[W]) -> W:
        """A side panel, brought to the front."""
        self.tabs.setCurrentWidget(panel)
        return panel.content

    def compare(self, on: bool) -> None:
        """Shows A beside B, or A alone."""
        self.bench.apply(edits.compare("side" if on else "off"))
        if on:
            self.bring(self.comparison)

    def show_training(self) -> None:
        """Shows the window for training endmembers."""
        from vegaview.gui.dialogs.training_dialog import TrainingDialog

        self.training = self.training or TrainingDialog(self, self.bench)
        self.training.show()
        self.training.raise_()

    def show_model_training(self) -> None:
        """Shows the window for training a model from field plots or priors."""
        from vegaview.gui.dialogs.model_dialog import ModelDialog

        self.model_training = self.model_training or ModelDialog(self, self.bench)
        self.model_training.show()
        self.model_training.raise_()
