"""The active map's layers: their order, visibility, opacity and names."""

import functools
from collections.abc import Callable

from PySide6.QtCore import QPoint, QSignalBlocker, Qt
from PySide6.QtWidgets import QLabel, QMenu, QSlider, QToolButton, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.gui.widgets.controls import button, column, icon_button, row
from vegaview.gui.widgets.layer_list import LayerList, swatch
from vegaview.render.paint import Legend
from vegaview.workbench import layer_edits, view_edits
from vegaview.workbench.layer_rows import LayerRow, OverlayRow, Row, overlay_colour, rows_of
from vegaview.workbench.map_views import MOST_VIEWS
from vegaview.workbench.workbench import Workbench

_MOST_OFFERED = 60


class LayersPanel(QWidget):
    """The Layers panel. `zoom` shows all of an overlay, given its position, or else of the active layer."""

    def __init__(self, bench: Workbench, zoom: Callable[[int | None], object]) -> None:
        super().__init__()
        self._bench, self._zoom = bench, zoom
        self._overlay: object = None
        """The file of the marked overlay; None while the active layer is marked."""
        self._legends: dict[object, Legend] = {}
        self._looks: list[Legend | str] = []
        self._seen: object = None
        self.list = LayerList()
        self.list.chosen.connect(self._choose)
        self.list.customContextMenuRequested.connect(self._open_menu)
        self.add_button = icon_button("layer-add", "Add a layer from the open data", lambda: None)
        self.add_button.setMenu(offered := QMenu(self))
        self.add_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.add_button.setStyleSheet("QToolButton::menu-indicator { image: none; }")
        offered.aboutToShow.connect(lambda: self._offer(offered))
        self.up_button = icon_button("layer-up", "Raise the layer", lambda: self.shift(-1))
        self.down_button = icon_button("layer-down", "Lower the layer", lambda: self.shift(1))
        self.remove_button = icon_button("layer-remove", "Remove the layer; its files stay open", self.remove)
        self.opacity = QSlider(Qt.Orientation.Horizontal)
        self.opacity.setRange(0, 100)
        self.opacity.setSingleStep(5)
        self.opacity.setAccessibleName("Opacity")
        self.opacity.setToolTip("Opacity: how much the layer hides of what lies under it")
        self.opacity.valueChanged.connect(lambda value: self.list.current and self.list.current.fade(value / 100))
        self._percent = QLabel()
        self._percent.setFixedWidth(self.fontMetrics().horizontalAdvance("100 %") + 6)
        self._percent.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        tip = "Retrieve on the date shown, in the chosen region or else everywhere, as the Reprocess panel describes"
        self.retrieve_button = button("Retrieve LAI, FVC and FAPAR", tip, self.retrieve, primary=True)
        tools = row(self.add_button, self.up_button, self.down_button, self.remove_button, self.opacity, self._percent)
        tools.setSpacing(1)
        self.setLayout(column(self.list, tools, self.retrieve_button, margin=3))
        bench.watch(self._follow_the_active, lambda: (bench.document.active, bench.document.view.first.series))
        bench.watch(self._fill, self._watched)
        bench.watch(self._show_looks, lambda: (bench.rendered, bench.document.draft.source))
        bench.cleared.connect(self._legends.clear)
        self._fill()

    def _watched(self) -> object:
        document = self._bench.document
        return document.view.layers, document.view.active, document.overlays, self._bench.catalogue

    def _follow_the_active(self) -> None:
        self._overlay = None

    def _fill(self) -> None:
        document, rows = self._bench.document, rows_of(self._bench)
        own = (at for at, each in enumerate(rows) if isinstance(each, LayerRow) and each.at == document.view.active)
        active, files = next(own, -1), [each.path for each in document.overlays]
        marked = next((at for at, path in enumerate(files) if path == self._overlay), active)
        self.list.show_rows(rows, 0 if marked < 0 and rows else marked, active)
        current = self.list.current
        alike = sum(type(each) is type(current) for each in rows)
        self.up_button.setEnabled(current is not None and current.at > 0)
        self.down_button.setEnabled(current is not None and current.at < alike - 1)
        for widget in (self.remove_button, self.opacity):
            widget.setEnabled(current is not None)
        with QSignalBlocker(self.opacity):
            self.opacity.setValue(round(100 * current.opacity) if current else 100)
        self._percent.setText(f"{self.opacity.value()} %")
        self._looks = []
        self._show_looks()

    def _show_looks(self) -> None:
        """A hidden layer keeps the swatch that it had."""
        bench, document = self._bench, self._bench.document
        keys = [(layer.series, layer.style.layer, layer.style.mode) for layer in document.view.layers]
        visible = [key for key, layer in zip(keys, document.view.layers, strict=True) if layer.visible]
        if bench.rendered and len(bench.rendered.legends) == len(visible) and bench.rendered is not self._seen:
            self._legends = {key: each for key, each in self._legends.items() if key in keys}
            self._legends |= {key: each for key, each in zip(visible, bench.rendered.legends, strict=True) if each}
        self._seen = bench.rendered
        looks = [
            overlay_colour(document, each.at) if isinstance(each, OverlayRow) else self._legends.get(keys[each.at])
            for each in self.list.rows
        ]
        if (wanted := [look or Legend("") for look in looks]) != self._looks:
            self._looks = wanted
            with QSignalBlocker(self.list):
                for at, look in enumerate(wanted):
                    self.list.item(at).setIcon(swatch(look))
        self.retrieve_button.setVisible(layer_edits.can_retrieve(bench))

    def _choose(self, chosen: Row) -> None:
        if isinstance(chosen, OverlayRow):
            self._overlay = self._bench.document.overlays[chosen.at].path
        else:
            self._overlay = None
            layer_edits.activate(self._bench, chosen.at)
        self._fill()

    def _guarded(self, act: Callable[[], object]) -> None:
        try:
            act()
        except VegaviewError as error:
            self._bench.warned.emit(str(error))

    def _add(self, menu: QMenu, text: str, act: Callable[[], object], enabled: bool = True) -> None:
        action = menu.addAction(text)
        action.setEnabled(enabled)
        action.triggered.connect(lambda: self._guarded(act))

    def _offer(self, menu: QMenu) -> None:
        menu.clear()
        for series in self._bench.listed[:_MOST_OFFERED]:
            add = functools.partial(layer_edits.add_layer, self._bench, series.ref)
            self._add(menu, series.label.replace("&", "&&"), add)
        if menu.isEmpty():
            self._add(menu, "No raster is open", tuple, enabled=False)

    def menu_for(self, at: int) -> QMenu:
        """The right-click menu of a row."""
        bench, target, menu = self._bench, self.list.rows[at], QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        add = functools.partial(self._add, menu)
        add("&Zoom to the layer", lambda: self.zoom_to(target))
        add("&Hide" if target.visible else "&Show", lambda: target.show(not target.visible))
        add("Re&name", lambda: self.list.editItem(self.list.item(at)))
        if isinstance(target, OverlayRow):
            labelled = bench.document.overlays[target.at].labelled
            add("Hide the &labels" if labelled else "Show the &labels", lambda: target.label(not labelled))
        else:
            add("Show &only this one", lambda: layer_edits.show_alone(bench, target.at))
            add("&Duplicate", lambda: layer_edits.duplicate(bench, target.at))
            menu.addSeparator()
            layer, room = bench.document.view.layers[target.at], len(bench.maps) < MOST_VIEWS
            add("Show in a new &map", lambda: view_edits.add_view(bench, layer), room)
            for text, arrange in (("d&ates", view_edits.over_dates), ("&years", view_edits.over_years)):
                add(f"Show on several {text}", functools.partial(self._with_active, target, arrange))
        menu.addSeparator()
        alike = sum(type(each) is type(target) for each in self.list.rows)
        add("Move to the &top", lambda: target.move(-target.at), target.at > 0)
        add("Move to the &bottom", lambda: target.move(alike), target.at < alike - 1)
        menu.addSeparator()
        add("&Remove", target.remove)
        return menu

    def _with_active(self, target: Row, act: Callable[[Workbench], object]) -> None:
        layer_edits.activate(self._bench, target.at)
        act(self._bench)

    def _open_menu(self, point: QPoint) -> None:
        at = self.list.indexAt(point).row()
        menu = self.menu_for(at) if at >= 0 else self.add_button.menu()
        menu.popup(self.list.viewport().mapToGlobal(point))

    def zoom_to(self, target: Row | None = None) -> None:
        """Shows all of a row's layer; by default of the marked one."""
        target = target or self.list.current
        if isinstance(target, LayerRow):
            layer_edits.activate(self._bench, target.at)
        self._zoom(target.at if isinstance(target, OverlayRow) else None)

    def shift(self, by: int) -> None:
        """Moves the marked layer down, or up."""
        if current := self.list.current:
            current.move(by)

    def remove(self) -> None:
        """Removes the marked layer."""
        if current := self.list.current:
            current.remove()

    def rename(self) -> None:
        """Lets the user type a name for the marked layer."""
        if item := self.list.currentItem():
            self.list.editItem(item)

    def retrieve(self) -> None:
        """Queues a retrieval from the active layer."""
        self._guarded(lambda: layer_edits.retrieve(self._bench))
