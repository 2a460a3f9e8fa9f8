"""What the menus and the empty window offer for getting data. The clients are loaded on the first click."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QLabel, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.gui.widgets.controls import QUIET, button, row
from vegaview.workbench.workbench import Workbench

if TYPE_CHECKING:
    from vegaview.gui.getting.order_dialog import OrderDialog
    from vegaview.workbench.fetching import Fetcher

COMPARE_TIP = "Download MODIS, VIIRS and more for the picked pixel, and add them to its profile"
EXAMPLES = {
    "A forest's year": "MODIS LAI and FPAR around Harvard Forest in 2021",
    "The Nile delta's crops": "MODIS LAI and FPAR from March to August 2021",
    "Irrigated fields up close": "Sentinel-2 reflectance at Barrax in the summer of 2023, from which to retrieve",
}
"""The titles of `suggestions.examples`, with their tooltips."""


class DataCommands:
    """The three ways to real data: the form, a pixel, and an open archive."""

    def __init__(self, window: QWidget, bench: Workbench) -> None:
        self._window, self._bench = window, bench

    @cached_property
    def fetcher(self) -> "Fetcher":
        """What runs the downloads."""
        from vegaview.workbench.fetching import Fetcher

        return Fetcher(self._bench)

    @cached_property
    def dialog(self) -> "OrderDialog":
        """The form. It keeps what was typed from one use to the next, but not a password."""
        from vegaview.gui.getting.order_dialog import OrderDialog

        return OrderDialog(self._window, self._bench, self.fetcher)

    def get_data(self) -> None:
        """Shows the form, for the chosen region or the picked pixel if there is one."""
        self.dialog.present()

    def example(self, title: str) -> None:
        """Shows the form with a ready example and its size."""
        from vegaview.remote.suggestions import examples

        self.dialog.present(examples()[title])

    def update(self) -> None:
        """Shows the form with the dates that the series on the map lacks."""
        from vegaview.remote.suggestions import newer_dates

        series, dialog = self._bench.chosen, self.dialog
        if series is None:
            raise VegaviewError("open an archive first; its newer dates can then be fetched")
        self._bench.tasks.start("files", lambda _: newer_dates(series), lambda found: dialog.present(*found))

    def compare_here(self) -> None:
        """Fetches other products at the picked pixel."""
        try:
            self.fetcher.compare_here()
        except VegaviewError as error:
            self._bench.warned.emit(str(error))

    def compare_button(self) -> QWidget:
        """A button for `compare_here`, which shows itself while a pixel is picked."""
        made = button("Fetch other products here", COMPARE_TIP, self.compare_here)

        def has_pixel() -> bool:
            return bool(self._bench.document.picked and self._bench.chosen)

        if not has_pixel():
            made.hide()
        self._bench.watch(lambda: made.setVisible(has_pixel()), has_pixel)
        return made


class ExampleRow(QWidget):
    """The ready examples of the empty window."""

    def __init__(self, commands: DataCommands) -> None:
        super().__init__()
        label = QLabel("Real data, without an account:")
        label.setStyleSheet(f"color: {QUIET}")
        self.buttons = [button(title, tip, partial(commands.example, title)) for title, tip in EXAMPLES.items()]
        self.setLayout(row(None, label, *self.buttons, None))
