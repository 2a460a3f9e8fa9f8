"""The light and the dark theme: a few named colours, from which the palette and the style sheet are made."""

import functools
import sys
from string import Template
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFontInfo, QPalette
from PySide6.QtWidgets import QApplication

from vegaview.base.folders import bundled

THEMES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}
_FONTS = ["Inter", "Noto Sans", "Open Sans", "Roboto", "Lato", "Liberation Sans", "DejaVu Sans"]


class Colours(NamedTuple):
    """The colours of one theme."""

    window: str
    base: str
    """Behind fields, menus and charts."""
    raised: str
    """Buttons."""
    hover: str
    line: str
    edge: str
    """Around fields and buttons."""
    text: str
    quiet: str
    faint: str
    """What is disabled."""
    accent: str
    pressed: str
    link: str
    """The accent as text or as a thin line."""
    tint: str
    """Behind what is chosen."""
    caution: str
    """Behind a warning."""


LIGHT = Colours(
    window="#f7f8fa", base="#ffffff", raised="#ffffff", hover="#eaedf1", line="#e1e5ea", edge="#cdd3da",
    text="#1e252c", quiet="#626c77", faint="#9aa3ad", accent="#0f7b74", pressed="#0c655f", link="#0f7b74",
    tint="#d8edea", caution="#fdf0d2",
)  # fmt: skip
DARK = Colours(
    window="#20242a", base="#181b20", raised="#2b3138", hover="#333a43", line="#30363e", edge="#424a54",
    text="#e4e8ec", quiet="#9ba5b0", faint="#69737e", accent="#14837b", pressed="#18968d", link="#4cc7bb",
    tint="#1d4442", caution="#4a3a14",
)  # fmt: skip


def _palette(colours: Colours) -> QPalette:
    role, palette = QPalette.ColorRole, QPalette(QColor(colours.raised), QColor(colours.window))
    inks = [role.WindowText, role.Text, role.ButtonText, role.ToolTipText]
    for colour, roles in (
        (colours.base, [role.Base, role.ToolTipBase]),
        (colours.window, [role.AlternateBase]),
        (colours.text, inks),
        (colours.quiet, [role.PlaceholderText]),
        (colours.edge, [role.Mid, role.Dark]),
        (colours.line, [role.Midlight]),
        (colours.accent, [role.Highlight, role.Accent]),
        (colours.link, [role.Link, role.LinkVisited]),
        ("white", [role.HighlightedText]),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in inks:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(colours.faint))
    return palette


class Theme:
    """The application's look. `name` is the user's choice, one of THEMES."""

    def __init__(self, app: QApplication) -> None:
        self._app = app
        self.name = "system"
        self.colours: Colours | None = None
        self._started_dark = app.palette().window().color().lightness() < 128
        app.setStyle("Fusion")
        if sys.platform == "linux" and QFontInfo(app.font()).family() == "DejaVu Sans":  # nobody has chosen a font
            font = app.font()
            font.setFamilies(_FONTS)
            app.setFont(font)
        app.styleHints().colorSchemeChanged.connect(lambda _: self._paint())

    def choose(self, name: str) -> None:
        """Turns to a theme. "system" then follows the desktop's."""
        self.name, hints = name, self._app.styleHints()
        if hasattr(hints, "setColorScheme"):  # from Qt 6.8 on, the window's frame follows too
            asked = {"light": Qt.ColorScheme.Light, "dark": Qt.ColorScheme.Dark}
            hints.setColorScheme(asked.get(name, Qt.ColorScheme.Unknown))
        self._paint()

    def _is_dark(self) -> bool:
        if self.name != "system":
            return self.name == "dark"
        scheme = self._app.styleHints().colorScheme()
        return self._started_dark if scheme == Qt.ColorScheme.Unknown else scheme == Qt.ColorScheme.Dark

    def _paint(self) -> None:
        colours = DARK if self._is_dark() else LIGHT
        if colours != self.colours:
            self.colours = colours
            sheet = Template(bundled("resources/window.qss").read_text(encoding="utf-8"))
            self._app.setStyleSheet("")  # widgets under a style sheet would keep their old palette
            self._app.setPalette(_palette(colours))
            self._app.setStyleSheet(sheet.substitute(colours._asdict(), icons=bundled("icons").as_posix()))


@functools.cache
def current() -> Theme:
    """The theme of the running application."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    return Theme(app)
