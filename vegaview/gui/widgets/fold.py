"""A section of a panel that stays folded until it is asked for."""

from PySide6.QtCore import QEvent, QObject, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QSizePolicy, QToolButton, QWidget

from vegaview.gui.widgets.controls import Item, column, holder
from vegaview.gui.widgets.icons import set_icon


class Fold(QWidget):
    """A title that shows or hides what is under it, at a click or the space bar."""

    toggled = Signal(bool)

    def __init__(self, title: str, *items: Item) -> None:
        super().__init__()
        self.button = QToolButton(autoRaise=True)
        self.button.setCheckable(True)
        self.button.setText(title)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.button.setIconSize(QSize(14, 14))
        self.button.setStyleSheet("QToolButton { padding: 2px 0 } QToolButton:checked { background: transparent }")
        self.button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.button.setToolTip("Show or hide this section")
        self._inside = column(*items)
        self._inside.setContentsMargins(4, 2, 0, 8)
        self._body = holder(self._inside)
        self.setLayout(layout := column(self.button, self._body))
        layout.setSpacing(0)
        self.button.toggled.connect(self._show)
        self.button.installEventFilter(self)
        self._show(False)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The space bar is the focused title's own, although the window has it as a shortcut."""
        is_offered = event.type() == QEvent.Type.ShortcutOverride
        if is_offered and isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Space:
            event.accept()
            return True
        return False

    def add(self, *items: Item) -> None:
        """Puts some more at the end."""
        self._inside.addLayout(column(*items))

    @property
    def is_open(self) -> bool:
        """Whether the content is shown."""
        return self.button.isChecked()

    def _show(self, on: bool) -> None:
        set_icon(self.button, "unfolded" if on else "folded")
        self._body.setVisible(on)
        self.toggled.emit(on)


def folds(*sections: Fold) -> QWidget:
    """Some folds, close under each other."""
    layout = column(*sections)
    layout.setSpacing(0)
    return holder(layout)
