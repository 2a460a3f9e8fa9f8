"""The toolbar: open, product and layer, tools, compare, and go to."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QSize, QStringListModel, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCompleter, QLineEdit, QSizePolicy, QToolBar, QToolButton, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.grid.coordinates import format_place, parse_place
from vegaview.gui.dialogs import asking
from vegaview.gui.map.gestures import TOOLS
from vegaview.gui.widgets.controls import Choice
from vegaview.gui.widgets.layer_choice import layer_options
from vegaview.io.tables.sites import Site
from vegaview.workbench import edits
from vegaview.workbench.selection import same_kind
from vegaview.workbench.workbench import Workbench


class Toolbar(QToolBar):
    """The bar under the menus."""

    def __init__(self, bench: Workbench, go_to: Callable[[Site], None]) -> None:
        super().__init__("Toolbar", movable=False, iconSize=QSize(20, 20))
        self._bench, self._go_to = bench, go_to
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.product = Choice("The product to show", self._choose_product)
        self.layer = Choice("The layer to show", lambda key: bench.apply(edits.show_layer(*key)))
        self.product.setFixedWidth(110)
        self.layer.setFixedWidth(170)
        self.place = QLineEdit(placeholderText="Go to: 40.36N 3.98W, or a site")
        self.place.setToolTip("Latitude and longitude in any usual form, or the name of a loaded site (Ctrl+G)")
        self.place.setFixedWidth(230)
        self.place.returnPressed.connect(self._go)
        self._names = QStringListModel(self)
        completer = QCompleter(self._names, self)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.place.setCompleter(completer)
        bench.watch(
            lambda: self._names.setStringList([site.name for site in bench.document.sites]),
            lambda: bench.document.sites,
        )
        bench.watch(self._show, lambda: (bench.rendered, bench.catalogue, bench.chosen))
        bench.cleared.connect(self.place.clear)

    def fill(self, actions: Mapping[str, QAction]) -> None:
        """Lays out the bar, with some of the menus' actions."""
        space = QWidget()
        space.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        groups: list[list[str | QWidget]] = [
            ["open", "folder", "refresh", "figure"],
            [self.product, self.layer],
            [*TOOLS, "fit"],
            ["compare", "validate"],
            [space, self.place],
        ]
        for group in groups:
            for item in group:
                self.addAction(actions[item]) if isinstance(item, str) else self.addWidget(item)
            self.addSeparator().setVisible(group not in groups[-2:])
        for name in (*TOOLS, "compare", "validate"):
            if isinstance(shown := self.widgetForAction(actions[name]), QToolButton):
                shown.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def _show(self) -> None:
        bench, series, style = self._bench, self._bench.chosen, self._bench.document.view.first.style
        self.product.offer({each.product: each.product for each in bench.catalogue.series}, series and series.product)
        if bench.rendered or not series:
            options = layer_options(bench.rendered.sources[0]) if bench.rendered else {}
            self.layer.offer(options, (style.layer, style.mode))

    def _choose_product(self, product: str) -> None:
        if now := self._bench.chosen:
            self._bench.show(same_kind(self._bench.catalogue, now, product).ref)

    def _go(self) -> None:
        text = self.place.text().strip()
        site = next((each for each in self._bench.document.sites if each.key == Site(text).key), None)
        try:
            if text and site is None:
                lon, lat = parse_place(text)
                site = Site(format_place(lon, lat), lon, lat)
            if site:
                self._go_to(site)
        except VegaviewError as error:
            self._bench.warned.emit(str(error))

    def load_sites(self) -> None:
        """Asks for a file of sites, and puts them on the map."""
        if path := asking.file(self, "Open sites", asking.SITES):
            self._bench.open_sites(path)
