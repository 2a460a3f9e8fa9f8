"""What the soak test does: each method is one thing that a user might do next."""

import contextlib

from driver import LEFT, PLAIN
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QApplication, QDialog

from vegaview.gui.shell.palette import plain
from vegaview.gui.widgets.fold import Fold
from vegaview.workbench import edits

COMMANDS = [
    (12, "next previous next first last play"),
    (8, "fit fit stretch compare shift graticule coast borders unpin refresh in out pin"),
    (3, "hide_layer raise_layer lower_layer remove_layer zoom_layer"),
    (3, "figure_3 several_dates several_years add_map next_map link_dates same_date"),
    (3, "one_map one_map close_map same_filter"),
    (4, "pick_middle pick_left pick_right pick_up pick_down pan_left pan_right pan_up pan_down"),
    (2, "region_view region_pins line_pins bands"),
    (5, "panel_pixel panel_derive panel_reprocess panel_region panel_compare panel_charts panel_console"),
    (2, "panel_layers panel_data panel_display panel_flags sidebar map_alone reset_panels next_panel"),
    (0.3, "theme_light theme_dark theme_system"),
    (1, "metadata manual messages shortcuts copy_map figure"),
    (3, "cancel"),
    (8, "undo undo redo"),
]
"""How often one of some commands is given."""
PYTHON = ["add_layer(read() * 2, 'twice')", "add_layer([[1, 2]], bounds=(0, 0, 20, 9))", "bench.undo()", "read('x')"]
OUTSIDE = ("Show its folder", "Choose its colour", "Open", "State")
"""Entries that start another program, or wait for an answer."""


class RandomUser:
    def __init__(self, app, sources, rng):
        self.app, self.window, self.bench, self.sources, self.rng = app, app.window, app.bench, sources, rng

    def habits(self):
        """Each action, with how often it is done."""
        own = {
            self.open: 3, self.wheel: 10, self.drag: 6, self.hover: 6, self.click: 8, self.series: 6, self.layer: 5,
            self.setting: 7, self.filter: 3, self.box: 3, self.line: 3, self.transect: 2, self.parameter: 3,
            self.run: 1, self.derive: 5, self.map_menu: 3, self.list_menu: 4, self.search: 2, self.palette: 1,
            self.console: 2, self.dock: 1, self.undo_and_redo: 3, self.resize: 1, self.close: 1,
            self.fold: 2, self.reset: 1, self.validate: 0.5,
        }  # fmt: skip
        return own | {lambda names=names: self.command(*names.split()): weight for weight, names in COMMANDS}

    @property
    def canvas(self):
        self.app.canvas = self.rng.choice(self.window.map.canvases or [self.window.map.first])
        return self.app.canvas

    def anywhere(self, widget=None):
        widget = widget or self.canvas
        return QPoint(self.rng.randrange(widget.width()), self.rng.randrange(widget.height()))

    def command(self, *names):
        self.window.commands[self.rng.choice(names)].trigger()

    def choose(self, choice):
        if choice.count():
            choice.setCurrentIndex(at := self.rng.randrange(choice.count()))
            choice.activated.emit(at)

    def take(self, menu):
        self.rng.choice([each for each in menu.actions() if not plain(each.text()).startswith(OUTSIDE)]).trigger()
        menu.close()

    def close_dialogs(self):
        for dialog in self.window.findChildren(QDialog):
            dialog.close()

    def open(self):
        self.bench.open([self.rng.choice(self.sources)])

    def close(self):
        self.app.answers[:] = [True]
        self.command("close")
        self.bench.open([self.sources[0]])

    def wheel(self):
        self.app.wheel(self.anywhere(), self.rng.randint(-4, 5))

    def drag(self):
        self.app.drag(self.anywhere(), self.anywhere())

    def hover(self):
        self.app.qtbot.mouseMove(self.canvas, self.anywhere())

    def click(self):
        held = self.rng.choice([PLAIN, Qt.KeyboardModifier.ShiftModifier])
        self.app.qtbot.mouseClick(self.canvas, LEFT, held, self.anywhere())

    @contextlib.contextmanager
    def tool(self, name):
        self.command(name)
        yield
        self.command("pick")

    def box(self):
        with self.tool("box"):
            start = self.anywhere()
            self.app.drag(start, start + QPoint(self.rng.randrange(10, 90), self.rng.randrange(10, 90)))

    def line(self):
        with self.tool("line"):
            self.drag()

    def transect(self):
        panel = self.window.transect.content
        self.window.below.bring(self.window.transect)
        ways = [lambda: self.choose(panel.axis), panel.size_box.stepUp, panel.again_button.click]
        self.rng.choice([*ways, panel.close_button.click])()

    def series(self):
        if self.bench.listed:
            self.bench.show(self.rng.choice(self.bench.listed).ref)

    def layer(self):
        if rows := self.window.layers.list.rows:
            self.take(self.window.layers.menu_for(self.rng.randrange(len(rows))))
            self.window.layers.opacity.setValue(self.rng.choice([100, 100, 60, 0]))

    def setting(self):
        toolbar, display, compare = self.window.toolbar, self.window.display, self.window.comparison.content
        self.choose(
            self.rng.choice([toolbar.product, toolbar.layer, display.projection, display.uncertainty, compare.mode])
        )

    def filter(self):
        self.bench.apply(edits.filter_by(self.rng.choice(["", "", "land and error < 0.3", "snow", "nonsense ("])))

    def parameter(self):
        rows = self.window.bring(self.window.reprocess).method.editor.rows
        self.rng.choice(list(rows.values())).slider.setValue(self.rng.randrange(1000))

    def run(self):
        panel = self.window.bring(self.window.reprocess)
        self.rng.choice([panel.run_button, panel.run_button, panel.beside_button, panel.difference_button]).click()

    def fold(self):
        self.rng.choice(self.window.bring(self.window.pixel).findChildren(Fold)).button.click()

    def reset(self):
        method = self.window.bring(self.window.reprocess).method
        self.rng.choice([method.reset_button, *(row.reset for row in method.editor.rows.values())]).click()

    def validate(self):
        """Follows an outlier of the last validation, or else starts one."""
        view = self.window.validation.content
        if view.result and (item := view.overview.outliers.topLevelItem(self.rng.randrange(8))):
            view.overview.outliers.itemClicked.emit(item, 0)
        elif item := view.form.references.item(0):
            item.setCheckState(Qt.CheckState.Checked)
            view.run_button.click()

    def derive(self):
        panel = self.window.bring(self.window.derive)
        if self.rng.random() < 0.7:
            self.choose(panel.operation)
        panel.formula.text.setText(self.rng.choice(["LAI * 2", "LAI / FVC", "LAI +"]))
        self.rng.choice([panel.add, panel.add, panel.replace, panel.remove_button.click])()

    def map_menu(self):
        self.window.menus.for_map(self.canvas, self.anywhere())
        self.take(self.window.menus.menu)

    def list_menu(self):
        rows = self.rng.choice([self.window.data, self.window.data, self.window.flags]).viewport()
        QApplication.sendEvent(rows, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at := self.anywhere(rows), at))
        self.take(self.window.menus.menu)

    def search(self):
        field = self.window.toolbar.place
        field.setText(self.rng.choice(["Kenya", "Maputo", "Fiji", "Antarctica", "Tokyo", "10N 20E", "91N 0E", "zzz"]))
        self.app.qtbot.keyClick(field, Qt.Key.Key_Return)

    def palette(self):
        self.command("palette")
        palette = self.window.commands.palette
        self.app.qtbot.keyClicks(palette.field, self.rng.choice(["zoom in", "show all", "date next", "graticule"]))
        self.app.qtbot.keyClick(palette.field, Qt.Key.Key_Return)

    def console(self):
        panel = self.window.bring(self.window.console)
        if self.bench.series and self.bench.series.computed:  # reading all of it may take minutes
            return
        panel.prompt.setPlainText(self.rng.choice(PYTHON))
        self.app.qtbot.keyClick(panel.prompt, Qt.Key.Key_Return)
        assert "Traceback" not in panel.output.toPlainText()

    def dock(self):
        dock = self.rng.choice(list(self.window.docks.all.values()))
        self.rng.choice([dock.float_button, dock.close_button, dock.roll_button]).click()

    def undo_and_redo(self):
        """Some steps back and as many forward must lead to the same document."""
        before, steps = self.bench.document, 0
        while steps < 5 and self.bench.history.undo_title:
            self.command("undo")
            steps += 1
        for _ in range(steps):
            self.command("redo")
        assert self.bench.document == before

    def resize(self):
        self.window.resize(self.rng.randrange(1100, 1700), self.rng.randrange(650, 1000))
