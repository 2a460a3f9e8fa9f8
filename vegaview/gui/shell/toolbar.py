"""The toolbar: open, product and layer, tools, compare, and go to."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QSize, QStringListModel, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCompleter, QLineEdit, QSizePolicy, QToolBar, QToolButton, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.base.text import counted
from vegaview.grid.coordinates import format_place, parse_place
from vegaview.gui.dialogs import asking
from vegaview.gui.map.gestures import TOOLS
from vegaview.gui.shell.project import Project
from vegaview.gui.widgets.controls import Choice
from vegaview.gui.widgets.layer_choice import layer_options
from vegaview.io.tables.sites import Site, read_sites


class Toolbar(QToolBar):
    def __init__(self, project: Project, go_to: Callable[[Site], None]) -> None:
        super().__init__("Toolbar", movable=False, iconSize=QSize(20, 20))
        self._project, self._state, self._go_to = project, (state := project.state), go_to
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.product = Choice("The product to show", self._choose_product)
        self.layer = Choice("The layer to show", lambda key: state.restyle(layer=key[0], mode=key[1]))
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
        state.watch(lambda: self._names.setStringList([site.name for site in state.sites]), "sites")
        state.watch(self._show, "rendered", "catalogue", "series_id")

    def fill(self, actions: Mapping[str, QAction]) -> None:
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
        state, series = self._state, self._state.series
        self.product.offer({each.product: each.product for each in state.catalogue.series}, series and series.product)
        if state.rendered or not series:
            self.layer.offer(
                layer_options(state.rendered.scenes[0]) if state.rendered else {}, (state.style.layer, state.style.mode)
            )

    def _choose_product(self, product: str) -> None:
        """Of the same source, cadence and region where there is one."""
        now = self._state.series
        assert now
        found = [each for each in self._state.catalogue.series if each.product == product]
        best = min(
            found, key=lambda each: (each.origin != now.origin, each.cadence != now.cadence, each.region != now.region)
        )
        self._state.update(series_id=best.id)

    def _go(self) -> None:
        text = self.place.text().strip()
        site = next((each for each in self._state.sites if each.key == Site(text).key), None)
        try:
            if text and site is None:
                lon, lat = parse_place(text)
                site = Site(format_place(lon, lat), lon, lat)
            if site:
                self._go_to(site)
        except VegaviewError as error:
            self._project.warned.emit(str(error))

    def load_sites(self) -> None:
        def loaded(sites: list[Site]) -> None:
            self._state.update(sites=tuple(sites))
            self._project.told.emit(f"{counted(len(sites), 'site')}: click one on the map, or type its name in Go to.")

        if path := asking.file(self, "Open a site table", asking.TABLES):
            self._project.bridge.start("files", lambda _: read_sites(path), loaded)
