"""The questions that panels and exports ask of what is shown.

Each function takes what it needs from the workbench at once. Those that return work give a function for a worker
thread, which the workbench's later changes do not reach.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.export.exporting import Export
from vegaview.grid.regions import Region
from vegaview.io.tables.records import Records
from vegaview.processing.derived.period_mean import MeanRef
from vegaview.processing.input_series import narrowed
from vegaview.processing.quality_control import Quality, assess
from vegaview.render.style import QUALITY
from vegaview.series.catalogue import table_ref
from vegaview.series.refs import FileRef
from vegaview.series.series import Series
from vegaview.series.statistics import Statistics, region_statistics
from vegaview.validation.settings_file import Input
from vegaview.workbench import edits, selection
from vegaview.workbench.desk import Desk
from vegaview.workbench.document import Document
from vegaview.workbench.edits import Edit
from vegaview.workbench.showing import ShownLayer
from vegaview.workbench.traces import Profiles
from vegaview.workbench.workspace import catalogue_of, is_workspace


def on_the_map(desk: Desk) -> ShownLayer:
    """The first layer that is shown. Raises VegaviewError where there is none."""
    if not desk.shown:
        raise VegaviewError("there is no layer on the map: open a file, or tick a layer in the list")
    return desk.shown[0]


def statistics(desk: Desk, region: Region) -> Callable[[Progress], tuple[Statistics, str]]:
    """The work of measuring what the map shows over a region. It also gives the layer's label."""
    layer, store = on_the_map(desk), desk.store
    frame, style = layer.frame(desk.document.view.time), layer.style

    def work(_: Progress) -> tuple[Statistics, str]:
        scene = store.scene(frame)
        return region_statistics(scene, style.layer, region, style.filter), scene.roles(style.layer)["value"].label

    return work


def profiles(desk: Desk) -> Profiles:
    """The profiles of what the map shows, and of the series and tables that were added."""
    document, plotted = desk.document, desk.document.plotted
    sources: list[tuple[Series | Records, str | None]] = [(each.series, each.style.layer) for each in desk.shown]
    sources += [(series, None) for series in map(desk.find, plotted.others) if series]
    sources += [(records, None) for records in map(desk.catalogue.table, plotted.tables) if records]
    expression = (desk.shown[0] if desk.shown else document.view.first).style.filter
    region = document.region if plotted.region else None
    return Profiles(tuple(dict.fromkeys(sources)), document.marked, region, plotted.size, expression)


def export_of(desk: Desk, period: tuple[date, date] | None = None, region: Region | None = None) -> Export:
    """The export of what the map shows: of its date, or of a period."""
    layer, time = on_the_map(desk), desk.document.view.time
    series = layer.series.between(*period) if period else replace(layer.series, frames=(layer.frame(time),))
    return Export(series, layer.style, region, strict=False)


def quality_control(
    desk: Desk, period: tuple[date, date], region: Region | None, done: Callable[[Quality], None]
) -> None:
    """Queues the quality control of the series on the map, and then shows its map of mean error."""
    layer = on_the_map(desk)
    ref = MeanRef(layer.series.ref, *period, region, layer.style.filter)
    mean = desk.catalogue.resolve(ref).shifted(desk.document.view.shift)

    def showing_mean(document: Document) -> Document:
        document = selection.showing(document, desk.catalogue, ref)
        for edit in (edits.show_layer(None, QUALITY), edits.filter_by(""), edits.compare("off"), edits.preview(False)):
            document = edit.change(document)
        return document

    def show(quality: Quality) -> None:
        desk.apply(Edit("the quality map", showing_mean))
        done(quality)

    desk.tasks.start("queue", lambda progress: assess(mean, progress), show, "Quality control")


def input_of(paths: tuple[Path, ...]) -> Input:
    """Some paths as a validation's input. A workspace stands for the series that it shows."""
    if not any(map(is_workspace, paths)):
        return Input(paths)
    ref = catalogue_of(paths).series[0].ref
    return Input(ref.paths, recipe=ref)


def validation_inputs(desk: Desk, sources: Sequence[Series | Records]) -> Callable[[], list[Input]]:
    """The work of naming series and tables as a validation's settings file does, whatever else is open."""
    catalogue, options = desk.catalogue, {each.path: each.table for each in desk.document.files}

    def named(source: Series | Records) -> Input:
        if isinstance(source, Records):
            given = Input((table_ref(source).path,))
            return replace(given, table=options.get(source.path, given.table))
        if not isinstance(source.ref, FileRef) or source.ref.stated:
            return Input(source.ref.paths, recipe=source.ref)
        own, words = narrowed(catalogue, source, lambda each: each.series)
        return Input(own.opened, words)

    return lambda: list(map(named, sources))
