"""The open series by product, the tables, and the files that were skipped."""

from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from vegaview.base.errors import FileError, NeedsAnswer
from vegaview.base.text import counted
from vegaview.io.tables.records import Records
from vegaview.series.catalogue import table_ref
from vegaview.series.refs import SeriesRef
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

Key = SeriesRef | Records | FileError
_MOST = 300


class DataPanel(QTreeWidget):
    """The list of what is open. Choosing an entry shows it."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._items: dict[Key, QTreeWidgetItem] = {}
        self.setHeaderLabels(["Data", "Dates"])
        self.setIndentation(12)
        self.setUniformRowHeights(True)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().resizeSection(1, 46)
        self.currentItemChanged.connect(self._chosen)
        bench.watch(self._fill, lambda: (bench.catalogue, bench.document.derived))
        bench.watch(self._mark, lambda: bench.document.view.first.series)

    def _add(self, groups: dict[str, QTreeWidgetItem], group: str, texts: list[str], tip: str, key: Key) -> None:
        if group not in groups:
            groups[group] = top = QTreeWidgetItem(self, [group])
            font = top.font(0)
            font.setBold(True)
            top.setFont(0, font)
        item = self._items[key] = QTreeWidgetItem(groups[group], texts)
        item.setToolTip(0, tip.replace("<", "‹"))
        item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def _fill(self) -> None:
        catalogue, groups = self._bench.catalogue, dict[str, QTreeWidgetItem]()
        with QSignalBlocker(self):
            self.clear()
            self._items = {}
            for series in self._bench.listed[: 10 * _MOST]:
                name = series.title or " · ".join(
                    filter(None, (series.cadence, series.region, series.folder or series.source))
                )
                tip = "\n".join([series.label, series.period, "Simulated data" if series.simulated else ""]).strip()
                group = "Derived" if series.computed else series.product
                self._add(groups, group, [name, f"{len(series.frames):,}"], tip, series.ref)
            for table in catalogue.tables:
                self._add(groups, "Tables", [table.label], f"{table.path}\n{counted(len(table.sites), 'site')}", table)
            for error in catalogue.skipped[:_MOST]:
                text = f"{Path(error.path).name}: {error.cause}"
                self._add(groups, f"Skipped ({len(catalogue.skipped):,})", [text], str(error), error)
            if len(self._items) <= 8:
                self.expandAll()
        self._mark()

    def _mark(self) -> None:
        ref = self._bench.document.view.first.series
        if ref and (item := self._items.get(ref)):
            with QSignalBlocker(self):
                self.setCurrentItem(item)
                self.scrollToItem(item)

    def _chosen(self, item: QTreeWidgetItem | None) -> None:
        key = next((key for key, each in self._items.items() if each is item), None)
        if isinstance(key, Records):
            self._bench.apply(edits.show_table(table_ref(key), key.sites))
        elif isinstance(key, SeriesRef):
            self._bench.show(key)
        elif isinstance(key, NeedsAnswer):
            self._bench.opener.asked.emit(key)
        elif key:
            self._bench.warned.emit(str(key))
