"""Every parameter of the retrieval, with its unit, default and range."""

import functools
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QLabel, QSlider, QWidget

from vegaview.algorithms.vega.parameters import SPECS, Spec
from vegaview.gui.shell.state import State
from vegaview.gui.widgets.controls import QUIET, Choice, Lazy, column, holder, icon_button, row

_STEPS = 1000


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class ParameterRow(QWidget):
    """For an optional parameter, one step below its range stands for "not set"."""

    changed = Signal(object)

    def __init__(self, name: str, spec: Spec) -> None:
        super().__init__()
        self._spec, whole = spec, isinstance(spec.default, int)
        self._low = spec.low - 0.01 * (spec.default is None)
        self.box = QDoubleSpinBox(decimals=0 if whole else 3, minimum=self._low, maximum=spec.high)
        self.box.setKeyboardTracking(False)
        self.box.setSingleStep(1 if whole else 0.01)
        self.box.setSpecialValueText("by cover" * (spec.default is None))
        self.box.setFixedWidth(84)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_STEPS)
        default = "by land cover" if spec.default is None else f"{spec.default:g}"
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
        value = self._low if value is None else value
        with QSignalBlocker(self.box), QSignalBlocker(self.slider):
            self.box.setValue(value)
            if not self.slider.isSliderDown():
                self.slider.setValue(round(_STEPS * (value - self._low) / (self._spec.high - self._low)))


class ParameterEditor(QWidget):
    released = Signal()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.rows: dict[str, ParameterRow] = {}
        groups = list(dict.fromkeys(spec.group for spec in SPECS.values()))
        self.pages = [Lazy(functools.partial(self._build, group)) for group in groups]
        self.group = Choice(
            "Which parameters to show", self._show_group, {at: f"Parameters: {name}" for at, name in enumerate(groups)}
        )
        self.setLayout(column(self.group, *self.pages))
        self._show_group(0)
        state.watch(self._show_values, "settings")

    @property
    def dragging(self) -> bool:
        return any(each.slider.isSliderDown() for each in self.rows.values())

    def _show_group(self, chosen: int) -> None:
        for at, page in enumerate(self.pages):
            page.setVisible(at == chosen)

    def _build(self, group: str) -> QWidget:
        made = {name: ParameterRow(name, spec) for name, spec in SPECS.items() if spec.group == group}
        for name, each in made.items():
            each.changed.connect(lambda value, name=name: self._set(name, value))
            each.slider.sliderReleased.connect(self.released)
        self.rows |= made
        self._show_values()
        return holder(column(*made.values()))

    def _set(self, name: str, value: float | None) -> None:
        settings = self._state.settings
        self._state.update(settings=replace(settings, parameters=replace(settings.parameters, **{name: value})))  # type: ignore[arg-type]

    def _show_values(self) -> None:
        for name, each in self.rows.items():
            each.show_value(getattr(self._state.settings.parameters, name))
