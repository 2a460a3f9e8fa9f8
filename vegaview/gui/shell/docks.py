"""Panels that dock around the map, and fold away while they have nothing to show."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QPoint, QSize, Qt, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QBoxLayout, QDockWidget, QLabel, QMainWindow, QSizePolicy, QToolButton, QWidget

from vegaview.gui.widgets.controls import column, holder, icon_button, row
from vegaview.gui.widgets.icons import set_icon
from vegaview.workbench.events import Event
from vegaview.workbench.workbench import Workbench

Area = Qt.DockWidgetArea
LEFT, RIGHT, BOTTOM = Area.LeftDockWidgetArea, Area.RightDockWidgetArea, Area.BottomDockWidgetArea
_START = {LEFT: 250, RIGHT: 330, BOTTOM: 200}
"""The width or height of each side, until the user changes it."""
_NARROWEST = 310
"""The width in which the forms on the right still fit."""
_UNLIMITED = (1 << 24) - 1


class Dock(QDockWidget):
    """A panel under a title by which it can be dragged. One that starts on the left also rolls up to its title."""

    def __init__(self, title: str, content: QWidget, home: Area, weight: int) -> None:
        super().__init__(title)
        self.content, self.home = content, home
        self.weight = weight
        """Its share of the spare height on the left."""
        self.filled: Callable[[], object] = lambda: False
        """Whether it has something to show."""
        self.setObjectName(title)
        self._body = holder(column(content))
        self._body.setMinimumWidth(_NARROWEST if home == RIGHT else 0)
        self.setWidget(self._body)
        self.roll_button = QToolButton()
        self.roll_button.setText(title)
        self.roll_button.setToolTip("Roll the panel up or down")
        self.roll_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.roll_button.clicked.connect(lambda: self.roll(not self.rolled_up))
        self.float_button = icon_button("float", "Float or dock the panel", self._float)
        self.close_button = icon_button("close", "Fold the panel away", self.close)
        for each in (self.roll_button, self.float_button, self.close_button):
            each.setIconSize(QSize(14, 14))
        if home == BOTTOM:  # a title along its side costs the map no height
            self.setFeatures(self.features() | QDockWidget.DockWidgetFeature.DockWidgetVerticalTitleBar)
            layout: QBoxLayout = column(self.close_button, self.float_button, None, margin=3)
        else:
            name = self.roll_button if home == LEFT else QLabel(title, indent=5)
            name.setObjectName("dock_name")
            layout = row(name, None, self.float_button, self.close_button, margin=3)
        layout.setSpacing(0)
        bar = holder(layout)
        bar.setObjectName("dock_title")
        bar.setProperty("stacked", home == LEFT and title != "Layers")
        bar.setToolTip(f"{title}: drag the panel to another side, or out of the window")
        self.setTitleBarWidget(bar)
        self.roll(False)

    def _float(self) -> None:
        self.setFloating(not self.isFloating())

    @property
    def rolled_up(self) -> bool:
        """Whether only its title shows."""
        return self._body.maximumHeight() == 0

    def roll(self, up: bool) -> None:
        """Shows only the title, or the whole panel again."""
        set_icon(self.roll_button, "folded" if up else "unfolded")
        self.content.setHidden(up)
        self._body.setMaximumHeight(0 if up else _UNLIMITED)

    def take_focus(self) -> None:
        """Gives the keyboard to the panel's first control."""
        for widget in (self.content, *self.content.findChildren(QWidget), self.close_button):
            takes_tab = widget.focusPolicy() & Qt.FocusPolicy.TabFocus
            if takes_tab and widget.isVisible() and widget.isEnabled():
                widget.activateWindow()
                widget.setFocus(Qt.FocusReason.TabFocusReason)
                return


class Docks(QMainWindow):
    """The map with the panels around it. The right side and the foot each show one at a time, to spare the map."""

    def __init__(self, bench: Workbench, middle: QWidget) -> None:
        super().__init__()
        self._bench = bench
        self.all: dict[str, Dock] = {}
        self.changed = Event[*tuple[()]]()
        """A panel has been opened or folded."""
        self.left_wanted = True
        self.extents = dict(_START)
        self.shared_by_hand = False
        """The user has dragged a border between the panels on the left."""
        self._soon = QTimer(self, singleShot=True)
        self._soon.timeout.connect(self._arrange)
        self.changed.connect(self._soon.start)
        self._set_aside: list[Dock] = []
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setDockOptions(QMainWindow.DockOption.AllowTabbedDocks)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setCorner(Qt.Corner.BottomLeftCorner, LEFT)
        self.setCorner(Qt.Corner.BottomRightCorner, RIGHT)
        middle.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setCentralWidget(middle)

    def add(
        self, title: str, content: QWidget, home: Area, filled: Callable[[], object] | None = None, weight: int = 0
    ) -> None:
        """Adds a folded panel. It opens by itself when `filled` becomes true, and folds when that ends."""
        dock = self.all[title] = Dock(title, content, home, weight)
        self.addDockWidget(home, dock)
        dock.hide()
        dock.roll_button.clicked.connect(lambda: self.changed.emit())
        dock.toggleViewAction().toggled.connect(lambda _: self.changed.emit())
        if filled:
            dock.filled = filled
            self._bench.watch(lambda: self._follow(dock), lambda: bool(filled()))

    def of(self, content: QWidget) -> Dock:
        """The dock that holds a panel."""
        return next(dock for dock in self.all.values() if dock.content is content)

    def _open_in(self, area: Area) -> list[Dock]:
        docked = (dock for dock in self.all.values() if not dock.isHidden() and not dock.isFloating())
        return [dock for dock in docked if self.dockWidgetArea(dock) == area]

    def _rivals(self, dock: Dock) -> list[Dock]:
        """The panels that must fold for it to open."""
        if dock.home == LEFT or dock.isFloating() or self.dockWidgetArea(dock) != dock.home:
            return []
        return [other for other in self._open_in(dock.home) if other is not dock and other.home == dock.home]

    def _follow(self, dock: Dock) -> None:
        if not dock.filled():
            self.fold(dock)
        elif not self._rivals(dock) and not self._set_aside and (dock.home != LEFT or self.left_wanted):
            self._show(dock)

    def _show(self, dock: Dock) -> None:
        for rival in self._rivals(dock):
            rival.hide()
        dock.show()
        self._arrange()
        self.changed.emit()

    def _arrange(self) -> None:
        """Gives each side its width or height. Qt forgets it when the side's last panel folds."""
        for area, extent in self.extents.items():
            if docks := self._open_in(area)[:1]:
                self.resizeDocks(
                    docks, [extent], Qt.Orientation.Vertical if area == BOTTOM else Qt.Orientation.Horizontal
                )
        self._share_left()

    def _share_left(self) -> None:
        """Qt would leave nearly all the height to the panel that opened first."""
        docks = self._open_in(LEFT)
        if docks and not self.shared_by_hand:
            least = [dock.minimumSizeHint().height() for dock in docks]
            weights = [0 if dock.rolled_up else dock.weight for dock in docks]
            spare = max(self.height() - sum(least) - 4 * len(docks), 0) / max(sum(weights), 1)
            heights = [round(own + spare * weight) for own, weight in zip(least, weights, strict=True)]
            self.resizeDocks(docks, heights, Qt.Orientation.Vertical)

    def event(self, event: QEvent) -> bool:
        done = super().event(event)
        if event.type() == QEvent.Type.MouseButtonRelease and isinstance(event, QMouseEvent):
            self._note_borders(event.position().toPoint())
        elif event.type() == QEvent.Type.Resize:
            self._soon.start()
        return done

    def _note_borders(self, at: QPoint) -> None:
        """Keeps the sizes after the user has dragged a border to some point."""
        for area in self.extents:
            for dock in self._open_in(area)[:1]:
                self.extents[area] = dock.height() if area == BOTTOM else dock.width()
        if middle := self.centralWidget():
            self.shared_by_hand |= at.x() < middle.x() - 8

    def open(self, dock: Dock) -> None:
        """Shows all of a panel, as the user asks."""
        dock.roll(False)
        self._show(dock)
        dock.raise_()

    def fold(self, dock: Dock) -> None:
        """Hides a panel."""
        dock.hide()
        self.changed.emit()

    def show_left(self, on: bool) -> None:
        """Shows or hides the lists that start on the left."""
        self.left_wanted = on
        for dock in self.all.values():
            if dock.home == LEFT:
                self._show(dock) if on and dock.filled() else dock.hide()
        self.changed.emit()

    @property
    def map_alone(self) -> bool:
        """Whether the panels have been set aside."""
        return bool(self._set_aside)

    def set_aside(self, on: bool) -> None:
        """Leaves the map alone in the window, or brings back the panels that were open."""
        before, self._set_aside = self._set_aside, [dock for dock in self.all.values() if on and not dock.isHidden()]
        for dock in self._set_aside:
            dock.hide()
        for dock in self.all.values() if not on else ():
            if dock.home == LEFT:
                self._follow(dock)
            elif dock in before:
                self._show(dock)
        self.changed.emit()

    def fold_empty(self) -> None:
        """Leaves open just the panels that have something to show."""
        self._set_aside = []
        for dock in self.all.values():
            dock.hide()
        for dock in self.all.values():
            self._follow(dock)

    def reset(self) -> None:
        """Puts every panel back where it started."""
        self.left_wanted, self.shared_by_hand, self.extents = True, False, dict(_START)
        for dock in self.all.values():
            dock.setFloating(False)
            dock.roll(False)
            self.removeDockWidget(dock)
            self.addDockWidget(dock.home, dock)
        self.fold_empty()
