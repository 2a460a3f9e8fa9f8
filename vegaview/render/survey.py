"""How many pixels of a whole scene have each flag."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from vegaview.base.progress import Progress
from vegaview.series.scene import Scene


@dataclass(frozen=True)
class Survey:
    """How many pixels have each flag, by its key."""

    flags: dict[str, int]
    step: int
    """Above 1, the counts are estimated from every step-th row and column."""


def survey(scene: Scene, layer: str | None, progress: Progress) -> Survey:
    """Counts the flags of a layer over the whole scene."""
    whole, flag, counts = scene.grid.whole, scene.roles(layer)["flag"].name, Counter[str]()
    step = (
        1
        if whole.size <= scene.quick_pixels
        else 1 << (whole.step_for(min(2_000_000, scene.quick_pixels)) - 1).bit_length()
    )
    for strip in whole.strips(1 << 19) if step == 1 else [whole]:
        progress.check()
        pixels = scene.pixels(flag, strip, step)
        for each in pixels.scheme.flags if pixels.scheme else ():
            counts[each.key] += int(np.count_nonzero(pixels.flagged(each.key))) * step**2
    return Survey(dict(counts), step)
