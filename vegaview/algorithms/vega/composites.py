"""Version 3.0's composites: k0 at the least and the greatest version 2.1 FVC of a period."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from vegaview.algorithms.vega.parameters import Parameters
from vegaview.base.text import counted
from vegaview.base.times import UNDATED

STATES = ("devegetated", "vegetated")
FACTOR = 10000
LEAST_DATES = 2


class Composites:
    """The composites of `size` pixels, in stored counts, so that they are the same when read back from a file."""

    def __init__(self, size: int) -> None:
        self.k0 = np.zeros((2, 3, size), np.int16)
        self.fvc = np.zeros((2, size), np.int16)
        self.dates = np.zeros(size, np.int16)

    def add(self, at: np.ndarray, k0: np.ndarray, fvc: np.ndarray) -> None:
        """Takes in the pixels `at` of one date, which passed the screening. Of equal FVC, the earlier date stays."""
        counts, first = np.rint(fvc * FACTOR).astype(np.int16), self.dates[at] == 0
        for state, beats in enumerate((np.less, np.greater)):
            better = np.flatnonzero(first | beats(counts, self.fvc[state, at]))
            self.fvc[state, at[better]] = counts[better]
            self.k0[state][:, at[better]] = np.clip(np.rint(k0[:, better] * FACTOR), -32767, 32767)
        self.dates[at] = np.minimum(self.dates[at], 32766) + 1

    def known(self) -> np.ndarray:
        """The positions of the pixels that have enough dates."""
        return np.flatnonzero(self.dates >= LEAST_DATES).astype(np.uint32)

    def spectra(self, at: np.ndarray) -> np.ndarray:
        """The composites of the pixels `at` as (2, 3, N) reflectance; NaN for a pixel without any."""
        spectra = np.ascontiguousarray(self.k0[:, :, at]) / np.float32(FACTOR)
        spectra[:, :, self.dates[at] < LEAST_DATES] = np.nan
        return spectra


def too_short(dates: Sequence[datetime], p: Parameters) -> str:
    """Why these dates do not support version 3.0 by default; empty where they do."""
    real = sorted(set(dates) - {UNDATED})
    span = (real[-1] - real[0]).days if real else 0
    if len(real) >= p.season_dates and span >= p.season_days:
        return ""
    held = f"{len(real)} dates over {counted(span, 'day')}" if len(real) > 1 else "only one date"
    return (
        f"version 3.0 needs {p.season_dates} dates over {p.season_days} days for its composites, "
        f"but the input has {held}"
    )
