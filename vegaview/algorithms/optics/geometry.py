"""How inclined leaves meet the sun's rays and the line of sight (Verhoef 1984 and 1998)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

INCLINATIONS = np.radians(np.arange(2.5, 90, 5))
"""The middles of 18 classes of leaf inclination."""


class Geometry(NamedTuple):
    """The zeniths of sun and view, and the azimuth between them, in degrees. Azimuth 0 is backscatter."""

    sun: ArrayLike = 30.0
    view: ArrayLike = 0.0
    azimuth: ArrayLike = 0.0


def projections(geometry: Geometry) -> np.ndarray:
    """What 4SAIL needs to know of a geometry, as (…, 73), without units.

    For each class of inclination: the extinction coefficients towards sun and view, and the factors of leaf
    reflectance and transmittance in bidirectional scattering. Last, the horizontal distance between the two rays at
    unit depth, which sets the hot spot.
    """
    sun, view, azimuth = (np.radians(each)[..., None] for each in np.broadcast_arrays(*geometry))
    azimuth = np.abs((azimuth + np.pi) % (2 * np.pi) - np.pi)
    sun_cos, sun_sin, sun_edge, sun_side, sun_share = _towards(sun)
    view_cos, view_sin, view_edge, view_side, view_share = _towards(view)

    apart, together = np.abs(sun_edge - view_edge), np.pi - np.abs(sun_edge + view_edge - np.pi)
    first, second, third = np.minimum(azimuth, apart), np.clip(azimuth, apart, together), np.maximum(azimuth, together)
    even = 2 * sun_cos * view_cos + sun_sin * view_sin * np.cos(azimuth)
    odd = np.sin(second) * (2 * sun_side * view_side + sun_sin * view_sin * np.cos(first) * np.cos(third))
    scale = 2 * np.pi * np.cos(sun) * np.cos(view)
    reflected = np.maximum((np.pi - second) * even + odd, 0) / scale
    transmitted = np.maximum(odd - second * even, 0) / scale

    squared = np.tan(sun) ** 2 + np.tan(view) ** 2 - 2 * np.tan(sun) * np.tan(view) * np.cos(azimuth)
    distance = np.sqrt(np.maximum(squared, 0))
    return np.concatenate([sun_share / np.cos(sun), view_share / np.cos(view), reflected, transmitted, distance], -1)


def _towards(zenith: np.ndarray) -> tuple[np.ndarray, ...]:
    """For a ray and each inclination: the product of their cosines, that of their sines, the leaf azimuth at which the
    ray changes to the leaf's other side (π if it never does), the larger product, and the leaves' mean projection.
    """
    cosines, sines = np.cos(INCLINATIONS) * np.cos(zenith), np.sin(INCLINATIONS) * np.sin(zenith)
    larger = np.maximum(cosines, sines)
    edge = np.arccos(-cosines / larger)
    return cosines, sines, edge, larger, 2 / np.pi * ((edge - np.pi / 2) * cosines + np.sin(edge) * sines)
