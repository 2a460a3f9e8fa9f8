"""Exports of what the map shows: a figure, its data, an animation."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QSpinBox

from vegaview.base.output import refuse_input
from vegaview.base.progress import Progress
from vegaview.export import exporting
from vegaview.export.exporting import Export
from vegaview.grid.regions import Region
from vegaview.gui.dialogs import asking
from vegaview.gui.map.map_area import MapArea
from vegaview.gui.shell.project import Project
from vegaview.gui.widgets.controls import Choice, DayEdit, form, row
from vegaview.render.compose import render
from vegaview.series.series import Series


class Exports:
    def __init__(self, project: Project, area: MapArea) -> None:
        self._project, self._state, self._area = project, project.state, area

    def _ready(self) -> Series | None:
        if not self._state.rendered:
            self._project.warned.emit("There is nothing to export: open a map first.")
        return self._state.series if self._state.rendered else None

    def _start(self, title: str, suffixes: tuple[str, ...], write: Callable[[Path, Progress], None]) -> None:
        assert self._state.series
        if path := asking.new_file(self._area, title, self._state.series.product, suffixes):
            told = self._project.told
            self._project.bridge.start(
                "queue",
                lambda progress: write(path, progress),
                lambda _: told.emit(f"Saved {path}."),
                f"Exporting {path.name}",
            )

    def figure(self) -> None:
        series, order, state, shown = self._ready(), self._area.order(), self._state, self._area.first.view
        if not (series and order and shown):
            return
        captions, store, region = [caption for _, caption in state.sides()], state.store, state.region
        title = (
            f"({captions[1]}) − ({captions[0]})" if order.subtract else captions[0].rpartition(" · ")[0] or captions[0]
        )
        source, period = "vegaview" if state.preview else series.source, " " * bool(order.subtract or state.derived)

        def write(path: Path, progress: Progress) -> None:
            refuse_input(path, series.paths)
            picture = render(
                store, order, view=exporting.map_view(shown, None, order.projection, shown, 2010)
            ).pictures[0]
            exporting.save_map(picture, title, source, path, region=region, period=period)

        self._start("Export the map", exporting.FIGURES, write)

    def _ask_period(
        self, series: Series, title: str, one_date: bool, *more: tuple[str, Choice | QSpinBox]
    ) -> Series | None:
        start, end, now = DayEdit("The first day"), DayEdit("The last day"), series.times[self._state.index]
        start.show_day((now if one_date else series.times[0]).date())
        end.show_day((now if one_date else series.times[-1]).date())
        if not asking.confirmed(self._area, title, form(("Dates", row(start, end)), *more)):
            return None
        chosen = (
            series.on(now) if one_date and start.day == end.day == now.date() else series.between(start.day, end.day)
        )
        return chosen.shifted(self._state.shift)

    def data(self) -> None:
        series, state, view = self._ready(), self._state, self._area.first.view
        if not (series and view):
            return
        regions = {
            "all": None,
            "view": Region.rectangle("the view", view.projection, *view.bounds),
            "region": state.region,
        }
        names = ({"region": state.region.name} if state.region else {}) | {
            "all": "The whole grid",
            "view": "What the map shows",
        }
        area = Choice("Which pixels to export", lambda _: None, names)
        if chosen := self._ask_period(series, "Export data", True, ("Area", area)):
            asked = Export(
                chosen,
                replace(
                    state.style,
                    layer=state.style.layer
                    if state.rendered and state.style.layer in state.rendered.scenes[0].layers
                    else None,
                ),
                regions[area.value],
            )
            suffixes = (".tif", ".nc") if len(chosen.frames) == 1 else (".nc",)
            self._start("Export data", suffixes, lambda path, progress: exporting.export(asked, path, progress))

    def animation(self) -> None:
        series, rendered, rate = self._ready(), self._state.rendered, QSpinBox(minimum=1, maximum=60, value=4)
        if (
            series
            and rendered
            and (chosen := self._ask_period(series, "Export an animation", False, ("Dates per second", rate)))
        ):
            own = len(rendered.pictures) == len(rendered.scenes) and not (self._state.preview or self._state.derived)
            asked = Export(
                chosen,
                rendered.pictures[0].style if own else self._state.style,
                view=self._area.first.view,
                fps=rate.value(),
            )
            self._start(
                "Export an animation",
                exporting.ANIMATIONS,
                lambda path, progress: exporting.export(asked, path, progress),
            )
