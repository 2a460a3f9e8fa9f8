"""Works a workbench as the window does, and builds small inputs for it."""

import shlex
from datetime import datetime, timedelta

import numpy as np
from builders import MADRID, k012, mixed

from vegaview.base.progress import Progress
from vegaview.export.exporting import export
from vegaview.io.tables.sites import Site
from vegaview.workbench import queries
from vegaview.workbench.explaining import why
from vegaview.workbench.inspection import inspection
from vegaview.workbench.workbench import Workbench

SITE = Site("Madrid", *MADRID)
SEASON = [datetime(2020, 1, 15) + timedelta(45 * n) for n in range(7)]


class Bench(Workbench):
    def __init__(self):
        super().__init__()
        self.warnings = []
        self.warned.connect(self.warnings.append)

    def load(self, *paths):
        self.open(paths)
        self.tasks.wait()

    def do(self, *changes):
        for edit in changes:
            self.apply(edit)
        self.tasks.wait()

    def run(self, name=""):
        """Returns the recipe of the run's LAI."""
        self.runs.start(name)
        self.tasks.wait()
        return self.document.view.first.series

    def named(self, product, *words):
        return self.catalogue.choose(product, words).ref

    def on_the_map(self):
        scene = self.store.scene(self.frame)
        return scene.pixels(self.shown[0].style.layer, scene.grid.whole).value

    def at(self, site=SITE):
        scene = self.store.scene(self.frame)
        return self.on_the_map()[scene.grid.pixel_at(site.lon, site.lat)]

    def measured(self, region):
        return queries.statistics(self, region)(Progress())[0]

    def profiled(self):
        traces, problems = [], []
        list(queries.profiles(self).fill(traces, problems))
        assert not problems
        return [[point.value for point in trace.points] for trace in traces]

    def exported(self, path, period=None):
        export(queries.export_of(self, period), path, Progress())
        return path

    def clicked(self, site=SITE):
        found = inspection(self, site)(Progress())
        return found, why(self.document, self.catalogue, self.shown[0], site, found.request)

    def explained_lai(self, site=SITE):
        return float(self.clicked(site)[1].explanation.result.estimates["LAI"].value[0])

    def command(self, output):
        return [output if word == "OUT" else word for word in shlex.split(self.runs.command()(Progress()))[1:]]


def season(folder, top=0.8, **more):
    """Seven dates over nine months, whose cover rises to `top` and falls, and grows from west to east."""
    for n, day in enumerate(SEASON):
        cover = top * (0.2 + 0.8 * np.sin(np.pi * n / 6)) * np.tile(np.linspace(0.7, 1, 10), (10, 1))
        k012(folder, mixed(cover, **more), time=day)
    return folder
