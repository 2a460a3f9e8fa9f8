"""The angles of sun and sensor, and what is assumed where an input lacks them."""

import numpy as np
from numpy.typing import ArrayLike

from vegaview.algorithms.observations import ReflectanceParameters

OVERPASS = 10.5
"""The local solar time, in hours, near which Sentinel-2, Landsat and Terra pass."""
USUAL_SUN = 35.0
STEEPEST = 85.0
"""Greater zeniths are lowered to this, since the models fail at the horizon."""


def sun_zenith(lat: ArrayLike, day_of_year: ArrayLike, solar_hours: ArrayLike = OVERPASS) -> np.ndarray:
    """In degrees: cos θs = sin φ·sin δ + cos φ·cos δ·cos(15°·(hours − 12)), δ = −23.44°·cos(360°·(day + 10)/365.25)."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (np.asarray(day_of_year) + 10) / 365.25)
    phi, hour_angle = np.radians(lat), np.radians(15 * (np.asarray(solar_hours) - 12))
    cosine = np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.cos(hour_angle)
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def completed(angles: np.ndarray, computed_sun: np.ndarray | float, p: ReflectanceParameters) -> np.ndarray:
    """Angles (3, N) without NaN, with zeniths from 0 to STEEPEST and the azimuth folded into 0 to 180 degrees."""
    sun = np.where(np.isnan(computed_sun), USUAL_SUN, computed_sun) if p.assumed_sza is None else p.assumed_sza
    whole = np.empty_like(angles)
    for at, assumed in enumerate((sun, p.assumed_vza, p.assumed_raa)):
        whole[at] = np.where(np.isnan(angles[at]), assumed, angles[at])
    whole[:2] = np.minimum(np.abs(whole[:2]), STEEPEST)
    whole[2] = np.abs((whole[2] + 180) % 360 - 180)
    return whole


def usual(count: int, dtype: type) -> np.ndarray:
    """The angles (3, N) that an algorithm gets which does not use them."""
    return np.broadcast_to(np.array([[USUAL_SUN], [0], [0]], dtype), (3, count))


def note_angles(missing: tuple[bool, ...], p: ReflectanceParameters, when: str | None) -> list[str]:
    """The note on those of sza, vza and raa that are missing. `when` says for which time the sun is computed."""
    sun = f"sun zenith {USUAL_SUN if p.assumed_sza is None else p.assumed_sza:g}°"
    if when and p.assumed_sza is None:
        sun = f"sun zenith from place and date {when}"
    words = sun, f"view zenith {p.assumed_vza:g}°", f"relative azimuth {p.assumed_raa:g}°"
    assumed = [each for each, is_missing in zip(words, missing, strict=True) if is_missing]
    return [f"angles that the input lacks are assumed: {', '.join(assumed)}"] if assumed else []
