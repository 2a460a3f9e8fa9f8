"""FAPAR from reflectance in the optimal geometry (the manual's Eq. 12 to 18)."""

from typing import NamedTuple

import numpy as np

from vegaview.algorithms.brdf import SWIR
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.algorithms.vega.screening import Rule, above, below
from vegaview.product import variables


class Absorption(NamedTuple):
    """FAPAR, a fraction, with the steps that lead to it."""

    fapar: np.ndarray
    optimal: np.ndarray
    """Ropt in red and NIR, (2, N)."""
    terms: np.ndarray
    """What the errors of k0, k1 and k2 each add to the error of FAPAR, (3, N). They add linearly."""
    rules: list[Rule]

    @property
    def error(self) -> np.ndarray:
        """The whole error of FAPAR."""
        return self.terms.sum(axis=0)


def absorption(k: np.ndarray, error: np.ndarray, p: Parameters) -> Absorption:
    """FAPAR from Roujean's kernel weights in reflectance, laid out as in Brdf and with k0 clipped (Eq. 12 to 18).

    Ropt = k0 + f1·k1 + f2·k2 is the reflectance in the optimal geometry, in red and NIR.
    RDVI = (Ropt_NIR − Ropt_red) / √(Ropt_NIR + Ropt_red) is the renormalised difference vegetation index.
    FAPAR = slope·RDVI + offset, and its error is that of Ropt times the derivative, summed over both bands.
    """
    geometry = np.array([1, p.f1_optimal, p.f2_optimal])[:, None, None]
    red, nir = optimal = (geometry * k[:, :SWIR]).sum(axis=0)
    parts = np.abs(geometry) * error[:, :SWIR]
    worst, worst_k2, total = parts.sum(axis=0).max(axis=0), error[2, :SWIR].max(axis=0), red + nir
    with np.errstate(invalid="ignore", divide="ignore"):
        fapar = p.fapar_slope * (nir - red) / np.sqrt(total) + p.fapar_offset
        sensitivity = np.abs(1 / np.sqrt(total) + 0.5 * (nir - red) / total**1.5)
        terms = p.fapar_slope * sensitivity * parts.sum(axis=1)
    rules = [
        Rule(
            "FAPAR: no k1 or k2", np.isnan(total + worst), "k1, k2 or their errors are missing", code=variables.MISSING
        ),
        Rule(
            "FAPAR: large BRDF errors",
            above(worst_k2, p.max_k2_error) | above(worst, p.max_ropt_error),
            "Err(k2) {} > {} or Err(Ropt) {} > {}",
            (worst_k2, p.max_k2_error, worst, p.max_ropt_error),
            variables.LARGE_BRDF_ERROR,
        ),
        Rule(
            "FAPAR: unrealistic Ropt",
            below(nir, p.min_ropt_nir) | below(total, p.min_ropt_sum),
            "NIR {} < {} or red + NIR {} < {}",
            (nir, p.min_ropt_nir, total, p.min_ropt_sum),
            variables.UNREALISTIC,
        ),
        Rule("FAPAR above 1", above(fapar, 1), "FAPAR {} > 1", (fapar,), variables.ABOVE_ONE),
    ]
    return Absorption(np.clip(fapar, 0, 1), optimal, terms, rules)
