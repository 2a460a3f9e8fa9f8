"""The manual's quality control (section 3.5): mean error over a period, and monthly shares of each class."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vegaview.base.progress import Progress
from vegaview.grid import seviri
from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary
from vegaview.grid.resample import lookup
from vegaview.grid.window import Window
from vegaview.processing.derived.period_mean import MeanFrame, MeanScene
from vegaview.product.layers import Pixels
from vegaview.product.variables import QUALITY_CLASSES
from vegaview.series.series import Series

CLASSES = (*QUALITY_CLASSES, "unprocessed")


@dataclass(frozen=True)
class Quality:
    """The result of a quality control."""

    mean: Series
    """Mean value and mean error over the period, as a derived series."""
    step: int
    """Above 1, only every step-th row and column was counted."""
    counts: dict[str, dict[str, np.ndarray]]
    """By region and month (YYYY-MM): land pixels in each of CLASSES, summed over the month's dates."""

    def shares(self) -> list[tuple[str, str, np.ndarray]]:
        """Region, month, and the share of each of CLASSES."""
        return [(r, m, n / n.sum()) for r, months in self.counts.items() for m, n in months.items() if n.sum()]


def _zones(mean: Series, frame: MeanFrame, scene: MeanScene, grid: Grid) -> dict[str, Window]:
    """A whole disk or a mosaic is also counted by the four regions."""
    if region := frame.ref.region:
        return {region.name: grid.whole}
    zones = {mean.region: grid.whole}
    if grid.projection == Geostationary() and (scene.tiled or mean.region == seviri.DISK):
        for name in list(seviri.REGIONS)[:4]:
            left, bottom, right, top = seviri.region_grid(name).bounds
            corners = Grid(grid.projection, left, top, (right - left) / 4000, (top - bottom) / 4000, 4000, 4000)
            if window := lookup(grid, corners).window:
                zones[name] = window
    return zones


def assess(mean: Series, progress: Progress) -> Quality:
    """Counts the quality classes in the one pass that also computes a MeanRef's series."""
    (frame,) = mean.frames
    assert isinstance(frame, MeanFrame)
    scene = frame.open()
    step = scene.grid.whole.step_for(scene.quick_pixels)
    zones = _zones(mean, frame, scene, scene.grid.cut(scene.grid.whole, step))
    counts: dict[str, dict[str, np.ndarray]] = {
        name: defaultdict(lambda: np.zeros(len(CLASSES), int)) for name in zones
    }

    def count(time: datetime, strip: Window, pixels: Pixels, keep: np.ndarray) -> None:
        land = keep & (pixels.flagged("land") if pixels.scheme and pixels.scheme.get("land") else pixels.valid)
        for name, zone in zones.items():
            if shared := zone.overlap(strip):
                at = shared.inside(strip).slices
                counts[name][f"{time:%Y-%m}"] += np.bincount(pixels.quality[at][land[at]], minlength=len(CLASSES))

    with progress.in_charge():
        scene.observe(step, count)
    return Quality(mean, step, {name: dict(months) for name, months in counts.items()})
