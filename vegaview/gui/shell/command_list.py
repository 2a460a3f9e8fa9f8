"""Actions that are declared once, for the menus, the bars, the right-click menus and the command palette."""

from collections.abc import Callable

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from vegaview.base.errors import VegaviewError
from vegaview.gui.widgets.icons import set_icon
from vegaview.workbench.workbench import Workbench


class Commands(dict[str, QAction]):
    """The actions by name. New ones go into `menu`."""

    menu: QMenu

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench

    def guarded(self, run: Callable[[], object]) -> Callable[[], None]:
        """The same function, with bad input told as a message."""

        def run_or_warn() -> None:
            try:
                run()
            except VegaviewError as error:
                self._bench.warned.emit(str(error))

        return run_or_warn

    def add(self, name: str, text: str, tip: str, run: Callable[[], object], keys: str = "", icon: str = "") -> QAction:
        """Adds an action. Several shortcuts are parted by spaces."""
        action = self[name] = self.menu.addAction(text)
        action.setShortcuts([QKeySequence(each) for each in keys.split()])
        action.setToolTip(f"{tip} ({keys.split()[0]})" if keys else tip)
        if icon:
            set_icon(action, icon)
        action.triggered.connect(self.guarded(run))
        return action

    def switch(
        self, name: str, text: str, tip: str, put: Callable[[bool], object], keys: str = "", icon: str = ""
    ) -> QAction:
        """Adds an action that is on or off."""
        action = self.add(name, text, tip, lambda: put(self[name].isChecked()), keys, icon)
        action.setCheckable(True)
        action.setIconVisibleInMenu(False)  # so that the menu shows its tick
        return action

    def follow(self, action: QAction, is_on: Callable[[], bool]) -> None:
        """Keeps a switch in step with the workbench."""
        action.setChecked(is_on())
        self._bench.watch(lambda: action.setChecked(is_on()), is_on)

    def submenu(self, title: str, fill: Callable[[], object]) -> None:
        """Adds a menu inside the present one, with the actions that `fill` adds."""
        outer = self.menu
        self.menu = outer.addMenu(title)
        self.menu.setToolTipsVisible(True)
        fill()
        self.menu = outer
