"""The priors of the two-stream inversion, and its posterior for pairs of albedos."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vegaview.algorithms.compiled import kernels

KERNEL = "vegaview.algorithms.two_stream.stream_kernel"
NAMES = ("LAI", "ω₁", "d₁", "g₁", "ω₂", "d₂", "g₂")
"""The unknowns: effective LAI; and in the visible (1) and the near infrared (2) the leaves' ω = r + t and
d = r / t, and the background's albedo g."""
LOWEST = np.array([0, 0.001, 0.01, 0, 0.001, 0.01, 0])
HIGHEST = np.array([10, 0.999, 20, 1, 0.999, 20, 1])
_STARTS = (0.1, 6.0)
"""The cost can have a minimum at a sparse and another at a dense canopy, so the search starts from both."""
_STEPS = 200


class Prior(NamedTuple):
    """Normal distributions of the unknowns in the order of NAMES. Only the two backgrounds are correlated."""

    mean: tuple[float, ...]
    deviation: tuple[float, ...]
    correlation: float

    @classmethod
    def of(cls, *, green: bool = False, snow: bool = False, lai: tuple[float, float] = (1.5, 5.0)) -> "Prior":
        """Pinty's priors, for any leaves or green ones, over soil or snow. `lai` is a mean and a deviation."""
        leaves = ((0.13, 0.014), (0.77, 0.014)) if green else ((0.17, 0.12), (0.70, 0.15))
        ground = ((0.50, 0.346), (0.35, 0.25)) if snow else ((0.10, 0.0959), (0.18, 0.20))
        mean, deviation = zip(lai, leaves[0], (1.0, 0.7), ground[0], leaves[1], (2.0, 1.5), ground[1], strict=True)
        return cls(mean, deviation, 0.8670 if snow else 0.8862)

    def precision(self) -> np.ndarray:
        """The inverse of the covariance."""
        correlations = np.eye(len(NAMES))
        correlations[3, 6] = correlations[6, 3] = self.correlation
        return np.linalg.inv(correlations * np.outer(self.deviation, self.deviation))


class StreamFit(NamedTuple):
    """The posterior of N pixels."""

    values: np.ndarray
    """(N, 7), in the order of NAMES."""
    covariance: np.ndarray
    albedo: np.ndarray
    """The model's visible and near-infrared albedo, as (N, 2)."""
    fapar: np.ndarray
    fapar_error: np.ndarray
    chi_square: np.ndarray
    """Twice the cost. It has two degrees of freedom."""

    def summary(self) -> np.ndarray:
        """As (N, 5): LAI, its error, FAPAR, its error, and χ²."""
        lai_error = np.sqrt(self.covariance[:, 0, 0])
        return np.column_stack([self.values[:, 0], lai_error, self.fapar, self.fapar_error, self.chi_square])


def fluxes(values: ArrayLike) -> np.ndarray:
    """The visible albedo, the near-infrared albedo and FAPAR as (N, 3), for unknowns (N, 7) in the order of NAMES."""
    x = np.array(values, float, ndmin=2)
    return _search(Prior.of(), np.ones((len(x), 2, 2)), x, 0)[0][..., -1]


def fit_albedo(albedo: np.ndarray, error: np.ndarray, prior: Prior) -> StreamFit:
    """Finds the least of J = ½Σ((model − albedo)/error)² + ½(x − mean)ᵀC⁻¹(x − mean), for finite albedos (N, 2).

    The covariance is (KᵀK + C⁻¹)⁻¹, with K the model's Jacobian over the error. FAPAR's error follows by its gradient.
    """
    count = len(albedo)
    x = np.tile(prior.mean, (len(_STARTS) * count, 1)).clip(LOWEST, HIGHEST)
    x[:, 0] = np.repeat(_STARTS, count)
    data = np.tile(np.stack([albedo, error], axis=1, dtype=float), (len(_STARTS), 1, 1))
    model, cost = _search(prior, data, x, _STEPS)
    best = cost.reshape(len(_STARTS), count).argmin(axis=0) * count + np.arange(count)
    model = model[best]
    jacobian, gradient = model[:, :2, :-1] / error[..., None], model[:, 2, :-1]
    covariance = np.linalg.inv(jacobian.transpose(0, 2, 1) @ jacobian + prior.precision())
    fapar_error = np.sqrt(np.einsum("ni,nij,nj->n", gradient, covariance, gradient))
    return StreamFit(x[best], covariance, model[:, :2, -1], model[:, 2, -1].clip(0, 1), fapar_error, 2 * cost[best])


def _search(prior: Prior, data: np.ndarray, x: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    model, cost = np.zeros((len(x), 3, len(NAMES) + 1)), np.empty(len(x))
    rows = np.array([prior.mean, prior.deviation, LOWEST, HIGHEST])
    kernels(KERNEL).search(
        rows, np.ascontiguousarray(prior.precision()), np.ascontiguousarray(data), steps, x, model, cost
    )
    return model, cost
