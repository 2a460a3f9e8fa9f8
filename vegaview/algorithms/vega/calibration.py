"""Endmembers that reproduce an official FVC product from its BRDF inputs."""

from dataclasses import dataclass

import numpy as np

from vegaview.algorithms.vega.endmembers import Endmembers, Mixture
from vegaview.algorithms.vega.engine import Engine
from vegaview.algorithms.vega.mixtures import fit_mixture, rounded
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress

LEAST_PIXELS = 200
_FITTED = 4000


@dataclass(frozen=True)
class Pairs:
    """N pixels: k0 (3, N), the official FVC, and the composites (2, 3, N) if version 3.0 is to be matched."""

    k0: np.ndarray
    fvc: np.ndarray
    composites: np.ndarray | None = None

    def take(self, which: np.ndarray) -> "Pairs":
        """Some of the pixels."""
        return Pairs(
            self.k0[:, which], self.fvc[which], None if self.composites is None else self.composites[..., which]
        )

    def misfit(self, endmembers: Endmembers, p: Parameters) -> np.ndarray:
        """Our FVC with these endmembers, less the official one."""
        engine = Engine(endmembers, p)
        weights = None if self.composites is None else engine.weights(self.composites)
        return engine.cover(self.k0, np.zeros_like(self.k0), weights)[0, : len(self.fvc)] - self.fvc


def extremes(pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """The spectra (N, 3) with the least and the most official cover."""
    order, count = np.argsort(pairs.fvc, kind="stable"), max(len(pairs.fvc) // 12, 20)
    return pairs.k0.T[order[: max(count, int((pairs.fvc < 0.05).sum()))]], pairs.k0.T[order[-count:]]


def calibrate(
    pairs: Pairs, counts: tuple[range, range], seed: int, p: Parameters, progress: Progress
) -> tuple[Endmembers, list[dict[int, float]]]:
    """Fits endmembers that minimise Σ (our FVC − official FVC)², and gives the BIC of each count of components.

    EM on the barest and the greenest pixels gives a start; least squares then moves means, weights and sigma.
    """
    from scipy.optimize import least_squares

    if len(pairs.fvc) < LEAST_PIXELS or np.ptp(pairs.fvc) < 0.3:
        raise VegaviewError(
            f"calibration needs {LEAST_PIXELS} pixels with both inputs and FVC, from sparse to dense cover"
        )
    bare, green = extremes(pairs)
    soil, soil_scores = fit_mixture(bare, "soil", counts[0], seed, progress.part(0, 0.15))
    vegetation, vegetation_scores = fit_mixture(green, "vegetation", counts[1], seed, progress.part(0.15, 0.3))
    fitted = pairs.take(np.random.default_rng(seed).permutation(len(pairs.fvc))[:_FITTED])
    means, weights = np.vstack([soil.means, vegetation.means]), np.append(soil.weights, vegetation.weights)
    start = np.concatenate([means.ravel(), np.log(weights) / 20, [np.log(0.03) / 20]])  # all of a size
    split, rounds = len(soil), 30
    calls = iter(range(10**9))

    def build(x: np.ndarray) -> Endmembers:
        mean, weight = np.clip(x[: means.size].reshape(-1, 3), 0, 1), np.exp(20 * x[means.size : -1])
        parts = ((slice(split), soil), (slice(split, None), vegetation))
        both = [Mixture(weight[at] / weight[at].sum(), mean[at], first.covariances) for at, first in parts]
        return Endmembers(both[0], both[1], float(np.clip(np.exp(20 * x[-1]), 0.003, 0.3)))

    def residuals(x: np.ndarray) -> np.ndarray:
        progress.report(0.3 + 0.7 * min(next(calls) / (rounds * len(start)), 1), "Calibrating")
        try:
            misfit = fitted.misfit(build(x), p)
        except VegaviewError:  # a trial step made two endmembers alike
            misfit = np.ones(len(fitted.fvc))
        return np.append(misfit, 0.5 * (x - start))  # a weak pull to the start holds what the data leave free

    def jacobian(x: np.ndarray) -> np.ndarray:
        here, step = residuals(x), 2e-4  # well above the kernel's float32 rounding
        return np.column_stack([(residuals(x + step * unit) - here) / step for unit in np.eye(len(x))])

    best = build(least_squares(residuals, start, jacobian, max_nfev=rounds, ftol=1e-3, x_scale=0.05).x)
    return Endmembers(rounded(best.soil), rounded(best.vegetation), round(best.sigma, 5)), [
        soil_scores,
        vegetation_scores,
    ]
