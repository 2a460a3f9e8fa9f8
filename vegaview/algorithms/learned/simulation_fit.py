"""Draws canopies from the priors, runs PROSAIL on them, and fits a process to the result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vegaview.algorithms.learned.gaussian_process import fit_process, likeliest_kernel, spanning
from vegaview.algorithms.learned.learned_model import HIGHEST, KNOTS, Model, features, knots
from vegaview.algorithms.learned.learned_parameters import PARTS, QUANTITIES, Priors
from vegaview.algorithms.optics.prosail import Canopy, Geometry, Soil, simulate
from vegaview.algorithms.optics.sensors import Band
from vegaview.base.progress import Progress

SHORTEST = 0.09
"""No kernel is shorter, in the unit of the features. The look-up table relies on that."""
_DARKEST = 0.3
"""The least brightness of wholly bare ground, which reaches from dark soil to desert sand."""
_UNIFORM = ("water", "bare", "pallor", "hue", "litter", "moisture", "view", "azimuth")


class Cases(NamedTuple):
    """N simulated pixels."""

    clean: np.ndarray
    """Reflectance as (N, bands)."""
    noisy: np.ndarray
    truth: np.ndarray
    """FVC, LAI and FAPAR as (N, 3)."""


def _truncated_normal(share: np.ndarray, low: float, high: float, mean: float, sd: float) -> np.ndarray:
    from scipy.stats import truncnorm

    if low == high or sd < 1e-9:
        return np.full_like(share, min(max(mean, low), high))
    return np.clip(truncnorm.ppf(share, (low - mean) / sd, (high - mean) / sd, mean, sd), low, high)


def draw_cases(p: Priors, bands: Sequence[Band]) -> Cases:
    """A Latin hypercube of pixels, of which the share `cover` is canopy and the rest bare ground.

    Reflectance = cover · canopy + (1 − cover) · ground, and FVC, LAI and FAPAR are the canopy's times cover. The noise
    is normal, with a variance of (noise² + (relative_noise · reflectance)²) · B / 3 for B bands: real errors are
    alike in neighbouring bands, so that more bands do not average them out.
    """
    from scipy.special import ndtri
    from scipy.stats import qmc

    names, random = (*QUANTITIES, *_UNIFORM), np.random.default_rng(p.seed)
    share = dict(zip(names, qmc.LatinHypercube(len(names), seed=random).random(p.cases).T, strict=True))
    drawn = {
        name: _truncated_normal(share[name], *(getattr(p, f"{name}_{part}") for part in PARTS)) for name in QUANTITIES
    }
    is_bare = share["bare"] < p.bare_share
    cover = np.where(is_bare, 0, drawn.pop("cover"))[:, None]
    wet = p.water_min + share["water"] * (p.water_max - p.water_min)
    soil = Soil(
        brightness=np.where(is_bare, _DARKEST + share["soil"] * (p.bare_brightness - _DARKEST), drawn.pop("soil")),
        pallor=ndtri(share["pallor"]),
        hue=ndtri(share["hue"]),
        litter=p.litter_max * share["litter"] ** 2,
        moisture=p.moisture_max * share["moisture"] ** 2,
    )
    geometry = Geometry(drawn.pop("sun"), p.view_max * share["view"], 180 * share["azimuth"])
    canopy = Canopy(**drawn, carotenoids=drawn["chlorophyll"] / 4, water=drawn["dry_matter"] * wet / (1 - wet))
    seen = simulate(canopy, soil, geometry, bands)
    clean = cover * seen.reflectance + (1 - cover) * seen.soil
    noise = np.hypot(p.noise, p.relative_noise * clean) * np.sqrt(len(bands) / 3)
    noisy = clean + noise * random.normal(size=clean.shape)
    return Cases(clean, noisy, cover * np.column_stack([seen.fvc, drawn["lai"], seen.fapar]))


def _scatter(value: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The root mean square misfit (3, KNOTS) of the twentieth of the cases whose value is nearest to each knot."""
    table = np.empty((3, KNOTS))
    for at, levels in enumerate(knots()):
        nearest = np.abs(value[:, at] - levels[:, None]).argsort(axis=1, kind="stable")[:, : len(value) // 20]
        table[at] = np.sqrt(((value - truth)[nearest, at] ** 2).mean(axis=1))
    return table


def fit_simulations(p: Priors, bands: Sequence[Band], progress: Progress) -> Model:
    """One process for FVC, LAI and FAPAR, after García-Haro et al. (2018)."""
    progress.report(0, "Simulating canopies")
    cases = draw_cases(p, bands)
    x, centre, weight = features(cases.noisy), cases.truth.mean(axis=0), np.ones(p.cases)
    progress.report(0.3, "Fitting the process")
    kernel = likeliest_kernel(x, cases.truth - centre, weight, SHORTEST, least_noise=1e-3)
    progress.report(0.7, "Fitting the process")
    process = fit_process(kernel, spanning(kernel, x, 1e-6), x, cases.truth - centre, weight)
    process = replace(process, offset=centre)
    scatter = _scatter(np.clip(process.mean(x), 0, HIGHEST), cases.truth)
    return Model(tuple(bands), process, scatter, about={"priors": p.of_training()})


def band_conversion(source: Sequence[Band], target: Sequence[Band]) -> np.ndarray:
    """The least-squares fit of some bands to others on the default simulations: target = result @ (*source, 1)."""
    clean = draw_cases(Priors(), (*source, *target)).clean
    known = np.column_stack([clean[:, : len(source)], np.ones(len(clean))])
    return np.linalg.lstsq(known, clean[:, len(source) :])[0].T
