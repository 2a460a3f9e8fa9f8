"""Fits the visible and near-infrared albedo to red, NIR and SWIR, and prints the table BROADBAND of conversions.py.

The spectra are PROSAIL's, of random canopies over soil, litter and snow. Direct sunlight weights the broad bands.
"""

import numpy as np

from vegaview.algorithms.optics.prosail import Canopy, Geometry, Soil, simulate
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.algorithms.optics.spectral_tables import WAVELENGTHS, fine_sampling, tables

CASES = 2000


def spectra() -> np.ndarray:
    """Reflectance at every nanometre. A tenth of the cases lie over snow."""
    random = np.random.default_rng(0)

    def between(low: float, high: float) -> np.ndarray:
        return random.uniform(low, high, CASES)

    green = between(20, 70)
    canopy = Canopy(
        layers=between(1.2, 2), chlorophyll=green, carotenoids=green / 4, brown=between(0, 1) ** 3,
        water=between(0.006, 0.025), dry_matter=between(0.003, 0.015), lai=6 * between(0, 1) ** 2,
        leaf_angle=between(40, 70),
    )  # fmt: skip
    soil = Soil(
        brightness=between(0.3, 1.3), pallor=between(-1.5, 1.5), hue=between(-1.5, 1.5), litter=between(0, 0.6),
        moisture=between(0, 1) ** 2, snow=between(0, 1) * (between(0, 1) < 0.1),
    )  # fmt: skip
    return simulate(canopy, soil, Geometry(50, 40, 90)).reflectance


if __name__ == "__main__":
    found = spectra()
    light = np.array([WAVELENGTHS <= 700, WAVELENGTHS > 700]) * tables()["sunlight"]
    broad = found @ light.T / light.sum(axis=1)
    for name in ("seviri", "avhrr", "modis"):
        sampling = fine_sampling(SENSORS[name].red_nir_swir)
        terms = np.column_stack([np.ones(CASES), found[:, sampling.nodes] @ sampling.weights.T])
        weights = np.linalg.lstsq(terms, broad)[0]
        print(name, weights.T.round(4).tolist(), "RMSD", (terms @ weights - broad).std(axis=0).round(4))
