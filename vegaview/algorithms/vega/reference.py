"""The whole retrieval in plain NumPy. It serves tables and single pixels, and is the kernel's yardstick."""

from dataclasses import dataclass

import numpy as np

from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.vega import fvc, screening
from vegaview.algorithms.vega.fapar import Absorption, absorption
from vegaview.algorithms.vega.lai import LeafArea, leaf_area
from vegaview.algorithms.vega.parameters import Parameters


@dataclass(frozen=True)
class Retrieved:
    """Every step's result, also for pixels that the screening rejects."""

    rules: list[screening.Rule]
    flag: np.ndarray
    weights: np.ndarray
    cover: fvc.Cover
    leaves: LeafArea
    absorbed: Absorption

    def product(self, variable: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Value, error and code. Value and error are NaN where the code is not 0."""
        value, error, rules = {
            "FVC": (self.cover.fvc, self.cover.error, self.rules),
            "LAI": (self.leaves.lai, self.leaves.error, self.rules),
            "FAPAR": (self.absorbed.fapar, self.absorbed.error, self.rules + self.absorbed.rules),
        }[variable]
        code = screening.first_code(rules)
        return np.where(code, np.nan, value), np.where(code, np.nan, error), code


def retrieve(
    brdf: Brdf, clumping: np.ndarray | float, models: fvc.Models, p: Parameters, composites: np.ndarray | None = None
) -> Retrieved:
    """Screening, FVC, LAI and FAPAR of N pixels.

    `composites` is (2, 3, N): devegetated and vegetated k0. Pixels where it is NaN get version 2.1.
    """
    brdf = brdf.in_float64()
    rules = screening.rules(brdf, p, None if composites is None else composites[0])
    k = np.concatenate([screening.clip(brdf.k[0], p)[None], brdf.k[1:]])
    weights = fvc.posterior(models, k[0])
    if composites is not None:
        known = ~np.isnan(composites).any(axis=(0, 1))
        weights[:, known] = fvc.posterior(models, *(screening.clip(each[:, known], p) for each in composites))
    cover = fvc.unmix(k[0], brdf.error[0], weights, models)
    leaves = leaf_area(cover.fvc, cover.error, clumping, p)
    return Retrieved(rules, screening.quality_flag(brdf, rules), weights, cover, leaves, absorption(k, brdf.error, p))
