"""Asks a question through time, or a formula, of the open series. The answer is a derived series on the map."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QWidget

from vegaview.analysis.operations import OPERATIONS
from vegaview.base.errors import VegaviewError
from vegaview.base.text import counted
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.formula_form import FormulaForm
from vegaview.gui.panels.time_form import TimeForm
from vegaview.gui.widgets.controls import (
    QUIET,
    Choice,
    button,
    check,
    column,
    icon_button,
    prose,
    row,
    scrolling,
    sentence,
)
from vegaview.gui.widgets.option_form import on_return
from vegaview.processing.calc.formula_series import CalcRef
from vegaview.processing.through_time.derivation import ThroughTimeRef
from vegaview.series.refs import SeriesRef
from vegaview.workbench import deriving
from vegaview.workbench.workbench import Workbench

_CALC = "calc"


class DerivePanel(QWidget):
    """The Derive panel. It shows the recipe of the series on the map, or else takes that series as its source."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._soon = QTimer(self, singleShot=True, interval=80)
        self._soon.timeout.connect(self._describe)
        labels = {name: each.label for name, each in OPERATIONS.items()} | {_CALC: "Formula"}
        self.operation = Choice("What to derive", lambda _: self._show_operation(), labels)
        self.question, self.note = prose(), prose()
        self.question.setStyleSheet(f"color: {QUIET}")
        self.through_time, self.formula = TimeForm(bench, self._soon.start), FormulaForm(bench, self._soon.start)
        self.more = check("More options", "Those that seldom need a change", lambda _: self._show_operation())
        self.show_button = button(
            "Show", "Add it to the list, and compute what the map has in view", self.add, primary=True
        )
        self.update_button = button("Update", "Put it in the place of the series on the map", self.replace)
        self.save_button = button("Save…", "Compute every pixel, date and layer, and write them as NetCDF", self.save)
        self.remove_button = icon_button("close", "Take the series on the map off the list", self.remove)
        fields = column(self.operation, self.question, self.through_time, self.formula, self.more, None, margin=8)
        area = scrolling(fields)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        buttons = row(self.show_button, self.update_button, None, self.save_button, self.remove_button)
        self.setLayout(column(area, column(self.note, buttons, margin=6)))
        on_return(area, self.replace)
        bench.watch(self._offer, lambda: (bench.catalogue, bench.document.derived, bench.document.regions))
        bench.watch(self._follow_map, self._on_the_map)
        self._offer()
        self._follow_map()

    def _on_the_map(self) -> tuple[SeriesRef | None, str | None, str]:
        first = self._bench.document.view.first
        return first.series, first.style.layer, first.style.filter

    def _offer(self) -> None:
        self.through_time.offer()
        self.formula.offer()
        self._soon.start()

    def _follow_map(self) -> None:
        ref, layer, expression = self._on_the_map()
        if isinstance(ref, ThroughTimeRef):
            self.operation.show_value(ref.operation)
            self.through_time.show_recipe(ref)
        elif isinstance(ref, CalcRef):
            self.operation.show_value(_CALC)
            self.formula.show_recipe(ref)
            self.through_time.show_source(ref, layer, expression)
        else:
            self.through_time.show_source(ref, layer, expression)
        self._show_operation()

    def _show_operation(self) -> None:
        name, advanced = self.operation.value, self.more.isChecked()
        self.through_time.setVisible(name != _CALC)
        self.formula.setVisible(name == _CALC)
        if name == _CALC:
            self.question.setText("What follows from several series or layers, pixel by pixel?")
            self.formula.options.show_rows(True, advanced)
        else:
            self.question.setText(OPERATIONS[name].question)
            self.through_time.show_operation(name, advanced)
        self._describe()

    def _recipe(self) -> ThroughTimeRef | CalcRef:
        if not self._bench.listed:
            raise VegaviewError("open a raster series first")
        return self.formula.recipe() if self.operation.value == _CALC else self.through_time.recipe()

    def _replaceable(self) -> SeriesRef | None:
        """The series on the map, if the form asks the same question of the same source."""
        shown = self._bench.document.view.first.series
        if isinstance(shown, ThroughTimeRef):
            same = (shown.operation, shown.source) == (self.operation.value, self.through_time.source.series.value)
            return shown if same else None
        return shown if isinstance(shown, CalcRef) and self.operation.value == _CALC else None

    def _describe(self) -> None:
        bench, shown, series = self._bench, self._bench.document.view.first.series, None
        try:
            series = bench.catalogue.resolve(self._recipe())
            self.note.setText(f"{series.label}: {counted(len(series.frames), 'step')}.")
        except VegaviewError as error:
            self.note.setText(f"{sentence(str(error))}.")
        self.note.setStyleSheet(f"color: {QUIET if series else '#d55e00'}")
        new = series is not None and series.ref != shown
        self.show_button.setEnabled(new)
        self.update_button.setEnabled(new and self._replaceable() is not None)
        self.save_button.setEnabled(series is not None)
        self.remove_button.setEnabled(shown in bench.document.derived)

    def _put(self, instead_of: SeriesRef | None) -> None:
        try:
            deriving.show_derived(self._bench, self._recipe(), instead_of)
        except VegaviewError:
            self._describe()  # which says why

    def add(self) -> None:
        """Shows what the form describes, as a new series."""
        self._put(None)

    def replace(self) -> None:
        """Shows what the form describes, in the place of the series on the map if that asks the same."""
        self._put(self._replaceable())

    def remove(self) -> None:
        """Takes the derived series on the map off the list."""
        if shown := self._bench.document.view.first.series:
            deriving.remove_derived(self._bench, shown)

    def save(self) -> None:
        """Asks for a file, and writes what the form describes."""
        series = self._bench.catalogue.resolve(self._recipe()).shifted(self._bench.document.view.shift)
        if path := asking.new_file(self, "Save the derived series", self.operation.value, [".nc"]):
            deriving.save_derived(self._bench, series, path)
