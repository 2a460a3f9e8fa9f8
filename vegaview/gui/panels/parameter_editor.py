"""Every parameter of the retrieval, with its unit, default and range."""

import functools

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QLabel, QSlider, QWidget

from vegaview.algorithms.specs import Spec
from vegaview.gui.widgets.controls import QUIET, Choice, Lazy, column, holder, icon_button, row
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

_STEPS = 1000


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
        self.box = QDoubleSpinBox(decimals=0 if whole else 3, minimum=self._low, maximum=spec.high)
        self.box.setKeyboardTracking(False)
        self.box.setSingleStep(1 if whole else 0.01)
        self.box.setSpecialValueText("not set" if spec.default is None else "")
        self.box.setFixedWidth(84)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_STEPS)
        default = "not set" if spec.default is None else f"{spec.default:g}"
        about = QLabel(f"{spec.low:g} to {spec.high:g} {spec.unit}".strip() + f"; default {default}")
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


class ParameterEditor(QWidget):
    """A page of rows for each group of the algorithm's parameters."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.rows: dict[str, ParameterRow] = {}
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
        made = {name: ParameterRow(name, spec) for name, spec in specs.items() if spec.group == group}
        for name, each in made.items():
            each.changed.connect(lambda value, name=name: bench.apply(edits.set_parameter(name, value, preview=True)))
            each.slider.sliderPressed.connect(lambda: bench.hold_slider(True))
            each.slider.sliderReleased.connect(lambda: bench.hold_slider(False))
        self.rows |= made
        self._show_values()
        return holder(column(*made.values()))

    def _show_values(self) -> None:
        for name, each in self.rows.items():
            each.show_value(getattr(self._bench.document.draft.settings.parameters, name))
