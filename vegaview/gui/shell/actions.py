"""Every action of the window, with its menu, shortcut and tooltip."""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup, QGuiApplication
from PySide6.QtWidgets import QMenu

from vegaview.gui.dialogs import asking, help_pages, question_form, table_dialog
from vegaview.gui.dialogs.leaving import may_leave
from vegaview.gui.getting.data_commands import COMPARE_TIP
from vegaview.gui.map.gestures import TOOLS
from vegaview.gui.shell.command_list import Commands
from vegaview.gui.shell.layer_actions import layer_entries, map_entries
from vegaview.gui.shell.layout_actions import add_layout_actions
from vegaview.gui.shell.map_actions import MapKeys
from vegaview.gui.shell.palette import Palette
from vegaview.gui.shell.window_parts import WindowParts
from vegaview.render.style import Style
from vegaview.workbench import edits, view_edits
from vegaview.workbench.workspace import SUFFIX

if TYPE_CHECKING:
    from vegaview.gui.dialogs.export_dialogs import Exports

_ALL_DATES = 10**7


def _tool(name: str, *arguments: object) -> None:
    """Calls a function of `tool_dialogs`, which the start does not load."""
    from vegaview.gui.dialogs import tool_dialogs

    getattr(tool_dialogs, name)(*arguments)


class Actions(Commands):
    """The actions by name. Making them fills the window's menu bar."""

    def __init__(self, window: WindowParts) -> None:
        super().__init__(window.bench)
        self._window, self._keys = window, MapKeys(self, window)
        self.palette = Palette(window)
        menus = {
            "&File": self._file, "&Edit": self._edit, "&View": self._view, "&Layers": self._layers,
            "&Date": self._date, "&Map": self._map,
            "&Tools": self._tools, "&Help": self._help,
        }  # fmt: skip
        for title, fill in menus.items():
            self.menu = window.menuBar().addMenu(title)
            self.menu.setToolTipsVisible(True)
            fill()

    @functools.cached_property
    def _exports(self) -> "Exports":
        from vegaview.gui.dialogs.export_dialogs import Exports

        return Exports(self._bench, self._window.map)

    def _file(self) -> None:
        window, bench, add = self._window, self._bench, self.add

        def open_files() -> None:
            bench.open(asking.files(window, "Open"))

        def open_folder() -> None:
            if folder := asking.folder(window, "Open a folder"):
                bench.open([folder])

        def close_all() -> None:
            if may_leave(window, bench, close_all):
                bench.clear()

        def save_workspace() -> None:
            if path := asking.new_file(window, "Save the workspace", "workspace", [SUFFIX]):
                bench.save_workspace(path)

        def save_run() -> None:
            window.reprocess.content.save_run()

        open_table = functools.partial(table_dialog.open_ground_table, window, bench)
        add("open", "&Open files…", "Open products, inputs, tables or a workspace", open_files, "Ctrl+O", "open")
        add("folder", "Open a &folder…", "Open a whole archive", open_folder, "Ctrl+Shift+O", "folder")
        add("table", "Open a &table…", "Open ground data, choosing which column is which", open_table)
        getting = window.getting
        add("get_data", "&Get data…", "Download real data for a site or a box", getting.get_data, "Ctrl+Shift+G")
        add("update", "&Bring up to date…", "Download the newer dates of the series on the map", getting.update)
        add("demo", "Open the &demo", "Simulated data, made on first use", bench.open_demo)
        self.recent = self.menu.addMenu("&Recent")
        self.recent.aboutToShow.connect(lambda: self._fill_recent(self.recent))
        state = functools.partial(question_form.state, window, bench)
        add("state", "State what the fi&les do not…", "The variable, scale, offset, fill or date of the series", state)
        add("refresh", "Refres&h", "Pick up new and changed files", bench.opener.refresh, "F5", "refresh")
        add("close", "&Close all", "Close every file, stop every task, and start afresh", close_all, "Ctrl+W")
        self.menu.addSeparator()
        add(
            "workspace",
            "&Save the workspace…",
            "Files, runs, view, pins, regions and settings",
            save_workspace,
            "Ctrl+S",
        )
        add("save_run", "Save the r&un…", "Keep the last retrieval's files", save_run, "Ctrl+Shift+S")
        add(
            "figure",
            "&Export the map…",
            "A figure as PNG, PDF or SVG",
            lambda: self._exports.figure(),
            "Ctrl+E",
            "save",
        )
        add(
            "data",
            "Export d&ata…",
            "What the map shows as GeoTIFF or CF NetCDF, through the filter",
            lambda: self._exports.data(),
        )
        add("animation", "Export an a&nimation…", "GIF or MP4", lambda: self._exports.animation())
        add("csv", "Export the &profiles…", "The profiles as CSV", lambda: window.profile.content.export())
        self.menu.addSeparator()
        add("quit", "&Quit", "Close the window", window.close, "Ctrl+Q")

    def _fill_recent(self, menu: QMenu) -> None:
        menu.clear()
        for name in self._window.saved_layout.recent:
            action = menu.addAction(name.replace("&", "&&"))
            action.triggered.connect(lambda _=False, path=Path(name): self._bench.open([path]))

    def _edit(self) -> None:
        bench = self._bench
        undo = self.add("undo", "&Undo", "Take back the last change", bench.undo, "Ctrl+Z", "undo")
        redo = self.add("redo", "&Redo", "Make the undone change again", bench.redo, "Ctrl+Shift+Z Ctrl+Y", "redo")

        def titles() -> tuple[str, str]:
            return bench.history.undo_title, bench.history.redo_title

        def show() -> None:
            for action, verb, title in zip((undo, redo), ("&Undo", "&Redo"), titles(), strict=True):
                action.setText(f"{verb} {title.replace('&', '&&')}".strip())
                action.setToolTip(f"{verb[1:]} {title}".strip() + f" ({action.shortcut().toString()})")
                action.setEnabled(bool(title))

        def copy_map() -> None:
            QGuiApplication.clipboard().setPixmap(self._window.map.grab())
            bench.told.emit("The picture of the map is on the clipboard.")

        bench.watch(show, titles)
        show()
        self.menu.addSeparator()
        self.add("copy_map", "&Copy the map", "As a picture, to paste elsewhere", copy_map, "Ctrl+Shift+C")
        search = self._window.toolbar.search
        self.add("go", "&Search for a place", "A country, a town, a site or coordinates", search, "Ctrl+G Ctrl+F")
        tip = "Find any command by typing"
        self.add("palette", "Command &palette…", tip, self.palette.open, "Ctrl+K Ctrl+Shift+P", "command")

    def _line_switch(self, name: str, text: str, change: Callable[[Style, bool], Style]) -> None:
        bench, tip = self._bench, f"Draw the {text.replace('&', '').lower()}"
        action = self.switch(name, text, tip, lambda on: bench.apply(edits.restyle(lambda style: change(style, on))))
        self.follow(action, lambda: getattr(bench.document.view.first.style, name))

    def _view(self) -> None:
        window, bench, add = self._window, self._bench, self.add
        add("fit", "Show &all", "Fit the data into the map", window.map.fit, "F", "fit")
        add("in", "Zoom &in", "Closer", lambda: window.map.first.zoom(1.6), "+ =")
        add("out", "Zoom &out", "Further", lambda: window.map.first.zoom(1 / 1.6), "-")
        add("stretch", "&Stretch the colours", "To the histogram of what is in view", window.display.stretch, "S")
        self.menu.addSeparator()
        self._line_switch("coast", "&Coastlines", lambda style, on: replace(style, coast=on))
        self._line_switch("borders", "&Borders", lambda style, on: replace(style, borders=on))
        self._line_switch("graticule", "G&raticule", lambda style, on: replace(style, graticule=on))
        tip = (
            "Move SEVIRI images from before 6 December 2017 half a pixel south and east, where they fit the coast best"
        )
        shift = self.switch(
            "shift", "&Half-pixel shift before December 2017", tip, lambda on: bench.apply(edits.shift(on))
        )
        self.follow(shift, lambda: bench.document.view.shift)
        self.menu.addSeparator()
        compare = self.switch("compare", "Co&mpare", "Two layers, dates or sources", window.compare, "C", "compare")
        self.follow(compare, lambda: bench.document.view.comparison != "off")
        self.switch(
            "validate", "&Validation", "The Validation view", window.validation_wanted.emit, "Ctrl+L", "validate"
        )
        metadata = functools.partial(_tool, "metadata", window, bench)
        add("metadata", "Me&tadata…", "All attributes of the date's files", metadata, "Ctrl+I")
        add("messages", "Earlier messa&ges…", "All that the window has said", lambda: window.messages.show_all())
        self.menu.addSeparator()
        add_layout_actions(self, window)

    def _layers(self) -> None:
        bench = self._bench
        for entry in layer_entries(self._window.layers):
            self.add(*entry)
        self.menu.addSeparator()
        maps = [self.add(*entry) for entry in map_entries(bench)]
        tip = "A change of date moves every map by the same time"
        link = self.switch("link_dates", "Lin&k the dates", tip, lambda on: view_edits.link_dates(bench, on))
        self.follow(link, lambda: bench.document.dates_linked)
        self._window.timeline.offer([*maps, link])

    def _date(self) -> None:
        bench, timeline, add = self._bench, self._window.timeline, self.add
        add("next", "&Next", "The next date", lambda: bench.step(1), ". PgDown", "next")
        add("previous", "&Previous", "The date before", lambda: bench.step(-1), ", PgUp", "previous")
        add("first", "&First", "The first date", lambda: bench.step(-_ALL_DATES), "Ctrl+Home")
        add("last", "&Last", "The last date", lambda: bench.step(_ALL_DATES), "Ctrl+End")
        add("play", "Pla&y or pause", "Step through the dates", timeline.toggle_play, "Space", "play")
        add("calendar", "&Calendar…", "Choose a date", timeline.show_calendar, "D", "calendar")

    def _tool_switch(self, name: str) -> QAction:
        bench, (text, key, tip) = self._bench, TOOLS[name]
        action = self.switch(name, text, tip, lambda _: bench.use_tool(name), key, name)
        self.follow(action, lambda: bench.tool == name)
        return action

    def _map(self) -> None:
        window, bench, add, group = self._window, self._bench, self.add, QActionGroup(self._window)

        def pin() -> None:
            if site := bench.document.picked:
                bench.apply(edits.pin(site))

        for name in TOOLS:
            group.addAction(self._tool_switch(name))
        self.submenu("Pan and pick by &keyboard", self._keys.add_moves)
        self.menu.addSeparator()
        add("pin", "P&in the picked pixel", "Keep its profile while you pick others", pin, "K", "pin")
        add("unpin", "&Remove the pins", "And the picked pixel", lambda: bench.apply(edits.clear_marks()))
        add("fetch_here", "Fetch &other products here", COMPARE_TIP, window.getting.compare_here)
        tip = "Such as LANDVAL: its sites appear on the map and in the search"
        add("sites", "Load &sites…", tip, window.toolbar.load_sites)
        self.menu.addSeparator()
        regions = functools.partial(window.bring, window.regions)
        add("region_bounds", "Region from &bounds…", "Type a box", lambda: regions().add_bounds())
        add("region_country", "Region from a &country…", "Choose a country", lambda: regions().add_country())
        add("region_file", "Regions from a &file…", "Read polygons", lambda: regions().add_file())
        self._keys.add_shapes()

    def _tools(self) -> None:
        window, bench, add = self._window, self._bench, self.add

        def run() -> None:
            window.bring(window.reprocess).run()

        def snow() -> None:
            _tool("snow", window, bench, window.map.first.view)

        def extract() -> None:
            from vegaview.gui.dialogs.extract_dialog import ExtractForm

            ExtractForm(window, bench).ask()

        def bands() -> None:
            from vegaview.workbench.queries import on_the_map

            on_the_map(bench)
            bench.apply(edits.shape_transect("latitude"))
            window.docks.open(window.docks.of(window.below))
            window.below.bring(window.transect)

        def cancel() -> None:
            for task in bench.tasks.titled:
                bench.tasks.stop(task)

        all_algorithms = functools.partial(_tool, "all_algorithms", window, bench)
        vary = functools.partial(_tool, "vary_parameter", window, bench)
        table = functools.partial(_tool, "table_retrieval", window, bench)
        quality = functools.partial(_tool, "quality_control", window, bench)
        derive = functools.partial(window.bring, window.derive)
        add("derive", "Deri&ve a series", "Means, anomalies, trends, seasons and formulas", derive, "Ctrl+D")
        self.menu.addSeparator()
        add("run", "&Retrieve", "Queue the run that the Reprocess panel describes", run, "Ctrl+R")
        add("retrieve_table", "Retrieve a &table…", "Add FVC, LAI and FAPAR to a table of spectra", table)
        add("algorithms", "All al&gorithms…", asking.ALL_TIP, all_algorithms, "Ctrl+Shift+A")
        add("vary", "&Vary a parameter…", asking.VARY_TIP, vary)
        add("composites", "Make &composites", "Version 3.0's composites of the input", bench.runs.make_composites)
        add("train", "Train &endmembers…", "From regions, a table, land cover or a product", window.show_training)
        add("train_model", "Train a m&odel…", "From your own field plots, or other priors", window.show_model_training)
        add("snow", "&Snow threshold study", "FVC on two dates for several thresholds", snow)
        add("quality", "&Quality control…", "Mean error and monthly shares of the quality classes", quality)
        self.menu.addSeparator()
        add("extract", "E&xtract sites or regions…", "Many sites or polygons through time, as a table", extract)
        add("bands", "Latitude by time &diagram", "Means of bands, over the chosen region or the whole grid", bands)
        self.menu.addSeparator()
        add("cancel", "Cancel &all tasks", "Stop what runs in the background", cancel)
        add(
            "cache",
            "C&lear the cache",
            "Remove the repacked copies of bz2 files",
            lambda: _tool("clear_cache", bench),
        )

    def _help(self) -> None:
        window, add = self._window, self.add
        add("manual", "&Manual", "How to use vegaview, with the methods and formats", window.show_manual, "F1", "book")
        shortcuts = functools.partial(help_pages.shortcuts, window, self.values())
        add("shortcuts", "&Shortcuts", "Keys and mouse", shortcuts, "Shift+F1")
        flags = functools.partial(help_pages.flags_and_codes, window)
        add("flags", "&Flags and codes", "What each bit, code and class means", flags, "F2")
        add(
            "about", "&About", "Version, credits, and where the cache and the log are", lambda: help_pages.about(window)
        )
