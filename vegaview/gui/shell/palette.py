"""The command palette: any action of the menus, found by typing some of its words."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QFrame, QHeaderView, QLineEdit, QMainWindow, QMenu, QTreeWidget, QTreeWidgetItem, QWidget

from vegaview.gui.widgets.controls import column, prose


class Entry(NamedTuple):
    """An action, with its text and the menus that lead to it."""

    text: str
    where: str
    action: QAction


def plain(text: str) -> str:
    """A menu's text without the mark of its access key."""
    return re.sub("&(.)", r"\1", text)


def entries(menu: QWidget, where: str = "") -> Iterator[Entry]:
    """Every action in a menu or a menu bar, and in the menus inside it."""
    inner = {each.menuAction(): each for each in menu.findChildren(QMenu)}
    for action in menu.actions():
        text = plain(action.text())
        if action in inner:
            yield from entries(inner[action], f"{where} › {text}" if where else text)
        elif text:
            yield Entry(text, where, action)


def matching(found: list[Entry], typed: str) -> list[Entry]:
    """The entries that hold every word. Those with the words in their text come before those with them in their tip."""
    words = typed.casefold().split()

    def holds(text: str) -> bool:
        return all(word in text.casefold() for word in words)

    def rank(entry: Entry) -> tuple[bool, ...]:
        begins = entry.text.casefold().startswith(" ".join(words))
        return not begins, not holds(entry.text), not holds(f"{entry.where} {entry.text}")

    return sorted((each for each in found if holds(f"{each.where} {each.text} {each.action.toolTip()}")), key=rank)


class Palette(QFrame):
    """A field over the list of the actions that match it. Enter runs the chosen one."""

    def __init__(self, window: QMainWindow) -> None:
        super().__init__(window, Qt.WindowType.Popup)
        self._window = window
        self._all: list[Entry] = []
        self.found: list[Entry] = []
        self.setObjectName("palette")
        self.field = QLineEdit(placeholderText="Type a command, such as “export” or “dark”")
        self.field.textChanged.connect(self._fill)
        self.list = QTreeWidget(columnCount=3)
        self.list.setHeaderHidden(True)
        self.list.setRootIsDecorated(False)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.header().setStretchLastSection(False)
        self.list.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.list.header().resizeSection(1, 170)
        self.list.itemClicked.connect(self._run)
        self.list.currentItemChanged.connect(self._explain)
        self._tip = prose()
        self.setLayout(column(self.field, self.list, self._tip, margin=10))
        self.resize(600, 400)

    def open(self) -> None:
        """Shows the palette, with the actions that can be run now."""
        self._all = [each for each in entries(self._window.menuBar()) if each.action.isEnabled()]
        self.field.clear()
        self._fill()
        self.move(self._window.mapToGlobal(QPoint((self._window.width() - self.width()) // 2, 66)))
        self.show()
        self.field.setFocus()

    def _fill(self) -> None:
        self.list.clear()
        self.found = matching(self._all, self.field.text())
        quiet = self.palette().placeholderText()
        for text, where, action in self.found:
            keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            item = QTreeWidgetItem(self.list, [f"{text}  ✓" if action.isChecked() else text, where, keys])
            item.setForeground(1, quiet)
            item.setForeground(2, quiet)
        self._choose(0)
        self._explain()

    def _at(self) -> int:
        return self.list.currentIndex().row()

    def _choose(self, at: int) -> None:
        if item := self.list.topLevelItem(min(max(at, 0), len(self.found) - 1)):
            self.list.setCurrentItem(item)

    def _explain(self) -> None:
        is_chosen = 0 <= self._at() < len(self.found)
        self._tip.setText(self.found[self._at()].action.toolTip() if is_chosen else "No command has these words.")

    def _run(self) -> None:
        if self.found:
            self.hide()
            self.found[self._at()].action.trigger()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        steps = {Qt.Key.Key_Down: 1, Qt.Key.Key_Up: -1, Qt.Key.Key_PageDown: 10, Qt.Key.Key_PageUp: -10}
        if key in steps:
            self._choose(self._at() + steps[key])
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._run()
        else:
            super().keyPressEvent(event)
