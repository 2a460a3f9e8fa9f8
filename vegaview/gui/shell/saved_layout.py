"""What the window remembers between starts: recent files and its layout."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtWidgets import QSplitter, QWidget

from vegaview.base.folders import config_folder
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

    def restore(self, window: QWidget, splitters: dict[str, QSplitter]) -> None:
        """Gives the window and its splitters their saved sizes."""
        if isinstance(saved := self._file.value("geometry"), QByteArray):
            window.restoreGeometry(saved)
        for name, splitter in splitters.items():
            if isinstance(saved := self._file.value(name), QByteArray):
                splitter.restoreState(saved)

    def save(self, window: QWidget, splitters: dict[str, QSplitter]) -> None:
        """Saves those sizes."""
        self._file.setValue("version", _VERSION)
        self._file.setValue("geometry", window.saveGeometry())
        for name, splitter in splitters.items():
            self._file.setValue(name, splitter.saveState())
        self._file.sync()
