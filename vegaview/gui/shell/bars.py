"""The window's small furniture: the message bar, the status bar and the page of an empty window."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame, QLabel, QProgressBar, QSizePolicy, QStatusBar, QWidget

from vegaview.gui.shell.task_rows import TaskRow
from vegaview.gui.widgets import icons
from vegaview.gui.widgets.controls import QUIET, button, column, icon_button, prose, row, sentence
from vegaview.workbench.tasks import Tasks


class MessageBar(QFrame):
    """The bar for messages. It never blocks: a warning stays until it is closed or replaced, and good news fades."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.text = prose()
        self.setObjectName("message")
        self.setLayout(layout := row(self.text, icon_button("close", "Dismiss", self.hide), margin=5))
        layout.setStretch(0, 1)
        self._fade = QTimer(self, singleShot=True, interval=9000)
        self._fade.timeout.connect(self.hide)
        self.hide()

    def _show(self, message: str, border: str, light: str, dark: str) -> None:
        backdrop = dark if self.window().palette().window().color().lightness() < 128 else light
        self.setStyleSheet(f"#message {{ background: {backdrop}; border: 1px solid {border}; border-radius: 4px }}")
        self.text.setText(sentence(message)[:600].replace("/", "/\u200b"))
        self.place()
        self.show()
        self.raise_()

    @property
    def message(self) -> str:
        """The text that is showing."""
        return "" if self.isHidden() else self.text.text().replace("\u200b", "")

    def place(self) -> None:
        """Puts the bar over the window. It floats, so that the map does not jump."""
        if room := self.parentWidget():
            width = min(room.width() - 24, 700)
            self.setGeometry((room.width() - width) // 2, 62, width, self.heightForWidth(width))

    def warn(self, message: str) -> None:
        """Shows a warning."""
        self._fade.stop()
        self._show(message, border="#e69f00", light="#fff3d6", dark="#4d3a0e")

    def tell(self, message: str) -> None:
        """Shows good news."""
        self._fade.start()
        self._show(message, border="#009e73", light="#ddf3ea", dark="#12402f")


class StatusBar(QStatusBar):
    """What is under the cursor, and the first running task."""

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self.fields = [QLabel() for _ in range(4)]
        for label, sample in zip(
            self.fields,
            ("88.888°N 188.888°W", "NAfr col 8888, line 8888", "FAPAR 0.888 ± 0.888 m²/m²", ""),
            strict=True,
        ):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setMinimumWidth(label.fontMetrics().horizontalAdvance(sample) + 10)
            self.addWidget(label, int(not sample))
        self.fields[3].setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.task = TaskRow(tasks)
        self.addPermanentWidget(self.task)
        self.setFixedHeight(max(self.task.sizeHint().height() + 4, 26))
        self.task.hide()
        tasks.changed.connect(
            lambda: self.task.show_task(next(iter(tasks.titled), None), max(len(tasks.titled) - 1, 0))
        )

    def read_out(self, texts: tuple[str, ...]) -> None:
        """Shows place, pixel, value and flags."""
        for label, text in zip(self.fields, texts, strict=True):
            label.setText(text)


class Welcome(QWidget):
    """The page of an empty window."""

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
        buttons = row(
            None,
            button("Open files…", "Ctrl+O", open_files),
            button("Open a folder…", "Ctrl+Shift+O", open_folder),
            self.demo_button,
            None,
        )
        self.setLayout(
            layout := column(None, logo, title, kinds, buttons, self._text, row(None, self._bar, None), None)
        )
        layout.setSpacing(14)
        tasks.changed.connect(self._show_progress)

    def _show_progress(self) -> None:
        task = next(iter(self._tasks.titled), None)
        self._bar.setVisible(task is not None)
        self._bar.setValue(round(1000 * task.share) if task else 0)
        self._text.setText(f"{task.title}: {task.text[:60]}…" if task else "")
