"""Small forms in which the user says what a file does not."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QLineEdit, QWidget

from vegaview.base.errors import NeedsAnswer, VegaviewError
from vegaview.gui.widgets.controls import column, form, prose, sentence
from vegaview.product.variables import VARIABLES
from vegaview.series.refs import FileRef
from vegaview.series.stated import Stated
from vegaview.workbench.answers import statement
from vegaview.workbench.workbench import Workbench

_FIELDS = {
    "variable": ("Variable", "as the file says"),
    "layer": ("Layer", "the product's own"),
    "scale": ("Scale", "value = stored × scale + offset"),
    "offset": ("Offset", "as the file says"),
    "fill": ("Fill", "a stored number that means missing"),
    "day": ("Date", "YYYY-MM-DD"),
    "red": ("Red", "a layer's name"),
    "nir": ("Near infrared", "a layer's name"),
    "swir": ("Shortwave infrared", "a layer's name"),
    "columns": ("Columns", "such as lai=mean; site=plot"),
    "encoding": ("Code page", "such as cp1250"),
    "date_order": ("Order in dates", "dmy or mdy"),
    "decimal": ("Decimal mark", "a point or a comma"),
    "sheet": ("Sheet", ""),
}
"""The label and the hint of each thing that can be asked."""
_CHOICES = {"variable": ["", *VARIABLES], "date_order": ["dmy", "mdy"], "decimal": [".", ","]}


class QuestionForm(QDialog):
    """Some fields under a sentence. It stays open, and says why, for as long as the answers are refused."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        start: Mapping[str, str],
        answered: Callable[[dict[str, str]], None],
    ) -> None:
        super().__init__(parent)
        self._answered = answered
        self.fields = {name: _field(name, likely) for name, likely in start.items()}
        self.question, self.problem = prose(text), prose()
        self.problem.setStyleSheet("color: #d55e00")
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.buttons.accepted.connect(self._take)
        self.buttons.rejected.connect(self.reject)
        rows = form(*((_FIELDS.get(name, (name, ""))[0], field) for name, field in self.fields.items()))
        self.setLayout(layout := column(self.question, rows, self.problem, self.buttons, margin=14))
        layout.setSpacing(10)
        self.setWindowTitle(title)
        self.setMinimumWidth(460)
        self.finished.connect(self.deleteLater)

    def _take(self) -> None:
        texts = {name: f.currentText() if isinstance(f, QComboBox) else f.text() for name, f in self.fields.items()}
        try:
            self._answered(texts)
            self.accept()
        except VegaviewError as error:
            self.problem.setText(f"{sentence(str(error))}.")


def _field(name: str, likely: str) -> QComboBox | QLineEdit:
    if name not in _CHOICES:
        return QLineEdit(likely, placeholderText=_FIELDS.get(name, ("", ""))[1])
    box = QComboBox()
    box.addItems(_CHOICES[name])
    box.setCurrentText(likely)
    return box


def ask(parent: QWidget, question: NeedsAnswer, answered: Callable[[Mapping[str, str]], None]) -> None:
    """Shows a file's question with its likely answers filled in."""
    name = Path(question.path).name
    text = f"{name}: {question.doubt}."
    if any(question.asked.values()):
        text += " Please check the likely answer below."
    QuestionForm(parent, f"A question about {name}", text, question.asked, answered).open()


def state(parent: QWidget, bench: Workbench) -> None:
    """Shows the form for what the files of layer A's series do not state."""
    series = bench.chosen
    if series is None or not isinstance(ref := series.ref, FileRef):
        raise VegaviewError("choose a series of files in the Data panel first")
    stated = ref.stated or Stated(layer=bench.document.view.first.style.layer)
    start = {name: "" if value is None else str(value) for name, value in vars(stated).items()}
    if len(series.frames) > 1:
        del start["day"]
    text = f"{series.label}\n\nWhat you state here replaces what its files say. Leave a field empty to go by the files."
    QuestionForm(
        parent, "State what the files do not", text, start, lambda a: bench.opener.state(ref, statement(a))
    ).open()
