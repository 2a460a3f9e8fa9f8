"""Makes the pictures of docs/tour.md from the real window, on the demo.

xvfb-run python packaging/run.py python packaging/screenshots.py [FOLDER] [--size W H] [--dark]
"""

import argparse
import os
import tempfile
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer

from vegaview.base.folders import cache_folder
from vegaview.demo.many_years import DROUGHT
from vegaview.grid.regions import Region
from vegaview.grid.transect_line import Line
from vegaview.gui.shell.app import application, show_window
from vegaview.gui.shell.main_window import MainWindow
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.io import builtin_maps
from vegaview.io.tables.sites import Site
from vegaview.workbench import edits, view_edits


def settle(window: MainWindow) -> None:
    quiet = 0
    while quiet < 12:
        loop = QEventLoop()
        QTimer.singleShot(30, loop.quit)
        loop.exec()
        drawing = any(grid.busy for grid in window.findChildren(ChartGrid))
        quiet = quiet + 1 if window.bench.tasks.idle and window.map.settled and not drawing else 0


def tour(window: MainWindow, folder: Path) -> None:
    bench = window.bench

    def shoot(name: str) -> None:
        settle(window)
        window.messages.hide()
        command = window.reprocess.content.command
        command.setPlainText(command.toPlainText().replace(str(cache_folder()), "~/.cache/vegaview"))
        window.grab().save(str(folder / f"{name}.png"))

    def do(*changes: edits.Edit) -> None:
        for edit in changes:
            bench.apply(edit)
        settle(window)

    def plot_region(on: bool) -> edits.Edit:
        return edits.change_plotted(lambda plotted: replace(plotted, region=on))

    bench.open_demo()
    settle(window)
    mazovia, ethiopia = Site("Mazovia", 21.5, 52.6), builtin_maps.country("Ethiopia")
    do(edits.pin(Site("Sahel", 2.6, 13.5)), edits.pick(mazovia))
    window.map.fit()
    shoot("window")

    do(edits.clear_marks())
    view_edits.figure_3(bench)
    settle(window)
    window.map.fit()
    shoot("six-maps")
    view_edits.one_view(bench)

    do(edits.draw_line(Line(((12, 22), (24, -30)))))
    window.map.fit(Region.box(-20, -32, 50, 26))
    shoot("transect")
    do(edits.remove_transect())

    do(edits.go_to_date(datetime(2021, 2, 15)), edits.clear_marks(), edits.pick(mazovia), edits.show_layer(None, "why"))
    window.map.fit(Region.box(-5, 40, 35, 60))
    shoot("why-missing")

    do(edits.go_to_date(datetime(2021, 7, 15)), edits.clear_marks(), edits.show_layer(None, "value"))
    do(edits.add_regions(ethiopia), plot_region(True))
    window.map.fit(ethiopia)
    window.bring(window.regions)
    shoot("region")

    panel, official = window.bring(window.reprocess), bench.chosen.ref
    do(plot_region(False), edits.compare("swipe"), edits.set_parameter("b", 0.7, preview=True))
    shoot("reprocess")

    do(edits.change_draft("", lambda draft: replace(draft, dates="all")))
    panel.name.setText("b = 0.7")
    panel.run()
    settle(window)
    window.bring(window.comparison)
    do(edits.compare_with(official), edits.compare("side"))
    window.map.fit(ethiopia)
    shoot("compare")

    window.validation_wanted.emit(True)
    view = window.validation.content
    view.form.references.item(0).setCheckState(Qt.CheckState.Checked)
    view.run()
    settle(window)
    shoot("validation")

    window.validation_wanted.emit(False)
    do(edits.compare("off"), edits.remove_region())
    years = max(bench.catalogue.series, key=lambda series: len(series.frames))
    bench.show(years.ref)
    settle(window)
    derive = window.bring(window.derive)
    derive.operation.show_value("anomaly")
    derive.operation.activated.emit(derive.operation.currentIndex())
    derive.add()
    do(edits.go_to_date(datetime(2014, 4, 25)), edits.pick(Site("Kajiado", *DROUGHT)))
    window.bring(window.pixel)
    window.map.fit()
    shoot("drought")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent.parent / "docs/images")
    parser.add_argument("--size", nargs=2, type=int, default=(1366, 768))
    parser.add_argument("--dark", action="store_true")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as os.environ["VEGAVIEW_CONFIG"]:
        application("dark" if arguments.dark else "light")
        window = show_window(arguments.size)
        tour(window, arguments.folder)
        window.bench.clear()
        window.close()


if __name__ == "__main__":
    main()
