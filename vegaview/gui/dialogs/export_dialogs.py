"""Exports of what the map shows: a figure, its data, an animation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QSpinBox, QWidget

from vegaview.base.progress import Progress
from vegaview.export import exporting
from vegaview.grid.regions import Region
from vegaview.gui.dialogs import asking
from vegaview.gui.map.map_area import MapArea
from vegaview.gui.widgets.controls import Choice, DayEdit, form, prose, row
from vegaview.render.printed.page import Page
from vegaview.workbench import queries
from vegaview.workbench.workbench import Workbench


class Exports:
    """Each export asks its questions, and is then queued. Data and animations are of the active layer, or of A."""

    def __init__(self, bench: Workbench, area: MapArea) -> None:
        self._bench, self._area = bench, area
        self._page = Page()

    def _start(self, title: str, suffixes: tuple[str, ...], write: Callable[[Path, Progress], Sequence[str]]) -> None:
        bench = self._bench
        if path := asking.new_file(self._area, title, queries.on_the_map(bench).series.product, suffixes):
            work, name = lambda progress: write(path, progress), f"Exporting {path.name}"
            bench.tasks.start(
                "queue", work, lambda notes: bench.told.emit("; ".join([f"Saved {path}", *notes[:2]]) + "."), name
            )

    def figure(self) -> None:
        """Opens the preview of a figure of the maps, with the size that the last one had."""
        from vegaview.gui.dialogs.figure_dialog import FigureDialog
        from vegaview.workbench.figure_plan import plan_of

        bench, area = self._bench, self._area
        corners = [area.pair(at)[0].mapTo(area, QPoint()) for at in range(len(bench.maps))]
        plan = plan_of(bench, area.orders(), [(each.y(), each.x()) for each in corners])
        plan = replace(plan, page=replace(self._page, title="", columns=plan.page.columns))
        dialog = FigureDialog(self._area, bench, plan, bench.shown[0].series.product if bench.shown else "map")
        dialog.finished.connect(lambda: setattr(self, "_page", dialog.plan.page))
        dialog.open()

    def _ask_period(self, title: str, period: tuple[date, date], more: tuple[str, QWidget]) -> tuple[date, date] | None:
        start, end = DayEdit("The first day"), DayEdit("The last day")
        start.show_day(period[0])
        end.show_day(period[1])
        fields = form(("Series", prose(queries.on_the_map(self._bench).series.label)), ("Dates", row(start, end)), more)
        return (start.day, end.day) if asking.confirmed(self._area, title, fields) else None

    def data(self) -> None:
        """Saves the numbers of the series on the map."""
        bench, view, region = self._bench, self._area.first.view, self._bench.document.region
        today = queries.on_the_map(bench).frame(bench.document.view.time).time.date()
        areas: dict[Region | None, str] = {region: region.name} if region else {}
        areas[None] = "The whole grid"
        if view:
            areas[Region.rectangle("the view", view.projection, *view.bounds)] = "What the map shows"
        area = Choice("Which pixels to export", lambda _: None, areas)
        if period := self._ask_period("Export data", (today, today), ("Area", area)):
            asked = queries.export_of(bench, None if period == (today, today) else period, area.value)
            suffixes = (".tif", ".nc") if len(asked.series.frames) == 1 else (".nc",)
            self._start("Export data", suffixes, lambda path, progress: exporting.export(asked, path, progress))

    def animation(self) -> None:
        """Saves the map's dates as a movie, with the present view and colours."""
        bench, rate = self._bench, QSpinBox(minimum=1, maximum=60, value=4)
        dates = queries.on_the_map(bench).series.times
        period = self._ask_period(
            "Export an animation", (dates[0].date(), dates[-1].date()), ("Dates per second", rate)
        )
        if period and bench.rendered:
            style, view = bench.rendered.pictures[0].style, self._area.first.view
            asked = replace(queries.export_of(bench, period), style=style, view=view, fps=rate.value())
            self._start("Export an animation", exporting.ANIMATIONS, lambda path, p: exporting.export(asked, path, p))
