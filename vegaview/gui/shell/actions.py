"""Every action of the window, with its menu, shortcut and tooltip."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from vegaview.base.errors import VegaviewError
from vegaview.gui.dialogs import asking
from vegaview.gui.map.gestures import TOOLS
from vegaview.gui.widgets.icons import set_icon
from vegaview.workbench.workspace import SUFFIX

if TYPE_CHECKING:
    from vegaview.gui.shell.main_window import MainWindow


def _module(name: str) -> Any:
    """The rarer tools are loaded when first used, so that the window starts quickly."""
    return importlib.import_module(f"vegaview.gui.dialogs.{name}")


class Actions(dict[str, QAction]):
    """By name."""

    def __init__(self, window: "MainWindow") -> None:
        super().__init__()
        self._window, self._project, self._state = window, window.project, window.project.state
        for title, fill in (
            ("&File", self._file),
            ("&View", self._view),
            ("&Date", self._date),
            ("&Map", self._map),
            ("&Tools", self._tools),
            ("&Help", self._help),
        ):
            self._menu = window.menuBar().addMenu(title)
            self._menu.setToolTipsVisible(True)
            fill()

    def _add(self, name: str, text: str, tip: str, run: Callable[..., Any], keys: str = "", icon: str = "") -> QAction:
        action = self[name] = self._menu.addAction(text)
        action.setShortcuts([QKeySequence(each) for each in keys.split()])
        action.setToolTip(f"{tip} ({keys.split()[0]})" if keys else tip)
        if icon:
            set_icon(action, icon)

        def guarded(checked: bool = False) -> None:
            try:
                run(checked) if action.isCheckable() else run()
            except VegaviewError as error:
                self._project.warned.emit(str(error))

        action.triggered.connect(guarded)
        return action

    def _switch(
        self,
        name: str,
        text: str,
        tip: str,
        get: Callable[[], bool],
        put: Callable[[bool], Any],
        field: str,
        keys: str = "",
        icon: str = "",
    ) -> QAction:
        action = self._add(name, text, tip, put, keys, icon)
        action.setCheckable(True)
        action.setChecked(get())
        if field:
            self._state.watch(lambda: action.setChecked(get()), field)
        return action

    def _line_switch(self, name: str, text: str) -> None:
        state, tip = self._state, f"Draw the {text.replace('&', '').lower()}"
        self._switch(
            name, text, tip, lambda: getattr(state.style, name), lambda on: state.restyle(**{name: on}), "style"
        )

    def _tool_switch(self, name: str) -> QAction:
        state, (text, key, tip) = self._state, TOOLS[name]
        return self._switch(
            name, text, tip, lambda: state.tool == name, lambda _: state.update(tool=name), "tool", key, name
        )

    def _file(self) -> None:
        window, project = self._window, self._project

        def exports() -> Any:
            return _module("export_dialogs").Exports(project, window.map)

        def save_workspace() -> None:
            if path := asking.new_file(window, "Save the workspace", "workspace", [SUFFIX]):
                project.save_workspace(path)

        def open_table() -> None:
            if path := asking.file(window, "Open a table of values at sites", asking.TABLES):
                dialog = _module("table_dialog")
                dialog.ask_table(window, project, path, dialog.GROUND, lambda options: project.open([path], options))

        self._add(
            "open",
            "&Open files…",
            "Open products, inputs, tables or a workspace",
            lambda: project.open(asking.files(window, "Open")),
            "Ctrl+O",
            "open",
        )
        self._add(
            "folder",
            "Open a &folder…",
            "Open a whole archive",
            lambda: project.open(list(filter(None, [asking.folder(window, "Open a folder")]))),
            "Ctrl+Shift+O",
            "folder",
        )
        self._add("table", "Open a &table…", "Open ground data, choosing which column is which", open_table)
        self._add("demo", "Open the &demo", "A simulated year, made on first use", project.open_demo)
        recent = self._menu.addMenu("&Recent")
        recent.aboutToShow.connect(lambda: self._fill_recent(recent))
        self.recent = recent
        self._add("refresh", "Refres&h", "Pick up new and changed files", project.refresh, "F5", "refresh")
        self._add("close", "&Close all", "Close every file", window.close_files, "Ctrl+W")
        self._menu.addSeparator()
        self._add(
            "workspace", "&Save the workspace…", "Files, view, pins, regions and parameters", save_workspace, "Ctrl+S"
        )
        self._add(
            "save_run",
            "Save the r&un…",
            "Keep the last retrieval's files",
            lambda: window.reprocess.content.save_run(),
            "Ctrl+Shift+S",
        )
        self._add(
            "figure", "&Export the map…", "A figure as PNG, PDF or SVG", lambda: exports().figure(), "Ctrl+E", "save"
        )
        self._add("data", "Export d&ata…", "GeoTIFF or CF NetCDF, through the filter", lambda: exports().data())
        self._add("animation", "Export an a&nimation…", "GIF or MP4", lambda: exports().animation())
        self._add("csv", "Export the &profiles…", "The profiles as CSV", lambda: window.profile.content.export())
        self._menu.addSeparator()
        self._add("quit", "&Quit", "Close the window", window.close, "Ctrl+Q")

    def _fill_recent(self, menu: QMenu) -> None:
        menu.clear()
        for name in self._window.memory.recent:
            menu.addAction(name.replace("&", "&&")).triggered.connect(
                lambda _=False, path=Path(name): self._project.open([path])
            )

    def _view(self) -> None:
        window, state = self._window, self._state
        self._add("fit", "Show &all", "Fit the data into the map", window.map.fit, "F", "fit")
        self._add("in", "Zoom &in", "Closer", lambda: window.map.first.zoom(1.6), "+ =")
        self._add("out", "Zoom &out", "Further", lambda: window.map.first.zoom(1 / 1.6), "-")
        self._add("go", "&Go to…", "Type coordinates or a site's name", window.toolbar.place.setFocus, "Ctrl+G")
        self._add("stretch", "&Stretch the colours", "To the histogram of what is in view", window.display.stretch, "S")
        self._menu.addSeparator()
        for name, text in (("coast", "&Coastlines"), ("borders", "&Borders"), ("graticule", "G&raticule")):
            self._line_switch(name, text)
        tip = (
            "Move SEVIRI images from before 6 December 2017 half a pixel south and east, where they fit the coast best"
        )
        self._switch(
            "shift",
            "&Half-pixel shift before December 2017",
            tip,
            lambda: state.shift,
            lambda on: state.update(shift=on),
            "shift",
        )
        self._menu.addSeparator()
        self._switch(
            "compare",
            "Co&mpare",
            "Two layers, dates or sources",
            lambda: state.comparison != "off",
            window.compare,
            "comparison",
            "C",
            "compare",
        )
        self._switch(
            "validate",
            "&Validation",
            "The Validation view",
            lambda: False,
            window.show_validation,
            "",
            "Ctrl+L",
            "validate",
        )
        self._add(
            "metadata",
            "Me&tadata…",
            "All attributes of the date's files",
            lambda: _module("tool_dialogs").metadata(window, self._project),
            "Ctrl+I",
        )

    def _date(self) -> None:
        state, timeline = self._state, self._window.timeline
        self._add("next", "&Next", "The next date", lambda: state.step(1), ". PgDown", "next")
        self._add("previous", "&Previous", "The date before", lambda: state.step(-1), ", PgUp", "previous")
        self._add("first", "&First", "The first date", lambda: state.step(-(10**7)), "Ctrl+Home")
        self._add("last", "&Last", "The last date", lambda: state.step(10**7), "Ctrl+End")
        self._add("play", "Pla&y or pause", "Step through the dates", timeline.toggle_play, "Space", "play")
        self._add("calendar", "&Calendar…", "Choose a date", timeline.show_calendar, "D", "calendar")

    def _map(self) -> None:
        window, state, group = self._window, self._state, QActionGroup(self._window)
        for name in TOOLS:
            group.addAction(self._tool_switch(name))
        self._menu.addSeparator()
        self._add(
            "pin",
            "P&in the picked pixel",
            "Keep its profile while you pick others",
            lambda: state.picked and state.pin(state.picked),
            "K",
            "pin",
        )
        self._add("unpin", "&Remove the pins", "And the picked pixel", lambda: state.update(pins=(), picked=None))
        self._add(
            "sites",
            "Load a &site table…",
            "Such as LANDVAL: its sites appear on the map and in Go to",
            window.toolbar.load_sites,
        )
        self._menu.addSeparator()
        for name, text, tip in (
            ("bounds", "Region from &bounds…", "Type a box"),
            ("country", "Region from a &country…", "Choose a country"),
            ("file", "Region from &GeoJSON…", "Read polygons"),
        ):
            self._add(
                f"region_{name}", text, tip, lambda name=name: getattr(window.bring(window.regions), f"add_{name}")()
            )

    def _tools(self) -> None:
        window, project = self._window, self._project

        def inputs() -> Any:
            return window.reprocess.content.inputs

        self._add(
            "run",
            "&Retrieve",
            "Queue the run that the Reprocess panel describes",
            lambda: window.bring(window.reprocess).run(),
            "Ctrl+R",
        )
        self._add(
            "retrieve_table",
            "Retrieve a &table…",
            "Add FVC, LAI and FAPAR to a table of spectra",
            lambda: _module("tool_dialogs").table_retrieval(window, project),
        )
        self._add(
            "composites",
            "Make &composites",
            "Version 3.0's composites of the input, as layers",
            lambda: _module("tool_dialogs").composites(project, inputs()),
        )
        self._add(
            "train",
            "Train &endmembers…",
            "From regions, a table, land cover or an official product",
            window.show_training,
        )
        self._add(
            "snow",
            "&Snow threshold study",
            "FVC on two dates for several thresholds",
            lambda: _module("tool_dialogs").snow(window, project, inputs(), window.map.first.view),
        )
        self._add(
            "quality",
            "&Quality control…",
            "Mean error and monthly shares of the quality classes",
            lambda: _module("tool_dialogs").quality_control(window, project),
        )
        self._menu.addSeparator()
        self._add(
            "cancel",
            "Cancel &all tasks",
            "Stop what runs in the background",
            lambda: [project.bridge.stop(task) for task in project.bridge.tasks],
        )
        self._add(
            "cache",
            "C&lear the cache",
            "Remove the repacked copies of bz2 files",
            lambda: _module("tool_dialogs").clear_cache(project),
        )

    def _help(self) -> None:
        window = self._window
        self._add(
            "shortcuts",
            "&Shortcuts",
            "Keys and mouse",
            lambda: _module("help_pages").shortcuts(window, self.values()),
            "F1",
        )
        self._add(
            "flags",
            "&Flags and codes",
            "What each bit, code and class means",
            lambda: _module("help_pages").flags_and_codes(window),
            "F2",
        )
        self._add(
            "about",
            "&About",
            "Version, credits, and where the cache and the log are",
            lambda: _module("help_pages").about(window),
        )
