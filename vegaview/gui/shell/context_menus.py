"""The right-click menus of the map and of the lists. The keyboard's menu key opens them too."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QGuiApplication
from PySide6.QtWidgets import QMenu, QTreeWidget, QTreeWidgetItem, QWidget

from vegaview.base.errors import FileError
from vegaview.grid.coordinates import format_place
from vegaview.gui.map.gestures import MapView
from vegaview.gui.shell.command_list import Commands
from vegaview.gui.shell.window_parts import WindowParts
from vegaview.io.tables.records import Records
from vegaview.io.tables.sites import Site
from vegaview.series.refs import SeriesRef
from vegaview.workbench import edits
from vegaview.workbench.selection import showing_table


def _copy(text: str) -> None:
    QGuiApplication.clipboard().setText(text)


def _show_folder(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(path.parent))


class ContextMenus:
    """Makes each menu when it is asked for, from what lies under the cursor."""

    menu: QMenu
    """The one that is open."""

    def __init__(self, window: WindowParts, commands: Commands) -> None:
        self._window, self._commands, self._bench = window, commands, window.bench
        window.map.menu_wanted.connect(self.for_map)
        self._serve(window.data, self._for_data)
        self._serve(window.flags, self._for_flag)

    def _serve(self, tree: QTreeWidget, fill: Callable[[QTreeWidgetItem | None], None]) -> None:
        def show(at: QPoint) -> None:
            self._begin()
            fill(tree.itemAt(at))
            self._pop_up(tree.viewport(), at)

        tree.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        tree.customContextMenuRequested.connect(show)

    def _begin(self) -> None:
        self.menu = QMenu(self._window)
        self.menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def _add(self, text: str, run: Callable[[], object]) -> None:
        self.menu.addAction(text).triggered.connect(self._commands.guarded(run))

    def _add_commands(self, *names: str) -> None:
        self.menu.addSeparator()
        self.menu.addActions([self._commands[name] for name in names])

    def _pop_up(self, widget: QWidget, at: QPoint) -> None:
        self.menu.popup(widget.mapToGlobal(at))

    def for_map(self, canvas: MapView, at: QPoint) -> None:
        """Opens the menu of a point on a map."""
        bench, document = self._bench, self._bench.document
        self._begin()
        if place := canvas.place_at(QPointF(at)):
            site = Site(format_place(*place), *place)

            def explain() -> None:
                bench.apply(edits.pick(site))
                self._window.bring(self._window.pixel)

            self._add("&Explain this pixel", explain)
            self._add("&Pin this pixel", lambda: bench.apply(edits.pin(site)))
            self._add(f"&Copy {site.name}", lambda: _copy(f"{site.lat:.5f}, {site.lon:.5f}"))
            self.menu.addSeparator()
            self._add("Ce&ntre here", lambda: self._centre(site, 1))
            self._add("&Zoom in here", lambda: self._centre(site, 3))
        self.menu.addActions([self._commands["fit"], self._commands["stretch"]])
        self._add_commands("region_view")
        if document.region:
            self._add(f"Remove {document.region.name.replace('&', '&&')}", lambda: bench.apply(edits.remove_region()))
        if document.transect:
            self._add("Remove the transect", lambda: bench.apply(edits.remove_transect()))
        if len(document.pins) > 1:
            self.menu.addAction(self._commands["line_pins"])
        if document.marked:
            self.menu.addAction(self._commands["unpin"])
        self._add_commands("copy_map", "figure")
        self._pop_up(canvas, at)

    def _centre(self, site: Site, closer: float) -> None:
        camera = self._bench.document.view.camera
        if centred := camera and camera.centred(site.lon, site.lat):
            self._bench.apply(edits.move_camera(centred.zoomed(closer, centred.x, centred.y)))

    def _for_data(self, item: QTreeWidgetItem | None) -> None:
        key = self._window.data.key_of(item)
        if isinstance(key, SeriesRef):
            self._for_series(key)
        elif isinstance(key, Records):
            self._add("&Show its sites", lambda: self._bench.apply(showing_table(key)))
            self._add_file(key.path)
        elif isinstance(key, FileError):
            self._add("&Why it was skipped", lambda: self._bench.warned.emit(str(key)))
            self._add_file(Path(key.path))
        self._add_commands("open", "folder", "refresh")

    def _for_series(self, ref: SeriesRef) -> None:
        bench, series = self._bench, self._bench.find(ref)

        def shown_and(name: str) -> None:
            bench.show(ref)
            self._commands[name].trigger()

        def remove() -> None:
            from vegaview.workbench.deriving import remove_derived

            remove_derived(bench, ref)

        self.menu.deleteLater()
        self.menu = self._window.data.menu_for(ref)
        self._add("&Derive a series from it", lambda: shown_and("derive"))
        if ref in bench.document.derived:
            self._add("&Remove", remove)
        elif series and series.frames[0].paths:
            self._add("S&tate what its files do not…", lambda: shown_and("state"))
            self._add_file(series.frames[0].paths[0])

    def _add_file(self, path: Path) -> None:
        self.menu.addSeparator()
        self._add("Cop&y the file's path", lambda: _copy(str(path)))
        self._add("Show its &folder", lambda: _show_folder(path))

    def _for_flag(self, item: QTreeWidgetItem | None) -> None:
        flags, bench = self._window.flags, self._bench
        key = next((key for key, each in flags.items.items() if each is item), None)
        if item and key:
            is_on = item.checkState(0) == Qt.CheckState.Checked
            other = Qt.CheckState.Unchecked if is_on else Qt.CheckState.Checked
            self._add("&Take off the map" if is_on else "&Lay over the map", lambda: item.setCheckState(0, other))
            self._add("Choose its &colour…", lambda: flags.itemDoubleClicked.emit(item, 0))
            self._add("Show &only these pixels", lambda: bench.apply(edits.filter_by(key)))
            self._add("&Hide these pixels", lambda: bench.apply(edits.filter_by(f"not {key}")))
        if bench.document.view.first.style.expression:
            self._add("Clear the &filter", lambda: bench.apply(edits.filter_by("")))
        self._add_commands("flags")
