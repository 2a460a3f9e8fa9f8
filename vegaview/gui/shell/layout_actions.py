"""The View menu's actions that arrange the window: panels, theme and the keyboard's focus."""

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QApplication

from vegaview.gui.shell import theme
from vegaview.gui.shell.command_list import Commands
from vegaview.gui.shell.docks import Dock
from vegaview.gui.shell.window_parts import WindowParts

PANELS = {
    "Pixel": ("pixel", "The picked pixel's value, and why it is what it is", "Alt+1"),
    "Derive": ("derive", "Means, anomalies, trends, seasons and formulas", "Alt+2"),
    "Reprocess": ("reprocess", "Retrieve FVC, LAI and FAPAR from reflectance", "Alt+3"),
    "Region": ("region", "Regions and their statistics", "Alt+4"),
    "Compare": ("compare", "Two layers, dates or sources", "Alt+5"),
    "Charts": ("chart", "The profile through time, and the transect", "Alt+6"),
    "Console": ("console", "Python, with the live workbench", "Alt+7"),
    "Layers": ("", "The layers of the map", "Ctrl+Shift+L"),
    "Data": ("", "The open series and tables", "Ctrl+Shift+D"),
    "Display": ("", "Colours, limits, projection and filter", "Ctrl+Shift+Y"),
    "Flags": ("", "The flags, to lay over the map", "Ctrl+Shift+F"),
}
"""The icon, the tip and the shortcut of each panel. Those with an icon are on the rail."""


def panel_command(title: str) -> str:
    """The name of the action that opens and folds a panel."""
    return f"panel_{title.lower()}"


def add_layout_actions(commands: Commands, window: WindowParts) -> None:
    """Adds them to the present menu."""
    docks = window.docks

    def panels() -> None:
        for title in PANELS:
            _add_panel_switch(commands, window, docks.all[title])
        commands.menu.addSeparator()
        commands.add("reset_panels", "Reset &the panels", "Put every panel back where it started", docks.reset)

    commands.submenu("&Panels", panels)
    tip = "The lists of layers, data and flags, and the display's settings"
    left = commands.switch("sidebar", "Si&debar", tip, docks.show_left, "Ctrl+B", "sidebar")
    alone = commands.switch("map_alone", "Map alo&ne", "Set all panels aside", docks.set_aside, "F11")
    docks.changed.connect(lambda: (left.setChecked(docks.left_wanted), alone.setChecked(docks.map_alone)))
    tip = "Move the keyboard from the map through the open panels"
    commands.add("next_panel", "Ne&xt panel", tip, lambda: _focus_next(window), "F6")
    commands.submenu("Th&eme", lambda: _add_themes(commands, window))


def _add_panel_switch(commands: Commands, window: WindowParts, dock: Dock) -> None:
    title, docks = dock.windowTitle(), window.docks
    icon, tip, keys = PANELS[title]

    def put(_: bool) -> None:
        if dock.isVisible() and not dock.rolled_up:
            docks.fold(dock)
            window.map.first.setFocus()
        else:
            window.validation_wanted.emit(False)
            docks.open(dock)
            dock.take_focus()

    action = commands.switch(panel_command(title), title, tip, put, keys, icon)
    docks.changed.connect(lambda: action.setChecked(not dock.isHidden()))


def _add_themes(commands: Commands, window: WindowParts) -> None:
    def choose(name: str) -> None:
        theme.current().choose(name)
        window.saved_layout.keep_theme(name)

    group = QActionGroup(window)
    for name, text in theme.THEMES.items():
        tip = "Light or dark, as the desktop is" if name == "system" else f"The {name} theme"
        action = commands.switch(f"theme_{name}", text, tip, lambda _, name=name: choose(name))  # type: ignore[misc]
        group.addAction(action).setChecked(name == theme.current().name)


def _focus_next(window: WindowParts) -> None:
    focused = QApplication.focusWidget()
    shown = [dock for dock in window.docks.all.values() if dock.isVisible()]
    inside = [at for at, dock in enumerate(shown) if focused and dock.isAncestorOf(focused)]
    if inside:
        shown = shown[inside[0] + 1 :]
    if shown and (inside or focused is window.map.first):
        shown[0].take_focus()
    else:
        window.activateWindow()
        window.map.first.setFocus()
