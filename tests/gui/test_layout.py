"""The window on a small screen, its docks and themes, and its use without a mouse."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from driver import PLAIN
from PIL import Image
from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QColor, QFont
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractScrollArea,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QScrollArea,
    QScrollBar,
    QToolBar,
    QToolButton,
    QWidget,
)

from vegaview.gui.shell import theme
from vegaview.gui.shell.docks import LEFT, RIGHT
from vegaview.gui.shell.main_window import first_size
from vegaview.gui.shell.palette import entries
from vegaview.io.tables.sites import Site
from vegaview.workbench import edits

Key, Held = Qt.Key, Qt.KeyboardModifier
SIDE = ("pixel", "derive", "reprocess", "region", "compare", "console")


def opened(app):
    return [title for title, dock in app.window.docks.all.items() if dock.isVisible()]


def clipped(window):
    """Text that is wider than its widget, and widgets that reach out of their parent's side."""
    found = []
    for widget in filter(QWidget.isVisible, window.findChildren(QWidget)):
        parent = widget.parentWidget()
        if widget.objectName() == "qt_toolbar_ext_button":
            found.append(f"{parent.windowTitle()} overflows")
        elif isinstance(widget, QScrollArea) and widget.widget().width() > widget.viewport().width():
            found.append(f"{parent} needs {widget.widget().width()} pixels")
        elif isinstance(widget, QLabel | QAbstractButton) and "<" not in widget.text():
            wraps = isinstance(widget, QLabel) and widget.wordWrap()
            iconic = isinstance(widget, QToolButton) and widget.toolButtonStyle().name == "ToolButtonIconOnly"
            width = (
                0 if wraps or iconic else widget.fontMetrics().size(Qt.TextFlag.TextShowMnemonic, widget.text()).width()
            )
            if width > widget.width() or widget.geometry().right() > parent.width():
                found.append(widget.text())
    return found


@pytest.mark.parametrize("family", [None, "DejaVu Sans"], ids=["own font", "a wide font"])
def test_it_fits_a_small_screen(app, data, family):
    window, screen = app.window, QSize(1366, 768)
    if family:
        window.setStyleSheet(f"* {{ font-family: '{family}' }}")
        assert window.toolbar.place.font().family() == QFont(family).family()
    size = first_size(screen - QSize(0, 48))  # less a task bar
    window.resize(size)
    app.settle()
    assert size.width() <= 1366 - 16 and size.height() <= 768 - 48 - 32 and not clipped(window)
    app.open(data / "brdf/k012-mozambique")
    assert window.map.width() * window.map.height() >= 1366 * 768 / 2
    app.do("pick_middle")
    for name in ("", *SIDE[1:], "charts"):
        if name:
            app.do(f"panel_{name}")
        assert (window.size(), clipped(window)) == (size, []), name
    app.do("validate")
    assert (window.size(), clipped(window)) == (size, [])


def test_panels_fold_while_they_are_empty(app, ramp):
    assert opened(app) == []
    app.open(ramp)
    assert opened(app) == ["Layers", "Data", "Display"]
    app.click(5.5, 5.5)
    assert opened(app)[3:] == ["Pixel", "Charts"] and app.window.commands["panel_pixel"].isChecked()
    app.press(app.window.rail.widgetForAction(app.window.commands["panel_derive"]))
    app.click(7.5, 5.5)
    assert opened(app)[3:] == ["Derive", "Charts"] and not app.window.commands["panel_pixel"].isChecked()
    assert app.window.derive.width() == 330
    app.do("map_alone")
    assert opened(app) == []
    app.do("map_alone")
    app.do("unpin")
    assert opened(app) == ["Layers", "Data", "Display", "Derive"]
    app.do("close")
    assert opened(app) == [] and app.window.welcome.isVisible()


def test_a_moved_panel_stays_beside_another_and_is_remembered(app, ramp):
    app.open(ramp)
    docks = app.window.docks
    app.press(docks.all["Display"].roll_button)
    border = QPoint(docks.centralWidget().x() - 2, 100)
    app.qtbot.mousePress(docks, Qt.MouseButton.LeftButton, PLAIN, border)
    app.qtbot.mouseMove(docks, border + QPoint(90, 0))
    app.settle()
    app.qtbot.mouseRelease(docks, Qt.MouseButton.LeftButton, PLAIN, border + QPoint(90, 0))
    docks.addDockWidget(LEFT, docks.all["Derive"])
    app.do("derive")
    app.click(5.5, 5.5)
    assert {"Pixel", "Derive"} <= set(opened(app)) and not app.window.display.isVisible()
    app.press(docks.all["Pixel"].float_button)
    assert docks.all["Pixel"].isFloating()
    app.close()
    app.start()
    docks = app.window.docks
    assert opened(app) == [] and docks.dockWidgetArea(docks.all["Derive"]) == LEFT and docks.all["Display"].rolled_up
    app.open(ramp)
    assert docks.all["Data"].width() == 340
    app.do("reset_panels")
    assert docks.all["Data"].width() == 250
    assert docks.dockWidgetArea(docks.all["Derive"]) == RIGHT and not docks.all["Pixel"].isFloating()
    assert app.window.display.isVisible()


def test_a_message_never_covers_the_map_nor_is_cut(app, ramp):
    app.open(ramp)
    bar, area, before = app.window.messages, app.window.map, app.window.map.size()
    for words in (8, 80):
        app.bench.warned.emit("it is a word " * (words // 4))
        app.settle()
        assert bar.mapTo(app.window, QPoint()).y() >= area.mapTo(app.window, area.rect().bottomLeft()).y()
        assert bar.text.height() >= bar.text.heightForWidth(bar.text.width()) and app.message.endswith("word.")
        assert area.size() == before or words == 80


def test_the_theme_changes_everything_and_is_remembered(app, ramp):
    def lightness():
        picture = app.window.grab().toImage()
        return [picture.pixelColor(*at).lightness() for at in ((700, 4), (4, 300), (262, 300), (1364, 700))]

    app.open(ramp)
    try:
        app.click(5.5, 5.5)
        plot = app.window.profile.content.plot
        plot.setYRange(0.36, 0.38)
        app.do("theme_dark")
        assert plot.getAxis("left").autoSIPrefixScale == 1
        assert max(lightness()) < 80 and app.window.saved_layout.theme == "dark"
        app.do("theme_light")
        assert min(lightness()) > 180
    finally:
        theme.current().choose("system")


@pytest.mark.parametrize("colours", [theme.LIGHT, theme.DARK])
def test_text_has_the_contrast_that_wcag_asks(colours):
    def luminance(name):
        parts = np.array(QColor(name).getRgbF()[:3])
        return np.where(parts < 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722]

    pairs = [(colours.text, back) for back in (colours.window, colours.base, colours.tint, colours.caution)]
    for pair in [*pairs, (colours.quiet, colours.window), (colours.link, colours.window), ("white", colours.accent)]:
        low, high = sorted(map(luminance, pair))
        assert (high + 0.05) / (low + 0.05) >= 4.5, pair


def test_the_theme_option_and_a_start_without_heavy_modules(tmp_path):
    code = """
import sys
from vegaview.cli.main import main
from vegaview.gui.shell.main_window import MainWindow
MainWindow.prepare = lambda self: None
main(["--theme", "dark", "--screenshot", sys.argv[1]])
print(*{"pyqtgraph", "h5py", "numba", "scipy", "matplotlib", "xarray", "pyproj", "shapely", "httpx"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "a.png"], capture_output=True, text=True, check=True)
    assert done.stdout.split() == [] and np.median(Image.open(tmp_path / "a.png").convert("L")) < 60


def test_every_action_has_a_tip_and_no_two_share_a_key(app):
    found = list(entries(app.window.menuBar()))
    assert set(app.window.commands.values()) <= {each.action for each in found}
    assert [each.text for each in found if each.action.toolTip() == each.text.rstrip("…")] == []
    keys = Counter(key.toString() for each in found for key in each.action.shortcuts())
    assert [key for key, count in keys.items() if count > 1 or not key] == []


def test_tab_reaches_every_control(app, data):
    def is_control(widget):
        parent = widget.parentWidget()
        inner = isinstance(parent, QAbstractSpinBox | QComboBox | QLineEdit | QAbstractScrollArea | QToolBar)
        kinds = QAbstractButton | QComboBox | QLineEdit | QAbstractSpinBox | QAbstractSlider | QAbstractItemView
        usable = widget.isVisible() and widget.isEnabled() and not isinstance(widget, QScrollBar)
        return isinstance(widget, kinds) and usable and not inner

    window = app.window
    app.open(data / "brdf/k012-mozambique")
    app.bench.apply(edits.pick(Site("a", 34, -23)))
    for name in ("", *SIDE[1:]):
        app.do(f"panel_{name}") if name else app.settle()
        app.canvas.setFocus()
        reached = set()
        for _ in range(250):
            app.qtbot.keyClick(QApplication.focusWidget(), Key.Key_Tab)
            reached.add(QApplication.focusWidget())
            if app.canvas.hasFocus():
                break
        assert app.canvas.hasFocus(), f"{name}: Tab is caught in {QApplication.focusWidget().toolTip()}"
        missed = [each for each in window.findChildren(QWidget) if is_control(each) and each not in reached]
        assert [each.toolTip() or each for each in missed] == [], name
    assert {window.toolbar.place, window.toolbar.layer} <= reached


def test_the_map_is_worked_by_keys(app, ramp):
    def press(key, held=PLAIN):
        app.qtbot.keyClick(QApplication.focusWidget(), key, held)
        app.settle()

    app.open(ramp)
    assert app.canvas.hasFocus()
    press(Key.Key_X)
    start = app.bench.document.picked
    for way in (Key.Key_Right, Key.Key_Up, Key.Key_Left):
        press(way, Held.AltModifier)
        press(Key.Key_K)
    pins = app.bench.document.pins
    assert [(pin.lon - pins[0].lon, pin.lat - pins[0].lat) for pin in pins] == [(0, 0), (0, 1), (-1, 1)]
    assert pins[0].lon == np.floor(start.lon) + 1.5
    app.do("line_pins")
    app.do("region_pins")
    assert len(app.bench.document.transect.line.corners) == 3 and app.bench.document.region.shape().area == 0.5
    before = app.view.camera
    press(Key.Key_Right, Held.ShiftModifier)
    assert app.view.camera.x == pytest.approx(before.x + 80 * before.scale) and app.view.camera.y == before.y
    press(Key.Key_F6)
    assert app.window.layers.list.hasFocus()
    app.window.display.highlight.setFocus()
    press(Key.Key_Space)
    assert app.window.display.highlight.isChecked() and not app.bench.playing
    press(Key.Key_2, Held.AltModifier)
    assert app.window.derive.content.isAncestorOf(QApplication.focusWidget())
