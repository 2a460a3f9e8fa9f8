"""The picture of a pixel that was screened out: its reflectance in each band."""

from collections.abc import Sequence

import numpy as np

from vegaview.algorithms.protocol import Check
from vegaview.base.findings import GREY, PALETTE, Chart, Mark
from vegaview.product import variables

_SNOW = "Snow is bright in red and dark in SWIR. Soil and leaves are the other way round."
_CAPTIONS = {
    variables.SNOW: _SNOW,
    variables.SNOW_TRACES: _SNOW,
    variables.INLAND_WATER: "Water is dark in NIR and SWIR.",
    variables.UNREALISTIC: "Land is never this dark, or this bright, in one of these bands.",
    variables.LARGE_K0_ERROR: "The whiskers are the errors, which are too large to tell soil from leaves.",
}


def screened_chart(
    names: Sequence[str], value: np.ndarray, error: np.ndarray, stop: Check, bare: np.ndarray | None = None
) -> tuple[Chart, ...]:
    """One chart; none where there is no input. `bare` is the reflectance on the least vegetated date."""
    if np.isnan(value).all():
        return ()
    at, gap = np.arange(len(names), dtype=float), np.full(len(names), np.nan)
    marks = [
        Mark("bars", x + np.array([-0.3, 0.3]), np.array([y])) for x, y in zip(at, np.nan_to_num(value), strict=True)
    ]
    whiskers = np.column_stack([value - error, value + error, gap]).ravel()
    marks.append(Mark("line", np.repeat(at, 3), whiskers, "error", GREY, size=8))
    if stop.code == variables.SNOW_TRACES and len(names) == 3:
        level = Mark("dashes", np.array([-0.4, 2.4]), np.full(2, value[0]), "the level of red", PALETTE[5])
        marks.append(level)
    if bare is not None and not np.isnan(bare).any():
        marks.append(Mark("points", at, bare, "least vegetated date", PALETTE[1], size=9))
    caption = _CAPTIONS.get(stop.code, "")
    return (Chart("What the sensor saw", "", "reflectance", marks, ticks=list(names), caption=caption),)
