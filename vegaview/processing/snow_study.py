"""The manual's Figure 7 on the user's data: FVC on two close dates, for several snow thresholds."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.processing.preview import Previewer
from vegaview.processing.request import Request
from vegaview.series.series import Series

THRESHOLDS = (0.5, 0.1, 0.05, 0.0, -0.05)


@dataclass(frozen=True)
class Trial:
    threshold: float
    first: np.ndarray
    second: np.ndarray
    kept: float
    """The share of the pixels that the loosest threshold leaves on both dates."""

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean((self.first - self.second) ** 2))) if self.first.size else np.nan


def snow_study(request: Request, series: Series, time: datetime, view: Grid, progress: Progress) -> list[Trial]:
    """By version 2.1, on the date nearest to `time` and the next one, over what the view shows."""
    if len(series.frames) < 2:
        raise VegaviewError(f"the snow study needs two dates, and {series.label} has one")
    at = min(series.nearest(time), len(series.frames) - 2)
    previewers, trials = {date: Previewer() for date in series.times[at : at + 2]}, list[Trial]()
    for threshold in THRESHOLDS:
        progress.report(len(trials) / len(THRESHOLDS), "Snow study")
        values = replace(request.settings.parameters, snow_threshold=threshold)
        asked = replace(request, settings=replace(request.settings, parameters=values, algorithm="2.1"))
        scenes = [each.run(asked, series, date, view, progress.part(0, 0)) for date, each in previewers.items()]
        if not scenes[0].grid.matches(scenes[1].grid):
            raise VegaviewError("the two dates are on different grids")
        a, b = (scene.pixels("FVC", scene.grid.whole) for scene in scenes)
        both = a.valid & b.valid
        trials.append(
            Trial(
                threshold,
                a.value[both],
                b.value[both],
                both.sum() / max(trials[0].first.size if trials else both.sum(), 1),
            )
        )
    return trials
