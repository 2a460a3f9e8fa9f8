"""Gaussian process regression through inducing points (Rasmussen and Williams 2006, chapters 2, 5 and 8).

The kernel is k(x, x') = exp(−½ Σ ((xᵢ − x'ᵢ) / ℓᵢ)²), with one length ℓ for each input. A case of weight w has noise
of variance `noise` / w. Several outputs share the kernel and the noise, and differ only in amplitude. All variances
here are shares of the prior's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

MOST_CENTRES = 600
_JITTER = 1e-10
_CASES_FOR_KERNEL = 400
_WIDEST_EDGE = 0.8


class Kernel(NamedTuple):
    """The lengths, and the variance of the noise."""

    lengths: np.ndarray
    noise: float

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The covariance (N, M) of the points a (N, D) and b (M, D), without noise."""
        a, b = a / self.lengths, b / self.lengths
        exponent = a @ b.T
        exponent -= (a * a).sum(axis=1)[:, None] / 2
        exponent -= (b * b).sum(axis=1) / 2
        return np.exp(np.maximum(exponent, -100, out=exponent), out=exponent)  # denormal numbers are slow


@dataclass(frozen=True, eq=False)
class Process:
    """A fitted process with D inputs and V outputs. Its mean at x is offset + Σ weights · k(x, centre)."""

    kernel: Kernel
    centres: np.ndarray
    """The inducing points, (M, D)."""
    weights: np.ndarray
    """(M, V)"""
    offset: np.ndarray
    """(V,)"""
    precision: np.ndarray
    """(M, M): the Cholesky factor of the posterior precision of the whitened values at the centres."""
    edge: float
    """The variance that 99 % of the training cases stay under when each is left out."""

    def mean(self, x: np.ndarray) -> np.ndarray:
        """The outputs (N, V) at the points x (N, D)."""
        return self.kernel.between(x, self.centres) @ self.weights + self.offset

    def predict(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The outputs (N, V), their slopes (N, V, D) and the variance without noise (N,), at the points x (N, D)."""
        near = self.kernel.between(x, self.centres)
        mean = near @ self.weights
        moments = near @ (self.weights[:, :, None] * self.centres[:, None]).reshape(len(self.centres), -1)
        slopes = (moments.reshape(*mean.shape, -1) - mean[:, :, None] * x[:, None]) / self.kernel.lengths**2
        explained = near @ self._explaining
        return mean + self.offset, slopes, np.maximum(1 - np.einsum("ij,ij->i", explained, explained), 0)

    @cached_property
    def _explaining(self) -> np.ndarray:
        """R such that the variance is 1 − |k·R|², without the directions of which the cases say nothing."""
        directions, sizes, _ = np.linalg.svd(self.precision.astype(float))
        learned = 1 - 1 / sizes**2
        kept = learned > 1e-4
        return _whitening(self.kernel, self.centres) @ (directions[:, kept] * np.sqrt(learned[kept]))


def _whitening(kernel: Kernel, centres: np.ndarray) -> np.ndarray:
    covariance = kernel.between(centres, centres) + _JITTER * np.eye(len(centres))
    return np.linalg.inv(np.linalg.cholesky(covariance)).T


def likeliest_kernel(x: np.ndarray, y: np.ndarray, weight: np.ndarray, shortest: float, least_noise: float) -> Kernel:
    """The kernel with the greatest marginal likelihood, summed over the outputs y (N, V), whose prior mean is 0.

    At most 400 cases are used, evenly spread over the rows. Each output's amplitude is set to its own optimum.
    """
    from scipy.linalg import cho_factor, cho_solve
    from scipy.optimize import minimize

    some = np.unique(np.linspace(0, len(x) - 1, _CASES_FOR_KERNEL).astype(int))
    x, y, weight = x[some], y[some], weight[some]
    (count, outputs), squares = y.shape, (x.T[:, :, None] - x.T[:, None]) ** 2

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        kernel = Kernel(np.exp(logs[:-1]), np.exp(logs[-1]))
        signal = kernel.between(x, x)
        factor = cho_factor(signal + np.diag(kernel.noise / weight))
        inverse = cho_solve(factor, np.eye(count))
        solved = inverse @ y
        amplitudes = (solved * y).mean(axis=0) + 1e-12
        pull = outputs * inverse - (solved / amplitudes) @ solved.T
        by_lengths = np.tensordot(squares, pull * signal) / kernel.lengths**2
        value = count / 2 * np.log(amplitudes).sum() + outputs * np.log(np.diag(factor[0])).sum()
        return value, np.append(by_lengths, kernel.noise * (np.diag(pull) / weight).sum()) / 2

    bounds = np.log([*[(shortest, 10)] * x.shape[1], (least_noise, 100)])
    start = np.log([*np.maximum(x.std(axis=0) * np.sqrt(x.shape[1]), shortest), 0.1])
    best = np.exp(minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}).x)
    return Kernel(best[:-1], float(best[-1]))


def spanning(kernel: Kernel, candidates: np.ndarray, tolerance: float) -> np.ndarray:
    """The candidates that leave at most this variance at all others, by a pivoted Cholesky decomposition."""
    left, rows = np.ones(len(candidates)), np.empty((MOST_CENTRES, len(candidates)))
    chosen: list[int] = []
    while len(chosen) < MOST_CENTRES and left.max() > tolerance:
        at, done = int(left.argmax()), len(chosen)
        covariance = kernel.between(candidates[[at]], candidates)[0]
        rows[done] = (covariance - rows[:done, at] @ rows[:done]) / np.sqrt(left[at])
        left -= rows[done] ** 2
        chosen.append(at)
    return candidates[chosen]


def fit_process(kernel: Kernel, centres: np.ndarray, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> Process:
    """The posterior of a process with prior mean 0, given the cases x (N, D) and y (N, V).

    It is the projected process, which equals the exact one where the centres span the cases.
    """
    whitening, sharpness = _whitening(kernel, centres), weight / kernel.noise
    basis = kernel.between(x, centres) @ whitening
    precision = np.eye(len(centres)) + (basis.T * sharpness) @ basis
    weights = whitening @ np.linalg.solve(precision, (basis.T * sharpness) @ y)
    factor = np.linalg.cholesky(precision)
    variance = (np.linalg.solve(factor, basis.T) ** 2).sum(axis=0)
    left_out = variance / np.maximum(1 - variance * sharpness, 1e-6)
    edge = min(float(np.quantile(left_out, 0.99)), _WIDEST_EDGE)
    return Process(kernel, centres, weights, np.zeros(y.shape[1]), factor.astype(np.float32), edge)
