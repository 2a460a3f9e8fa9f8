"""Asks "what if?" of a region: a live preview, queued runs, and the command line that repeats them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.grid.grid import Grid
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.input_form import InputForm
from vegaview.gui.panels.method_form import MethodForm
from vegaview.gui.shell.project import Project
from vegaview.gui.shell.task_rows import TaskList
from vegaview.gui.widgets.controls import (
    QUIET,
    Choice,
    button,
    check,
    column,
    heading,
    holder,
    icon_button,
    prose,
    row,
    scrolling,
    sentence,
)
from vegaview.processing.command_line import command_line
from vegaview.processing.plan import plan_for
from vegaview.processing.preview import Previewer
from vegaview.series.scene import ArrayScene


class ReprocessPanel(QWidget):
    def __init__(self, project: Project, view: Callable[[], Grid | None]) -> None:
        super().__init__()
        self._project, self._state, self._view = project, (state := project.state), view
        self._previewer = Previewer()
        self.inputs, self.method = InputForm(project), MethodForm(project)
        self.preview = check(
            "Preview",
            "Re-run what the map shows at every change. In a comparison it is side B",
            lambda _: self._preview(),
        )
        self.name = QLineEdit(placeholderText=project.next_run_name())
        self.name.setToolTip("The run's name")
        self.run_button = button("Run", "Queue the retrieval (Ctrl+R)", self.run)
        self.note = prose()
        self.note.setStyleSheet(f"color: {QUIET}")
        self.runs = Choice("Finished runs", lambda _: self._show_runs())
        self.save_button = button("Save…", "Keep this run's files in a folder", self.save_run)
        self._finished = holder(
            row(self.runs, self.save_button, icon_button("close", "Remove this run", self.discard_run))
        )
        self.command = QPlainTextEdit(readOnly=True)
        self.command.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.command.setFixedHeight(96)
        self.command.setToolTip("The command that repeats this run")
        area = scrolling(column(self.inputs, self.method, heading("Command line"), self.command, None, margin=8))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.tasks = TaskList(project.bridge)
        self.setLayout(
            column(
                area,
                column(self.note, row(self.preview, self.name, self.run_button), self.tasks, self._finished, margin=6),
            )
        )
        self._describe_soon, self._preview_soon = (QTimer(self, singleShot=True, interval=wait) for wait in (60, 80))
        self._describe_soon.timeout.connect(self._describe)
        self._preview_soon.timeout.connect(self._preview)
        self.inputs.changed.connect(self._describe_soon.start)
        self.inputs.changed.connect(self._preview_soon.start)
        self.method.editor.released.connect(self._preview)
        project.runs_changed.connect(self._runs_changed)
        state.watch(self._describe_soon.start, "settings", "time")
        state.watch(self._preview_soon.start, "camera", "time")
        state.watch(self._method_changed, "settings")
        self._show_runs()
        self._describe()

    def warm_up(self) -> Iterator[object]:
        yield self.method.editor.pages[0].content

    def _describe(self) -> None:
        try:
            request = self.inputs.request()
            assert self.inputs.series
            plan = plan_for(request, self.inputs.series)
            about = f"Version {plan.algorithm}, {len(plan.series.frames):,} of {len(self.inputs.series.frames):,} dates"
            self.note.setText(
                ". ".join([about, *(sentence(n.removeprefix("version 2.1 ran: ")) for n in plan.notes)]) + "."
            )
            self.command.setPlainText(command_line(request, self.inputs.output or "OUT"))
        except VegaviewError as error:
            self.note.setText(f"{sentence(str(error))}.")
            self.command.clear()
        for widget in (self.run_button, self.preview):
            widget.setEnabled(self.inputs.series is not None)

    def _method_changed(self) -> None:
        if self.isVisible() and self.inputs.series:
            self.preview.setChecked(True)
        self._preview()

    def _preview(self) -> None:
        state, series, view, bridge = self._state, self.inputs.series, self._view(), self._project.bridge
        if not (self.preview.isChecked() and series and view and state.frame):
            self._stop_preview()
            return
        try:
            request = replace(self.inputs.request(every_date=True), region=None)
        except VegaviewError as error:
            self._preview_failed(str(error))
            return
        time, dragging, previewer = state.frame.time, self.method.editor.dragging, self._previewer
        request = (
            request
            if self.inputs.dates.value != "all"
            else replace(request, start=series.times[0].date(), end=series.times[-1].date())
        )

        def show(scene: ArrayScene) -> None:
            if self.preview.isChecked():
                state.update(preview=scene)

        bridge.start(
            "preview", lambda progress: previewer.run(request, series, time, view, progress, dragging), show,
            failed=self._preview_failed, key="preview", let_finish=True,
        )  # fmt: skip

    def _stop_preview(self) -> None:
        self._project.bridge.cancel("preview")
        self._state.update(preview=None)
        if not self.preview.isChecked():
            self._previewer = Previewer()

    def _preview_failed(self, message: str) -> None:
        self._state.update(preview=None)
        self._project.warned.emit(f"No preview: {message}")

    def run(self) -> None:
        try:
            self._project.run(
                self.inputs.request(), self.name.text().strip() or self._project.next_run_name(), self.inputs.output
            )
        except VegaviewError as error:
            self._project.warned.emit(str(error))
        self.name.clear()
        self.name.setPlaceholderText(self._project.next_run_name())

    def _runs_changed(self) -> None:
        self.preview.setChecked(False)
        self._stop_preview()
        self._show_runs(next(reversed(self._project.runs), None))

    def _show_runs(self, chosen: str | None = None) -> None:
        runs, unsaved = self._project.runs, self._project.unsaved
        self.runs.offer({name: name + " (not saved)" * (folder in unsaved) for name, folder in runs.items()}, chosen)
        self._finished.setVisible(bool(runs))
        self.save_button.setEnabled(runs.get(self.runs.value) in unsaved)

    def save_run(self) -> None:
        name = self.runs.value
        if self._project.runs.get(name) not in self._project.unsaved:
            self._project.told.emit("There is no unsaved run.")
        elif folder := asking.folder(self, f"Save “{name}” in"):
            self._project.save_run(name, folder)

    def discard_run(self) -> None:
        lost = self._project.unsaved.get(self._project.runs.get(self.runs.value))
        if self.runs.value and (not lost or asking.may_discard(self, [lost])):
            self._project.discard_run(self.runs.value)
