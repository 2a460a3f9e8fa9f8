"""Every parameter of the retrieval, with its unit, default and range."""

import functools
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QLabel, QSlider, QWidget

from vegaview.algorithms.specs import Spec
from vegaview.base.errors import VegaviewError
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.controls import QUIET, Choice, Lazy, column, holder, icon_button, row
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

_STEPS = 1000


def decimals_of(spec: Spec) -> int:
    """How many decimals a box needs for a parameter's range and default."""
    if isinstance(spec.default, int):
        return 0
    numbers = spec.low, spec.high, float(spec.default or 0)
    least = 4 if spec.high - spec.low < 0.1 else 3
    return next((n for n in range(least, 8) if all(abs(round(each, n) - each) < 1e-12 for each in numbers)), 8)


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class ParameterRow(QWidget):
    """One parameter's slider and box. For an optional one, a step below its range stands for "not set" there."""

    changed = Signal(object)

    def __init__(self, name: str, spec: Spec) -> None:
        super().__init__()
        self._spec, whole = spec, isinstance(spec.default, int)
        self._low = spec.low - 0.01 if spec.default is None else spec.low
        self.box = QDoubleSpinBox(decimals=decimals_of(spec), minimum=self._low, maximum=spec.high)
        self.box.setKeyboardTracking(False)
        self.box.setSingleStep(1 if whole or spec.high - spec.low > 40 else min(0.01, (spec.high - spec.low) / 20))
        self.box.setSpecialValueText("not set" if spec.default is None else "")
        self.box.setFixedWidth(84)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_STEPS)
        default = "not set" if spec.default is None else f"{spec.default:g}"
        about = QLabel(f"{spec.allowed}; default {default}")
        about.setStyleSheet(f"color: {QUIET}; font-size: 8pt")
        self.setToolTip(f"“{name}” in a parameter file")
        reset = icon_button("reset", f"Back to {default}", lambda: self.changed.emit(spec.default))
        self.setLayout(layout := column(QLabel(spec.label), row(self.slider, self.box, reset), about))
        layout.setSpacing(0)
        self.box.valueChanged.connect(self._emit)
        self.slider.valueChanged.connect(lambda at: self._emit(self._low + (spec.high - self._low) * at / _STEPS))

    def _emit(self, value: float) -> None:
        value = round(value, self.box.decimals())
        self.changed.emit(self._spec.default if value < self._spec.low else value)

    def show_value(self, value: float | None) -> None:
        """Shows a value without reporting a change."""
        value = self._low if value is None else value
        with QSignalBlocker(self.box), QSignalBlocker(self.slider):
            self.box.setValue(value)
            if not self.slider.isSliderDown():
                self.slider.setValue(round(_STEPS * (value - self._low) / (self._spec.high - self._low)))


class ChoiceRow(QWidget):
    """A parameter that is one of some words, or a file."""

    changed = Signal(object)
    _ASK = "ask"

    def __init__(self, name: str, spec: Spec) -> None:
        super().__init__()
        self._spec = spec
        self._value: str | None = None
        self.choice = Choice(f"“{name}” in a parameter file", self._chosen)
        self.setLayout(layout := column(QLabel(spec.label), self.choice))
        layout.setSpacing(2)

    def _chosen(self, value: str | None) -> None:
        if not (self._spec.is_file and value == self._ASK):
            self.changed.emit(value)
        elif path := asking.file(self, self._spec.label):
            self.changed.emit(str(path))
        self.show_value(self._value)

    def show_value(self, value: str | None) -> None:
        """Shows a value without reporting a change."""
        self._value = value
        if self._spec.is_file:
            own = {value: Path(value).name} if value else {}
            self.choice.offer({None: "Built-in", **own, self._ASK: "From a file…"}, value)
        else:
            self.choice.offer({each: each for each in self._spec.choices}, value)


class ParameterEditor(QWidget):
    """A page of rows for each group of the algorithm's parameters."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.rows: dict[str, ParameterRow | ChoiceRow] = {}
        self.pages: list[Lazy[QWidget]] = []
        self.group = Choice("Which parameters to show", self._show_group)
        self._layout = column(self.group)
        self.setLayout(self._layout)
        bench.watch(self._make_pages, lambda: bench.document.draft.settings.kind.parameter_set)
        bench.watch(self._show_values, lambda: bench.document.draft.settings.parameters)
        self._make_pages()

    def _make_pages(self) -> None:
        for page in self.pages:
            page.hide()
            page.deleteLater()
        groups = list(dict.fromkeys(spec.group for spec in self._bench.document.draft.settings.specs.values()))
        self.rows, self.pages = {}, [Lazy(functools.partial(self._build, group)) for group in groups]
        for page in self.pages:
            self._layout.addWidget(page)
        self.group.offer({at: f"Parameters: {name}" for at, name in enumerate(groups)}, 0)
        self._show_group(0)

    def _show_group(self, chosen: int) -> None:
        for at, page in enumerate(self.pages):
            page.setVisible(at == chosen)

    def _build(self, group: str) -> QWidget:
        bench, specs = self._bench, self._bench.document.draft.settings.specs
        made: list[QWidget] = []
        for name, spec in ((name, spec) for name, spec in specs.items() if spec.group == group):
            each = self.rows[name] = ParameterRow(name, spec) if spec.is_number else ChoiceRow(name, spec)
            each.changed.connect(functools.partial(self._set, name))
            if isinstance(each, ParameterRow):
                each.slider.sliderPressed.connect(lambda: bench.hold_slider(True))
                each.slider.sliderReleased.connect(lambda: bench.hold_slider(False))
            made.append(each)
        self._show_values()
        return holder(column(*made))

    def _set(self, name: str, value: Any) -> None:
        try:
            self._bench.apply(edits.set_parameter(name, value, preview=True))
        except VegaviewError as error:  # an algorithm may have rules that span several parameters
            self._bench.warned.emit(str(error))
            self._show_values()

    def _show_values(self) -> None:
        for name, each in self.rows.items():
            each.show_value(getattr(self._bench.document.draft.settings.parameters, name))
