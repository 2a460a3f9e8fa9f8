"""What the inversion solves for, and its priors: each unknown is a bounded function of a unit normal number z."""

from typing import NamedTuple

import numpy as np


class Unknown(NamedTuple):
    """value = low + (high − low) / (1 + exp(−centre − spread·z)), with the centre that gives `median` at z = 0."""

    title: str
    unit: str
    low: float
    high: float
    median: float
    spread: float

    def row(self) -> tuple[float, ...]:
        """The kernel's four numbers."""
        return self.low, self.high - self.low, np.log((self.median - self.low) / (self.high - self.median)), self.spread

    def at(self, z: np.ndarray) -> np.ndarray:
        """The value in its own unit."""
        low, span, centre, spread = self.row()
        return low + span * (1 + np.tanh((centre + spread * z) / 2)) / 2


class LeafArea(NamedTuple):
    """LAI = −scale·ln(1 − (1 − exp(−high/scale))·Φ(z)): an exponential distribution that ends at `high`."""

    title: str
    unit: str
    high: float
    scale: float

    def row(self) -> tuple[float, ...]:
        """The kernel's four numbers."""
        return 0, -np.expm1(-self.high / self.scale), 0, self.scale

    def at(self, z: np.ndarray) -> np.ndarray:
        """The value in m²/m²."""
        from scipy.special import ndtr

        return -self.scale * np.log1p(-self.row()[1] * ndtr(z))


Priors = dict[str, Unknown | LeafArea]

LEAF_AREA = LeafArea("LAI", "m²/m²", 8, 4)
PRIORS: Priors = {
    "layers": Unknown("Leaf structure N", "", 1, 3, 1.5, 0.5),
    "chlorophyll": Unknown("Chlorophyll", "µg/cm²", 0, 120, 42, 0.65),
    "carotenoids": Unknown("Carotenoids", "µg/cm²", 0, 30, 9, 0.6),
    "anthocyanins": Unknown("Anthocyanins", "µg/cm²", 0, 20, 0.7, 1.0),
    "brown": Unknown("Brown pigment", "", 0, 2, 0.1, 1.1),
    "water": Unknown("Leaf water", "cm", 0, 0.08, 0.014, 0.6),
    "dry_matter": Unknown("Dry matter", "g/cm²", 0, 0.04, 0.007, 0.6),
    "lai": LEAF_AREA,
    "leaf_angle": Unknown("Leaf angle", "degrees", 20, 85, 60, 0.7),
    "hot_spot": Unknown("Hot spot", "", 0.005, 0.5, 0.1, 0.8),
    "brightness": Unknown("Soil brightness", "", 0.1, 2.5, 0.8, 0.65),
    "pallor": Unknown("Soil pallor", "", -4, 4, 0, 0.6),
    "hue": Unknown("Soil hue", "", -4, 4, 0, 0.6),
    "litter": Unknown("Litter", "", 0, 1, 0.3, 1.2),
    "moisture": Unknown("Soil moisture", "", 0, 1, 0.2, 1.3),
    "snow": Unknown("Snow", "", 0, 1, 0.001, 1.5),
    "soil_geometric": Unknown("Ground's geometric kernel", "", -0.2, 0.6, 0.08, 0.55),
    "soil_volume": Unknown("Ground's volume kernel", "", -0.8, 2, 0.3, 0.55),
    "illumination": Unknown("Illumination", "", 0.5, 1.5, 1, 0.2),
    "cloud": Unknown("Thin cloud", "", 0, 0.5, 0.005, 1.1),
}
"""In the kernel's order: the fields of Canopy, those of Soil, the weights of Roujean's two kernels in the ground's
reflectance, a gain on all bands, and the reflectance of a cloud."""
UNKNOWNS = {name: prior for name, prior in PRIORS.items() if isinstance(prior, Unknown)}
"""All but LAI."""
LAYERS, CONTENTS, LAI, ANGLE, HOT_SPOT, GROUND, KERNELS, ILLUMINATION, CLOUD = 0, 1, 7, 8, 9, 10, 16, 18, 19
"""Positions among the priors. Each further sky adds a cloud at the end."""
SNOW_COVER = Unknown("Snow", "", 0, 1, 0.6, 1.5)
"""The prior of snow where there is a sign of it."""
