"""Puts derived series on the map, takes them off the list, and saves them."""

from dataclasses import replace
from pathlib import Path

from vegaview.base.output import refuse_input
from vegaview.base.progress import Progress
from vegaview.export.data_export import export_data
from vegaview.processing.through_time.derivation import ThroughTimeRef
from vegaview.processing.through_time.derived_file import write_derived
from vegaview.render.style import VALUE
from vegaview.series.refs import SeriesRef
from vegaview.series.series import Series
from vegaview.workbench import edits, selection
from vegaview.workbench.desk import Desk
from vegaview.workbench.document import Document
from vegaview.workbench.edits import Edit
from vegaview.workbench.map_views import MapLayer


def show_derived(desk: Desk, ref: SeriesRef, instead_of: SeriesRef | None = None) -> None:
    """Lists a derived series and shows it as a new layer, or in the place of another.

    Raises VegaviewError where it cannot be made.

    The map's filter is cleared: it was meant for the source, and the recipe holds it.
    """
    desk.catalogue.resolve(ref)

    def changed(layer: MapLayer) -> MapLayer:
        return replace(layer, series=ref) if layer.series == instead_of else layer

    def shown(document: Document) -> Document:
        listed = dict.fromkeys(ref if each == instead_of else each for each in document.derived)
        document = replace(document, derived=tuple(listed))
        if instead_of:
            document = document.with_each_view(lambda view: view.with_each(changed))
            document = selection.showing(document, desk.catalogue, ref)
        else:
            document = selection.on_top(document, desk.catalogue, ref, hiding=True)
        for edit in (edits.filter_by(""), edits.compare("off"), edits.preview(False)):
            document = edit.change(document)
        return document if instead_of else edits.show_layer(None, VALUE).change(document)

    desk.apply(Edit("the change of the derived series" if instead_of else "the derived series", shown))


def remove_derived(desk: Desk, ref: SeriesRef) -> None:
    """Takes a derived series off the list, and shows what it was made from. Series made from it keep working."""

    def removed(document: Document) -> Document:
        was_active = document.view.first.series == ref
        document = selection.without(document, lambda each: each == ref)
        if was_active:
            source = ref.source if isinstance(ref, ThroughTimeRef) else ref.files[0]
            document = edits.show_layer(None, VALUE).change(selection.showing(document, desk.catalogue, source))
        document = edits.plot(ref, False).change(document)
        return replace(document, derived=tuple(each for each in document.derived if each != ref))

    desk.apply(Edit("the removal of the derived series", removed))


def save_derived(desk: Desk, series: Series, path: Path) -> None:
    """Queues the writing of every date and layer of a derived series, as `vegaview derive` does."""

    def work(progress: Progress) -> object:
        refuse_input(path, series.paths)
        if isinstance(series.ref, ThroughTimeRef):
            return write_derived(series, path, progress)
        return export_data(series, None, None, "", path, progress)

    desk.tasks.start("queue", work, lambda _: desk.told.emit(f"Saved {path}."), f"Saving {path.name}")
