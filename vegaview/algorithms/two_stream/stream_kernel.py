"""The two-stream model of Pinty et al. (2006) and its inversion, as numba kernels.

The seven unknowns are effective LAI, then ω, d and g in the visible, then the same three in the near infrared.
"""

import numpy as np

from vegaview.algorithms.optics.newton import descend, next_damping
from vegaview.algorithms.optics.vector_math import exp, part, slab_transmittance

Array = np.ndarray
USES = ("vegaview.algorithms.optics.newton", "vegaview.algorithms.optics.vector_math")
SIGNATURES = {
    "search": ("(f8[:,::1], f8[:,::1], f8[:,:,::1], i8, f8[:,::1], f8[:,:,::1], f8[::1])", True),
    "interpolate": ("(f4[:,::1], i4[:,::1], f4[:,:,::1], f4[:,::1])", False),
}
UNKNOWNS = 7
_MU = 0.5 / 0.705
"""The cosine of the one beam that stands for diffuse light."""
_NUDGE = 1e-6
_TOLERANCE = 1e-9


@part
def _fluxes(lai: float, omega: float, d: float, g: float) -> tuple[float, float]:
    """The white-sky albedo of canopy and background together, and the share of light that the leaves absorb.

    ω = r + t and d = r / t, with r and t the leaves' reflectance and transmittance; g is the background's albedo.
    """
    skew = (d - 1) / (d + 1) / 3
    gamma1, gamma2, gamma3 = 2 - omega + omega * skew, omega + omega * skew, 0.5 + _MU * skew
    gamma4 = 1 - gamma3
    alpha1, alpha2 = gamma1 * gamma4 + gamma2 * gamma3, gamma1 * gamma3 + gamma2 * gamma4
    k = np.sqrt(gamma1 * gamma1 - gamma2 * gamma2)
    mu = _MU if abs(1 - k * _MU) > 1e-5 else _MU * (1 + 2e-5)  # at kμ = 1 the quotients below are 0 / 0
    e, beam = exp(k * lai / 2), exp(-lai / (2 * mu))
    less, more = 1 - k * mu, 1 + k * mu
    f = omega / (less * more * ((k + gamma1) * e + (k - gamma1) / e))
    up = less * (alpha2 + k * gamma3) * e - more * (alpha2 - k * gamma3) / e - 2 * k * (gamma3 - alpha2 * mu) * beam
    down = beam * (more * (alpha1 + k * gamma4) * e - less * (alpha1 - k * gamma4) / e) - 2 * k * (gamma4 + alpha1 * mu)
    reflected, passed = f * up, slab_transmittance(lai / 2) - f * down
    reaching = passed / (1 - g * reflected)
    albedo = reflected + g * passed * reaching
    return albedo, 1 - albedo - (1 - g) * reaching


@part
def _model(x: Array, out: Array) -> None:
    """Fills out (3, 8): the two albedos and FAPAR. Each row has its derivatives by the unknowns, and then its value."""
    for band in range(2):
        at = 1 + 3 * band
        albedo = absorbed = 0.0
        for run in range(5):
            first, second = _fluxes(
                x[0] + (run == 1) * _NUDGE,
                x[at] + (run == 2) * _NUDGE,
                x[at + 1] + (run == 3) * _NUDGE,
                x[at + 2] + (run == 4) * _NUDGE,
            )
            if run == 0:
                albedo, absorbed, column = first, second, UNKNOWNS
            else:
                first, second = (first - albedo) / _NUDGE, (second - absorbed) / _NUDGE
                column = 0 if run == 1 else at + run - 2
            out[band, column] = first
            if band == 0:
                out[2, column] = second


@part
def _cost(
    x: Array, model: Array, data: Array, prior: Array, precision: Array, hessian: Array, gradient: Array
) -> float:
    """½Σ((model − observed)/σ)² + ½(x − mean)ᵀ·precision·(x − mean). Fills its gradient and Gauss-Newton Hessian."""
    cost = 0.0
    for i in range(UNKNOWNS):
        gradient[i] = 0.0
        for j in range(UNKNOWNS):
            gradient[i] += precision[i, j] * (x[j] - prior[0, j])
            hessian[i, j] = precision[i, j]
        cost += gradient[i] * (x[i] - prior[0, i]) / 2
    for band in range(2):
        miss, weight = model[band, UNKNOWNS] - data[0, band], 1 / (data[1, band] * data[1, band])
        cost += weight * miss * miss / 2
        for i in range(UNKNOWNS):
            gradient[i] += weight * miss * model[band, i]
            for j in range(UNKNOWNS):
                hessian[i, j] += weight * model[band, i] * model[band, j]
    return cost


def search(prior: Array, precision: Array, data: Array, limit: int, x: Array, model: Array, cost: Array) -> None:
    """Moves each x (N, 7) to the nearest least cost within its bounds, in at most `limit` steps.

    prior (4, 7) has the means, deviations and the lower and upper bounds, and data (N, 2, 2) the albedos and their
    errors. Fills the cost, and model (N, 3, 8) as `_model` does; it must come filled with zeros.
    """
    squares, vectors = np.empty((3, UNKNOWNS, UNKNOWNS)), np.empty((4, UNKNOWNS))
    hessian, scaled, lower = squares[0], squares[1], squares[2]
    gradient, slope, step, trial = vectors[0], vectors[1], vectors[2], vectors[3]
    for n in range(len(x)):
        best, damping, promised = 1e300, 1.0, 0.0
        for i in range(UNKNOWNS):
            trial[i] = x[n, i]
        for steps in range(limit + 1):
            _model(trial, model[n])
            found = _cost(trial, model[n], data[n], prior, precision, hessian, gradient)
            damping = next_damping(damping, best - found, promised)
            if found < best:
                best = found
                for i in range(UNKNOWNS):
                    x[n, i], slope[i] = trial[i], gradient[i] * prior[1, i]
                    for j in range(UNKNOWNS):
                        scaled[i, j] = hessian[i, j] * prior[1, i] * prior[1, j]
                    if trial[i] <= prior[2, i] if slope[i] > 0 else trial[i] >= prior[3, i]:
                        scaled[i, i] = 1e20  # it presses against its bound, and so stays there
            promised = descend(scaled, damping, slope, lower, step)
            if promised < _TOLERANCE or steps == limit:
                break
            for i in range(UNKNOWNS):
                trial[i] = min(max(x[n, i] + step[i] * prior[1, i], prior[2, i]), prior[3, i])
        _model(x[n], model[n])
        cost[n] = best


def interpolate(position: Array, rows: Array, terms: Array, found: Array) -> None:
    """Fills found (values, N) with a + b·x + c·y + d·x·y, where x and y run from 0 to 1 within a cell of a square grid.

    position (2, N) counts cells, `rows` gives each cell's row in terms (rows, values, 4), and those are a, b, c and d.
    """
    for n in range(position.shape[1]):
        i, j = int(position[0, n]), int(position[1, n])
        x, y, row = position[0, n] - np.float32(i), position[1, n] - np.float32(j), rows[i, j]
        for k in range(len(found)):
            found[k, n] = terms[row, k, 0] + terms[row, k, 1] * x + (terms[row, k, 2] + terms[row, k, 3] * x) * y
