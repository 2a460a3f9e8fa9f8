"""Short ways to build the usual widgets."""

import html
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QDate, QSignalBlocker, QSizeF, Qt
from PySide6.QtGui import QShowEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDateEdit,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTextBrowser,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from vegaview.gui.widgets.icons import set_icon
from vegaview.workbench.messages import sentence as sentence

Item = QWidget | QLayout | None
"""None is stretch."""
QUIET = "#80868b"
W = TypeVar("W", bound=QWidget)
_KEEP = object()


def _fill(layout: QBoxLayout, items: Iterable[Item], margin: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)


def row(*items: Item, margin: int = 0) -> QHBoxLayout:
    """A layout from left to right."""
    _fill(layout := QHBoxLayout(), items, margin)
    return layout


def column(*items: Item, margin: int = 0) -> QVBoxLayout:
    """A layout from top to bottom."""
    _fill(layout := QVBoxLayout(), items, margin)
    return layout


def form(*rows: tuple[str, QWidget | QLayout]) -> QFormLayout:
    """A layout of named fields."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(5)
    layout.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for name, item in rows:
        layout.addRow(name, item)
        if (label := layout.labelForField(item)) and not isinstance(item, QLabel | QCheckBox):
            label.setContentsMargins(0, 4, 0, 0)  # level with the text in the field
    return layout


def holder(layout: QLayout) -> QWidget:
    """A plain widget around a layout."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(layout: QLayout) -> QScrollArea:
    """A frameless scroll area around a layout."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(holder(layout))
    return area


def heading(text: str) -> QLabel:
    """A line of bold text."""
    return QLabel(f"<b>{html.escape(text)}</b>")


class RichText(QTextBrowser):
    """HTML that is as tall as its text. A QLabel would lay it out anew for every question that a layout asks."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self._source = ""
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setOpenLinks(False)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.viewport().setAutoFillBackground(False)
        self.document().setDocumentMargin(0)
        self.document().documentLayout().documentSizeChanged.connect(self._fit)
        self.setText(text)

    def _fit(self, size: QSizeF) -> None:
        self.setFixedHeight(int(size.height()) + 2 if self._source else 0)

    def setText(self, text: str) -> None:
        if text != self._source:
            self._source = text
            self.setHtml(text)
        self._fit(self.document().size())

    def clear(self) -> None:
        self.setText("")

    def text(self) -> str:
        """The HTML that was set."""
        return self._source


def prose(text: str = "") -> QLabel:
    """A label that wraps and can be selected. It never takes markup, since it often holds users' text."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setMinimumWidth(40)
    return label


def button(text: str, tip: str, action: Callable[[], Any], primary: bool = False) -> QPushButton:
    """A push button. The `primary` one of a panel has the accent colour."""
    made = QPushButton(text)
    made.setProperty("primary", primary)
    made.setToolTip(tip)
    made.setAutoDefault(False)
    made.setMinimumWidth(made.fontMetrics().horizontalAdvance(text) + 16)
    made.clicked.connect(lambda: action())
    return made


def icon_button(name: str, tip: str, action: Callable[[], Any]) -> QToolButton:
    """A flat button with one of our icons."""
    made = QToolButton()
    set_icon(made, name)
    made.setToolTip(tip)
    made.setAccessibleName(tip)
    made.setAutoRaise(True)
    made.clicked.connect(lambda: action())
    return made


def check(text: str, tip: str, changed: Callable[[bool], Any], on: bool = False) -> QCheckBox:
    """A check box that calls back only when the user clicks it."""
    made = QCheckBox(text)
    made.setToolTip(tip)
    made.setChecked(on)
    made.clicked.connect(lambda: changed(made.isChecked()))
    return made


class Choice(QComboBox):
    """A combo box that holds any Python values, and calls back only when the user chooses."""

    def __init__(self, tip: str, chosen: Callable[[Any], Any], options: Mapping[Any, str] | None = None) -> None:
        super().__init__()
        self.values: list[Any] = []
        self._labels: list[str] = []
        self.setToolTip(tip)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(5)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.activated.connect(lambda at: chosen(self.values[at]))
        self.offer(options or {})

    def offer(self, options: Mapping[Any, str], current: Any = _KEEP) -> None:
        """Sets the values and their labels. The present choice stays unless `current` is given."""
        kept = self.value
        if list(options) != self.values or list(options.values()) != self._labels:
            self.values, self._labels = list(options), list(options.values())
            with QSignalBlocker(self):
                self.clear()
                self.addItems(self._labels)
        self.show_value(kept if current is _KEEP else current)

    def show_value(self, value: Any) -> None:
        """Chooses a value, or the first where it is not offered."""
        self.setCurrentIndex(self.values.index(value) if value in self.values else 0)

    @property
    def value(self) -> Any:
        """The chosen value; None where nothing is offered."""
        return self.values[self.currentIndex()] if self.values else None

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 700))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a panel must not change what it passes over


class DayEdit(QDateEdit):
    """A field for a day."""

    def __init__(self, tip: str, changed: Callable[[], Any] = lambda: None) -> None:
        super().__init__()
        self.setDisplayFormat("yyyy-MM-dd")
        self.setToolTip(tip)
        self.setKeyboardTracking(False)
        self.dateChanged.connect(lambda _: changed())

    @property
    def day(self) -> date:
        """The day that it shows."""
        return date(self.date().year(), self.date().month(), self.date().day())

    def show_day(self, day: date) -> None:
        """Sets the day without calling back."""
        with QSignalBlocker(self):
            self.setDate(QDate(day.year, day.month, day.day))


class Lazy(QWidget, Generic[W]):
    """A widget that builds its content when that is first shown or asked for, so that the window starts quickly.

    `build` takes the large parts of the content as its arguments, so that each can be made in a step of its own.
    """

    def __init__(self, build: Callable[..., W], parts: Callable[[], Iterator[QWidget]] = lambda: iter(())) -> None:
        super().__init__()
        self._build, self._unmade = build, parts()
        self._parts: list[QWidget] = []
        self._content: W | None = None
        self._layout = column()
        self.setLayout(self._layout)

    def make_part(self) -> bool:
        """Makes the next part; False once there is none left."""
        if (part := next(self._unmade, None)) is not None:
            self._parts.append(part)
        return part is not None

    @property
    def content(self) -> W:
        """The content, built now if need be."""
        if self._content is None:
            self._content = self._build(*self._parts, *self._unmade)
            self._layout.addWidget(self._content)
            self._content.show()
        return self._content

    def showEvent(self, event: QShowEvent) -> None:
        self.content.show()
        self._layout.activate()


def html_table(rows: Iterable[Sequence[str]], header: Sequence[str] = (), numbers: bool = False) -> str:
    """An HTML table, with its cells escaped. With `numbers`, all columns but the first are set right."""

    def line(cells: Sequence[str], style: str) -> str:
        rest = f'<td align="{"right" if numbers else "left"}" style="padding-right:8px;{style}">'
        first_style = style if header else f"color:{QUIET};"
        first = f'<td align="left" style="padding-right:8px;{first_style}">'
        return (
            "<tr>"
            + "".join(f"{rest if at else first}{html.escape(cell)}</td>" for at, cell in enumerate(cells))
            + "</tr>"
        )

    top = line(header, f"color:{QUIET};") if header else ""
    return f"<table>{top}{''.join(line(cells, '') for cells in rows)}</table>"
