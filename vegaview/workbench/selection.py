"""Which series a document turns to, when the user chooses one or when the open files have changed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vegaview.processing.input_series import input_series
from vegaview.series.catalogue import Catalogue, table_ref
from vegaview.series.homes import Homes
from vegaview.series.refs import SeriesRef
from vegaview.series.series import Series
from vegaview.workbench import edits
from vegaview.workbench.document import Document, MapLayer


def showing(document: Document, catalogue: Catalogue, ref: SeriesRef) -> Document:
    """The document with a series as layer A, and with the input that fits that series best."""
    series, view = catalogue.resolve(ref), document.view
    derived = document.derived
    if ref not in (each.ref for each in catalogue.series):
        derived = tuple(dict.fromkeys([*derived, ref]))
    view = replace(view, first=replace(view.first, series=ref), time=view.time or series.times[0])
    return _following(replace(document, view=view, derived=derived), catalogue, series)


def _following(document: Document, catalogue: Catalogue, shown: Series) -> Document:
    """The input is the shown series itself, or else one that it could have been made from."""

    def distance(source: Series) -> tuple[bool, bool, bool]:
        alike = (source.cadence, source.region) == (shown.cadence, shown.region)
        return shown.ref not in source.ref.files, not alike, source.ref != document.draft.source

    best = min(input_series(catalogue), key=distance, default=None)
    return edits.choose_input(best.ref if best else None).change(document)


def same_kind(catalogue: Catalogue, series: Series, product: str) -> Series:
    """A series of another product: of the same source, cadence and region where there is one."""

    def distance(each: Series) -> tuple[bool, bool, bool]:
        return each.origin != series.origin, each.cadence != series.cadence, each.region != series.region

    return min((each for each in catalogue.series if each.product == product), key=distance)


def with_new(document: Document, catalogue: Catalogue, new: Sequence[Path]) -> Document:
    """The document turned to what was just opened: a series of the product on the map if there is one."""
    before, opened = catalogue.find(document.view.first.series), Homes(new)
    product = before.product if before else None
    fresh = [each for each in catalogue.series if _has_any(each, opened, new)]
    if fresh:
        document = showing(document, catalogue, min(fresh, key=lambda each: each.product != product).ref)
    if tables := [each for each in catalogue.tables if each.path in new]:
        table = min(tables, key=lambda each: each.product != (product or "LAI"))
        shown = edits.show_table(table_ref(table), table.sites).change(document)
        document = replace(shown, picked=document.picked or shown.picked)
    return document


def _has_any(series: Series, opened: Homes, new: Sequence[Path]) -> bool:
    homes = Homes(series.ref.paths)
    if any(map(opened.holds, series.ref.paths)):
        return True
    return any(map(homes.holds, new)) and any(map(opened.holds, series.paths))


def mended(document: Document, catalogue: Catalogue) -> tuple[Document, list[str]]:
    """The document without what its files no longer hold, and a sentence if that was on the map."""

    def there(ref: SeriesRef | None) -> bool:
        return catalogue.find(ref) is not None

    document = document.with_files(catalogue.grown)
    view, plotted, draft, opened = document.view, document.plotted, document.draft, Homes(document.paths)
    lost = [layer.series for layer in (view.first, view.second) if layer.series and not there(layer.series)]
    if view.second.series in lost:
        view = replace(view, second=MapLayer(style=view.second.style), comparison="off")
    if view.first.series in lost:
        view = replace(view, first=replace(view.first, series=None), comparison="off")
    if draft.composites and not opened.holds(draft.composites):
        draft = replace(draft, composites=None)
    tables = tuple(filter(catalogue.table, plotted.tables))
    document = replace(
        document,
        derived=tuple(filter(there, document.derived)),
        view=view,
        plotted=replace(plotted, others=tuple(filter(there, plotted.others)), tables=tables),
        draft=replace(draft, band_choices=tuple(each for each in draft.band_choices if there(each[0]))),
    )
    shown = catalogue.find(view.first.series)
    if not shown and catalogue.series:
        document = showing(document, catalogue, catalogue.series[0].ref)
    elif not there(draft.source):
        document = _following(document, catalogue, shown) if shown else edits.choose_input(None).change(document)
    gone = [each for ref in lost for each in ref.files if not there(each) and opened.holds(each.homes[0])]
    return document, [f"{each.homes[0]}: no longer holds the {each.product} that was on the map" for each in gone]
