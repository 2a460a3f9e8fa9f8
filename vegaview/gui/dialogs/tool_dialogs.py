"""The Tools menu's tasks: quality control, tables, the snow study, metadata and the cache."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.base.findings import Chart
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.controls import Choice, DayEdit, button, column, form, prose, row, scrolling
from vegaview.io.cache import repacked
from vegaview.io.tables.table import TableOptions
from vegaview.processing.quality_control import Quality
from vegaview.processing.request import Request
from vegaview.render.quality_charts import monthly_shares
from vegaview.workbench import queries
from vegaview.workbench.answers import band_answers, table_answers
from vegaview.workbench.showing import pending_request
from vegaview.workbench.workbench import Workbench


def all_algorithms(parent: QWidget, bench: Workbench) -> None:
    """Opens the window of all algorithms side by side, or says what it lacks."""
    from vegaview.gui.dialogs.algorithm_studies import AllAlgorithms

    AllAlgorithms.open_for(parent.window(), bench)


def vary_parameter(parent: QWidget, bench: Workbench) -> None:
    """Opens the window that varies one parameter, or says what it lacks."""
    from vegaview.gui.dialogs.algorithm_studies import VaryParameter

    VaryParameter.open_for(parent.window(), bench)


def show_charts(parent: QWidget, title: str, text: str, charts: list[Chart], columns: int, *buttons: QWidget) -> None:
    """Opens a window of charts under some text."""
    from vegaview.gui.widgets.chart_view import ChartGrid

    grid = ChartGrid(columns, 250)
    asking.sheet(
        parent, title, column(prose(text), scrolling(column(grid, None)), row(None, *buttons), margin=10), 900, 600
    )
    grid.show_charts(charts)


def quality_control(parent: QWidget, bench: Workbench) -> None:
    """Asks for a period and an area, and then shows the map of mean error and the monthly shares."""
    from vegaview.export.quality_export import save_quality

    series, region = queries.on_the_map(bench).series, bench.document.region
    start, end = DayEdit("The first day"), DayEdit("The last day")
    start.show_day(series.times[0].date())
    end.show_day(series.times[-1].date())
    area = Choice(
        "Where to count", lambda _: None, {None: "The whole grid", **({region: region.name} if region else {})}
    )

    def save(quality: Quality) -> None:
        if folder := asking.folder(parent, "Save the quality control in"):
            told = f"Saved in {folder}."
            bench.tasks.start(
                "queue", lambda _: save_quality(quality, folder), lambda _: bench.told.emit(told), "Saving"
            )

    def show(quality: Quality) -> None:
        text = "The map shows the mean error of the period. It stays in the Data panel, under Derived."
        keep = button("Save…", "Write the map and the shares, as pictures and as data", lambda: save(quality))
        show_charts(parent, "Quality control", text, monthly_shares(quality), 2, keep)

    fields = form(("Series", prose(series.label)), ("Dates", row(start, end)), ("Area", area))
    if asking.confirmed(parent, "Quality control", fields):
        queries.quality_control(bench, (start.day, end.day), area.value, show)


def snow(parent: QWidget, bench: Workbench, view: Grid | None) -> None:
    """Queues the snow study of the retrieval's input over a view, and then shows its charts."""
    from vegaview.processing.snow_study import snow_study, two_dates
    from vegaview.render.retrieval_charts import snow_charts

    request, source = pending_request(bench.document, bench.catalogue)
    if not (bench.frame and view):
        return
    pair = two_dates(source, bench.frame.time)
    dates = " and ".join(f"{each:%Y-%m-%d}" for each in pair.times)
    if pair.simulated:
        dates += " (simulated data)"
    text = (
        f"Version 2.1 FVC on {dates}, over what the map shows. A lower snow threshold Th removes scatter, and pixels."
    )

    def work(progress: Progress) -> list[Chart]:
        return snow_charts(snow_study(request, pair, view, progress))

    bench.tasks.start(
        "queue", work, lambda charts: show_charts(parent, "Snow threshold", text, charts, 3), "Snow study"
    )


def table_retrieval(parent: QWidget, bench: Workbench) -> None:
    """Asks for a table of spectra and an output, and retrieves it with the Reprocess panel's method."""
    from vegaview.processing.table_run import retrieve_table

    def start(request: Request, options: TableOptions, output: Path) -> None:
        def answered(answers: Mapping[str, str]) -> None:
            of_bands = {name: text for name, text in answers.items() if name in vars(request.bands)}
            others = {name: text for name, text in answers.items() if name not in of_bands}
            start(replace(request, bands=band_answers(request.bands, of_bands)), table_answers(options, others), output)

        bench.tasks.start(
            "queue",
            lambda progress: retrieve_table(request, output, options, progress),
            lambda notes: bench.told.emit("; ".join([f"Saved {output}", *notes])),
            f"Retrieving {request.inputs[0].name}",
            failed=lambda error: bench.fail(error, answered),
        )

    path = asking.file(parent, "Open a table of reflectance, albedo or BRDF kernels", asking.TABLES)
    if path and (output := asking.new_file(parent, "Save the result", f"{path.stem}-vega", [".csv"])):
        start(Request((path,), bench.document.draft.settings), TableOptions(), output)


def _add_branch(parent: QTreeWidget | QTreeWidgetItem, entries: dict[str, Any]) -> None:
    for name, value in entries.items():
        item = QTreeWidgetItem(parent, [name, "" if isinstance(value, dict) else " ".join(str(value).split())[:2000]])
        if isinstance(value, dict):
            _add_branch(item, value)


def metadata(parent: QWidget, bench: Workbench) -> None:
    """Shows every attribute of the files of the date on the map."""
    frame = bench.frame
    if frame is None:
        raise VegaviewError("open a file first")

    def read(_: Progress) -> dict[str, Any]:
        with frame.open() as scene:
            files = {str(file.path): file.metadata() for file in scene.files}
        return files or {"Made from": {path.name: path.parent for path in frame.paths[:1000]}}

    def show(files: dict[str, Any]) -> None:
        tree, search = QTreeWidget(), QLineEdit(placeholderText="Find an attribute")
        tree.setHeaderLabels(["Name", "Value"])
        tree.setColumnWidth(0, 360)
        _add_branch(tree, files)
        tree.expandToDepth(1 if len(files) == 1 else 0)

        def find(word: str) -> None:
            for item in tree.findItems(word, Qt.MatchFlag.MatchContains | Qt.MatchFlag.MatchRecursive)[:1]:
                tree.setCurrentItem(item)

        search.textChanged.connect(find)
        asking.sheet(parent, "Metadata", column(search, tree, margin=8), 820, 600)

    bench.tasks.start("pixel", read, show)


def clear_cache(bench: Workbench) -> None:
    """Removes the repacked copies, and says how much that freed."""

    def work(_: Progress) -> str:
        size, folder = repacked.size(), repacked.folder()
        repacked.trim()
        return f"Removed {size / 2**20:,.0f} MiB of repacked files from {folder}."

    bench.tasks.start("files", work, bench.told.emit)
