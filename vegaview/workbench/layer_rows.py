"""The layer list as rows: the overlays, and under them the active map's layers. A row can make its own edits."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from vegaview.base.text import counted
from vegaview.render.colours import HIGHLIGHT
from vegaview.render.overlays import Overlay
from vegaview.workbench import layer_edits
from vegaview.workbench.desk import Desk
from vegaview.workbench.document import Document
from vegaview.workbench.layer_names import layer_name, whereabouts
from vegaview.workbench.overlay_edits import change_overlay, move_overlay, remove_overlay

_OVERLAY_COLOURS = ("#5B4B9E", "#D55E00", "#0072B2", "#B0417E", "#5F656B")


@dataclass(frozen=True)
class Row(ABC):
    """One entry of the layer list."""

    desk: Desk
    at: int
    """Its position among the rows of its kind, from the top."""
    name: str
    detail: str
    """Where it comes from, in a few words."""
    tip: str
    visible: bool
    opacity: float

    @abstractmethod
    def show(self, visible: bool) -> None:
        """Shows or hides it."""

    @abstractmethod
    def fade(self, opacity: float) -> None:
        """Sets its opacity, from 0 to 1."""

    @abstractmethod
    def rename(self, name: str) -> None:
        """Names it. No name brings back the first."""

    @abstractmethod
    def move(self, by: int) -> None:
        """Moves it down by some rows, or up, among those of its kind."""

    @abstractmethod
    def remove(self) -> None:
        """Takes it off the map."""


class LayerRow(Row):
    """A series on the active map."""

    def show(self, visible: bool) -> None:
        layer_edits.set_visible(self.desk, self.at, visible)

    def fade(self, opacity: float) -> None:
        layer_edits.set_opacity(self.desk, self.at, opacity)

    def rename(self, name: str) -> None:
        layer_edits.rename(self.desk, self.at, name)

    def move(self, by: int) -> None:
        layer_edits.move(self.desk, self.at, self.at + by)

    def remove(self) -> None:
        layer_edits.remove(self.desk, self.at)


class OverlayRow(Row):
    """The sites or the outlines of a file."""

    def show(self, visible: bool) -> None:
        title = "the showing of the layer" if visible else "the hiding of the layer"
        self.desk.apply(change_overlay(title, self.at, lambda each: replace(each, visible=visible)))

    def fade(self, opacity: float) -> None:
        title = f"the opacity of {self.name}"
        self.desk.apply(change_overlay(title, self.at, lambda each: replace(each, opacity=opacity), merges=True))

    def rename(self, name: str) -> None:
        self.desk.apply(change_overlay("the layer's name", self.at, lambda each: replace(each, name=name.strip())))

    def label(self, on: bool) -> None:
        """Writes the names of its sites and regions on the map, or leaves them out."""
        self.desk.apply(change_overlay("the labels", self.at, lambda each: replace(each, labelled=on)))

    def move(self, by: int) -> None:
        self.desk.apply(move_overlay(self.at, self.at + by))

    def remove(self) -> None:
        self.desk.apply(remove_overlay(self.at))


def overlay_colour(document: Document, at: int) -> str:
    """An overlay's colour, which stays when the overlays are put in another order."""
    rank = sorted(each.path for each in document.overlays).index(document.overlays[at].path)
    return _OVERLAY_COLOURS[rank % len(_OVERLAY_COLOURS)]


def drawn_overlays(document: Document) -> list[Overlay]:
    """The visible overlays, from the bottom up."""
    return [
        Overlay(each.title, each.sites, each.regions, overlay_colour(document, at), each.opacity, each.labelled)
        for at, each in reversed(list(enumerate(document.overlays)))
        if each.visible
    ]


def all_overlays(document: Document) -> list[Overlay]:
    """The visible overlays; and above them the other sites and regions, and the chosen region."""
    others = [region for region in document.loose_regions[-12:] if region is not document.region]
    found = [*drawn_overlays(document), Overlay("sites", document.loose_sites), Overlay("regions", regions=others)]
    if document.region:
        found.append(Overlay(document.region.name, regions=[document.region], colour=HIGHLIGHT))
    return [each for each in found if each.sites or each.regions]


def rows_of(desk: Desk) -> list[Row]:
    """From the top down."""
    rows, listed = list[Row](), desk.listed
    for at, overlay in enumerate(desk.document.overlays):
        what = counted(len(overlay.sites), "site") if overlay.sites else counted(len(overlay.regions), "region")
        detail = f"{what} · {overlay.path.name if overlay.name else overlay.path.parent.name}"
        rows.append(OverlayRow(desk, at, overlay.title, detail, str(overlay.path), overlay.visible, overlay.opacity))
    for at, layer in enumerate(desk.document.view.layers):
        if series := desk.catalogue.find(layer.series):
            name = layer.name or layer_name(series, layer.style, listed)
            tip = "\n".join([series.label, series.period, *map(str, series.ref.paths[:3])])
            rows.append(LayerRow(desk, at, name, whereabouts(series), tip, layer.visible, layer.opacity))
    return rows
