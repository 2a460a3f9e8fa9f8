"""The Tools menu's tasks: quality control, composites, tables, the snow study, metadata and the cache."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from vegaview.algorithms.bands import BandChoice
from vegaview.base.errors import VegaviewError
from vegaview.base.findings import Chart
from vegaview.base.progress import Progress
from vegaview.export.quality_export import save_quality
from vegaview.grid.grid import Grid
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.input_form import InputForm
from vegaview.gui.shell.project import Project
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import Choice, DayEdit, button, column, form, prose, row, scrolling
from vegaview.io.cache import repacked
from vegaview.io.tables.table import TableOptions
from vegaview.processing.composite_file import make_composites
from vegaview.processing.quality_control import Quality, assess
from vegaview.processing.snow_study import snow_study
from vegaview.processing.table_run import retrieve_table
from vegaview.render.quality_charts import monthly_shares
from vegaview.render.retrieval_charts import snow_charts
from vegaview.render.style import QUALITY


def show_charts(parent: QWidget, title: str, text: str, charts: list[Chart], columns: int, *buttons: QWidget) -> None:
    grid = ChartGrid(columns, 250)
    asking.sheet(
        parent, title, column(prose(text), scrolling(column(grid, None)), row(None, *buttons), margin=10), 900, 600
    )
    grid.show_charts(charts)


def quality_control(parent: QWidget, project: Project) -> None:
    state, series = project.state, project.state.series
    if series is None:
        raise VegaviewError("open FVC, LAI or FAPAR first")
    start, end = DayEdit("The first day"), DayEdit("The last day")
    start.show_day(series.times[0].date())
    end.show_day(series.times[-1].date())
    area = Choice(
        "Where to count",
        lambda _: None,
        {False: "The whole grid"} | ({True: state.region.name} if state.region else {}),
    )
    if not asking.confirmed(
        parent, "Quality control", form(("Series", prose(series.label)), ("Dates", row(start, end)), ("Area", area))
    ):
        return
    period, region, expression = (
        series.between(start.day, end.day).shifted(state.shift),
        state.region if area.value else None,
        state.style.filter,
    )

    def save(quality: Quality) -> None:
        if folder := asking.folder(parent, "Save the quality control in"):
            project.bridge.start(
                "queue",
                lambda _: save_quality(quality, folder),
                lambda _: project.told.emit(f"Saved in {folder}."),
                "Saving",
            )

    def show(quality: Quality) -> None:
        quality.scene.notes = (f"Mean error of {series.label} · {period.period}",)
        state.update(derived=quality.scene, style=replace(state.style, layer=None, mode=QUALITY, expression=""))
        text = "The map shows the mean error of the period, until you change the date."
        keep = button("Save…", "Write the map and the shares, as pictures and as data", lambda: save(quality))
        show_charts(parent, "Quality control", text, monthly_shares(quality), 2, keep)
        if quality.problems:
            project.warned.emit(f"{len(quality.problems):,} dates were left out; the first: {quality.problems[0]}")

    project.bridge.start(
        "queue", lambda progress: assess(period, region, expression, progress), show, "Quality control"
    )


def composites(project: Project, inputs: InputForm) -> None:
    request, catalogue = inputs.request(every_date=True), project.state.catalogue
    folder = project.new_folder("composites")

    def work(progress: Progress) -> object:
        return make_composites(request, catalogue, folder / f"{folder.name}.nc", progress)

    project.bridge.start("queue", work, lambda _: project.keep(folder.name, folder), "Composites")


def snow(parent: QWidget, project: Project, inputs: InputForm, view: Grid | None) -> None:
    request, series, frame = inputs.request(), inputs.series, project.state.frame
    if not (series and frame and view):
        return
    at = max(min(series.nearest(frame.time), len(series.frames) - 2), 0)
    dates = (
        " and ".join(f"{each:%Y-%m-%d}" for each in series.times[at : at + 2]) + " (simulated data)" * series.simulated
    )
    text = (
        f"Version 2.1 FVC on {dates}, over what the map shows. A lower snow threshold Th removes scatter, and pixels."
    )
    project.bridge.start(
        "queue", lambda progress: snow_charts(snow_study(request, series, frame.time, view, progress)),
        lambda charts: show_charts(parent, "Snow threshold", text, charts, 3), "Snow study",
    )  # fmt: skip


def table_retrieval(parent: QWidget, project: Project) -> None:
    path = asking.file(parent, "Open a table of reflectance or BRDF kernels", asking.TABLES)
    scale = Choice(
        "Reflectance = stored number × scale",
        lambda _: None,
        {1.0: "1 (reflectance from 0 to 1)", 0.01: "0.01", 0.001: "0.001", 0.0001: "0.0001"},
    )
    order = Choice(
        "For dates such as 03/04/2014", lambda _: None, {"": "Detect", "dmy": "Day first", "mdy": "Month first"}
    )
    fields = form(("Scale", scale), ("Dates", order), ("Method", prose("As set in the Reprocess panel")))
    if not path or not asking.confirmed(parent, f"Retrieve {path.name}", fields):
        return
    how = project.state.settings, TableOptions(date_order=order.value or None), BandChoice(scale=scale.value)
    if output := asking.new_file(parent, "Save the result", f"{path.stem}-vega", [".csv"]):

        def done(notes: list[str]) -> None:
            project.told.emit("; ".join([f"Saved {output}", *notes]))

        project.bridge.start(
            "queue",
            lambda progress: retrieve_table(path, output, *how, progress=progress),
            done,
            f"Retrieving {path.name}",
        )


def _add_branch(parent: QTreeWidget | QTreeWidgetItem, entries: dict[str, Any]) -> None:
    for name, value in entries.items():
        item = QTreeWidgetItem(parent, [name, "" if isinstance(value, dict) else " ".join(str(value).split())[:2000]])
        if isinstance(value, dict):
            _add_branch(item, value)


def metadata(parent: QWidget, project: Project) -> None:
    frame = project.state.frame
    if frame is None:
        raise VegaviewError("open a file first")

    def read(_: Progress) -> dict[str, Any]:
        with frame.open() as scene:
            return {file.path.name: {"Path": str(file.path), **file.metadata()} for file in scene.files}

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

    project.bridge.start("pixel", read, show)


def clear_cache(project: Project) -> None:
    def work(_: Progress) -> str:
        size, folder = repacked.size(), repacked.folder()
        repacked.trim()
        return f"Removed {size / 2**20:,.0f} MiB of repacked files from {folder}."

    project.bridge.start("files", work, project.told.emit)
