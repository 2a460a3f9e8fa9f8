"""Our SVG icons, drawn in the text colour of the theme, for every common screen scale."""

import functools

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QAbstractButton, QWidget

from vegaview.base.folders import bundled


@functools.cache
def _source(name: str) -> str:
    return bundled(f"icons/{name}.svg").read_text(encoding="utf-8")


def _ink() -> str:
    return QGuiApplication.palette().color(QPalette.ColorRole.WindowText).name()


def _renderer(name: str, ink: str) -> QSvgRenderer:
    return QSvgRenderer(_source(name).replace("currentColor", ink).encode())


def _drawn(renderer: QSvgRenderer, side: int) -> QPixmap:
    picture = QPixmap(side, side)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        renderer.render(painter)
    return picture


def pixmap(name: str, size: int, ratio: float = 1) -> QPixmap:
    """An icon as a picture of `size` logical pixels."""
    picture = _drawn(_renderer(name, _ink()), round(size * ratio))
    picture.setDevicePixelRatio(ratio)
    return picture


@functools.cache
def _icon(name: str, ink: str) -> QIcon:
    """In the sizes that the present screens need, and in a large one that Qt scales down for any other."""
    ratios = {screen.devicePixelRatio() for screen in QGuiApplication.screens()}
    sides = {40, *(round(size * ratio) for size in (16, 20) for ratio in ratios)}
    made, renderer = QIcon(), _renderer(name, ink)
    for side in sides if name != "vegaview" else (32, 64, 256):
        made.addPixmap(_drawn(renderer, side))
    return made


def icon(name: str) -> QIcon:
    """An icon in all its sizes."""
    return _icon(name, _ink())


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
