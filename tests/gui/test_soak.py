"""2,000 seeded random actions in the real window: python packaging/run.py test -m soak -s"""

import gc
import random
import threading

import psutil
import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication
from random_user import RandomUser

from vegaview.base import allocator
from vegaview.base.progress import Progress
from vegaview.demo.year import make_demo
from vegaview.gui.shell import theme
from vegaview.gui.shell.app import Collector
from vegaview.processing.derived import computed

ACTIONS = 2000


@pytest.mark.soak
@pytest.mark.timeout(1800)
def test_soak(app, data, tmp_path):
    rng, process, memory = random.Random(1), psutil.Process(), []
    sources = [make_demo(Progress(), tmp_path / "demo", coarser=8), data / "lsasaf", data / "brdf", data / "reference"]
    Collector(app.window)
    app.open(sources[0])
    user = RandomUser(app, sources, rng)
    choices, weights = zip(*user.habits().items(), strict=True)
    for done in range(1, ACTIONS + 1):
        rng.choices(choices, weights)[0]()
        app.qtbot.wait(rng.choice([1, 10, 40, 120]))
        if done % 10 == 0:
            user.close_dialogs()
        if done % 250 == 0:
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            computed.forget()
            app.bench.store.clear()  # it is bounded by design; what else grows is a leak
            gc.collect()
            allocator.give_back()  # as the window does about once a minute
            memory.append(process.memory_info().rss >> 20)
            print(f"{done} actions: {memory[-1]} MiB, {threading.active_count()} threads")
    theme.current().choose("system")
    assert max(memory[4:]) < max(memory[:4]) + 100 and max(memory) < 1536
