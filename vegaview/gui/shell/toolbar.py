"""The toolbar, with files, undo, product and layer, tools and search; and the rail of panels."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSizePolicy, QToolBar, QToolButton, QWidget

from vegaview.gui.dialogs import asking
from vegaview.gui.map.gestures import TOOLS
from vegaview.gui.map.map_area import MapArea
from vegaview.gui.shell.search_field import SearchField
from vegaview.gui.widgets.controls import Choice
from vegaview.gui.widgets.layer_choice import layer_options
from vegaview.workbench import edits
from vegaview.workbench.selection import same_kind
from vegaview.workbench.workbench import Workbench


class Toolbar(QToolBar):
    """The bar under the menus."""

    def __init__(self, bench: Workbench, area: MapArea) -> None:
        super().__init__("Toolbar", movable=False, iconSize=QSize(20, 20))
        self._bench = bench
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.product = Choice("The product to show", self._choose_product)
        self.layer = Choice("The layer to show", lambda key: bench.apply(edits.show_layer(*key)))
        self.product.setFixedWidth(110)
        self.layer.setFixedWidth(170)
        self.place = SearchField(bench, area)
        bench.watch(self._show, lambda: (bench.rendered, bench.catalogue, bench.chosen))
        self._show()

    def fill(self, actions: Mapping[str, QAction]) -> None:
        """Lays out the bar, with some of the menus' actions."""
        space = QWidget()
        space.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        groups: list[list[str | QWidget]] = [
            ["sidebar", "open", "folder", "figure"],
            ["undo", "redo"],
            [self.product, self.layer],
            [*TOOLS, "fit"],
            ["validate"],
            [space, self.place, "palette"],
        ]
        for group in groups:
            for item in group:
                self.addAction(actions[item]) if isinstance(item, str) else self.addWidget(item)
            self.addSeparator().setVisible(group not in groups[-2:])
        for name in (*TOOLS, "validate"):
            if isinstance(shown := self.widgetForAction(actions[name]), QToolButton):
                shown.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def _show(self) -> None:
        bench, series, style = self._bench, self._bench.chosen, self._bench.document.view.first.style
        products = [each.product for each in (*bench.catalogue.series, *filter(None, [series]))]
        self.product.offer(dict(zip(products, products, strict=True)), series and series.product)
        for choice in (self.product, self.layer):
            choice.setEnabled(series is not None)
        if bench.rendered or not series:
            options = layer_options(bench.rendered.sources[0]) if bench.rendered else {}
            self.layer.offer(options, (style.layer, style.mode))

    def _choose_product(self, product: str) -> None:
        if (now := self._bench.chosen) and product != now.product:
            self._bench.show(same_kind(self._bench.catalogue, now, product).ref)

    def search(self) -> None:
        """Gives the keyboard to the search field."""
        self.place.setFocus()
        self.place.selectAll()

    def load_sites(self) -> None:
        """Asks for a file of sites, and puts them on the map."""
        if path := asking.file(self, "Open sites", asking.SITES):
            self._bench.open_sites(path)


class Rail(QToolBar):
    """The strip along the window's right edge, whose buttons open and fold the panels."""

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__("Panels", movable=False, iconSize=QSize(20, 20))
        self.setObjectName("rail")
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        for group in (("pixel", "derive", "reprocess", "region", "compare"), ("charts", "console")):
            if self.actions():
                self.addSeparator()
            for name in group:
                self.addAction(action := actions[f"panel_{name}"])
                if button := self.widgetForAction(action):
                    button.setSizePolicy(QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Fixed)
                    button.setMinimumWidth(58)
