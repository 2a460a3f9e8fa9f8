"""Our SVG icons, drawn in the text colour of the theme, for every common screen scale."""

import functools

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QAction, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QAbstractButton, QWidget

from vegaview.base.folders import bundled


@functools.cache
def _source(name: str) -> str:
    return bundled(f"icons/{name}.svg").read_text(encoding="utf-8")


def pixmap(name: str, size: int, ratio: float = 1) -> QPixmap:
    """An icon as a picture of `size` logical pixels."""
    colour = QGuiApplication.palette().color(QPalette.ColorRole.WindowText).name()
    picture = QPixmap(round(size * ratio), round(size * ratio))
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        QSvgRenderer(_source(name).replace("currentColor", colour).encode()).render(painter, QRectF(picture.rect()))
    picture.setDevicePixelRatio(ratio)
    return picture


def icon(name: str) -> QIcon:
    """An icon in all its sizes."""
    made = QIcon()
    for size in (16, 20, 30, 40) if name != "vegaview" else (32, 64, 256):
        made.addPixmap(pixmap(name, size))
    return made


def set_icon(owner: QAction | QAbstractButton, name: str) -> None:
    """Gives an action or a button an icon that follows the theme."""
    owner.setProperty("vegaview_icon", name)
    owner.setIcon(icon(name))


def recolour(window: QWidget) -> None:
    """Draws all of a window's icons again, after the theme has changed."""
    owners: list[QAction | QAbstractButton] = [*window.findChildren(QAction), *window.findChildren(QAbstractButton)]
    for owner in owners:
        if name := owner.property("vegaview_icon"):
            owner.setIcon(icon(name))
