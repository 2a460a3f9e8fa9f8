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
from PySide6.QtGui import QColor, QPalette

from vegaview.base.folders import cache_folder
from vegaview.grid.regions import Region
from vegaview.gui.shell.app import application, show_window
from vegaview.gui.shell.main_window import MainWindow
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.io import builtin_maps
from vegaview.io.tables.sites import Site
from vegaview.workbench.workspace import Other


def settle(window: MainWindow) -> None:
    quiet = 0
    while quiet < 12:
        loop = QEventLoop()
        QTimer.singleShot(30, loop.quit)
        loop.exec()
        drawing = any(grid.busy for grid in window.findChildren(ChartGrid))
        quiet = quiet + 1 if window.project.bridge.idle and window.map.settled and not drawing else 0


def tour(window: MainWindow, folder: Path) -> None:
    state = window.state

    def shoot(name: str) -> None:
        settle(window)
        window.messages.hide()
        command = window.reprocess.content.command
        command.setPlainText(command.toPlainText().replace(str(cache_folder()), "~/.cache/vegaview"))
        window.grab().save(str(folder / f"{name}.png"))

    window.project.open_demo()
    settle(window)
    state.update(pins=(Site("Sahel", 2.6, 13.5),), picked=Site("Mazovia", 21.5, 52.6))
    settle(window)
    window.map.fit()
    shoot("window")

    state.update(time=datetime(2021, 2, 15), pins=())
    state.restyle(mode="why")
    window.map.fit(Region.box(-5, 40, 35, 60))
    shoot("why-missing")

    state.update(time=datetime(2021, 7, 15), picked=None)
    state.restyle(mode="value")
    state.add_region(builtin_maps.country("Ethiopia"))
    window.map.fit(state.region)
    window.bring(window.regions)
    state.update(profile_region=True)
    shoot("region")

    window.bring(window.reprocess)
    state.update(profile_region=False, comparison="swipe")
    settle(window)
    state.update(settings=replace(state.settings, parameters=replace(state.settings.parameters, b=0.7)))
    shoot("reprocess")

    panel = window.reprocess.content
    panel.inputs.dates.show_value("all")
    panel.name.setText("b = 0.7")
    official = state.series_id
    panel.run()
    settle(window)
    state.update(other=Other(official), comparison="side")
    window.bring(window.comparison)
    settle(window)
    window.map.fit(state.region)
    shoot("compare")

    window.show_validation(True)
    view = window.validation.content
    view.form.references.item(0).setCheckState(Qt.CheckState.Checked)
    view.run()
    settle(window)
    view.criteria.setCurrentItem(view.criteria.findItems("Error evaluation", Qt.MatchFlag.MatchStartsWith)[0])
    shoot("validation")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent.parent / "docs/images")
    parser.add_argument("--size", nargs=2, type=int, default=(1366, 768))
    parser.add_argument("--dark", action="store_true")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as os.environ["VEGAVIEW_CONFIG"]:
        app = application()
        if arguments.dark:
            app.setPalette(QPalette(QColor("#3a3d40"), QColor("#2b2d30")))
        window = show_window(arguments.size)
        tour(window, arguments.folder)
        window.project.unsaved.clear()
        window.close()


if __name__ == "__main__":
    main()
