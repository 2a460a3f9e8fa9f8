"""Requirement levels for accuracy and stability."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Level:
    """A requirement level: tolerance = max(absolute, relative × |reference|), in the variable's units."""

    name: str
    absolute: float
    relative: float

    def tolerance(self, reference: np.ndarray | float) -> np.ndarray:
        """The largest difference from the reference that meets the level."""
        return np.maximum(self.absolute, self.relative * np.abs(reference))

    @property
    def formula(self) -> str:
        """The tolerance as text, such as "max(0.5, 20 %)"."""
        share = f"{self.relative * 100:g} %"
        if not self.relative:
            return f"{self.absolute:g}"
        return f"max({self.absolute:g}, {share})" if self.absolute else share


Levels = tuple[Level, ...]
_FRACTIONS = (Level("optimal", 0.05, 0.10), Level("target", 0.075, 0.15), Level("threshold", 0.1, 0.20))

LSA_SAF = "LSA SAF"
ACCURACY: dict[str, dict[str, Levels]] = {
    LSA_SAF: {
        "LAI": (Level("optimal", 0, 0.15), Level("target", 0.5, 0.20), Level("threshold", 0.75, 0.25)),
        "FVC": _FRACTIONS,
        "FAPAR": _FRACTIONS,
    },
    "GCOS-200": {"LAI": (Level("requirement", 0, 0.15),), "FAPAR": (Level("requirement", 0.05, 0.10),)},
    "GCOS-245": {
        "LAI": (Level("goal", 0.05, 0.10), Level("threshold", 0.1, 0.20)),
        "FAPAR": (Level("goal", 0.0025, 0.05), Level("threshold", 0.005, 0.10)),
    },
}
STABILITY_PER_DECADE: dict[str, dict[str, Levels]] = {
    "GCOS-200": {"LAI": (Level("requirement", 0.25, 0.10),), "FAPAR": (Level("requirement", 0.02, 0.03),)},
    "GCOS-245": {
        "LAI": (Level("goal", 0, 0.03), Level("threshold", 0, 0.06)),
        "FAPAR": (Level("goal", 0, 0.015), Level("threshold", 0, 0.03)),
    },
}
