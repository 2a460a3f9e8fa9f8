"""The posterior of PROSAIL's unknowns, given the reflectance of pixels in any bands and geometries."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtrc

from vegaview.algorithms import brdf
from vegaview.algorithms.compiled import kernels
from vegaview.algorithms.inversion.unknowns import Priors
from vegaview.algorithms.optics.geometry import Geometry, projections
from vegaview.algorithms.optics.ground import ground_constants
from vegaview.algorithms.optics.sensors import Band
from vegaview.algorithms.optics.spectral_tables import FIRST, coarse_sampling, fine_sampling, leaf_constants, sunlit_par

KERNEL = "vegaview.algorithms.inversion.fit_kernel"
MOST_STEPS = 100


@dataclass(frozen=True)
class Measurements:
    """N pixels, each seen O times in B bands. Arrays are (N, O, B) unless said, and NaN reflectance is missing."""

    bands: tuple[Band, ...]
    reflectance: np.ndarray
    own_error: np.ndarray
    """The standard deviation of the error that is independent of all others."""
    shared_error: np.ndarray
    """That of the error which all observations of a band have in common."""
    angles: np.ndarray
    """(N, O, 3): sun zenith, view zenith and relative azimuth in degrees."""
    one_sky: bool = False
    """Whether one cloud lies over all observations. Otherwise each has its own."""

    def take(self, which: np.ndarray | slice) -> Self:
        """Some of the pixels."""
        cut = {name: getattr(self, name)[which] for name in ("reflectance", "own_error", "shared_error", "angles")}
        return replace(self, **cut)

    def whitening(self) -> np.ndarray:
        """As (N, 3, O, B): reflectance, 1/σ, and the u for which (I − u·uᵀ)² is the inverse of I + v·vᵀ.

        v is a band's shared error over σ, its own error. All three are 0 where reflectance is missing.
        """
        known = np.isfinite(self.reflectance + self.own_error + self.shared_error)
        weight, v = np.where(known, 1 / self.own_error, 0), np.where(known, self.shared_error / self.own_error, 0)
        root = np.sqrt(1 + (v * v).sum(axis=1, keepdims=True))
        return np.stack([np.where(known, self.reflectance, 0), weight, v / np.sqrt(root * (root + 1))], axis=1)


@dataclass(frozen=True)
class Optimum:
    """Where the cost of each of N pixels is least."""

    z: np.ndarray
    """(N, unknowns), in the order of the priors. The last prior, the cloud's, serves for every sky."""
    fitted: np.ndarray
    """The model's reflectance, as (N, O·B)."""
    jacobian: np.ndarray
    """The derivatives of the whitened residuals by z, as (N, O·B, unknowns)."""
    chi_square: np.ndarray
    freedom: np.ndarray
    """The degrees of freedom of χ², which is the number of reflectances."""
    converged: np.ndarray

    @property
    def p_value(self) -> np.ndarray:
        """The chance of a greater χ², if model, priors and errors are right."""
        return np.asarray(chdtrc(self.freedom, self.chi_square))

    def covariance(self) -> np.ndarray:
        """That of z: the inverse of the Gauss-Newton Hessian JᵀJ + I, as (N, unknowns, unknowns)."""
        return np.linalg.inv(self.jacobian.transpose(0, 2, 1) @ self.jacobian + np.eye(self.z.shape[1]))

    def take(self, which: np.ndarray) -> Self:
        """Some of the pixels."""
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    def improve(self, at: np.ndarray, other: Self) -> None:
        """Takes over another optimum of the pixels `at`, where it is a better one."""
        better = other.chi_square < self.chi_square[at] - 0.01
        for each in fields(self):
            getattr(self, each.name)[at[better]] = getattr(other, each.name)[better]


def optimise(seen: Measurements, priors: Priors, start: np.ndarray | None = None, hold_lai: bool = False) -> Optimum:
    """Finds the least of J = ½·rᵀΣ⁻¹r + ½·z·z by Levenberg's method, where r is model minus observed reflectance.

    The search begins at z = `start`, or else at the priors' medians.
    """
    count, views, _ = seen.reflectance.shape
    skies = np.zeros(views, np.int64) if seen.one_sky else np.arange(views, dtype=np.int64)
    z = np.zeros((count, len(priors) + skies[-1])) if start is None else np.array(start, float, order="C")
    data = seen.whitening()
    fitted, jacobian, outcome = _run(priors, _nodes(seen.bands), skies, seen.angles, data, z, MOST_STEPS, hold_lai)
    freedom = (data[:, 1] > 0).sum(axis=(1, 2))
    return Optimum(z, fitted, jacobian, 2 * outcome[:, 0], freedom, outcome[:, 1] < MOST_STEPS)


def absorbed(z: np.ndarray, priors: Priors, sun: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """FAPAR of direct sunlight from the zeniths `sun` in degrees, and its gradient by z as (N, unknowns)."""
    angles, data = np.zeros((len(z), 1, 3)), np.zeros((len(z), 3, 1, 1))
    angles[:, 0, 0], data[:, 1] = sun, 1
    fapar, gradient, _ = _run(priors, _nodes(None), np.zeros(1, np.int64), angles, data, z.copy(), 0)
    return fapar[:, 0], gradient[:, 0]


def spectrum(z: np.ndarray, priors: Priors, angles: np.ndarray, wavelengths: np.ndarray) -> np.ndarray:
    """The reflectance (N, wavelengths) in one geometry and under the first cloud, at whole nanometres."""
    nodes = _Nodes(_constants(wavelengths - FIRST), np.arange(len(wavelengths) + 1, dtype=np.int64), False)
    data = np.zeros((len(z), 3, 1, len(wavelengths)))
    return _run(priors, nodes, np.zeros(1, np.int64), angles[None, None], data, z.copy(), 0)[0]


class _Nodes(NamedTuple):
    """The constants of leaf and ground at a few wavelengths, and the column at which each band's begin."""

    constants: np.ndarray
    edges: np.ndarray
    is_par: bool


@functools.lru_cache(maxsize=32)
def _nodes(bands: Sequence[Band] | None) -> _Nodes:
    """For some bands, or else for PAR."""
    sampling = coarse_sampling(sunlit_par() if bands is None else fine_sampling(bands))
    each = [sampling.nodes[weights > 0] for weights in sampling.weights]
    return _Nodes(_constants(np.concatenate(each)), np.cumsum([0, *map(len, each)], dtype=np.int64), bands is None)


def _constants(positions: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.vstack([leaf_constants(), ground_constants()])[:, positions])


def _run(
    priors: Priors,
    nodes: _Nodes,
    skies: np.ndarray,
    angles: np.ndarray,
    data: np.ndarray,
    z: np.ndarray,
    steps: int,
    hold_lai: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows = [each.row() for each in priors.values()]
    rows += rows[-1:] * (z.shape[1] - len(rows))
    distinct = angles[:1] if (angles == angles[:1]).all() else angles
    geometry = Geometry(*np.moveaxis(distinct, -1, 0))
    roujean = np.stack(brdf.kernels(*geometry), axis=-1)
    seen = np.ascontiguousarray(np.concatenate([projections(geometry), roujean - roujean[:, :1]], axis=-1))
    fitted = np.empty((len(z), data.shape[2] * data.shape[3]))
    jacobian, outcome = np.empty((*fitted.shape, z.shape[1])), np.empty((len(z), 3))
    model = np.array(rows, float), nodes.constants, nodes.edges, skies
    kernels(KERNEL).fit(
        *model, seen, np.ascontiguousarray(data), nodes.is_par, hold_lai, steps, z, fitted, jacobian, outcome
    )
    return fitted, jacobian, outcome
