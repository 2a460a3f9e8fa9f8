"""What the window remembers between starts: recent files, its theme and its layout."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtWidgets import QWidget

from vegaview.base.folders import config_folder
from vegaview.gui.shell.docks import Docks
from vegaview.gui.shell.theme import THEMES

_VERSION, _RECENT = 1, 10


class SavedLayout:
    """The window's file in the user's configuration folder."""

    def __init__(self) -> None:
        self._file = QSettings(str(config_folder() / "window.ini"), QSettings.Format.IniFormat)

    @property
    def recent(self) -> list[str]:
        """The paths that were opened last."""
        saved = self._file.value("recent") or []
        return [saved] if isinstance(saved, str) else [str(each) for each in saved] if isinstance(saved, list) else []

    @property
    def theme(self) -> str:
        """The theme that the user chose last."""
        saved = str(self._file.value("theme"))
        return saved if saved in THEMES else "system"

    def keep_theme(self, name: str) -> None:
        """Remembers a theme."""
        self._file.setValue("theme", name)

    def add_recent(self, paths: list[Path]) -> None:
        """Remembers opened paths. Many files that were opened together are remembered as their folder."""
        names = [str(path if len(paths) <= 3 else path.parent) for path in paths]
        self._file.setValue("recent", list(dict.fromkeys(names + self.recent))[:_RECENT])

    def restore(self, window: QWidget, docks: Docks) -> None:
        """Gives the window its saved size, and the panels their places."""
        if isinstance(saved := self._file.value("geometry"), QByteArray):
            window.restoreGeometry(saved)
        if isinstance(saved := self._file.value("panels"), QByteArray):
            docks.restoreState(saved, _VERSION)
        for title, dock in docks.all.items():
            dock.roll(title in str(self._file.value("rolled_up")).split("|"))
        docks.left_wanted = self._file.value("sidebar") != "off"
        docks.shared_by_hand = self._file.value("heights") == "own"
        for area in docks.extents:
            if (extent := str(self._file.value(str(area.name)))).isdecimal():
                docks.extents[area] = min(int(extent), 2000)
        docks.fold_empty()

    def save(self, window: QWidget, docks: Docks) -> None:
        """Saves that size and those places."""
        self._file.setValue("version", _VERSION)
        self._file.setValue("geometry", window.saveGeometry())
        self._file.setValue("panels", docks.saveState(_VERSION))
        self._file.setValue("rolled_up", "|".join(title for title, dock in docks.all.items() if dock.rolled_up))
        self._file.setValue("sidebar", "on" if docks.left_wanted else "off")
        self._file.setValue("heights", "own" if docks.shared_by_hand else "shared")
        for area, extent in docks.extents.items():
            self._file.setValue(str(area.name), extent)
        self._file.sync()
