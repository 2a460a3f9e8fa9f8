"""Colours, limits, projection, the filter, and how uncertainty is shown."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QLineEdit, QWidget

from vegaview.gui.widgets.controls import (
    Choice,
    button,
    check,
    column,
    form,
    icon_button,
    prose,
    row,
    sentence,
)
from vegaview.io.tables import cells
from vegaview.render import colours, view
from vegaview.render.picture import stretched
from vegaview.render.style import Scale
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

_FILTER_HELP = (
    "Such as: land and not snow and error < 0.1\nIt knows value, error, relative_error, "
    "code, flag, valid, missing, the\n"
    "quality classes, bit0 … and the flags listed below; and, or, not, brackets.\n"
    "It also filters profiles, statistics and exports, unless it only highlights."
)


class DisplayPanel(QWidget):
    """The Display panel."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.colour_map = Choice(
            "The colour map",
            lambda name: self._rescale(lambda scale: replace(scale, colour_map=name)),
            {n: n for n in colours.COLOUR_MAPS},
        )
        self.low, self.high, self.expression = QLineEdit(), QLineEdit(), QLineEdit()
        for edit, end in ((self.low, "first"), (self.high, "last")):
            edit.setToolTip(f"The value of the {end} colour. Swap the limits to reverse the colours")
            edit.editingFinished.connect(self._limits_typed)
        self.stretch_button = button(
            "Stretch", "Limits from the 2nd and 98th percentiles of what is in view", self.stretch
        )
        reset = icon_button("reset", "The usual limits", lambda: self._set_limits(None))
        self.projection = Choice(
            "The cursor always reports the source pixel",
            lambda name: bench.apply(edits.project(name)),
            view.PROJECTIONS,
        )
        doubts = {"none": "Not shown", "fade": "Fade", "hatch": "Hatch"}
        self.uncertainty = Choice(
            "Show large errors over the value",
            lambda how: bench.apply(edits.restyle(lambda style: replace(style, uncertainty=how))),
            doubts,
        )
        self.expression.setPlaceholderText("land and error < 0.1")
        self.expression.setToolTip(_FILTER_HELP.replace("<", "‹"))
        self.expression.setClearButtonEnabled(True)
        self.expression.editingFinished.connect(lambda: bench.apply(edits.filter_by(self.expression.text().strip())))
        self.expression.textChanged.connect(lambda text: text or bench.apply(edits.filter_by("")))
        self.highlight = check(
            "Highlight, not mask",
            "Mark the pixels that meet the filter, and hide none",
            lambda on: bench.apply(edits.restyle(lambda style: replace(style, highlight=on))),
        )
        self.problem = prose()
        self.problem.setStyleSheet("color: #d55e00")
        self.problem.hide()
        fields = form(
            ("Colours", row(self.colour_map, self.stretch_button)), ("Limits", row(self.low, self.high, reset)),
            ("Map", self.projection), ("Errors", self.uncertainty), ("Filter", self.expression), ("", self.highlight),
        )  # fmt: skip
        self.setLayout(column(fields, self.problem, margin=6))
        bench.watch(self._show_scale, lambda: bench.rendered)
        bench.watch(self._show_style, lambda: (bench.document.view.first.style, bench.document.view.projection))

    def _rescale(self, change: Callable[[Scale], Scale]) -> None:
        if rendered := self._bench.rendered:
            self._bench.apply(edits.rescale(rendered.scale_key, change))

    def _set_limits(self, limits: tuple[float, float] | None) -> None:
        self._rescale(lambda scale: replace(scale, limits=limits))

    def _show_style(self) -> None:
        style = self._bench.document.view.first.style
        self.projection.show_value(self._bench.document.view.projection)
        self.uncertainty.show_value(style.uncertainty)
        self.highlight.setChecked(style.highlight)
        if self.expression.text().strip() != style.expression:
            self.expression.setText(style.expression)

    def _show_scale(self) -> None:
        rendered = self._bench.rendered
        legend = rendered.pictures[0].legend if rendered else None
        for widget in (self.colour_map, self.low, self.high, self.stretch_button):
            widget.setEnabled(bool(legend and legend.limits))
        if legend and legend.limits:
            self.colour_map.show_value(legend.colour_map)
            for edit, value in zip((self.low, self.high), legend.limits, strict=True):
                if not edit.isModified():
                    edit.setText(f"{value:.6g}")
        else:
            self.low.setText("")
            self.high.setText("")
        self.problem.setText(sentence(rendered.filter_problem) if rendered else "")
        self.problem.setVisible(bool(self.problem.text()))

    def _limits_typed(self) -> None:
        if not (self.low.isModified() or self.high.isModified()):
            return
        try:
            low, high = (
                cells.parse_number(edit.text().strip().replace(",", "."), ".") for edit in (self.low, self.high)
            )
        except ValueError:
            low = high = 0
        for edit in (self.low, self.high):
            edit.setModified(False)
        if 0 < abs(high - low) < 1e30:
            self._set_limits((low, high))
        elif low != high or not (self.low.hasFocus() or self.high.hasFocus()):
            self._show_scale()

    def stretch(self) -> None:
        """Sets the limits from the histogram of what is in view."""
        if (rendered := self._bench.rendered) and rendered.pictures[0].legend.limits:
            scene, picture = rendered.scenes[0], rendered.pictures[0]
            self._bench.tasks.start(
                "figures", lambda _: stretched(scene, picture.style, picture.view), self._set_limits, key="stretch"
            )
