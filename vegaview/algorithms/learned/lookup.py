"""A model of three bands as a look-up table, which is what makes rasters fast."""

import numpy as np

from vegaview.algorithms.compiled import kernels
from vegaview.algorithms.learned.learned_model import Latent, Model, Prediction, features

KERNEL = "vegaview.algorithms.learned.lookup_kernel"
NODES = 48
_AXIS = np.linspace(features(np.array(0.0)), features(np.array(1.0)), NODES)


def tabulate(model: Model) -> np.ndarray:
    """The model's `Latent` at every node of a cube of features, as (NODES³, 17).

    In place of a mean f with slopes g it holds f − g·x / 2. Interpolating that and adding g·x / 2 again cancels the
    error that curvature causes in trilinear interpolation.
    """
    planes = []
    for x in np.split(np.stack(np.meshgrid(_AXIS, _AXIS, _AXIS, indexing="ij")).reshape(3, -1), NODES, axis=1):
        mean, slopes, doubt, distance = model.latent(x)
        planes.append(np.vstack([mean - (slopes * x).sum(axis=1) / 2, *slopes, doubt, distance]).T)
    return np.ascontiguousarray(np.concatenate(planes), np.float32)


def look_up(model: Model, table: np.ndarray, reflectance: np.ndarray, error: np.ndarray) -> Prediction:
    """What `model.predict` gives, from the model's table, for float32 reflectance and errors (3, N)."""
    x = features(reflectance)
    position = np.ascontiguousarray((x - float(_AXIS[0])) / float(_AXIS[1] - _AXIS[0]))
    rows = np.empty((table.shape[1], x.shape[1]), np.float32)
    kernels(KERNEL).interpolate(table, NODES, position, rows)
    slopes = rows[3:12].reshape(3, 3, -1)
    latent = Latent(rows[:3] + (slopes * x).sum(axis=1) / 2, slopes, np.abs(rows[12:15]), rows[15:])
    return model.finish(latent, x, error)
