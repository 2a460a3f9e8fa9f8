"""The changes that a user can make to a document. Each is applied with `Workbench.apply`."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

from vegaview.algorithms.bands import BandChoice
from vegaview.grid.regions import Region
from vegaview.grid.transect_line import Axis, Line, Transect
from vegaview.io.tables.sites import Site
from vegaview.processing.settings import Settings
from vegaview.render.style import Scale, Style
from vegaview.render.view import Camera
from vegaview.series.refs import SeriesRef, TableRef
from vegaview.workbench.document import Document, Draft, Plotted
from vegaview.workbench.map_views import Comparison, MapLayer, View

MOST_PINS = 8


@dataclass(frozen=True)
class Edit:
    """A named function from one document to the next."""

    title: str
    """What follows "Undo" in the menu."""
    change: Callable[[Document], Document]
    merges: bool = False
    """Several in a row, such as the steps of a drag, are undone together."""


def change_view(title: str, change: Callable[[View], View], merges: bool = False) -> Edit:
    """Any change to the view."""
    return Edit(title, lambda document: replace(document, view=change(document.view)), merges)


def change_draft(title: str, change: Callable[[Draft], Draft], merges: bool = False) -> Edit:
    """Any change to the pending request."""
    return Edit(title, lambda document: replace(document, draft=change(document.draft)), merges)


def change_plotted(change: Callable[[Plotted], Plotted]) -> Edit:
    """Any change to what the profile shows."""
    return Edit("the profile's setting", lambda document: replace(document, plotted=change(document.plotted)))


def in_year(time: datetime, year: int) -> datetime:
    """The same day of another year. 29 February becomes the 28th where there is none."""
    return time.replace(year=year, day=min(time.day, calendar.monthrange(year, time.month)[1]))


def _moved_alike(time: datetime | None, start: datetime | None, end: datetime) -> datetime:
    """A date moved as `start` is moved to `end`. The same day of another year stays that, over leap days too."""
    if time is None or start is None or time == start:
        return end
    try:
        if time == in_year(start, time.year):
            return in_year(end, end.year + time.year - start.year)
        return time + (end - start)
    except (OverflowError, ValueError):  # beyond the calendar
        return time


def go_to_date(time: datetime) -> Edit:
    """Shows another date. While the dates are linked, the other maps move by as much."""

    def moved(document: Document) -> Document:
        start = document.view.time
        if not document.dates_linked:
            return replace(document, view=replace(document.view, time=time))
        return document.with_each_view(lambda view: replace(view, time=_moved_alike(view.time, start, time)))

    return Edit("the change of date", moved, merges=True)


def move_camera(camera: Camera | None) -> Edit:
    """Pans or zooms; None fits the data."""
    return change_view("the pan or zoom", lambda view: replace(view, camera=camera), merges=True)


def project(name: str) -> Edit:
    """Draws the map in another projection."""
    return change_view("the projection", lambda view: replace(view, projection=name))


def shift(on: bool) -> Edit:
    """Turns the half-pixel shift on or off."""
    return change_view("the half-pixel shift", lambda view: replace(view, shift=on))


def show_layer(layer: str | None, mode: str) -> Edit:
    """Shows another layer of A's series, or the same in another mode."""

    def change(view: View) -> View:
        return replace(view, first=replace(view.first, style=replace(view.first.style, layer=layer, mode=mode)))

    return change_view("the choice of layer", change)


def restyle(change: Callable[[Style], Style]) -> Edit:
    """Changes what both layers' styles share: the filter, the overlays and the lines."""

    def both(view: View) -> View:
        first, second = (replace(layer, style=change(layer.style)) for layer in (view.first, view.second))
        return replace(view, first=first, second=second)

    return change_view("the display setting", both)


def filter_by(expression: str) -> Edit:
    """Sets the filter."""
    return replace(restyle(lambda style: replace(style, expression=expression)), title="the filter")


def rescale(key: str, change: Callable[[Scale], Scale]) -> Edit:
    """Changes the colour map or the limits that are kept under a key."""

    def rescaled(view: View) -> View:
        return replace(view, scales={**view.scales, key: change(view.scales.get(key, Scale()))})

    return change_view("the colours", rescaled)


def compare(how: Comparison) -> Edit:
    """Sets how B is shown with A."""
    return change_view("the comparison", lambda view: replace(view, comparison=how))


def change_second(change: Callable[[MapLayer], MapLayer]) -> Edit:
    """Changes layer B, and shows it beside A unless it is shown already."""

    def changed(view: View) -> View:
        return replace(
            view, second=change(view.second), comparison="side" if view.comparison == "off" else view.comparison
        )

    return change_view("the choice of B", changed)


def compare_with(series: SeriesRef) -> Edit:
    """Makes a series' own layer B."""
    return change_second(lambda layer: replace(layer, series=series, style=replace(layer.style, layer=None), time=None))


def pick(site: Site) -> Edit:
    """Picks a site."""
    return Edit("the pick", lambda document: replace(document, picked=site))


def pin(site: Site) -> Edit:
    """Picks and pins a site. The oldest pin goes when there are too many."""

    def pinned(document: Document) -> Document:
        pins = (*(each for each in document.pins if each.name != site.name), site)
        return replace(document, pins=pins[-MOST_PINS:], picked=site)

    return Edit("the pin", pinned)


def clear_marks() -> Edit:
    """Removes the pins, the pick and the region's profile."""
    return Edit(
        "the removal of the pins",
        lambda document: replace(document, pins=(), picked=None, plotted=replace(document.plotted, region=False)),
    )


def load_sites(sites: tuple[Site, ...]) -> Edit:
    """Puts sites on the map."""
    return Edit("the loading of sites", lambda document: replace(document, sites=sites))


def show_table(table: TableRef, sites: tuple[Site, ...]) -> Edit:
    """Puts a table's sites on the map and its values in the profile."""

    def shown(document: Document) -> Document:
        tables = tuple(dict.fromkeys([*document.plotted.tables, table]))
        picked = document.picked if document.picked in sites else sites[0]
        return replace(document, sites=sites, picked=picked, plotted=replace(document.plotted, tables=tables))

    return Edit("the choice of table", shown)


def plot(ref: SeriesRef | TableRef, on: bool) -> Edit:
    """Adds a series or a table to the profile, or takes it away."""

    def changed(plotted: Plotted) -> Plotted:
        if isinstance(ref, TableRef):
            tables = [each for each in plotted.tables if each != ref]
            return replace(plotted, tables=(*tables, ref) if on else tuple(tables))
        others = [each for each in plotted.others if each != ref]
        return replace(plotted, others=(*others, ref) if on else tuple(others))

    return change_plotted(changed)


def add_regions(*regions: Region) -> Edit:
    """Adds regions, and chooses the last."""

    def added(document: Document) -> Document:
        kept = [each for each in document.regions if each not in regions]
        return replace(document, regions=(*kept, *regions), region=regions[-1])

    return Edit("the new region", added)


def choose_region(region: Region | None) -> Edit:
    """Chooses the region for statistics, exports and runs."""
    return Edit("the choice of region", lambda document: replace(document, region=region))


def remove_region() -> Edit:
    """Removes the chosen region, and chooses the last of the others."""

    def removed(document: Document) -> Document:
        left = tuple(each for each in document.regions if each != document.region)
        return replace(document, regions=left, region=left[-1] if left else None)

    return Edit("the removal of the region", removed)


def remove_transect() -> Edit:
    """Removes the transect."""
    return Edit("the removal of the transect", lambda document: replace(document, transect=None))


def draw_line(line: Line) -> Edit:
    """Makes a line the transect."""

    def drawn(document: Document) -> Document:
        return replace(
            document, transect=Transect("distance", line, document.transect.size if document.transect else 1)
        )

    return Edit("the new line", drawn)


def shape_transect(axis: Axis, size: int | None = None) -> Edit:
    """Chooses what the transect follows, and the square that is averaged along a line. The line is kept."""

    def shaped(document: Document) -> Document:
        before = document.transect or Transect(axis)
        return replace(document, transect=replace(before, axis=axis, size=size or before.size))

    return Edit("the transect", shaped)


def choose_input(source: SeriesRef | None) -> Edit:
    """Chooses the retrieval's input. What belonged to the one before, such as its composites and dates, goes."""

    def chosen(draft: Draft) -> Draft:
        if source == draft.source:
            return draft
        preview = draft.preview and source is not None
        return replace(
            draft, source=source, composites=None, start=None, end=None, cadence=None, format=None, preview=preview
        )

    return change_draft("the choice of input", chosen)


def choose_bands(bands: BandChoice) -> Edit:
    """Says which layers of the input are red, NIR and SWIR, and how they are scaled."""

    def chosen(draft: Draft) -> Draft:
        choices = dict(draft.band_choices) | ({draft.source: bands} if draft.source else {})
        return replace(draft, band_choices=tuple(choices.items()))

    return change_draft("the choice of bands", chosen)


def change_settings(change: Callable[[Settings], Settings]) -> Edit:
    """Changes the algorithm, its endmembers or its land cover."""
    return change_draft("the method", lambda draft: replace(draft, settings=change(draft.settings)))


def set_parameter(name: str, value: float | str | None, preview: bool = False) -> Edit:
    """Sets one parameter. With `preview`, the map then shows its effect."""

    def changed(draft: Draft) -> Draft:
        shown = draft.preview or (preview and draft.source is not None)
        return replace(draft, settings=draft.settings.with_values({name: value}), preview=shown)

    return change_draft(f"the change of {name}", changed, merges=True)


def preview(on: bool) -> Edit:
    """Shows the pending request on the map, or stops showing it."""
    return change_draft("the preview", lambda draft: replace(draft, preview=on))
