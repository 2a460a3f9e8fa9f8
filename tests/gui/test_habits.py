"""Right-click menus, the search, the command palette, the manual and the console."""

import re

import pytest
from driver import PLAIN
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtGui import QContextMenuEvent, QGuiApplication
from PySide6.QtWidgets import QApplication

from vegaview.gui.dialogs import manual
from vegaview.gui.shell.palette import entries, plain
from vegaview.workbench import messages

Key = Qt.Key


def choose(app, text):
    menu = app.window.menus.menu
    assert menu.isVisible()
    menu.setActiveAction(next(each for each in menu.actions() if plain(each.text()).startswith(text)))
    app.qtbot.keyClick(menu, Key.Key_Return)
    app.settle()


def open_menu(widget, at, reason=QContextMenuEvent.Reason.Mouse):
    QApplication.sendEvent(widget, QContextMenuEvent(reason, at, widget.mapToGlobal(at)))


def test_the_maps_menu_acts_where_it_was_opened(app, ramp):
    app.open(ramp)
    for text in ("Copy 3.", "Explain"):
        app.qtbot.mouseClick(app.canvas, Qt.MouseButton.RightButton, PLAIN, app.point(7.5, 3.5))
        choose(app, text)
    assert list(map(float, QGuiApplication.clipboard().text().split(","))) == pytest.approx([3.5, 7.5], abs=0.05)
    assert app.bench.document.picked.lon == pytest.approx(7.5, abs=0.05) and app.window.pixel.isVisible()
    open_menu(app.canvas, QPoint(), QContextMenuEvent.Reason.Keyboard)
    bounds = app.canvas.view.bounds
    choose(app, "Region from the view")
    assert app.bench.document.region.bounds == pytest.approx(bounds, abs=1e-5)


def test_the_lists_have_menus(app, data):
    app.open(data / "lsasaf/S-LSA_-HDF5_LSASAF_MSG_LST_SAfr_201307251200.bz2")
    tree, flags = app.window.data, app.window.flags
    open_menu(tree.viewport(), tree.visualItemRect(tree.currentItem()).center())
    choose(app, "Copy the file's path")
    assert QGuiApplication.clipboard().text() == str(app.bench.frame.paths[0])
    key, item = next(iter(flags.items.items()))
    open_menu(flags.viewport(), flags.visualItemRect(item).center())
    choose(app, "Hide these")
    assert app.view.first.style.expression == f"not {key}" and not app.message


def test_the_search_finds_towns_and_countries(app, ramp):
    app.open(ramp)
    field = app.window.toolbar.place
    app.type(field, "abuja")
    picked = app.bench.document.picked
    assert picked.name == "Abuja" and (picked.lon, picked.lat) == pytest.approx((7.5, 9.1), abs=0.1)
    field.selectAll()
    app.qtbot.keyClicks(field, "Nige")
    app.settle()
    popup = field.suggestions.popup()
    assert popup.isVisible() and {each.site.name for each in field.found[:2]} == {"Niger", "Nigeria"}
    for _ in range(1 + (field.found[1].site.name == "Niger")):
        app.qtbot.keyClick(popup, Key.Key_Down)
    app.qtbot.keyClick(popup, Key.Key_Return)
    app.settle()
    assert (app.view.camera.x, app.view.camera.y) == pytest.approx((8.1, 17.6), abs=0.3) and field.text() == "Niger"
    app.type(field, "Lisboa")
    assert (app.view.camera.x, app.view.camera.y) == pytest.approx((-9.1, 38.7), abs=0.1)
    assert "outside the data" in app.message and app.bench.document.picked == picked


def test_the_palette_runs_what_is_typed(app, ramp):
    app.open(ramp)
    app.qtbot.keyClick(app.canvas, Key.Key_K, Qt.KeyboardModifier.ControlModifier)
    palette = app.window.commands.palette
    assert palette.isVisible() and "Redo" not in [each.text for each in palette.found]
    app.type(palette.field, "no such thing")
    assert palette.isVisible() and not palette.found
    app.type(palette.field, "date LAST")
    assert not palette.isVisible() and app.bench.index == 3


def test_the_manual_is_searched_and_its_links_lead_somewhere(app):
    app.do("manual")
    book = app.window.manual
    assert book.page.toPlainText().startswith("A tour")
    app.qtbot.keyClicks(book.search, "add_layer(")
    assert book.page.textCursor().selectedText() == "add_layer(" and book.contents.isRowHidden(0)
    book.page.anchorClicked.emit(QUrl("viewing.md#filters"))
    assert book.page.toPlainText().startswith("Viewing") and book.page.verticalScrollBar().value() > 0
    pages = {path: manual.as_html(text) for path, text in manual.pages().items()}
    for path, html in pages.items():
        for name, anchor in re.findall(r'(?:href|src)="(?!http)([^"#]*)#?([^"]*)"', html):
            target = path.parent / name if name else path
            assert target.exists() and (not anchor or f'name="{anchor}"' in pages[target]), (path.name, name, anchor)


def test_an_array_from_the_console_becomes_a_layer_that_the_workspace_keeps(app, ramp, tmp_path):
    app.open(ramp)
    app.do("panel_console")
    console = app.window.console.content
    assert console.prompt.hasFocus()
    for line in ("def twice(x):", "return 2 * x", "", "bench.step(1)", "add_lay\ttwice(read()), 'Twice')"):
        for part in re.split("(\t)", line):
            app.qtbot.keyClick(console.prompt, Key.Key_Tab) if part == "\t" else app.qtbot.keyClicks(
                console.prompt, part
            )
        app.qtbot.keyClick(console.prompt, Key.Key_Return)
    app.settle()
    assert "Twice" in app.window.layers.list.item(0).text() and app.bench.unsaved
    app.do("workspace", tmp_path / "work.vegaview")
    app.do("close")
    app.open(tmp_path / "work.vegaview")
    app.do("panel_console")
    app.type(console.prompt, "round(float(read()[0, 0]), 4), dates()[0].day")
    assert console.output.toPlainText().endswith("(5.8, 11)") and not app.message
    app.qtbot.keyClick(console.prompt, Key.Key_Up)
    assert console.prompt.toPlainText().startswith("round(")


def test_advice_names_controls_that_exist(app):
    commands = {f"{each.where} > {each.text.rstrip('…')}" for each in entries(app.window.menuBar())}
    advice = " ".join(messages.ADVICE.values())
    paths = re.findall(r"[A-Z]\w+ > .{6}", advice)
    assert paths and [path for path in paths if not any(each.startswith(path) for each in commands)] == []
    assert set(re.findall(r"the (\w+) panel", advice)) <= set(app.window.docks.all)
