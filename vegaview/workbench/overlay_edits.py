"""Changes to the overlays: the sites and outlines of files, which lie over the layers of every map."""

from collections.abc import Callable
from dataclasses import replace

from vegaview.workbench.document import Document
from vegaview.workbench.edits import Edit
from vegaview.workbench.map_views import MapOverlay


def with_overlay(edit: Edit, overlay: MapOverlay) -> Edit:
    """An edit that also lays an overlay on top. One of the same file is replaced, and keeps its name and look."""

    def change(document: Document) -> Document:
        others = tuple(each for each in document.overlays if each.path != overlay.path)
        before = next((each for each in document.overlays if each.path == overlay.path), overlay)
        new = replace(overlay, name=before.name, opacity=before.opacity, labelled=before.labelled)
        return replace(edit.change(document), overlays=(new, *others))

    return replace(edit, change=change)


def change_overlay(title: str, at: int, change: Callable[[MapOverlay], MapOverlay], merges: bool = False) -> Edit:
    """Any change to one overlay."""

    def changed(document: Document) -> Document:
        overlays = [change(each) if position == at else each for position, each in enumerate(document.overlays)]
        return replace(document, overlays=tuple(overlays))

    return Edit(title, changed, merges)


def move_overlay(at: int, to: int) -> Edit:
    """Moves an overlay up or down among the others."""

    def moved(document: Document) -> Document:
        overlays = list(document.overlays)
        overlays.insert(max(to, 0), overlays.pop(at))
        return replace(document, overlays=tuple(overlays))

    return Edit("the order of the layers", moved)


def remove_overlay(at: int) -> Edit:
    """Removes an overlay, with its sites and its regions."""

    def removed(document: Document) -> Document:
        gone, left = document.overlays[at], document.overlays[:at] + document.overlays[at + 1 :]
        names, sites = gone.region_names, document.sites
        if sites == gone.sites:
            sites = next((each.sites for each in left if each.sites), ())
        for each in left:
            names -= each.region_names
        regions = tuple(region for region in document.regions if not (region.name in names and not region.is_box))
        region = document.region if document.region in regions else None
        return replace(document, overlays=left, sites=sites, regions=regions, region=region)

    return Edit("the removal of the layer", removed)
