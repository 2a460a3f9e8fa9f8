"""The map, the panels and the bars of the main window, laid out."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMainWindow, QWidget

from vegaview.gui.getting.data_commands import DataCommands
from vegaview.gui.map.map_area import MapArea
from vegaview.gui.panels.data_panel import DataPanel
from vegaview.gui.panels.display_panel import DisplayPanel
from vegaview.gui.panels.flags_panel import FlagsPanel
from vegaview.gui.panels.layers_panel import LayersPanel
from vegaview.gui.shell.bars import StatusBar
from vegaview.gui.shell.bridge import Bridge
from vegaview.gui.shell.chart_tabs import ChartTabs
from vegaview.gui.shell.docks import BOTTOM, LEFT, RIGHT, Docks
from vegaview.gui.shell.preparation import Preparation
from vegaview.gui.shell.saved_layout import SavedLayout
from vegaview.gui.shell.timeline import Timeline
from vegaview.gui.shell.toolbar import Toolbar
from vegaview.gui.widgets.controls import Lazy, W, column, holder
from vegaview.io.tables.sites import Site
from vegaview.workbench import edits
from vegaview.workbench.events import Event
from vegaview.workbench.workbench import Workbench

if TYPE_CHECKING:
    from vegaview.gui.dialogs.manual import Manual
    from vegaview.gui.dialogs.model_dialog import ModelDialog
    from vegaview.gui.dialogs.training_dialog import TrainingDialog
    from vegaview.gui.panels.compare_panel import ComparePanel
    from vegaview.gui.panels.console_panel import ConsolePanel
    from vegaview.gui.panels.derive_panel import DerivePanel
    from vegaview.gui.panels.input_form import InputForm
    from vegaview.gui.panels.method_form import MethodForm
    from vegaview.gui.panels.pixel_panel import PixelPanel
    from vegaview.gui.panels.profile_panel import ProfilePanel
    from vegaview.gui.panels.region_panel import RegionPanel
    from vegaview.gui.panels.reprocess_panel import ReprocessPanel
    from vegaview.gui.panels.transect_panel import TransectPanel
    from vegaview.gui.panels.validation_view import ValidationView
    from vegaview.gui.widgets.chart_view import ChartView

_PREPARED = ("pixel", "profile", "reprocess", "region", "compare")
"""The panels that are made ready after the start."""


class WindowParts(QMainWindow):
    """A view of one workbench. Most panels are imported and built after the start, so that it is quick."""

    def __init__(self) -> None:
        super().__init__()
        self.bench = bench = Workbench()
        self._bridge, self.saved_layout = Bridge(bench.tasks, self), SavedLayout()
        self.validation_wanted = Event[bool]()
        self.getting = DataCommands(self, bench)
        self.map, self.data = MapArea(bench), DataPanel(bench)
        self.display, self.flags = DisplayPanel(bench), FlagsPanel(bench)
        self.layers = LayersPanel(bench, self.map.fit_overlay)
        self.timeline = Timeline(bench, lambda: self.map.settled)
        self.toolbar, self.status = Toolbar(bench, self.map), StatusBar(bench.tasks)
        self.profile, self.pixel = Lazy(self._profile, self._profile_charts), Lazy(self._pixel)
        self.reprocess = Lazy(self._reprocess, self._reprocess_forms)
        self.regions, self.comparison = Lazy(self._regions), Lazy(self._comparison)
        self.validation, self.transect = Lazy(self._validation), Lazy(self._transect)
        self.below = ChartTabs(bench, self.profile, self.transect)
        self.derive = Lazy(self._derive)
        self.training: TrainingDialog | None = None
        self.model_training: ModelDialog | None = None
        self.console = Lazy(self._console)
        self.manual: Manual | None = None
        self.messages = self.status.messages
        over_dates = column(self.map, self.timeline)
        over_dates.setStretch(0, 1)
        over_dates.setSpacing(0)
        self.docks = Docks(bench, holder(over_dates))
        self._dock_panels()

    def _dock_panels(self) -> None:
        bench, add = self.bench, self.docks.add
        add("Layers", self.layers, LEFT, lambda: bench.has_content, weight=3)
        add("Data", self.data, LEFT, lambda: bench.has_content, weight=4)
        add("Display", self.display, LEFT, lambda: bench.series)
        add("Flags", self.flags, LEFT, lambda: self.flags.items, weight=3)
        add("Pixel", self.pixel, RIGHT, lambda: bench.document.picked)
        add("Derive", self.derive, RIGHT)
        add("Reprocess", self.reprocess, RIGHT)
        add("Region", self.regions, RIGHT, lambda: bench.document.regions)
        add("Compare", self.comparison, RIGHT, lambda: bench.document.view.comparison != "off")
        add("Charts", self.below, BOTTOM, lambda: any(self.below.filled()))
        add("Console", self.console, BOTTOM)

    def _console(self) -> "ConsolePanel":
        from vegaview.gui.panels.console_panel import ConsolePanel

        return ConsolePanel(self.bench)

    def _profile_charts(self) -> Iterator[QWidget]:
        from vegaview.gui.widgets.chart_view import ChartView

        yield ChartView(dates=True, scrolls=False)
        yield ChartView(scrolls=False)

    def _profile(self, plot: "ChartView", yearly: "ChartView") -> "ProfilePanel":
        from vegaview.gui.panels.profile_panel import ProfilePanel

        return ProfilePanel(self.bench, plot, yearly)

    def _pixel(self) -> "PixelPanel":
        from vegaview.gui.panels.pixel_panel import PixelPanel

        return PixelPanel(self.bench, self.getting.compare_button())

    def _reprocess_forms(self) -> Iterator[QWidget]:
        from vegaview.gui.panels.input_form import InputForm
        from vegaview.gui.panels.method_form import MethodForm

        yield InputForm(self.bench)
        yield MethodForm(self.bench)

    def _reprocess(self, inputs: "InputForm", method: "MethodForm") -> "ReprocessPanel":
        from vegaview.gui.panels.reprocess_panel import ReprocessPanel

        return ReprocessPanel(self.bench, inputs, method)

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

    def prepare(self) -> Preparation:
        """Builds the panels in the quiet after the start, so that their first use is quick."""
        modules = [
            "vegaview.workbench.inspection",
            "psutil",
            "pyqtgraph",
            *(f"vegaview.gui.panels.{name}_panel" for name in _PREPARED),
        ]
        return Preparation(self, modules, (self.pixel, self.profile, self.reprocess, self.regions, self.comparison))

    def bring(self, panel: Lazy[W]) -> W:
        """A panel, opened and in front."""
        self.docks.open(self.docks.of(panel))
        return panel.content

    def in_front(self, panel: QWidget) -> bool:
        """Whether a panel is open."""
        return not self.docks.of(panel).isHidden()

    def show_manual(self) -> None:
        """Shows the manual beside the window."""
        from vegaview.gui.dialogs.manual import Manual

        self.manual = self.manual or Manual(self)
        self.manual.show()
        self.manual.raise_()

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
