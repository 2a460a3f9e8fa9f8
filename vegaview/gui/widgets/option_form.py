"""Fields for the options of an operation, made from their descriptions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from vegaview.analysis.operations import Option
from vegaview.base.errors import VegaviewError
from vegaview.gui.widgets.controls import Choice, sentence
from vegaview.io.tables import cells


class OptionFields:
    """Adds a row to a form for each option. An empty field stands for the option's default."""

    def __init__(self, layout: QFormLayout, options: Sequence[Option], changed: Callable[[], object]) -> None:
        self._layout, self._options = layout, options
        self.fields: dict[str, Choice | QLineEdit] = {}
        for option in options:
            self.fields[option.name] = field = _field(option, changed)
            layout.addRow(f"{option.label} ({option.unit})" if option.unit else option.label, field)

    def show_rows(self, usual: bool, advanced: bool) -> None:
        """Shows or hides the rows of either kind."""
        for option in self._options:
            self._layout.setRowVisible(self.fields[option.name], advanced if option.advanced else usual)

    def show_values(self, values: Mapping[str, Any]) -> None:
        """Fills the fields. Options that are not among the values return to their defaults."""
        for option in self._options:
            field, value = self.fields[option.name], values.get(option.name, option.default)
            if isinstance(field, Choice):
                field.show_value(value)
            elif isinstance(value, tuple):
                field.setText(f"{value[0]} to {value[1]}")
            else:
                field.setText("" if value in (None, option.default) else f"{value:.12g}")

    def values(self) -> dict[str, Any]:
        """What the fields hold, without the empty ones. Raises VegaviewError, naming the field at fault."""
        found = {}
        for option in self._options:
            field = self.fields[option.name]
            value = field.value if isinstance(field, Choice) else _typed(option, field.text().strip())
            if value is not None:
                found[option.name] = value
        return found


def _field(option: Option, changed: Callable[[], object]) -> Choice | QLineEdit:
    tip = sentence(option.help) + (f". If left alone: {option.unset}" if option.unset else "")
    if option.kind == "choice":
        automatic = {None: "Automatic"} if option.default is None else {}
        choice = Choice(tip, lambda _: changed(), {**automatic, **dict(option.choices)})
        choice.show_value(option.default)
        return choice
    edit = QLineEdit(placeholderText=option.unset or f"{option.default:g}")
    edit.setToolTip(f"{tip}. Write it as 2004 to 2013" if option.kind == "years" else tip)
    edit.textEdited.connect(lambda _: changed())
    return edit


def _typed(option: Option, text: str) -> Any:
    if not text:
        return None
    try:
        if option.kind == "years":
            words = text.replace("to", " ").translate(str.maketrans("-–,/", "    ")).split()
            return option.checked(tuple(map(int, words)))
        return option.checked(cells.parse_number(text.replace(",", "."), "."))
    except (ValueError, VegaviewError) as error:
        number = "a whole number" if option.kind == "whole" else "a number"
        wanted = f"{number} from {option.low:g} to {option.high:g}"
        if option.kind == "years":
            wanted = "a first and a last year, such as 2004 to 2013"
        raise VegaviewError(f"“{option.label}” must be {wanted}") from error


def on_return(fields: QWidget, action: Callable[[], object]) -> None:
    """Makes the Return key in any text field of a form do something."""
    for edit in fields.findChildren(QLineEdit):
        edit.returnPressed.connect(action)
