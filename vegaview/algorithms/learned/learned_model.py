"""A learned model, and how it turns reflectance into values, errors and distances from its training data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from vegaview.algorithms.learned.gaussian_process import Process
from vegaview.algorithms.optics.sensors import Band

OUTPUTS = ("FVC", "LAI", "FAPAR")
HIGHEST = np.array([1.0, 10.0, 1.0])
"""Each output is kept between 0 and this, and its error under half of it."""
KNOTS = 21
_FLOOR = 0.02


def features(reflectance: np.ndarray) -> np.ndarray:
    """The inputs of the processes: √(r + 0.02), for r kept within 0 and 1. The root spreads the dark end out."""
    return np.sqrt(np.clip(reflectance, 0, 1) + _FLOOR)


def knots() -> np.ndarray:
    """The values (3, KNOTS) at which a model states its scatter. Their square roots are evenly spaced."""
    return HIGHEST[:, None] * np.linspace(0, 1, KNOTS) ** 2


class Latent(NamedTuple):
    """What the processes say of N pixels. All of it is smooth, so that it can be interpolated."""

    mean: np.ndarray
    """(3, N), not yet kept within range."""
    slopes: np.ndarray
    """(3, B, N): of the mean against each feature."""
    doubt: np.ndarray
    """(3, N): the processes' own variance, as a share of their noise."""
    distance: np.ndarray
    """(2, N): from the simulations and from the plots. 1 is the edge of either; without plots the second is 0."""


class Prediction(NamedTuple):
    """FVC, LAI and FAPAR of N pixels, each as (3, N) in its own unit."""

    value: np.ndarray
    scatter: np.ndarray
    """The error that remains amid the training data, where different canopies look alike."""
    from_distance: np.ndarray
    """The error that comes of having few training cases nearby."""
    from_input: np.ndarray
    distance: np.ndarray
    """As in `Latent`."""

    @property
    def error(self) -> np.ndarray:
        """One standard deviation: the three terms in quadrature."""
        total = np.sqrt(self.scatter**2 + self.from_distance**2 + self.from_input**2)
        return np.minimum(total, (HIGHEST[:, None] / 2).astype(total.dtype))


@dataclass(frozen=True, eq=False)
class Model:
    """A process on simulations, and for each variable that was measured, a process on the plots' departures from it."""

    bands: tuple[Band, ...]
    base: Process
    scatter: np.ndarray
    """(3, KNOTS): one standard deviation at each of `knots()`."""
    corrections: Mapping[str, Process] = field(default_factory=dict)
    lai_kind: Literal["true", "effective"] = "effective"
    about: Mapping[str, Any] = field(default_factory=dict)
    """How it was made, as plain data."""

    @property
    def algorithm(self) -> str:
        """The name of the algorithm that runs it."""
        return "field" if self.corrections else "prosail-gp"

    def latent(self, x: np.ndarray) -> Latent:
        """The processes at the features x (B, N), worked out exactly."""
        points = x.T.astype(float)
        mean, slopes, variance = self.base.predict(points)
        doubt = np.tile(variance / self.base.kernel.noise, (3, 1))
        distance = np.stack([np.sqrt(variance / self.base.edge), np.zeros(len(points))])
        for name, process in self.corrections.items():
            at = OUTPUTS.index(name)
            shift, tilt, variance = process.predict(points)
            mean[:, at] += shift[:, 0]
            slopes[:, at] += tilt[:, 0]
            doubt[at] += variance / process.kernel.noise
            if name == self.leading:
                distance[1] = np.sqrt(variance / process.edge)
        return Latent(mean.T, slopes.transpose(1, 2, 0), doubt, distance)

    @property
    def leading(self) -> str | None:
        """The variable whose plots the distance is measured from."""
        return next((name for name in ("LAI", "FAPAR", "FVC") if name in self.corrections), None)

    def finish(self, latent: Latent, x: np.ndarray, error: np.ndarray) -> Prediction:
        """Values and errors, from the processes at the features x and the errors of the reflectance, both (B, N).

        The input's errors are taken as independent: from_input² = Σ (∂value/∂r · Err(r))², with ∂x/∂r = 1 / 2x.
        """
        highest, table = HIGHEST[:, None].astype(latent.mean.dtype), self.scatter.astype(latent.mean.dtype)
        value = np.clip(latent.mean, 0, highest)
        position = np.sqrt(value / highest) * (KNOTS - 1)
        below = np.minimum(np.floor(position), KNOTS - 2)
        index = below.astype(np.intp) + KNOTS * np.arange(3)[:, None]
        low, high = table.take(index), table.take(index + 1)
        scatter = low + (position - below) * (high - low)
        shifts = latent.slopes * (error / (2 * x))
        from_input = np.sqrt((shifts * shifts).sum(axis=1))
        return Prediction(value, scatter, scatter * np.sqrt(latent.doubt), from_input, latent.distance)

    def predict(self, reflectance: np.ndarray, error: np.ndarray) -> Prediction:
        """The exact retrieval from reflectance and its error, each (B, N) in the model's own bands."""
        x = features(reflectance)
        return self.finish(self.latent(x), x, error)
