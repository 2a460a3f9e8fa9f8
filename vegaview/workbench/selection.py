"""Which series a document turns to, when the user chooses one or when the open files have changed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from vegaview.io.raster_info import BRDF, REFLECTANCE
from vegaview.io.tables.records import Records
from vegaview.processing.input_series import input_series
from vegaview.product.variables import VARIABLES
from vegaview.series.catalogue import Catalogue, table_ref
from vegaview.series.homes import Homes
from vegaview.series.refs import SeriesRef
from vegaview.series.series import MOSAIC, Series
from vegaview.workbench import edits
from vegaview.workbench.document import Document
from vegaview.workbench.edits import Edit
from vegaview.workbench.map_views import MapLayer, MapOverlay, View
from vegaview.workbench.overlay_edits import with_overlay

_MOST_NEW_LAYERS = 8


def showing(document: Document, catalogue: Catalogue, ref: SeriesRef) -> Document:
    """The document with a series as the active layer, and with the input that fits that series best.

    It takes the active layer's place, unless it is another layer already: that one then comes into sight.
    """
    series, view = catalogue.resolve(ref), document.view
    stacked = [layer.series for layer in view.layers]
    if ref == view.first.series:
        view = replace(view, first=replace(view.first, visible=True))
    elif ref in stacked:
        at = stacked.index(ref)
        over = [_hidden_by(series, layer, catalogue) for layer in view.layers[:at]]
        view = view.with_layers([*over, replace(view.layers[at], visible=True), *view.layers[at + 1 :]], at)
    else:
        view = replace(view, first=replace(view.first, series=ref, name="", visible=True))
    return _turned(document, catalogue, view, series)


def on_top(document: Document, catalogue: Catalogue, ref: SeriesRef, name: str = "", hiding: bool = False) -> Document:
    """The document with a series as a new active layer over the others.

    With `hiding`, it takes the active layer's style and moves any layer that it has already to the top. The other
    products of its place are then hidden, since they would show through its gaps and pass for its values.
    """
    series, view = catalogue.resolve(ref), document.view
    new, others = MapLayer(ref, name=name), list(view.layers)
    if hiding:
        new = next((layer for layer in others if layer.series == ref), replace(new, style=view.first.style))
        others = [_under(series, layer, catalogue) for layer in others if layer.series != ref]
    return _turned(document, catalogue, view.with_layers([replace(new, visible=True), *others], 0), series)


def _hidden_by(series: Series, layer: MapLayer, catalogue: Catalogue) -> MapLayer:
    """The layer, hidden if it may cover the same ground as a series."""
    other = catalogue.find(layer.series)
    is_apart = other and other.region != series.region and not (other.computed or series.computed)
    if is_apart and other and MOSAIC not in (other.region, series.region):
        return layer
    return replace(layer, visible=False)


def _under(series: Series, layer: MapLayer, catalogue: Catalogue) -> MapLayer:
    """Reflectance stays in sight under a product, since its colours are not mistaken for values."""
    other = catalogue.find(layer.series)
    if other and other.product in (BRDF, REFLECTANCE) and series.product in VARIABLES and not layer.style.layer:
        return layer
    return _hidden_by(series, layer, catalogue)


def _turned(document: Document, catalogue: Catalogue, view: View, series: Series) -> Document:
    derived = document.derived
    if series.ref not in (each.ref for each in catalogue.series):
        derived = tuple(dict.fromkeys([*derived, series.ref]))
    time = view.time or series.times[0]
    if document.before or document.after:  # or the first step would move the linked maps by the whole gap
        time = min(max(time, series.times[0]), series.times[-1])
    return following(replace(document, view=replace(view, time=time), derived=derived), catalogue)


def following(document: Document, catalogue: Catalogue) -> Document:
    """The document whose input is the active layer's series itself, or else one that it could have been made from."""
    shown = catalogue.find(document.view.first.series)
    if shown is None:
        return document

    def distance(source: Series) -> tuple[bool, bool, bool]:
        alike = (source.cadence, source.region) == (shown.cadence, shown.region)
        return shown.ref not in source.ref.files, not alike, source.ref != document.draft.source

    best = min(input_series(catalogue), key=distance, default=None)
    return edits.choose_input(best.ref if best else None).change(document)


def without(document: Document, gone: Callable[[SeriesRef], bool]) -> Document:
    """The document without the layers of some series. A map that loses its last layer closes, unless it is active."""

    def cleared(view: View) -> View:
        if view.second.series and gone(view.second.series):
            view = replace(view, second=MapLayer(style=view.second.style), comparison="off")
        return view.keeping(lambda layer: not (layer.series and gone(layer.series)))

    before, after = document.views, document.with_each_view(cleared).views
    kept = [at for at, view in enumerate(after) if view.layers or not before[at].layers or at == document.active]
    columns = document.columns if len(kept) == len(after) else 0
    return document.with_views([after[at] for at in kept], kept.index(document.active), columns)


def same_kind(catalogue: Catalogue, series: Series, product: str) -> Series:
    """A series of another product: of the same source, cadence and region where there is one."""

    def distance(each: Series) -> tuple[bool, ...]:
        kind = each.origin != series.origin, each.cadence != series.cadence, each.region != series.region
        return each.ref != series.ref, *kind, each.ref.paths != series.ref.paths

    return min((each for each in catalogue.series if each.product == product), key=distance)


def with_new(document: Document, catalogue: Catalogue, new: Sequence[Path]) -> Document:
    """The document with a new layer for each path that was just opened. On top is one of the product on the map."""
    before = catalogue.find(document.view.first.series)
    product = before.product if before else None
    fresh = [each for each in catalogue.series if has_any(each, new)]
    fresh.sort(key=lambda each: each.product != product)
    firsts = [next((each for each in fresh if has_any(each, [path])), None) for path in new[:_MOST_NEW_LAYERS]]
    for series in reversed(dict.fromkeys(filter(None, [*fresh[:1], *firsts]))):
        document = on_top(document, catalogue, series.ref, hiding=True)
    if tables := [each for each in catalogue.tables if each.path in new]:
        table = min(tables, key=lambda each: each.product != (product or "LAI"))
        shown = showing_table(table).change(document)
        document = replace(shown, picked=document.picked or shown.picked)
    return document


def showing_table(table: Records) -> Edit:
    """Puts a table's values in the profile, and those of its sites that have a place on the map, as an overlay."""
    edit = edits.show_table(ref := table_ref(table), table.sites)
    return with_overlay(edit, MapOverlay(ref.path, table.sites)) if any(site.placed for site in table.sites) else edit


def has_any(series: Series, new: Sequence[Path]) -> bool:
    """Whether some file of a series is among, or lies under, some paths."""
    opened, homes = Homes(new), Homes(series.ref.paths)
    if any(map(opened.holds, series.ref.paths)):
        return True
    return any(map(homes.holds, new)) and any(map(opened.holds, series.paths))


def mended(document: Document, catalogue: Catalogue) -> tuple[Document, list[str]]:
    """The document without what its files no longer hold, and a sentence if that was on the map."""

    def there(ref: SeriesRef | None) -> bool:
        return catalogue.find(ref) is not None

    document = document.with_files(catalogue.grown)
    plotted, draft, opened = document.plotted, document.draft, Homes(document.paths)
    layers = [layer for view in document.views for layer in (*view.layers, view.second) if layer.visible]
    lost = list(dict.fromkeys(layer.series for layer in layers if layer.series and not there(layer.series)))
    active = document.view.first.series
    document = without(document, lambda ref: not there(ref))
    if draft.composites and not opened.holds(draft.composites):
        draft = replace(draft, composites=None)
    tables = tuple(filter(catalogue.table, plotted.tables))
    document = replace(
        document,
        statements=tuple(filter(there, document.statements)),
        derived=tuple(filter(there, document.derived)),
        plotted=replace(plotted, others=tuple(filter(there, plotted.others)), tables=tables),
        draft=replace(draft, band_choices=tuple(each for each in draft.band_choices if there(each[0]))),
    )
    shown = catalogue.find(document.view.first.series)
    if not shown and catalogue.series:
        document = showing(document, catalogue, catalogue.series[0].ref)
    elif not there(draft.source) or document.view.first.series != active:
        document = following(document, catalogue) if shown else edits.choose_input(None).change(document)
    gone = [each for ref in lost for each in ref.files if not there(each) and opened.holds(each.homes[0])]
    return document, [f"{each.homes[0]}: no longer holds the {each.product} that was on the map" for each in gone]
