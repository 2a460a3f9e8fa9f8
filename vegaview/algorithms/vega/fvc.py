"""FVC by Bayesian unmixing over all soil-vegetation pairs (the manual's Eq. 2 to 6), in plain NumPy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vegaview.algorithms.vega.endmembers import Endmembers


@dataclass(frozen=True)
class Models:
    """What does not depend on the pixel, for M models and F nodes."""

    log_prior: np.ndarray
    """(M,)"""
    means: np.ndarray
    """(M, F, 3)"""
    whitening: np.ndarray
    """(M, F, 3, 3), lower triangular: the inverse Cholesky factor of each covariance."""
    log_norm: np.ndarray
    """(M, F)"""
    slopes: np.ndarray
    """(M, 3): FVC(K) = clip(slopes · r + intercept)."""
    intercepts: np.ndarray


def prepare(endmembers: Endmembers, nodes: int) -> Models:
    """The models' densities at evenly spaced fractions f from 0 to 1, and their linear unmixing forms.

    At f, k0 is normal with mean f·μv + (1 − f)·μs and covariance f²·Σv + (1 − f)²·Σs + σ²·I. The manual does not
    publish its likelihood, so this one is our choice.
    """
    soil, vegetation = endmembers.soil, endmembers.vegetation
    s, v = (index.ravel() for index in np.indices((len(soil), len(vegetation))))
    f = np.linspace(0, 1, nodes)[None, :, None]
    means = f * vegetation.means[v, None] + (1 - f) * soil.means[s, None]
    f = f[..., None]
    covariances = f**2 * vegetation.covariances[v, None] + (1 - f) ** 2 * soil.covariances[s, None]
    whitening = np.linalg.inv(np.linalg.cholesky(covariances + endmembers.sigma**2 * np.eye(3)))
    log_norm = np.log(np.diagonal(whitening, axis1=2, axis2=3)).sum(axis=2) - 1.5 * np.log(2 * np.pi) - np.log(nodes)
    d = vegetation.means[v] - soil.means[s]
    d -= d.mean(axis=1, keepdims=True)
    slopes = d / (d * d).sum(axis=1, keepdims=True)
    prior = soil.weights[s] * vegetation.weights[v]
    return Models(
        np.log(prior / prior.sum()), means, whitening, log_norm, slopes, -(slopes * soil.means[s]).sum(axis=1)
    )


def log_likelihood(r: np.ndarray, models: Models) -> np.ndarray:
    """ln p(r|K) as (M, N), for k0 as (3, N) in reflectance. p(r|K) is the mean of model K's densities over f."""
    out = np.empty((len(models.log_prior), r.shape[1]))
    for model, (means, whitening, log_norm) in enumerate(
        zip(models.means, models.whitening, models.log_norm, strict=True)
    ):
        z = whitening @ (r - means[:, :, None])
        log_density = log_norm[:, None] - 0.5 * np.einsum("fbn,fbn->fn", z, z)
        top = log_density.max(axis=0)
        out[model] = top + np.log(np.exp(log_density - top).sum(axis=0))
    return out


def posterior(models: Models, *spectra: np.ndarray) -> np.ndarray:
    """The weight of each model as (M, N), by Bayes' rule: p(K|r) ∝ p(K) · Π p(r|K).

    The product is over one date's k0 in version 2.1, and over the two composites in 3.0.
    """
    log_weight = models.log_prior[:, None] + sum(log_likelihood(r, models) for r in spectra)
    weight = np.exp(log_weight - log_weight.max(axis=0))
    return weight / weight.sum(axis=0)


class Cover(NamedTuple):
    """FVC, a fraction, and the two terms of its error, which add in quadrature."""

    fvc: np.ndarray
    model_error: np.ndarray
    unmixing_error: np.ndarray

    @property
    def error(self) -> np.ndarray:
        """The whole error of FVC."""
        return np.hypot(self.model_error, self.unmixing_error)


def by_model(r: np.ndarray, models: Models) -> np.ndarray:
    """FVC(K) = clip(a·(r − μs), 0, 1) as (M, N), with a = d / (d·d) and d = μv − μs less its mean over the bands.

    This is the manual's standardised unmixing, which for two endmembers is linear in r.
    """
    return np.clip(models.slopes @ r + models.intercepts[:, None], 0, 1)


def unmix(r: np.ndarray, r_error: np.ndarray, weights: np.ndarray, models: Models) -> Cover:
    """FVC and its error from k0 and Err(k0) as (3, N), in reflectance (the manual's Eq. 2 to 6).

    FVC = Σ p(K|r)·FVC(K); εmodel² = Σ p(K|r)·(FVC(K) − FVC)²; εSMA² = Σ p(K|r)·Σ a²·Err(k0)².
    """
    fractions = by_model(r, models)
    fvc = np.minimum((weights * fractions).sum(axis=0), 1)
    model_variance = (weights * (fractions - fvc) ** 2).sum(axis=0)
    unmixing_variance = (weights * (models.slopes**2 @ r_error**2)).sum(axis=0)
    return Cover(fvc, np.sqrt(model_variance), np.sqrt(unmixing_variance))
