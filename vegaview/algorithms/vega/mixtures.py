"""Endmembers from samples: Gaussian mixtures by EM, with component counts by BIC."""

import warnings
from dataclasses import dataclass

import numpy as np

from vegaview.algorithms.vega.endmembers import Mixture
from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress

LEAST_SAMPLES = 10
MOST_SAMPLES = 20_000
_PER_COMPONENT = 20


@dataclass(frozen=True)
class Purity:
    """Which spectra count as bare soil and as closed vegetation."""

    soil_ndvi_min: float = 0.05
    soil_ndvi_max: float = 0.35
    soil_swir_ratio: float = 1.05
    soil_nir_min: float = 0.1
    vegetation_ndvi_min: float = 0.91
    vegetation_nir_min: float = 0.25

    def select(self, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Masks of soil and of vegetation among (N, 3) spectra."""
        red, nir, swir = spectra.T
        with np.errstate(invalid="ignore", divide="ignore"):
            ndvi = (nir - red) / (nir + red)
        bare = (ndvi > self.soil_ndvi_min) & (ndvi < self.soil_ndvi_max) & (swir > self.soil_swir_ratio * nir)
        green = (ndvi > self.vegetation_ndvi_min) & (nir > self.vegetation_nir_min) & ~np.isnan(swir)
        return bare & (nir > self.soil_nir_min), green


def fit_mixture(
    samples: np.ndarray, name: str, counts: range, seed: int, progress: Progress | None = None
) -> tuple[Mixture, dict[int, float]]:
    """The mixture of least BIC among the counts, and each count's BIC. Samples are (N, 3)."""
    from sklearn.mixture import GaussianMixture

    if len(samples) < LEAST_SAMPLES:
        raise VegaviewError(f"only {len(samples)} {name} samples were found, and {LEAST_SAMPLES} are needed")
    if len(samples) > MOST_SAMPLES:
        samples = samples[np.random.default_rng(seed).choice(len(samples), MOST_SAMPLES, replace=False)]
    if counts[0] > len(samples) // 2:
        raise VegaviewError(f"{len(samples)} {name} samples are too few for {counts[0]} components")
    fits, samples = {}, samples.astype(float)
    for count in counts:
        if count > counts[0] and count * _PER_COMPONENT > len(samples):
            break
        if progress:
            progress.report((count - counts[0]) / len(counts), f"Fitting {count} {name} components")
        with warnings.catch_warnings(action="ignore"):
            fits[count] = GaussianMixture(count, random_state=seed, max_iter=300).fit(samples)
    scores = {count: float(fit.bic(samples)) for count, fit in fits.items()}
    best = fits[min(scores, key=scores.__getitem__)]
    order = np.argsort(best.means_.sum(axis=1))
    return rounded(Mixture(best.weights_[order], best.means_[order], best.covariances_[order])), scores


def rounded(mixture: Mixture) -> Mixture:
    """The mixture with numbers short enough to read in its file."""
    covariances = (mixture.covariances + mixture.covariances.transpose(0, 2, 1)) / 2
    return Mixture(np.maximum(mixture.weights.round(6), 1e-6), mixture.means.round(6), covariances.round(9))
