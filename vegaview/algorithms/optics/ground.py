"""What lies under the canopy: soil of any brightness, colour and wetness, plant litter and snow."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from vegaview.algorithms.optics.spectral_tables import WATER, WAVELENGTHS, tables

FILM = 0.002
"""The thickness of the water on wet grains, in cm."""
FILM_REFLECTANCE = 0.47
"""The share of diffuse light that a water surface sends back from below."""
SNOW_PATH = 0.5
"""The absorption length of snow in cm, which is about 16 times the diameter of its grains."""
BRIGHTEST_SOIL = 0.95


@dataclass(frozen=True, kw_only=True)
class Soil:
    """The ground of one or many cases. All fields are without unit, and broadcast against each other.

    dry = brightness · ((1 − litter) · mean soil · exp(pallor·c₁ + hue·c₂) + litter · mean litter), at most 0.95.
    wet = (1 − r)·x / (1 − r·x), with x = dry · exp(−2·FILM·absorption of water) and r = FILM_REFLECTANCE, after
    Ångström's model of a wet surface. Snow = exp(−√(SNOW_PATH · absorption of ice)), after Kokhanovsky and Zege.
    Reflectance = (1 − snow) · ((1 − moisture)·dry + moisture·wet) + snow · Snow.
    """

    brightness: ArrayLike = 1.0
    """1 is the mean of dried and sieved samples. Rough soil in the field is darker."""
    pallor: ArrayLike = 0.0
    """The first principal component of the soils' colour, in standard deviations. It brightens the visible."""
    hue: ArrayLike = 0.0
    """The second."""
    litter: ArrayLike = 0.0
    moisture: ArrayLike = 0.0
    """The share of the surface that is wet."""
    snow: ArrayLike = 0.0
    """The share of the ground that snow covers."""

    def reflectance(self, nodes: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The spectra (…, nodes) at some positions in WAVELENGTHS."""
        brightness, pallor, hue, litter, moisture, snow = (
            np.asarray(getattr(self, each.name), float)[..., None] for each in fields(self)
        )
        mean, first, second, dead, film, white = ground_constants()[:, nodes]
        mineral = mean * np.exp(pallor * first + hue * second)
        dry = np.minimum(brightness * (mineral + litter * (dead - mineral)), BRIGHTEST_SOIL)
        wet = (1 - FILM_REFLECTANCE) * dry * film / (1 - FILM_REFLECTANCE * dry * film)
        bare = dry + moisture * (wet - dry)
        return bare + snow * (white - bare)


def ground_constants() -> np.ndarray:
    """As (6, wavelengths): the mean soil, its two colours, litter, the water film's two-way transmittance, and snow."""
    t = tables()
    film, snow = np.exp(-2 * FILM * t["absorption"][WATER]), np.exp(-np.sqrt(SNOW_PATH * t["ice_absorption"]))
    return np.vstack([t["mean_soil"], t["soil_colours"], t["litter"], film, snow])


def measured_soils() -> np.ndarray:
    """The spectra (48, wavelengths) of dry soils that span the ICRAF-ISRIC library."""
    return np.array([np.interp(WAVELENGTHS, tables()["library_wavelengths"], row) for row in tables()["soil_library"]])


def classic_soil(brightness: ArrayLike, dryness: ArrayLike) -> np.ndarray:
    """The spectra (…, wavelengths) that other PROSAIL programs use: rsoil · (psoil·dry + (1 − psoil)·wet)."""
    dry, wet = tables()["dry_and_wet_soil"]
    return np.asarray(brightness)[..., None] * (wet + np.asarray(dryness)[..., None] * (dry - wet))
