"""The place under the map, which the profile and the transect share."""

import functools

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QTabWidget, QWidget

from vegaview.workbench.workbench import Workbench


class ChartTabs(QTabWidget):
    """Shows the one that was last asked for. It has tabs while there are both, and hides while there is neither."""

    def __init__(self, bench: Workbench, profile: QWidget, transect: QWidget) -> None:
        super().__init__(documentMode=True, tabPosition=QTabWidget.TabPosition.West)
        self._bench = bench
        self.addTab(profile, "Profile")
        self.addTab(transect, "Transect")
        for page, asked in (
            (profile, lambda: (bench.document.marked, bench.document.plotted.region)),
            (transect, lambda: bench.document.transect),
        ):
            bench.watch(functools.partial(QTimer.singleShot, 0, self, functools.partial(self.bring, page)), asked)
        self.hide()

    def bring(self, page: QWidget) -> None:
        """Puts a page in front, if it has something to show."""
        document = self._bench.document
        filled = [bool(document.marked or document.plotted.region), document.transect is not None]
        if any(filled):
            self.setCurrentIndex(self.indexOf(page) if all(filled) else filled.index(True))
        self.tabBar().setVisible(all(filled))
        self.setVisible(any(filled))
