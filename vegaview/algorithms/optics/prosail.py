"""PROSAIL: from the properties of leaves, canopy and ground to reflectance, FAPAR and FVC."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vegaview.algorithms.compiled import kernels
from vegaview.algorithms.optics.geometry import Geometry, projections
from vegaview.algorithms.optics.ground import Soil
from vegaview.algorithms.optics.sensors import Band
from vegaview.algorithms.optics.spectral_tables import WAVELENGTHS, fine_sampling, leaf_constants, sunlit_par
from vegaview.base.errors import VegaviewError

__all__ = ["Canopy", "Geometry", "Simulation", "Soil", "simulate"]

TRANSFER = "vegaview.algorithms.optics.transfer"
_CASES_AT_ONCE = 128


@dataclass(frozen=True, kw_only=True)
class Canopy:
    """The leaves and their arrangement. Each field is one number, or one for each case."""

    layers: ArrayLike = 1.5
    """PROSPECT's structure parameter N, which is at least 1."""
    chlorophyll: ArrayLike = 40.0
    """Cab in µg/cm²."""
    carotenoids: ArrayLike = 10.0
    """Car in µg/cm²."""
    anthocyanins: ArrayLike = 0.0
    """In µg/cm²."""
    brown: ArrayLike = 0.0
    """Brown pigment, in an arbitrary unit in which a dead leaf has about 1."""
    water: ArrayLike = 0.012
    """Cw, the equivalent thickness of a leaf's water in cm."""
    dry_matter: ArrayLike = 0.006
    """Cm in g/cm²."""
    lai: ArrayLike = 2.0
    """In m²/m². The leaves are spread at random, so this is an effective LAI."""
    leaf_angle: ArrayLike = 57.0
    """The leaves' mean inclination from the horizontal, in degrees."""
    hot_spot: ArrayLike = 0.1
    """The ratio of a leaf's size to the canopy's height."""


class Simulation(NamedTuple):
    """What PROSAIL gives for N cases. Spectra are (N, bands), and nothing has a unit."""

    reflectance: np.ndarray
    """The bidirectional reflectance factor of canopy and ground together."""
    fapar: np.ndarray
    """The share of direct sunlight from 400 to 700 nm that the leaves absorb, at the geometry's sun zenith."""
    fvc: np.ndarray
    """One minus the gap fraction straight down."""
    soil: np.ndarray
    """The reflectance of the ground alone."""
    leaf_reflectance: np.ndarray
    leaf_transmittance: np.ndarray


def simulate(
    canopy: Canopy, soil: Soil | np.ndarray, geometry: Geometry, bands: Sequence[Band] | None = None
) -> Simulation:
    """Runs PROSPECT-D (Féret et al. 2017) and 4SAIL with hot spot (Verhoef et al. 2007).

    `soil` is a Soil, or reflectance at every nanometre from 400 to 2500 as (2101,) or (N, 2101). Without `bands` the
    spectra come at those same wavelengths. The first call compiles the models, which takes some seconds.
    """
    own = [getattr(canopy, each.name) for each in fields(Canopy)]
    ground = [getattr(soil, each.name) for each in fields(Soil)] if isinstance(soil, Soil) else [soil[..., 0]]
    numbers = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, (*own, *geometry, *ground)))).astype(float)
    cases, angles, grounds = np.split(numbers, [len(own), len(own) + 3], axis=1)
    _check(cases, angles)

    par, sampling = sunlit_par(), None if bands is None else fine_sampling(bands)
    nodes = np.arange(len(WAVELENGTHS)) if sampling is None else np.union1d(par.nodes, sampling.nodes)
    constants = np.ascontiguousarray(leaf_constants()[:, nodes])
    parts = []
    for start in range(0, max(len(cases), 1), _CASES_AT_ONCE):
        some = slice(start, start + _CASES_AT_ONCE)
        if isinstance(soil, Soil):
            values = {each.name: column for each, column in zip(fields(Soil), grounds[some].T, strict=True)}
            below = replace(soil, **values).reflectance(nodes)
        else:
            below = np.broadcast_to(soil, (len(cases), len(WAVELENGTHS)))[some][:, nodes]
        below = np.ascontiguousarray(below, float)
        leaves, out, cover = np.empty((2, *below.shape)), np.empty((2, *below.shape)), np.empty(len(below))
        seen = projections(Geometry(*angles[some].T))
        kernels(TRANSFER).prosail(cases[some].copy(), seen, constants, below, leaves, out, cover)
        spectra = [out[0], below, *leaves]
        if sampling is not None:
            spectra = [each[:, np.searchsorted(nodes, sampling.nodes)] @ sampling.weights.T for each in spectra]
        parts.append((spectra[0], out[1, :, : len(par.nodes)] @ par.weights[0], cover, *spectra[1:]))
    return Simulation(*map(np.concatenate, zip(*parts, strict=True)))


def _check(cases: np.ndarray, angles: np.ndarray) -> None:
    """The kernels assume finite numbers within the models' range."""
    limits = {"layers": (1, 10), "leaf_angle": (0, 90), "sun": (0, 89.9), "view": (0, 89.9), "azimuth": (-720, 720)}
    names = [*(each.name for each in fields(Canopy)), *Geometry._fields]
    for name, values in zip(names, (*cases.T, *angles.T), strict=True):
        low, high = limits.get(name, (0, 1000))
        if (outside := values[~((values >= low) & (values <= high))]).size:
            raise VegaviewError(f"PROSAIL's '{name}' is {outside[0]:g}, out of its range {low:g} to {high:g}")
