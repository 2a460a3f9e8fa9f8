"""LAI from FVC and clumping (the manual's Eq. 9 to 11)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vegaview.algorithms.vega.parameters import Parameters
from vegaview.product.landcover import UNKNOWN, Cover


class LeafArea(NamedTuple):
    """LAI and the three terms of its error, in m²/m². The terms add in quadrature."""

    lai: np.ndarray
    from_fvc: np.ndarray
    from_a1: np.ndarray
    from_a0: np.ndarray

    @property
    def error(self) -> np.ndarray:
        """The whole error of LAI."""
        return np.sqrt(self.from_fvc**2 + self.from_a1**2 + self.from_a0**2)


def leaf_area(fvc: np.ndarray, fvc_error: np.ndarray, clumping: np.ndarray | float, p: Parameters) -> LeafArea:
    """LAI in m²/m² from FVC (a fraction) and the clumping index Ω, by the manual's Eq. 9 to 11.

    LAI = min(−ln(1 − FVC/a0) / a1, lai_max), with a1 = 0.5·b·Ω
    Err(LAI)² = (Err(FVC) / g)² + (LAI·Err(a1) / a1)² + (FVC·Err(a0) / (a0·g))², with g = a1·(a0 − FVC)
    """
    a1 = 0.5 * p.b * clumping  # Eq. 11 is printed without the 0.5, which Eq. 9 and 10 need
    lai = np.minimum(-np.log(1 - fvc / p.a0) / a1, p.lai_max) + 0.0
    gap = a1 * (p.a0 - fvc)
    return LeafArea(lai, fvc_error / gap, lai * p.a1_error / a1, fvc * p.a0_error / (p.a0 * gap))


def clumping_of(cover: Cover, p: Parameters) -> float:
    """The clumping index Ω (no unit) of a land cover, unless one index is set for everywhere."""
    return getattr(p, f"clumping_{cover.group}") if p.clumping is None else p.clumping


def clumping_table(legend: Mapping[int, Cover], p: Parameters) -> np.ndarray:
    """Ω for each of the 256 class numbers."""
    table = np.full(256, clumping_of(UNKNOWN, p))
    table[list(legend)] = [clumping_of(cover, p) for cover in legend.values()]
    return table
