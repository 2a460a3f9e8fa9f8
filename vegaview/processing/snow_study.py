"""The manual's Figure 7 on the user's data: FVC on two close dates, for several snow thresholds."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.grid.resample import lookup
from vegaview.processing.derived.live_retrieval import RetrievalRef
from vegaview.processing.request import Request
from vegaview.series.regridding import pixels_on
from vegaview.series.series import Series

THRESHOLDS = (0.5, 0.1, 0.05, 0.0, -0.05)


@dataclass(frozen=True)
class Trial:
    """The FVC of the pixels that one snow threshold leaves on both dates."""

    threshold: float
    first: np.ndarray
    second: np.ndarray
    kept: float
    """Their share of the pixels that the loosest threshold leaves."""

    @property
    def rms(self) -> float:
        """√(mean (first − second)²), as a fraction of cover."""
        return float(np.sqrt(np.mean((self.first - self.second) ** 2))) if self.first.size else np.nan


def two_dates(series: Series, time: datetime) -> Series:
    """The date nearest to `time` and the next one, or the last two."""
    if len(series.frames) < 2:
        raise VegaviewError(f"the snow study needs two dates, and {series.label} has one")
    at = min(series.nearest(time), len(series.frames) - 2)
    return replace(series, frames=series.frames[at : at + 2])


def snow_study(request: Request, pair: Series, view: Grid, progress: Progress) -> list[Trial]:
    """A trial for each of THRESHOLDS, by version 2.1, on the two dates of `pair` and over what a view shows."""
    settings, trials = request.settings.with_algorithm("2.1"), list[Trial]()
    for threshold in THRESHOLDS:
        progress.report(len(trials) / len(THRESHOLDS), "Snow study")
        tried = replace(settings, parameters=replace(settings.vega, snow_threshold=threshold))
        first, second = (f.open() for f in RetrievalRef(pair.ref, tried, request.bands).build(lambda _: pair).frames)
        window = lookup(first.grid, view.cut(view.whole, 4)).window
        if window is None:
            raise VegaviewError("the map shows no pixel of the input")
        step = window.step_for(first.quick_pixels)
        a, b = first.pixels("FVC", window, step), pixels_on(second, "FVC", first.grid, window, step)
        both = a.valid & b.valid
        most = trials[0].first.size if trials else both.sum()
        trials.append(Trial(threshold, a.value[both], b.value[both], both.sum() / max(most, 1)))
    return trials
