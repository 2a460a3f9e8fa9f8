"""The page of an empty window."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QProgressBar, QWidget

from vegaview.gui.widgets import icons
from vegaview.gui.widgets.controls import QUIET, button, column, row
from vegaview.workbench.tasks import Tasks


class Welcome(QWidget):
    """Says what can be dropped on the window, and offers the ways to data."""

    def __init__(
        self, tasks: Tasks, open_files: Callable[[], None], open_folder: Callable[[], None], demo: Callable[[], None]
    ) -> None:
        super().__init__()
        self._tasks = tasks
        logo, title = QLabel(), QLabel("<h2>Drop files or a folder here</h2>")
        logo.setPixmap(icons.pixmap("vegaview", 88, self.devicePixelRatioF()))
        kinds = QLabel(
            "LSA SAF FVC, LAI and FAPAR and their BRDF inputs (HDF5, bz2, NetCDF)\n"
            "MODIS, VIIRS, CGLS, C3S and ESA CCI products; any CF NetCDF or GeoTIFF; ground tables"
        )
        kinds.setStyleSheet(f"color: {QUIET}")
        self._text, self._bar = QLabel(), QProgressBar(maximum=1000, textVisible=False)
        self._bar.setFixedSize(320, 8)
        self._bar.hide()
        for label in (logo, title, kinds, self._text):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.demo_button = button("Try the demo", "Simulated data, made on first use", demo)
        self._buttons = buttons = row(
            None,
            button("Open files…", "Ctrl+O", open_files, primary=True),
            button("Open a folder…", "Ctrl+Shift+O", open_folder),
            self.demo_button,
            None,
        )
        self._layout = column(None, logo, title, kinds, buttons, self._text, row(None, self._bar, None), None)
        self._layout.setSpacing(14)
        self.setLayout(self._layout)
        self.setBackgroundRole(self.palette().ColorRole.Base)
        self.setAutoFillBackground(True)
        tasks.changed.connect(self._show_progress)

    def offer_data(self, get_data: Callable[[], None], examples: QWidget) -> None:
        """Adds the ways to real data."""
        made = button("Get data…", "Ctrl+Shift+G", get_data)
        self._buttons.insertWidget(self._buttons.indexOf(self.demo_button), made)
        self._layout.insertWidget(self._layout.indexOf(self._text), examples)

    def offer_recent(self, paths: Sequence[str], chosen: Callable[[Path], object]) -> None:
        """Adds a button for each of the last few things that were opened."""
        line = row(None, QLabel("Recent:"), None)
        for path in map(Path, paths[:4]):
            name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, 190).replace("&", "&&")
            line.insertWidget(line.count() - 1, link := button(name, str(path), functools.partial(chosen, path)))
            link.setFlat(True)
        if paths:
            self._layout.insertLayout(self._layout.indexOf(self._text), line)

    def _show_progress(self) -> None:
        task = next(iter(self._tasks.titled), None)
        self._bar.setVisible(task is not None)
        self._bar.setValue(round(1000 * task.share) if task else 0)
        self._text.setText(f"{task.title}: {task.text[:60]}…" if task else "")
