"""The place under the map, which the profile and the transect share."""

import functools

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QTabWidget, QWidget

from vegaview.workbench.workbench import Workbench


class ChartTabs(QTabWidget):
    """Shows the one that was last asked for. It has tabs while there are both."""

    def __init__(self, bench: Workbench, profile: QWidget, transect: QWidget) -> None:
        super().__init__(documentMode=True, tabPosition=QTabWidget.TabPosition.West)
        self._bench = bench
        self.addTab(profile, "Profile")
        self.addTab(transect, "Transect")
        self.bring(profile)
        for page, asked in (
            (profile, lambda: (bench.document.marked, bench.document.plotted.region)),
            (transect, lambda: bench.document.transect),
        ):
            bench.watch(functools.partial(QTimer.singleShot, 0, self, functools.partial(self.bring, page)), asked)

    def filled(self) -> list[bool]:
        """Whether the profile, and whether the transect, has something to show."""
        document = self._bench.document
        return [bool(document.marked or document.plotted.region), document.transect is not None]

    def bring(self, page: QWidget) -> None:
        """Puts a page in front, if it has something to show."""
        filled = self.filled()
        if any(filled):
            self.setCurrentIndex(self.indexOf(page) if all(filled) else filled.index(True))
        self.tabBar().setVisible(all(filled))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus if all(filled) else Qt.FocusPolicy.NoFocus)  # or Tab would stick
