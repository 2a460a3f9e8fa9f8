"""The open series by product, the tables, and the files that were skipped."""

from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from vegaview.base.text import counted
from vegaview.gui.shell.project import Project

_KEY = Qt.ItemDataRole.UserRole
_MOST = 300


class DataPanel(QTreeWidget):
    def __init__(self, project: Project) -> None:
        super().__init__()
        self._project, self._state = project, project.state
        self._items: dict[str, QTreeWidgetItem] = {}
        self.setHeaderLabels(["Data", "Dates"])
        self.setIndentation(12)
        self.setUniformRowHeights(True)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().resizeSection(1, 46)
        self.currentItemChanged.connect(self._chosen)
        self._state.watch(self._fill, "catalogue")
        self._state.watch(self._mark, "series_id")

    def _add(self, groups: dict[str, QTreeWidgetItem], group: str, texts: list[str], tip: str, key: str) -> None:
        if group not in groups:
            groups[group] = top = QTreeWidgetItem(self, [group])
            font = top.font(0)
            font.setBold(True)
            top.setFont(0, font)
        item = self._items[key] = QTreeWidgetItem(groups[group], texts)
        item.setToolTip(0, tip.replace("<", "‹"))
        item.setData(0, _KEY, key)
        item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def _fill(self) -> None:
        catalogue, groups = self._state.catalogue, dict[str, QTreeWidgetItem]()
        with QSignalBlocker(self):
            self.clear()
            self._items = {}
            for series in catalogue.series[: 10 * _MOST]:
                name = " · ".join(filter(None, (series.cadence, series.region, series.folder or series.source)))
                tip = f"{series.label}\n{series.period}" + "\nSimulated data" * series.simulated
                self._add(groups, series.product, [name, f"{len(series.frames):,}"], tip, series.id)
            for table in catalogue.tables:
                self._add(
                    groups, "Tables", [table.label], f"{table.path}\n{counted(len(table.sites), 'site')}", table.id
                )
            for error in catalogue.skipped[:_MOST]:
                self._add(
                    groups,
                    f"Skipped ({len(catalogue.skipped):,})",
                    [f"{Path(error.path).name}: {error.cause}"],
                    str(error),
                    f"!{error}",
                )
            if len(self._items) <= 8:
                self.expandAll()
        self._mark()

    def _mark(self) -> None:
        if item := self._items.get(self._state.series_id or ""):
            with QSignalBlocker(self):
                self.setCurrentItem(item)
                self.scrollToItem(item)

    def _chosen(self, item: QTreeWidgetItem | None) -> None:
        key, state = item.data(0, _KEY) if item else None, self._state
        table = next((each for each in state.catalogue.tables if each.id == key), None)
        if table:
            picked = state.picked if state.picked in table.sites else table.sites[0]
            state.update(
                sites=table.sites, picked=picked, profile_series=tuple(sorted({*state.profile_series, table.id}))
            )
        elif state.catalogue.get(key):
            state.update(series_id=key)
        elif key:
            self._project.warned.emit(key[1:])
