"""2,000 seeded random actions in the real window: python packaging/run.py test -m soak -s"""

import gc
import random
import threading

import psutil
import pytest
from driver import LEFT, PLAIN
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtWidgets import QApplication, QDialog

from vegaview.base import allocator
from vegaview.base.progress import Progress
from vegaview.demo.year import make_demo
from vegaview.gui.shell.app import Collector
from vegaview.processing.derived import computed
from vegaview.workbench import edits

ACTIONS = 2000


def actions(app, sources, rng):
    window = app.window

    def anywhere():
        return QPoint(rng.randrange(app.canvas.width()), rng.randrange(app.canvas.height()))

    def command(*names):
        return lambda: window.commands[rng.choice(names)].trigger()

    def choose(choice):
        if choice.count():
            choice.activated.emit(rng.randrange(choice.count()))

    def close():
        app.answers[:] = [True]
        window.commands["close"].trigger()
        app.bench.open([sources[0]])

    def box():
        window.commands["box"].trigger()
        app.drag(start := anywhere(), start + QPoint(rng.randrange(10, 90), rng.randrange(10, 90)))
        window.commands["pick"].trigger()

    def line():
        window.commands["line"].trigger()
        app.drag(anywhere(), anywhere())
        window.commands["pick"].trigger()

    def series():
        if app.bench.catalogue.series:
            app.bench.show(rng.choice(app.bench.listed).ref)

    def parameter():
        rng.choice(list(window.bring(window.reprocess).method.editor.rows.values())).slider.setValue(
            rng.randrange(1000)
        )

    return [
        (3, lambda: app.bench.open([rng.choice(sources)])),
        (12, lambda: app.wheel(anywhere(), rng.randint(-4, 5))),
        (8, lambda: app.drag(anywhere(), anywhere())),
        (8, lambda: app.qtbot.mouseMove(app.canvas, anywhere())),
        (
            10,
            lambda: app.qtbot.mouseClick(
                app.canvas, LEFT, rng.choice([PLAIN, Qt.KeyboardModifier.ShiftModifier]), anywhere()
            ),
        ),
        (14, command("next", "previous", "next", "first", "last", "play")),
        (8, command("fit", "fit", "stretch", "compare", "shift", "graticule", "unpin", "refresh")),
        (6, series),
        (
            8,
            lambda: choose(
                rng.choice(
                    [
                        window.toolbar.layer,
                        window.display.projection,
                        window.display.uncertainty,
                        window.comparison.content.mode,
                    ]
                )
            ),
        ),
        (
            3,
            lambda: app.bench.apply(
                edits.filter_by(rng.choice(["", "", "land and error < 0.3", "snow", "nonsense ("]))
            ),
        ),
        (4, lambda: window.tabs.setCurrentIndex(rng.randrange(4))),
        (4, box),
        (3, line),
        (1, command("bands")),
        (2, lambda: app.bench.apply(edits.remove_transect())),
        (3, parameter),
        (3, command("cancel")),
        (6, command("undo", "undo", "redo")),
        (1, command("metadata")),
        (1, lambda: window.resize(rng.randrange(1100, 1700), rng.randrange(650, 1000))),
        (1, close),
    ]


@pytest.mark.soak
@pytest.mark.timeout(1800)
def test_soak(app, data, tmp_path):
    rng, process, memory = random.Random(1), psutil.Process(), []
    sources = [make_demo(Progress(), tmp_path / "demo", coarser=8), data / "lsasaf", data / "brdf", data / "reference"]
    Collector(app.window)
    app.open(sources[0])
    weights, choices = zip(*actions(app, sources, rng), strict=True)
    for done in range(1, ACTIONS + 1):
        rng.choices(choices, weights)[0]()
        app.qtbot.wait(rng.choice([1, 10, 40, 120]))
        if done % 250 == 0:
            for dialog in app.window.findChildren(QDialog):
                dialog.close()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            computed.forget()
            app.bench.store.clear()  # it is bounded by design; what else grows is a leak
            gc.collect()
            allocator.give_back()  # as the window does about once a minute
            memory.append(process.memory_info().rss >> 20)
            print(f"{done} actions: {memory[-1]} MiB, {threading.active_count()} threads")
    assert max(memory[4:]) < max(memory[:4]) + 100 and max(memory) < 1536
