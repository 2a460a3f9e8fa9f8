"""Corrects a model of simulations with field plots, and calibrates its errors on sites that were left out."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vegaview.algorithms.learned.gaussian_process import Kernel, Process, fit_process, likeliest_kernel, spanning
from vegaview.algorithms.learned.learned_model import OUTPUTS, Model, features, knots
from vegaview.algorithms.learned.simulation_fit import SHORTEST
from vegaview.base.progress import Progress

LEAST_PLOTS, MOST_FOLDS = 20, 12
COVERAGE = 0.9545
"""The share of a normal distribution within two standard deviations."""


@dataclass(frozen=True)
class Plots:
    """N field plots."""

    reflectance: np.ndarray
    """Red, NIR and SWIR as (3, N)."""
    error: np.ndarray
    measured: np.ndarray
    """FVC, LAI and FAPAR as (3, N), with NaN where one was not measured."""
    site: np.ndarray
    """Plots with the same label are left out together."""
    weight: np.ndarray
    """How much each counts in the fit, where 1 is a usual plot."""


class HeldOut(NamedTuple):
    """One variable at each plot, from a fit and a calibration without the plot's site. NaN where not measured."""

    measured: np.ndarray
    value: np.ndarray
    error: np.ndarray
    uncorrected: np.ndarray
    """What the simulations alone give."""
    sites: int
    """How many sites have the variable. With only one, single plots were left out instead."""


def error_shape(name: str, value: np.ndarray) -> np.ndarray:
    """How the error grows with the value: as 0.3 + √LAI, and for a fraction f as 0.2 + √(f·(1 − f))."""
    return 0.3 + np.sqrt(value) if name == "LAI" else 0.2 + np.sqrt(value * (1 - value))


def folds(site: np.ndarray) -> np.ndarray:
    """Each plot's fold. Sites stay whole, and go from the largest down to whichever fold has the fewest plots."""
    _, which, counts = np.unique(site, return_inverse=True, return_counts=True)
    sizes, fold = np.zeros(MOST_FOLDS, int), np.empty(len(counts), int)
    for at in np.argsort(-counts, kind="stable"):
        fold[at] = sizes.argmin()
        sizes[fold[at]] += counts[at]
    return fold[which]


def _lattice(kernel: Kernel, x: np.ndarray) -> np.ndarray:
    """The nodes of a regular lattice around the points x. As centres, they keep the plots out of the model."""
    step = np.minimum(kernel.lengths * 0.6, 0.1)
    corners = np.array(list(itertools.product((0, 1), repeat=x.shape[1])))
    return np.unique((np.floor(x / step)[:, None] + corners).reshape(-1, x.shape[1]), axis=0) * step


def _correction(base: Model, plots: Plots, at: int, used: np.ndarray) -> Process:
    """A process on measured − simulated. Dense canopies are measured less exactly, and so weigh less."""
    x = features(plots.reflectance.T[used])
    simulated = base.base.mean(x)
    leaves = np.maximum(simulated[:, OUTPUTS.index("LAI")], 0)
    weight = plots.weight[used] * (error_shape("LAI", np.ones(1)) / error_shape("LAI", leaves)) ** 2
    departure = (plots.measured[at, used] - simulated[:, at])[:, None]
    kernel = likeliest_kernel(x, departure, weight, SHORTEST, least_noise=0.01)
    return fit_process(kernel, spanning(kernel, _lattice(kernel, x), 1e-5), x, departure, weight)


def _conformal_factor(misfit: np.ndarray, own: np.ndarray, from_input: np.ndarray, weight: np.ndarray) -> float:
    """The least q for which 2·√((q·own)² + from_input²) covers COVERAGE of the misfits and of one more plot."""
    needed = np.sqrt(np.maximum((misfit / 2) ** 2 - from_input**2, 0)) / own
    order = needed.argsort()
    covered = np.cumsum(weight[order]) / (weight.sum() + weight.mean())
    factor = needed[order[min(np.searchsorted(covered, COVERAGE), len(order) - 1)]]
    return max(float(factor), math.sqrt(np.average((misfit / own) ** 2, weights=weight)) / 2)


def _cross_validated(base: Model, plots: Plots, name: str, progress: Progress) -> tuple[HeldOut, float]:
    """The plots as fits without their site see them, and the factor of `error_shape` that covers those misfits."""
    at = OUTPUTS.index(name)
    measured, known = plots.measured[at], ~np.isnan(plots.measured[at])
    fold, sites = np.full(len(known), -1), len(np.unique(plots.site[known]))
    fold[known] = folds(plots.site[known] if sites > 1 else np.flatnonzero(known))
    unscaled = base.scatter.copy()
    unscaled[at] = error_shape(name, knots()[at])

    value, own, from_input, error = np.full((4, len(known)), np.nan)
    parts = [fold == number for number in range(fold.max() + 1)]
    for done, part in enumerate(parts):
        progress.report(done / len(parts), f"Cross-validating {name}")
        model = replace(base, scatter=unscaled, corrections={name: _correction(base, plots, at, known & ~part)})
        seen = model.predict(plots.reflectance[:, part], plots.error[:, part])
        value[part], from_input[part] = seen.value[at], seen.from_input[at]
        own[part] = np.hypot(seen.scatter[at], seen.from_distance[at])

    def factor(used: np.ndarray) -> float:
        return _conformal_factor((value - measured)[used], own[used], from_input[used], plots.weight[used])

    for part in parts:
        error[part] = np.hypot(factor(known & ~part) * own[part], from_input[part])
    uncorrected = np.where(known, base.predict(plots.reflectance, plots.error).value[at], np.nan)
    return HeldOut(measured, value, error, uncorrected, sites), factor(known)


def fit_plots(base: Model, plots: Plots, progress: Progress) -> tuple[Model, Mapping[str, HeldOut]]:
    """The model with a correction for each variable that was measured, and the cross-validation of each.

    The other variables stay as the simulations have them.
    """
    names = [name for name, row in zip(OUTPUTS, plots.measured, strict=True) if not np.isnan(row).all()]
    scatter, corrections, held_out = base.scatter.copy(), {}, {}
    for done, name in enumerate(names):
        at, step = OUTPUTS.index(name), progress.part(done / len(names), (done + 1) / len(names))
        held_out[name], factor = _cross_validated(base, plots, name, step)
        corrections[name] = _correction(base, plots, at, ~np.isnan(plots.measured[at]))
        scatter[at] = factor * error_shape(name, knots()[at])
    return replace(base, scatter=scatter, corrections=corrections), held_out
