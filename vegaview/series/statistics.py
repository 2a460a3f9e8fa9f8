"""A region's statistics, weighted by the true area of its pixels."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.product.expression import select
from vegaview.product.plausibility import extremes_note
from vegaview.series.regridding import window_in
from vegaview.series.scene import Scene

MOST_PIXELS = 4_000_000


@dataclass(frozen=True)
class Statistics:
    """A layer's statistics over a region, in the layer's unit."""

    pixels: int
    area: float
    """km² of the whole region within the grid."""
    valid_pixels: int
    valid_area: float
    step: int
    """Above 1, only every step-th row and column was read."""
    mean: float = math.nan
    std: float = math.nan
    mean_error: float = math.nan
    percentiles: dict[int, float] = field(default_factory=dict)
    histogram: tuple[np.ndarray, np.ndarray] | None = None
    """km² in each bin, and the bins' edges."""
    flag_shares: dict[str, float] = field(default_factory=dict)
    remark: str = ""
    """Says so where some of the values lie outside their physical range."""


@functools.lru_cache(maxsize=2)
def weights(region: Region, grid: Grid, most: int) -> tuple[Window, int, np.ndarray]:
    """The window to read, its stride, and each pixel's km² (0 outside the region)."""
    window = window_in(grid, region, "this grid")
    step = window.step_for(most)
    cut = grid.cut(window, step)
    area = np.empty((cut.height, cut.width), np.float32)
    for strip in cut.whole.strips(1 << 17):
        part = cut.cut(strip)
        area[strip.slices] = np.where(region.mask(part), np.nan_to_num(part.areas()), 0)
    return window, step, area


def region_statistics(
    scene: Scene, layer: str | None, region: Region, expression: str = "", whole: bool = True
) -> Statistics:
    """The statistics of the pixels in a region, each weighted by its area: mean = Σ area·value / Σ area.

    Without `whole`, only the means are computed, which is enough for a profile.
    """
    window, step, area = weights(region, scene.grid, min(MOST_PIXELS, 16 * scene.quick_pixels))
    pixels = scene.pixels(layer, window, step)
    inside = area > 0 if pixels.inside is None else (area > 0) & pixels.inside
    keep = inside & select(expression, pixels)
    used = keep & pixels.valid
    weight, total = area[used].astype(float), float(area[keep].sum(dtype=float))
    shares = {}
    if whole and pixels.scheme and total:
        shares = {
            f.label: float(area[keep & pixels.flagged(f.key)].sum(dtype=float)) / total for f in pixels.scheme.flags
        }
    counts = (int(inside.sum()), float(area[inside].sum(dtype=float)), int(used.sum()), float(weight.sum()), step)
    if not weight.size or pixels.layer.scheme:
        return Statistics(*counts, flag_shares=shares)
    values, errors = pixels.value[used], pixels.error[used]
    mean, rated = float(np.average(values, weights=weight)), ~np.isnan(errors)
    std = math.sqrt(np.average((values - mean) ** 2, weights=weight))
    mean_error = float(np.average(errors[rated], weights=weight[rated])) if rated.any() else math.nan
    remark = extremes_note(pixels.layer, values.min(), values.max())
    if not whole:
        return Statistics(*counts, mean, std, mean_error, remark=remark)
    ranks = [0, 5, 50, 95, 100]
    found = np.percentile(values, ranks, weights=weight, method="inverted_cdf").tolist()
    margin = 1e-6 * max(abs(mean), 1)  # values that differ only by rounding still need bins
    histogram = np.histogram(values, 40, (found[0] - margin, found[-1] + margin), weights=weight)
    return Statistics(*counts, mean, std, mean_error, dict(zip(ranks, found, strict=True)), histogram, shares, remark)
