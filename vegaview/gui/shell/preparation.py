"""Loads and builds, in the quiet after the first paint, what the first use would otherwise wait for."""

import importlib
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from PySide6.QtCore import QObject, QTimer

from vegaview.algorithms import registry
from vegaview.algorithms.bands import guess_bands
from vegaview.base.folders import remove_dead_scratch
from vegaview.gui.widgets.controls import Lazy

_QT = ("QtCore", "QtGui", "QtWidgets", "QtSvg", "QtOpenGL", "QtOpenGLWidgets", "QtTest")
_SLICE = 0.008
"""Seconds of work after which the window gets a turn."""


def _qt_classes() -> Iterator[object]:
    """PySide makes each class at its first use, and pyqtgraph uses all. That must not happen on two threads at once."""
    for name in _QT:
        module = importlib.import_module(f"PySide6.{name}")
        for each in dir(module):
            yield getattr(module, each)


def _load(modules: Sequence[str]) -> None:
    """What the panels need that is no widget. A failure here comes again, and is told, where the thing is used."""
    for name in modules:
        importlib.import_module(name)
    registry.installed()
    remove_dead_scratch()
    guess_bands([])  # which compiles the patterns of the bands' names


class Preparation(QObject):
    """Works in steps so short that the window stays responsive. Modules are imported on a thread of their own."""

    def __init__(self, parent: QObject, modules: Sequence[str], panels: Sequence[Lazy[Any]]) -> None:
        super().__init__(parent)
        self._steps = self._work(modules, panels)
        self._timer = QTimer(self, interval=5)
        self._timer.timeout.connect(self._go_on)
        self._timer.start()

    @property
    def done(self) -> bool:
        """Whether everything is ready."""
        return not self._timer.isActive()

    def _go_on(self) -> None:
        end = time.perf_counter() + _SLICE
        for step in self._steps:
            if step is self or time.perf_counter() > end:
                return
        self._timer.stop()

    def _work(self, modules: Sequence[str], panels: Sequence[Lazy[Any]]) -> Iterator[object]:
        """Yields after each step; and yields itself where the window should have a turn in any case."""
        yield from _qt_classes()
        pool = ThreadPoolExecutor(1, "imports")
        loading = pool.submit(_load, modules)
        pool.shutdown(wait=False)
        while not loading.done():
            yield self
        for panel in panels:
            while panel.make_part():
                yield self
            content = panel.content
            yield self
            for _ in getattr(content, "warm_up", tuple)():
                yield self
            content.ensurePolished()
            yield self
            content.grab()
            yield self
