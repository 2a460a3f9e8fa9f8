"""Every parameter of the retrieval, with its unit, default and range."""

import functools
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QLabel, QSlider, QWidget

from vegaview.algorithms.specs import REFLECTANCE, Spec
from vegaview.base.errors import VegaviewError
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.controls import QUIET, Choice, Lazy, column, holder, icon_button, row
from vegaview.product.glossary import in_plain_words
from vegaview.workbench import edits
from vegaview.workbench.run_method import changed_parameters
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


def _name_label(spec: Spec) -> QLabel:
    """With plain words before the symbols, unless the label explains its own."""
    pieces = list(in_plain_words(spec.label))
    explains_itself = spec.label.partition(":")[0] in ("a0", "a1")
    label = QLabel(spec.label if explains_itself else "".join(words for words, _ in pieces), wordWrap=True)
    label.setToolTip("\n".join(dict.fromkeys(meaning for _, meaning in pieces if meaning)))
    return label


def _mark(label: QLabel, reset: QWidget, changed: bool) -> None:
    """A changed parameter has a dot and its name in the accent colour, and only it can be reset."""
    if changed != reset.isEnabled():
        label.setStyleSheet("font-weight: bold; color: palette(link)" if changed else "")
        label.setText(f"● {label.text()}" if changed else label.text().removeprefix("● "))
        reset.setEnabled(changed)
        reset.setVisible(changed)


def _reset_button(tip: str, action: Callable[[], object]) -> QWidget:
    """It keeps its room while it is hidden, so that a slider does not move under the hand."""
    made = icon_button("reset", tip, action)
    policy = made.sizePolicy()
    policy.setRetainSizeWhenHidden(True)
    made.setSizePolicy(policy)
    made.setEnabled(False)
    made.hide()
    return made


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
        about = QLabel(f"{spec.low:g} to {spec.high:g} {'' if spec.unit == REFLECTANCE else spec.unit}".strip())
        about.setStyleSheet(f"color: {QUIET}; font-size: 8pt")
        self.setToolTip(f"{spec.allowed}; the default is {default}. It is “{name}” in a parameter file")
        self.label = _name_label(spec)
        self.reset = _reset_button(f"Back to {default}", lambda: self.changed.emit(spec.default))
        named = row(self.label, about)
        named.setStretch(0, 1)
        self.setLayout(layout := column(named, row(self.slider, self.box, self.reset)))
        layout.setSpacing(0)
        self.box.valueChanged.connect(self._emit)
        self.slider.valueChanged.connect(lambda at: self._emit(self._low + (spec.high - self._low) * at / _STEPS))

    def _emit(self, value: float) -> None:
        value = round(value, self.box.decimals())
        self.changed.emit(self._spec.default if value < self._spec.low else value)

    def show_value(self, value: float | None) -> None:
        """Shows a value without reporting a change."""
        _mark(self.label, self.reset, value != self._spec.default)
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
        self.label = _name_label(spec)
        self.reset = _reset_button("Back to the default", lambda: self.changed.emit(spec.default))
        self.setLayout(layout := column(self.label, row(self.choice, self.reset)))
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
        _mark(self.label, self.reset, value != self._spec.default)
        if self._spec.is_file:
            own = {value: Path(value).name} if value else {}
            self.choice.offer({None: "Built-in", **own, self._ASK: "From a file…"}, value)
        else:
            self.choice.offer({each: each for each in self._spec.choices}, value)


class ParameterEditor(QWidget):
    """A page of rows for each group of the algorithm's parameters."""

    def __init__(self, bench: Workbench, reset_all: QWidget) -> None:
        super().__init__()
        self._bench = bench
        self.rows: dict[str, ParameterRow | ChoiceRow] = {}
        self._groups: list[str] = []
        self.pages: list[Lazy[QWidget]] = []
        self.group = Choice("Which parameters to show", self._show_group)
        self._layout = column(row(self.group, reset_all))
        self.setLayout(self._layout)
        bench.watch(self._make_pages, lambda: bench.document.draft.settings.kind.parameter_set)
        bench.watch(self._show_values, lambda: bench.document.draft.settings.parameters)
        self._make_pages()

    def _make_pages(self) -> None:
        for page in self.pages:
            page.hide()
            page.deleteLater()
        groups = list(dict.fromkeys(spec.group for spec in self._bench.document.draft.settings.specs.values()))
        self._groups = groups
        self.rows, self.pages = {}, [Lazy(functools.partial(self._build, group)) for group in groups]
        for page in self.pages:
            self._layout.addWidget(page)
        self._show_values()
        self.group.show_value(0)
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
        settings = self._bench.document.draft.settings
        for name, each in self.rows.items():
            if name in settings.specs:
                each.show_value(getattr(settings.parameters, name))
        changed = Counter(settings.specs[each.name].group for each in changed_parameters(settings))
        marks = {name: f" ({changed[name]} changed)" if changed[name] else "" for name in self._groups}
        self.group.offer({at: f"Parameters: {name}{mark}" for at, (name, mark) in enumerate(marks.items())})
