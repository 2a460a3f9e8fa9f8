"""The open series by product, the tables, and the files that were skipped."""

from pathlib import Path

from PySide6.QtCore import QModelIndex, QSignalBlocker, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QHeaderView, QMenu, QTreeWidget, QTreeWidgetItem

from vegaview.base.errors import FileError, NeedsAnswer, OnlySites
from vegaview.base.text import counted
from vegaview.io.tables.records import Records
from vegaview.series.refs import SeriesRef
from vegaview.workbench import edits, layer_edits, view_edits
from vegaview.workbench.map_views import MOST_VIEWS
from vegaview.workbench.messages import sentence, whole_sentence
from vegaview.workbench.selection import showing_table
from vegaview.workbench.workbench import Workbench

Key = SeriesRef | Records | FileError
_MOST = 300


class DataPanel(QTreeWidget):
    """The list of what is open. Choosing an entry shows it in the active layer's place; its menu offers more."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._items: dict[Key, QTreeWidgetItem] = {}
        self.setColumnCount(2)
        self.setHeaderHidden(True)
        self.setIndentation(12)
        self.setUniformRowHeights(True)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().resizeSection(1, 40)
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
        item.setToolTip(1, "The number of dates")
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
            listings = [error for error in catalogue.skipped if isinstance(error, OnlySites)]
            for listing in listings[:_MOST]:
                self._add(groups, "Sites", [Path(listing.path).name], str(listing.path), listing)
            skipped = [error for error in catalogue.skipped if not isinstance(error, OnlySites)]
            for error in skipped[:_MOST]:
                text = sentence(f"{Path(error.path).name}: {error.cause}")
                self._add(groups, f"Skipped ({len(skipped):,})", [text], whole_sentence(str(error)), error)
            if len(self._items) <= 8:
                self.expandAll()
        self._mark()

    def _mark(self) -> None:
        ref = self._bench.document.view.first.series
        with QSignalBlocker(self):
            if ref and (item := self._items.get(ref)):
                self.setCurrentItem(item)
                self.scrollToItem(item)
            else:
                self.setCurrentIndex(QModelIndex())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.RightButton:  # which must not show the entry yet
            super().mousePressEvent(event)

    def key_of(self, item: QTreeWidgetItem | None) -> Key | None:
        """What an entry stands for."""
        return next((key for key, each in self._items.items() if each is item), None)

    def menu_for(self, ref: SeriesRef) -> QMenu:
        """The right-click menu of a series."""
        bench, menu = self._bench, QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("&Show in the active layer's place", lambda: bench.show(ref))
        menu.addAction("&Add as a layer", lambda: layer_edits.add_layer(bench, ref))
        new_map = menu.addAction("Show in a new &map", lambda: view_edits.add_view(bench, ref))
        new_map.setEnabled(len(bench.maps) < MOST_VIEWS)
        menu.addSeparator()
        menu.addAction("&Compare with the active layer", lambda: bench.apply(edits.compare_with(ref)))
        menu.addAction("Add to the &profile", lambda: bench.apply(edits.plot(ref, True)))
        return menu

    def _chosen(self, item: QTreeWidgetItem | None) -> None:
        key = self.key_of(item)
        if isinstance(key, Records):
            self._bench.apply(showing_table(key))
        elif isinstance(key, SeriesRef):
            self._bench.show(key)
        elif isinstance(key, OnlySites):
            self._bench.open_sites(Path(key.path))
        elif isinstance(key, NeedsAnswer):
            self._bench.opener.ask(key)
        elif key:
            self._bench.warned.emit(str(key))
