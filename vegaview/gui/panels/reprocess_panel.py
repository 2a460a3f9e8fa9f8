"""Asks "what if?" of a region: a live preview, queued runs, and the command line that repeats them."""

from collections.abc import Iterator

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.input_form import InputForm
from vegaview.gui.panels.method_form import MethodForm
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
from vegaview.processing.plan import plan_for
from vegaview.workbench import edits, run_pairs
from vegaview.workbench.document import KeptRun
from vegaview.workbench.showing import pending_request
from vegaview.workbench.workbench import Workbench


class ReprocessPanel(QWidget):
    """The Reprocess panel."""

    def __init__(self, bench: Workbench, inputs: InputForm, method: MethodForm) -> None:
        super().__init__()
        self._bench = bench
        self.inputs, self.method = inputs, method
        tip = "Show on the map what the run would give, at every change. In a comparison it is side B"
        self.preview = check("Preview", tip, lambda on: bench.apply(edits.preview(on)))
        self.name = QLineEdit()
        self.name.setToolTip("The run's name")
        self.run_button = button("Run", "Queue the retrieval (Ctrl+R)", self.run, primary=True)
        self.note, self.assumptions = prose(), prose()
        self.assumptions.setStyleSheet(f"color: {QUIET}")
        self.runs = Choice("Finished runs", lambda _: self._show_run())
        self.save_button = button("Save…", "Keep this run's files in a folder", self.save_run)
        self.changes = prose()
        self.beside_button = button(
            "Side by side", "The run before on the left, and this one on the right", self._beside
        )
        self.difference_button = button("Difference", "Map this run minus the one before", self._difference)
        self._paired = holder(column(self.changes, row(self.beside_button, self.difference_button)))
        chosen = row(self.runs, self.save_button, icon_button("close", "Remove this run", self.discard_run))
        self._finished = holder(column(chosen, self._paired))
        self.command = QPlainTextEdit(readOnly=True)
        self.command.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.command.setFixedHeight(96)
        self.command.setToolTip("The command that repeats this run")
        self.method.more.add(self.inputs.output, heading("Command line"), self.command)
        second = heading("2. Choose the method")
        second.setContentsMargins(0, 6, 0, 0)
        steps = heading("1. Draw the region"), self.inputs, second, self.method
        area = scrolling(column(*steps, self.assumptions, None, margin=8))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.tasks = TaskList(bench.tasks)
        running = row(self.preview, self.name, self.run_button)
        foot = holder(column(heading("3. Run and compare"), self.note, running, self.tasks, self._finished, margin=8))
        foot.setObjectName("foot")
        foot.setStyleSheet("#foot { border-top: 1px solid palette(midlight) }")
        self.setLayout(layout := column(area, foot))
        layout.setSpacing(0)
        layout.setStretch(0, 1)
        self._soon = QTimer(self, singleShot=True, interval=60)
        self._soon.timeout.connect(self._describe)
        bench.watch(
            self._soon.start,
            lambda: (bench.catalogue, bench.document.draft, bench.document.region, bench.document.view.time),
        )
        bench.watch(lambda: self.preview.setChecked(bench.document.draft.preview), lambda: bench.document.draft.preview)
        bench.watch(self._offer_runs, lambda: bench.document.runs)
        bench.cleared.connect(self._clear_name)
        self.preview.setChecked(bench.document.draft.preview)
        self._offer_runs()
        self._describe()

    def warm_up(self) -> Iterator[object]:
        """Builds ahead what the panel's first showing would."""
        yield self.method.editor.pages[0].content

    def _describe(self) -> None:
        bench = self._bench
        bench.tasks.cancel("command")
        try:
            request, source = pending_request(bench.document, bench.catalogue)
            plan = plan_for(request, source)
            about = f"{plan.settings.kind.title}, {len(plan.series.frames):,} of {len(source.frames):,} dates"
            notes = [sentence(note.removeprefix("version 2.1 ran: ")) for note in plan.notes]
            self.note.setText(f"{about}, {request.region.name if request.region else 'the whole grid'}.")
            self.assumptions.setText(" ".join(f"{note}." for note in notes))
            bench.tasks.start("counts", bench.runs.command(), self.command.setPlainText, key="command")
        except VegaviewError as error:
            self.note.setText(f"{sentence(str(error))}.")
            self.command.clear()
            self.assumptions.clear()
        for widget in (self.run_button, self.preview):
            widget.setEnabled(bench.document.draft.source is not None)

    def run(self) -> None:
        """Queues the pending request."""
        try:
            self._bench.runs.start(self.name.text().strip())
        except VegaviewError as error:
            self._bench.warned.emit(str(error))
        self._clear_name()

    def _clear_name(self) -> None:
        self.name.clear()
        self.name.setPlaceholderText(self._bench.runs.next_name())

    def _offer_runs(self) -> None:
        runs, unsaved = self._bench.document.runs, self._bench.runs.unsaved
        names = {run: f"{run.name} (not saved)" if run in unsaved else run.name for run in runs}
        self.runs.offer(names, runs[-1] if runs else None)
        self.name.setPlaceholderText(self._bench.runs.next_name())
        self._finished.setVisible(bool(runs))
        self._show_run()

    def _show_run(self) -> None:
        self.save_button.setEnabled(self.runs.value in self._bench.runs.unsaved)
        pair = self._pair()
        self._paired.setVisible(pair is not None)
        self.changes.setText(run_pairs.changes_in_words(*pair) if pair else "")

    def _pair(self) -> tuple[KeptRun, KeptRun] | None:
        """The run before the chosen one, and the chosen one."""
        run = self.runs.value
        before = run_pairs.previous_of(self._bench, run) if run else None
        return (before, run) if before else None

    def _beside(self) -> None:
        if pair := self._pair():
            self._bench.apply(run_pairs.side_by_side(self._bench, *pair))

    def _difference(self) -> None:
        if pair := self._pair():
            self._bench.apply(run_pairs.difference(self._bench, *pair))

    def save_run(self) -> None:
        """Asks for a folder, and saves the chosen run there."""
        run = self.runs.value
        if run not in self._bench.runs.unsaved:
            self._bench.told.emit("There is no unsaved run.")
        elif folder := asking.folder(self, f"Save “{run.name}” in"):
            self._bench.runs.save(run, folder)

    def discard_run(self) -> None:
        """Closes the chosen run."""
        if run := self.runs.value:
            self._bench.runs.discard(run)
