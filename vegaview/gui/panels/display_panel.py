"""Colours, limits, projection, the filter, and how uncertainty is shown."""

from PySide6.QtWidgets import QLineEdit, QWidget

from vegaview.gui.shell.project import Project
from vegaview.gui.widgets.controls import (
    Choice,
    button,
    check,
    column,
    form,
    heading,
    icon_button,
    prose,
    row,
    sentence,
)
from vegaview.io.tables import cells
from vegaview.render import colours, view
from vegaview.render.picture import stretched

_FILTER_HELP = (
    "Such as: land and not snow and error < 0.1\nIt knows value, error, relative_error, "
    "code, flag, valid, missing, the\n"
    "quality classes, bit0 … and the flags listed below; and, or, not, brackets.\n"
    "It also filters profiles, statistics and exports, unless it only highlights."
)


class DisplayPanel(QWidget):
    def __init__(self, project: Project) -> None:
        super().__init__()
        self._project, self._state = project, (state := project.state)
        self.colour_map = Choice(
            "The colour map", lambda name: state.rescale(colour_map=name), {n: n for n in colours.COLOUR_MAPS}
        )
        self.low, self.high, self.expression = QLineEdit(), QLineEdit(), QLineEdit()
        for edit, end in ((self.low, "first"), (self.high, "last")):
            edit.setToolTip(f"The value of the {end} colour. Swap the limits to reverse the colours")
            edit.editingFinished.connect(self._limits_typed)
        self.stretch_button = button(
            "Stretch", "Limits from the 2nd and 98th percentiles of what is in view", self.stretch
        )
        reset = icon_button("reset", "The usual limits", lambda: state.rescale(limits=None))
        self.projection = Choice(
            "The cursor always reports the source pixel", lambda name: state.update(projection=name), view.PROJECTIONS
        )
        doubts = {"none": "Not shown", "fade": "Fade", "hatch": "Hatch"}
        self.uncertainty = Choice(
            "Show large errors over the value", lambda how: state.restyle(uncertainty=how), doubts
        )
        self.expression.setPlaceholderText("land and error < 0.1")
        self.expression.setToolTip(_FILTER_HELP.replace("<", "‹"))
        self.expression.setClearButtonEnabled(True)
        self.expression.editingFinished.connect(lambda: state.restyle(expression=self.expression.text().strip()))
        self.expression.textChanged.connect(lambda text: text or state.restyle(expression=""))
        self.highlight = check(
            "Highlight, not mask",
            "Mark the pixels that meet the filter, and hide none",
            lambda on: state.restyle(highlight=on),
        )
        self.problem = prose()
        self.problem.setStyleSheet("color: #d55e00")
        self.problem.hide()
        fields = form(
            ("Colours", row(self.colour_map, self.stretch_button)), ("Limits", row(self.low, self.high, reset)),
            ("Map", self.projection), ("Errors", self.uncertainty), ("Filter", self.expression), ("", self.highlight),
        )  # fmt: skip
        self.setLayout(column(heading("Display"), fields, self.problem, margin=6))
        state.watch(self._show_scale, "rendered")
        state.watch(self._show_style, "style", "projection")

    def _show_style(self) -> None:
        style = self._state.style
        self.projection.show_value(self._state.projection)
        self.uncertainty.show_value(style.uncertainty)
        self.highlight.setChecked(style.highlight)
        if self.expression.text().strip() != style.expression:
            self.expression.setText(style.expression)

    def _show_scale(self) -> None:
        rendered = self._state.rendered
        legend = rendered.pictures[0].legend if rendered else None
        for widget in (self.colour_map, self.low, self.high, self.stretch_button):
            widget.setEnabled(bool(legend and legend.limits))
        if legend and legend.limits:
            self.colour_map.show_value(legend.colour_map)
            for edit, value in zip((self.low, self.high), legend.limits, strict=True):
                if not edit.isModified():
                    edit.setText(f"{value:.6g}")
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
            self._state.rescale(limits=(low, high))
        elif low != high or not (self.low.hasFocus() or self.high.hasFocus()):
            self._show_scale()

    def stretch(self) -> None:
        if rendered := self._state.rendered:
            if rendered.scale_key.endswith("difference"):
                self._state.rescale(limits=None)
                return
            scene, picture = rendered.scenes[0], rendered.pictures[0]
            self._project.bridge.start(
                "figures",
                lambda _: stretched(scene, picture.style, picture.view),
                lambda found: self._state.rescale(limits=found),
                key="stretch",
            )
