"""Starts the application."""

import gc
import locale
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QBuffer, QObject, QTimer
from PySide6.QtWidgets import QApplication

from vegaview.base import allocator, logs
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import refuse_input, whole_file
from vegaview.gui.shell import theme
from vegaview.gui.shell.main_window import MainWindow
from vegaview.gui.shell.saved_layout import SavedLayout
from vegaview.gui.widgets import icons


class Collector(QObject):
    """Runs Python's cycle collector on the GUI thread only, since Qt objects must die there.

    A full collection takes too long to do often, so the old objects wait until the window is idle.
    """

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._tasks, self._ticks = window.bench.tasks, 0
        gc.disable()
        timer = QTimer(self, interval=100)
        timer.timeout.connect(self._collect)
        timer.start()

    def _collect(self) -> None:
        self._ticks += 1
        if self._ticks > 600 and (self._tasks.idle or self._ticks > 6000):
            self._ticks = 0
            gc.collect()
            self._tasks.start("figures", lambda _: allocator.give_back())
        elif gc.get_count()[0] > 700:
            gc.collect(1)


def application(theme_name: str | None = None) -> QApplication:
    """The one QApplication, set up in a theme, or else in the one that the user chose last."""
    app = QApplication.instance() or QApplication(["vegaview"])
    assert isinstance(app, QApplication)
    locale.setlocale(locale.LC_NUMERIC, "C")  # Qt has set the user's, and cf_units fails to load under some of those
    app.setApplicationName("vegaview")
    app.setDesktopFileName("vegaview")
    theme.current().choose(theme_name or SavedLayout().theme)
    app.setWindowIcon(icons.icon("vegaview"))
    sys.setswitchinterval(0.0002)  # the GUI thread gets the interpreter back from a busy worker this soon
    return app


def report_unexpected(window: MainWindow) -> None:
    """Sends errors in slots to the message bar, and to the log if they are our own fault."""

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        window.bench.warned.emit(str(error) if isinstance(error, VegaviewError) else logs.unexpected(error))

    sys.excepthook = hook


def show_window(size: Sequence[int] | None) -> MainWindow:
    """Makes and shows the main window."""
    gc.disable()
    window = MainWindow()
    report_unexpected(window)
    Collector(window)
    if size:
        window.resize(*size)
    window.show()
    window.prepare()
    return window


def _screenshot(window: MainWindow, path: Path, problems: list[str], saved: list[Path]) -> None:
    """Once nothing has been going on for a few turns."""
    quiet = 0

    def look() -> None:
        nonlocal quiet
        quiet = quiet + 1 if window.bench.tasks.idle and window.map.settled else 0
        if quiet < 6:
            return
        timer.stop()
        try:
            problems.extend(filter(None, [window.map.first.message if window.bench.series else ""]))
            if window.bench.rendered or not problems:
                buffer, kind = QBuffer(), "JPG" if path.suffix.lower() in (".jpg", ".jpeg") else "PNG"
                window.grab().save(buffer, kind)
                with whole_file(path) as stream:
                    stream.write(buffer.data().data())
                saved.append(path)
        except FileError as error:
            problems.append(str(error))
        window.close()

    timer = QTimer(window, interval=40)
    timer.timeout.connect(look)
    timer.start()


def run_window(
    paths: Sequence[Path], demo: bool, screenshot: Path | None, size: Sequence[int] | None, theme_name: str | None
) -> int:
    """Runs the window until it is closed, and returns the exit status."""
    if screenshot:
        refuse_input(screenshot, paths)
    app, problems, saved = application(theme_name), list[str](), list[Path]()
    window = show_window(size or ((1366, 768) if screenshot else None))
    if demo:
        window.bench.open_demo()
    if paths:
        window.bench.open(paths, remember=not screenshot)
    if screenshot:
        window.bench.warned.connect(problems.append)
        _screenshot(window, screenshot, problems, saved)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window, window.close))
    window.bench.closed.connect(app.quit)
    app.exec()
    window.bench.close()
    for problem in dict.fromkeys(problems):
        print(f"vegaview: {problem}", file=sys.stderr)
    return int(screenshot is not None and not saved)
