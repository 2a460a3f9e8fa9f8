"""The real window on full disks. Each measurement is a process of its own."""

import functools
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

from benchmarks.common import Disks, process, report, timed

_BARE = """
from PySide6.QtWidgets import QApplication
import os, pyqtgraph
app = QApplication([]); window = pyqtgraph.PlotWidget(); window.resize(1500, 900); window.show(); app.processEvents()
os._exit(0)
"""
_OURS = """
import os
from PySide6.QtWidgets import QApplication
QApplication.exec = lambda *_: (QApplication.processEvents(), os._exit(0))
from vegaview.cli.main import main
main()
"""


def start(disks: Disks) -> None:
    starts = [functools.partial(subprocess.run, [sys.executable, "-c", code], check=True) for code in (_BARE, _OURS)]
    runs = [[timed(each, 1) for each in starts] for _ in range(9)]
    bare, ours = map(statistics.median, zip(*runs, strict=True))
    report(
        "The window on screen",
        f"{ours:.2f} s, {ours / bare:.2f} × a bare window ({bare:.2f} s)",
        "1.3 ×",
        ours <= 1.3 * bare,
    )


def frames(disks: Disks) -> None:
    found = json.loads(process("benchmarks.window", "frames", disks.archive([disks.lai], 365), disks.lai)[2])
    for name in ("pan", "zoom", "step"):
        ours, given, kept = (1000 * found[key] for key in (name, f"{name} given", f"{name} kept"))
        against = f"{given / ours:.0f} × ImageItem given the array ({given:.0f} ms)"
        report(f"A frame of {name}", f"{ours:.1f} ms, {against}", "10 ×", given / ours >= 10)
        if name != "step":
            against = f"{kept / ours:.1f} × ImageItem moving its coloured copy ({kept:.0f} ms)"
            report("The same frame", against, "10 ×", kept / ours >= 10)
            for when in ("from rest", "in a run of moves"):
                sharp = 1000 * found[f"{name} sharp {when}"]
                report(f"The sharp picture after a {name}, {when}", f"{sharp:.1f} ms", "16 ms", sharp <= 16)


def six_views(disks: Disks) -> None:
    archive = disks.archive(sorted(disks.products.iterdir()), 365)
    for name, (rate, gap) in json.loads(process("benchmarks.window", "six_views", archive)[2]).items():
        value = f"{rate:.1f} dates a second at most, none longer than {1000 * gap:.0f} ms"
        report(f"Six full disks playing, {name}", value, "10 a second", rate >= 10)


def stalls(disks: Disks) -> None:
    found = json.loads(process("benchmarks.window", "stalls", disks.archive([disks.lai], 365), disks.brdf)[2])
    for name, seconds in found.items():
        report(f"Longest stall while {name}", f"{1000 * seconds:.0f} ms", "50 ms", seconds < 0.05)


def viewing_memory(disks: Disks) -> None:
    small, large = (
        process("benchmarks.window", "browse", disks.archive([disks.lai], count))[1] for count in (365, 3650)
    )
    report(
        "Memory of the window",
        f"{small:.0f} MiB with 365 dates, {large:.0f} with 3,650",
        "flat, 1.5 GiB",
        large < min(1536, 1.1 * small),
    )


class _Driver:
    def __init__(self) -> None:
        from vegaview.base import allocator
        from vegaview.gui.shell import app

        allocator.reuse_large_blocks()  # as the command does
        self.app, self.window = app.application(), app.show_window((1920, 1080))
        self.bench = self.window.bench
        sys.excepthook = sys.__excepthook__  # a failure must show here, and not in the window

    def wait(self, until: Callable[[], bool]) -> None:
        from PySide6.QtCore import QEventLoop

        while not until():
            self.app.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

    def settle(self) -> None:
        for _ in range(2):
            rest = time.perf_counter() + 0.3
            self.wait(lambda: time.perf_counter() > rest and self.bench.tasks.idle and self.window.map.settled)  # noqa: B023

    def open(self, path: str) -> None:
        self.window.bench.open([Path(path)], remember=False)
        self.settle()

    def pick(self, lon: float) -> None:
        from vegaview.io.tables.sites import Site
        from vegaview.workbench import edits

        self.bench.apply(edits.pick(Site("a", lon, 0.5)))
        self.settle()


def _frames(archive: str, lai: str) -> dict[str, float]:
    from dataclasses import replace

    import h5py
    import pyqtgraph as pg
    from PySide6.QtCore import QSignalBlocker

    from vegaview.render.colours import colour_map

    driver = _Driver()
    driver.open(archive)
    bench, area, canvas, found = driver.bench, driver.window.map, driver.window.map.first, {}

    def pan(n: int) -> None:
        camera = bench.document.view.camera
        canvas.look_through(replace(camera, x=camera.x + (-1) ** n * 1e5 + n))

    moves: dict[str, Callable[[int], Any]] = {
        "pan": pan,
        "zoom": lambda n: canvas.zoom(1.25 if n % 8 < 4 else 0.801),  # never the same view twice
        "step": lambda n: bench.step(1),
    }
    painted, paint = [None], canvas._paint
    canvas._paint = lambda *given: (paint(*given), painted.append(canvas.shown[0]))

    def until_sharp(move: Callable[[int], Any], n: int) -> float:
        begun, before = time.perf_counter(), canvas.shown[0]
        move(n)
        driver.wait(lambda: area.settled and painted[-1] is not before)
        del painted[:-1]
        return time.perf_counter() - begun

    def until_moved(move: Callable[[int], Any], n: int) -> float:
        """The old picture at the new camera, which is what shows while the sharp one is late."""
        with QSignalBlocker(canvas):
            return timed(lambda: (move(n), canvas.repaint()), 1)

    def from_rest(measure: Callable[..., float], move: Callable[[int], Any], first: int) -> float:
        seconds = []
        for n in range(first, first + 16):
            driver.settle()
            del painted[:-1]
            seconds.append(measure(move, n))
        return statistics.median(seconds)

    for name, move in moves.items():
        found[name] = from_rest(until_sharp if name == "step" else until_moved, move, 0)
        if name != "step":
            found[f"{name} sharp from rest"] = from_rest(until_sharp, move, 16)
            found[f"{name} sharp in a run of moves"] = statistics.median(until_sharp(move, n) for n in range(32, 80))
    size = canvas.size()
    driver.window.hide()
    with h5py.File(lai) as file:
        values = file["LAI"][...]
    peer, item = (
        pg.PlotWidget(),
        pg.ImageItem(values, axisOrder="row-major", levels=(0, 7000), lut=colour_map("vegetation")[::4]),
    )
    peer.addItem(item)
    peer.setAspectLocked()
    peer.resize(size)
    peer.show()
    driver.settle()
    box, signs = peer.plotItem.vb, iter([1, -1] * 100)
    theirs = {
        "pan": lambda: box.translateBy(x=30 * next(signs)),
        "zoom": lambda: box.scaleBy([1.25 ** next(signs)] * 2),
        "step": lambda: None,
    }
    for name, act in theirs.items():
        for kind, give in (("given", lambda: item.setImage(values, autoLevels=False)), ("kept", lambda: None)):
            seconds = []
            for _ in range(7):
                driver.settle()
                seconds.append(timed(lambda: (act(), give(), peer.viewport().repaint()), 1))  # noqa: B023
            found[f"{name} {kind}"] = statistics.median(seconds)
    driver.window.close()
    return found


def _six_views(archive: str) -> dict[str, tuple[float, float]]:
    """At the fastest speed: the dates a second that all six maps painted, each for the first time, and the longest."""
    driver, found = _Driver(), {}
    driver.open(archive)
    window, bench = driver.window, driver.bench
    window.timeline.speed.show_value(25)
    for name, command in (("three products and their errors", "figure_3"), ("six dates", "several_dates")):
        window.commands["first"].trigger()
        window.commands[command].trigger()
        driver.settle()
        bench.store.clear()
        canvases = window.map.canvases
        assert len(canvases) == 6
        painted: list[dict[object, float]] = [{} for _ in canvases]
        for canvas, seen in zip(canvases, painted, strict=True):
            canvas._paint = functools.partial(_noting, canvas, seen)
        window.commands["play"].trigger()
        driver.wait(lambda: min(map(len, painted)) > 50)  # noqa: B023
        window.commands["play"].trigger()
        moments = [max(each) for each in zip(*(seen.values() for seen in painted), strict=False)]
        found[name] = (len(moments) - 1) / (moments[-1] - moments[0]), max(b - a for a, b in pairwise(moments))
    window.close()
    return found


def _noting(canvas: Any, seen: dict[object, float], *given: Any) -> None:
    type(canvas)._paint(canvas, *given)
    seen.setdefault(canvas.shown[0].pictures[-1].time, time.perf_counter())


def _stalls(archive: str, brdf: str) -> dict[str, float]:
    """The longest gap between the ticks of a 1 ms timer, from the first paint on."""
    from PySide6.QtCore import Qt, QTimer

    from vegaview.gui.shell.preparation import Preparation

    driver, ticks, found = _Driver(), list[float](), {}
    timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start()
    preparation = driver.window.findChildren(Preparation)[0]
    driver.window.repaint()
    work: dict[str, Callable[[], Any]] = {
        "starting": lambda: driver.wait(lambda: preparation.done),
        "loading": lambda: (driver.open(archive), [(driver.bench.step(7), driver.settle()) for _ in range(3)]),
        "profiling": lambda: [driver.pick(lon) for lon in (22, 25)],
        "retrieving": lambda: (driver.open(brdf), driver.window.commands["run"].trigger(), driver.settle()),
    }
    for name, act in work.items():
        ticks[:] = [time.perf_counter()]
        act()
        found[name] = max(b - a for a, b in pairwise([*ticks, time.perf_counter()]))
    assert driver.bench.document.runs
    driver.bench.clear()
    driver.window.close()
    return found


def _browse(archive: str) -> None:
    driver = _Driver()
    driver.open(archive)
    driver.pick(22)
    for _ in range(25):
        driver.bench.step(11)
        driver.wait(lambda: driver.window.map.settled)
    driver.settle()
    driver.window.close()


if __name__ == "__main__":
    print(json.dumps(globals()[f"_{sys.argv[1]}"](*sys.argv[2:])))
