"""The search field: countries, towns and sites by name, or coordinates. It needs no network."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QModelIndex, QSize, QStringListModel
from PySide6.QtWidgets import QCompleter, QLineEdit

from vegaview.base.errors import VegaviewError
from vegaview.grid.coordinates import format_place, parse_place
from vegaview.gui.map.map_area import MapArea
from vegaview.gui.widgets.icons import set_icon
from vegaview.io.tables.sites import Site
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

if TYPE_CHECKING:
    from vegaview.io.gazetteer import Found

_TOWN_KM = 0.25
"""The width of a screen pixel at which a town is shown where there are no data."""


class SearchField(QLineEdit):
    """Suggests places while the user types. Enter goes to the chosen one, or to the best."""

    def __init__(self, bench: Workbench, area: MapArea) -> None:
        super().__init__(placeholderText="Country, town, site, or 40.4N 4W")
        self.setAccessibleName("Search")
        self._bench, self._area = bench, area
        self.found: list[Found] = []
        self.setToolTip("Search: a country, a town, a loaded site, or coordinates in any usual form (Ctrl+G)")
        self.setMinimumWidth(130)
        self.setMaximumWidth(260)
        glass = self.addAction(self.windowIcon(), QLineEdit.ActionPosition.LeadingPosition)
        set_icon(glass, "search")
        self._lines = QStringListModel(self)
        self.suggestions = QCompleter(self._lines, self, maxVisibleItems=10)
        self.suggestions.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self.suggestions.setWidget(self)
        self.suggestions.activated[QModelIndex].connect(self._chosen)  # type: ignore[index]
        self.textEdited.connect(lambda text: self._look_up(text, self._suggest))
        self.returnPressed.connect(self._go)
        bench.cleared.connect(self.clear)

    def sizeHint(self) -> QSize:
        return QSize(self.maximumWidth(), super().sizeHint().height())

    def _look_up(self, text: str, then: Callable[[list["Found"]], None]) -> None:
        sites = self._bench.document.sites

        def work(_: object) -> list["Found"]:
            from vegaview.io.gazetteer import search

            return search(text, sites)

        self._bench.tasks.start("cursor", work, then, key="search")

    def _suggest(self, found: list["Found"]) -> None:
        self.found = found
        self._lines.setStringList([f"{each.site.name} · {each.detail}" for each in found])
        if popup := self.suggestions.popup():
            if found:
                room = self.rect()
                room.setLeft(min(room.right() - popup.sizeHintForColumn(0) - 24, 0))
                self.suggestions.complete(room)
            else:
                popup.hide()

    def _chosen(self, index: QModelIndex) -> None:
        self._bench.tasks.cancel("search")
        self._show(self.found[index.row()])

    def _go(self) -> None:
        text, popup = self.text().strip(), self.suggestions.popup()
        if not text or (popup and popup.isVisible() and popup.currentIndex().isValid()):
            return  # the chosen suggestion follows

        def go(found: list["Found"]) -> None:
            self._suggest([])
            if found and found[0].kind == "site" and found[0].site.key == Site(text).key:
                self._show(found[0])
                return
            try:
                lon, lat = parse_place(text)
                self._area.go_to(Site(format_place(lon, lat), lon, lat))
                self._area.first.setFocus()
            except VegaviewError as error:
                unknown = f"no country, town or loaded site is called “{text}”"
                if found:
                    self._show(found[0])
                else:
                    self._bench.warned.emit(str(error) if any(map(str.isdigit, text)) else unknown)

        self._look_up(text, go)

    def _show(self, place: "Found") -> None:
        self.setText(place.site.name)
        self._area.first.setFocus()
        if not self._bench.document.view.camera and place.kind != "site":
            self._bench.warned.emit(f"there is no map on which to show {place.site.name}; open some files first")
        elif place.kind == "country":
            self._bench.tasks.start("cursor", lambda _: place.region(), self._area.fit, key="search")
        elif place.kind == "town" and not self._has_data(place.site):
            self._look_at(place.site)
        else:
            self._area.go_to(place.site)

    def _has_data(self, site: Site) -> bool:
        rendered = self._bench.rendered
        return bool(rendered and rendered.scenes and rendered.scenes[0].grid.pixel_at(site.lon, site.lat))

    def _look_at(self, site: Site) -> None:
        """Shows a place on the base map."""
        before = self._bench.document.view.camera
        if camera := before and before.centred(site.lon, site.lat):
            closer = camera.view(1, 1).pixel_km / _TOWN_KM
            self._bench.apply(edits.move_camera(camera.zoomed(closer, camera.x, camera.y)))
            self._bench.told.emit(f"{site.name} lies outside the data; Show all brings them back")
        else:
            self._bench.warned.emit(f"this projection cannot show {site.name}; choose another in the Display panel")
