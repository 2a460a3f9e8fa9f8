"""The manual's quality control (section 3.5): mean error over a period, and monthly shares of each class."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid import seviri
from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary
from vegaview.grid.regions import Region
from vegaview.grid.resample import lookup
from vegaview.grid.window import Window
from vegaview.product.expression import select
from vegaview.product.layers import Layer
from vegaview.product.variables import QUALITY_CLASSES, VARIABLES
from vegaview.series.agreement import resampled
from vegaview.series.scene import ArrayScene, Scene
from vegaview.series.series import Series
from vegaview.series.visiting import visit

CLASSES = (*QUALITY_CLASSES, "unprocessed")


@dataclass(frozen=True)
class Quality:
    series: Series
    scene: ArrayScene
    """Mean value and mean error over the period."""
    counts: dict[str, dict[str, np.ndarray]]
    """By region and month (YYYY-MM): land pixels in each of CLASSES, summed over the month's dates."""
    problems: list[FileError]

    def shares(self) -> list[tuple[str, str, np.ndarray]]:
        return [(r, m, n / n.sum()) for r, months in self.counts.items() for m, n in months.items() if n.sum()]


def _zones(series: Series, scene: Scene, grid: Grid, region: Region | None) -> dict[str, Window]:
    """A whole disk or a mosaic is also counted by the four regions."""
    zones = {region.name if region else series.region: grid.whole}
    if not region and grid.projection == Geostationary() and (scene.layout or series.region == seviri.DISK):
        for name in list(seviri.REGIONS)[:4]:
            left, bottom, right, top = seviri.region_grid(name).bounds
            corners = Grid(grid.projection, left, top, (right - left) / 4000, (top - bottom) / 4000, 4000, 4000)
            if window := lookup(grid, corners).window:
                zones[name] = window
    return zones


def assess(series: Series, region: Region | None, expression: str, progress: Progress) -> Quality:
    if series.product not in VARIABLES or not series.frames:
        raise VegaviewError(f"quality classes need dates of FVC, LAI or FAPAR, and {series.label} has none")
    with max(series.frames, key=lambda frame: len(frame.parts)).open() as first:
        if "error" not in first.roles():
            raise VegaviewError(f"{series.label} has no error layer, which the quality classes are made from")
        window = region.window(first.grid) if region else first.grid.whole
        if window is None:
            raise VegaviewError(f"{region.name if region else ''} holds no pixel of {series.label}")
        home, step = first.grid, window.step_for(16_000_000)
        grid = home.cut(window, step)
        zones = _zones(series, first, grid, region)
    sums, number = np.zeros((2, grid.height, grid.width), np.float32), np.zeros((grid.height, grid.width), np.uint16)
    masks = {strip: region.mask(grid.cut(strip)) if region else True for strip in grid.whole.strips()}
    counts: dict[str, dict[str, np.ndarray]] = {
        name: defaultdict(lambda: np.zeros(len(CLASSES), int)) for name in zones
    }

    def add(scene: Scene) -> None:
        for strip, mask in masks.items():
            progress.check()
            source = Window(window.row + strip.row * step, window.col, (strip.height - 1) * step + 1, window.width)
            same = scene.grid.matches(home)
            pixels = scene.pixels(None, source, step) if same else resampled(scene, None, grid.cut(strip))
            if pixels is None:
                continue
            keep = select(expression, pixels) & mask
            rated = keep & ~np.isnan(pixels.error)
            for total, values in zip(sums, (pixels.value, pixels.error), strict=True):
                total[strip.slices][rated] += values[rated]
            number[strip.slices] += rated
            land = keep & (pixels.flagged("land") if pixels.scheme and pixels.scheme.get("land") else pixels.valid)
            for name, zone in zones.items():
                if shared := zone.overlap(strip):
                    at = shared.inside(strip).slices
                    counts[name][f"{scene.time:%Y-%m}"] += np.bincount(
                        pixels.quality[at][land[at]], minlength=len(CLASSES)
                    )

    problems = []
    for done, (_, result) in enumerate(visit(series.frames, add, threads=1), 1):
        progress.report(done / len(series.frames), f"Quality of {series.product}")
        if isinstance(result, FileError):
            problems.append(result)
    with np.errstate(invalid="ignore"):
        sums /= number
    name, units, single = series.product, VARIABLES[series.product].units, np.dtype(np.float32)
    layers = (
        Layer(name, single, units=units, variable=name, error=f"{name}_err"),
        Layer(f"{name}_err", single, units=units),
    )
    scene = ArrayScene(grid, series.times[0], list(zip(layers, sums, strict=True)), series.simulated)
    return Quality(series, scene, {name: dict(months) for name, months in counts.items()}, problems)
