"""The place of a download: a site, a box, many sites, or none."""

import contextlib
import re
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QSignalBlocker, QStringListModel, Qt
from PySide6.QtWidgets import QCompleter, QDoubleSpinBox, QLineEdit

from vegaview.base.errors import VegaviewError
from vegaview.base.text import counted
from vegaview.grid.coordinates import format_place, parse_place
from vegaview.grid.projections import LatLon
from vegaview.grid.regions import Region
from vegaview.gui.getting.place_map import PlaceMap
from vegaview.gui.widgets.controls import Choice
from vegaview.io.tables.sites import Site
from vegaview.remote.areas import Box, areas_of_box, areas_of_sites
from vegaview.remote.orders import USUAL_KM, Order
from vegaview.remote.suggestions import KNOWN_SITES
from vegaview.workbench.workbench import Workbench

_HINTS = {"site": "39.06N 2.1W, or a name such as Barrax", "box": "West, south, east, north in degrees"}


class PlaceForm:
    """Its fields and its map, which follow each other. The dialog lays them out."""

    def __init__(self, bench: Workbench, changed: Callable[[], None]) -> None:
        self._bench, self._changed = bench, changed
        self._many: tuple[Site, ...] = ()
        self._filled: tuple[str, Box | None, tuple[Site, ...]] = ("", None, ())
        """The text that stands for a place which was not typed, so that this keeps all its digits."""
        self._allows_none = False
        self.kind = Choice("What to cut out of the product", lambda _: self._kind_chosen())
        self.text = QLineEdit()
        self.text.setToolTip("Type the place, or click or drag on the map")
        self.text.textEdited.connect(lambda _: self._edited(follow=True))
        self._names = QStringListModel(self.text)
        completer = QCompleter(self._names, self.text)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        completer.activated.connect(lambda _: self._edited(follow=True))
        self.text.setCompleter(completer)
        self.km = QDoubleSpinBox(minimum=0, maximum=100, decimals=1, value=USUAL_KM, prefix="± ", suffix=" km")
        self.km.setToolTip("How far the cut reaches from a site, on each side")
        self.km.valueChanged.connect(lambda _: self._edited(follow=False))
        self.map = PlaceMap(bench.tasks, self._clicked, lambda box: self._fill(box, (), follow=False))

    def offer(self, allows_none: bool) -> None:
        """Lists the kinds of place. Only some services give whole files."""
        self._allows_none, kinds = allows_none, {"site": "A site", "box": "A box"}
        if self._many:
            kinds["many"] = f"All {counted(len(self._many), 'site')}"
        self.kind.offer(kinds | ({"none": "Whole files"} if allows_none else {}))
        self._names.setStringList(list(dict.fromkeys(site.name for site in self._named)))
        self.text.setEnabled(self.kind.value in _HINTS)
        self.text.setPlaceholderText(_HINTS.get(self.kind.value, ""))
        self.km.setEnabled(self.kind.value in ("site", "many"))

    @property
    def _named(self) -> list[Site]:
        return [site for site in (*self._bench.document.sites, *KNOWN_SITES) if site.placed]

    def take_from_map(self) -> None:
        """Goes over to the main window's region, or else its picked pixel."""
        document = self._bench.document
        self._many = tuple(site for site in document.sites if site.placed)
        self.offer(self._allows_none)
        if document.region and (box := _bounds(document.region)):
            self._fill(box, (), follow=True)
        elif (site := document.picked) and site.placed:
            self._fill(None, (Site("" if "°" in site.name else site.name, site.lon, site.lat),), follow=True)

    def take(self, order: Order) -> None:
        """Shows the place of an order."""
        if len(order.sites) > 1:
            self._many = order.sites
        self.offer(order.provider.whole_files)
        with QSignalBlocker(self.km):
            self.km.setValue(order.km)
        self._fill(order.bbox, order.sites, follow=True)

    def _clicked(self, lon: float, lat: float) -> None:
        self._fill(None, (Site("", lon, lat),), follow=False)

    def _fill(self, box: Box | None, sites: tuple[Site, ...], follow: bool) -> None:
        text = " ".join(f"{edge:g}" for edge in box or ())
        if len(sites) == 1:
            text = sites[0].name or format_place(sites[0].lon, sites[0].lat)
        self._filled = text, box, sites
        self.kind.show_value("box" if box else ("none", "site", "many")[min(len(sites), 2)])
        self.text.setText(text)
        self._edited(follow)

    def _kind_chosen(self) -> None:
        self.text.clear()
        self._edited(follow=True)

    def _edited(self, follow: bool) -> None:
        self.offer(self._allows_none)
        boxes = []
        with contextlib.suppress(VegaviewError):
            box, sites = self.place()
            boxes = [area.box for area in (areas_of_box(box) if box else areas_of_sites(sites, self.km.value()))]
        self.map.show_boxes(boxes, follow)
        self._changed()

    def place(self) -> tuple[Box | None, tuple[Site, ...]]:
        """The box or the sites. Raises VegaviewError where the fields give none."""
        kind, text = self.kind.value, self.text.text().strip()
        if kind in ("none", "many"):
            return None, self._many if kind == "many" else ()
        if not text:
            raise VegaviewError("choose a place: click a site on the map, drag a box, or type one")
        if text == self._filled[0]:
            return self._filled[1:]
        if kind == "site":
            named = next((site for site in self._named if site.key == Site(text).key), None)
            return None, (named or Site("", *parse_place(text)),)
        try:
            west, south, east, north = map(float, re.split(r"[\s,;]+", text.replace("−", "-")))
        except ValueError:
            raise VegaviewError("a box is four numbers: west, south, east and north in degrees") from None
        return (west, south, east, north), ()


def _bounds(region: Region) -> Box | None:
    """The box in degrees around a region, if that is on the Earth."""
    lon, lat = region.outline(LatLon())
    if not np.isfinite(lon).any():
        return None
    west, south, east, north = (round(float(end(axis)), 3) for end in (np.nanmin, np.nanmax) for axis in (lon, lat))
    return west, south, east, north
