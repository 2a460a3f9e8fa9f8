"""The spectra that the models rest on, and the wavelengths at which a band is computed."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from vegaview.algorithms.optics.sensors import Band
from vegaview.base.errors import VegaviewError
from vegaview.base.folders import bundled

FIRST, LAST = 400, 2500
WAVELENGTHS = np.arange(FIRST, LAST + 1)
"""In nanometres. Every spectrum here has one value for each."""
PAR = Band("PAR", 550, 301)
"""Photosynthetically active radiation: 400 to 700 nm."""
WATER = 4
"""The row of liquid water in the table "absorption"."""


@functools.cache
def tables() -> dict[str, np.ndarray]:
    """The tables of resources/optics.npz by name, which packaging/make_optics.py derives. They are read-only."""
    with np.load(bundled("resources/optics.npz")) as file:
        found = {name: file[name].astype(float) for name in file.files}
    for table in found.values():
        table.setflags(write=False)
    return found


@functools.cache
def leaf_constants() -> np.ndarray:
    """PROSPECT-D's constants as (9, wavelengths).

    Six rows of specific absorption (Féret et al. 2017): chlorophyll, carotenoids and anthocyanins in cm²/µg, brown
    pigment without unit, water in 1/cm and dry matter in cm²/g. Then the transmissivity of the leaf's surface for
    light that enters within 40° of its normal, for diffuse light that enters, and for diffuse light that leaves.
    """
    index = tables()["refractive_index"]
    entering = _transmissivity(index, 90)
    return np.vstack([tables()["absorption"], _transmissivity(index, 40), entering, entering / index**2])


def _transmissivity(index: np.ndarray, cone: float) -> np.ndarray:
    """Fresnel's transmittance of unpolarised light, averaged over isotropic light within `cone` degrees."""
    points, weights = leggauss(24)
    lowest = np.cos(np.radians(cone))
    outside = (lowest + (1 - lowest) * (points + 1) / 2)[:, None]
    inside = np.sqrt(1 - (1 - outside**2) / index**2)
    across = (outside - index * inside) / (outside + index * inside)
    along = (index * outside - inside) / (index * outside + inside)
    return np.average(1 - (across**2 + along**2) / 2, axis=0, weights=weights * outside[:, 0])


class Sampling(NamedTuple):
    """Band means as weighted sums: `weights` (bands, nodes) times a spectrum's values at the positions `nodes`."""

    nodes: np.ndarray
    weights: np.ndarray


def _response(band: Band) -> np.ndarray:
    """The share of each nanometre that lies inside a band."""
    response = np.clip(max(band.width, 1) / 2 + 0.5 - np.abs(WAVELENGTHS - band.centre), 0, 1)
    if not FIRST <= band.centre <= LAST or not response.any():
        raise VegaviewError(f"band {band.name} at {band.centre:g} nm lies outside PROSAIL's {FIRST} to {LAST} nm")
    return response


def _sampling(responses: Sequence[np.ndarray]) -> Sampling:
    weights = np.reshape(responses, (-1, len(WAVELENGTHS)))
    nodes = np.flatnonzero(weights.any(axis=0))
    return Sampling(nodes, weights[:, nodes] / weights.sum(axis=1, keepdims=True))


def fine_sampling(bands: Sequence[Band]) -> Sampling:
    """Every nanometre of each band."""
    return _sampling([_response(band) for band in bands])


def sunlit_par() -> Sampling:
    """Every nanometre from 400 to 700, weighted by direct sunlight."""
    return _sampling([_response(PAR) * tables()["sunlight"]])


def coarse_sampling(fine: Sampling) -> Sampling:
    """A few wavelengths for each band, for models that are run many times.

    A band is cut into parts of equal weight, each stood for by its middle: one for every 14 nm where pigments absorb,
    and one for every 45 nm beyond 760 nm. Bands of more than 150 nm get half as many in the visible.
    """
    responses = np.zeros((len(fine.weights), len(WAVELENGTHS)))
    for response, weights in zip(responses, fine.weights, strict=True):
        inside = WAVELENGTHS[fine.nodes[weights > 0]]
        step = 14 if len(inside) <= 150 else 28
        count = int(np.ceil(np.where(inside < 760, 1 / step, 1 / 45).sum()))
        middles = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count)
        np.add.at(response, fine.nodes[middles], 1)
    return _sampling(list(responses))
