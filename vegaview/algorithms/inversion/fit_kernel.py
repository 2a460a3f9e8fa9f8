"""The inversion of one pixel after another as a numba kernel: the model, its Jacobian and the search for the optimum.

All six contents of a leaf act through its absorption, and all six properties of the ground through its reflectance.
So seven runs of 4SAIL give the derivatives for all unknowns: one as it is, and one each with a small change in N,
absorption, ground, LAI, leaf angle and hot spot.
"""

import math

import numpy as np

from vegaview.algorithms.inversion.unknowns import (
    ANGLE,
    CLOUD,
    CONTENTS,
    GROUND,
    HOT_SPOT,
    ILLUMINATION,
    KERNELS,
    LAI,
    LAYERS,
)
from vegaview.algorithms.optics.ground import BRIGHTEST_SOIL, FILM_REFLECTANCE
from vegaview.algorithms.optics.newton import descend, next_damping, normal_equations
from vegaview.algorithms.optics.transfer import CLASSES, absorb, canopy, leaf, leaf_angles, structure
from vegaview.algorithms.optics.vector_math import exp, part

Array = np.ndarray
USES = (
    "vegaview.algorithms.inversion.unknowns",
    *(f"vegaview.algorithms.optics.{name}" for name in ("ground", "newton", "transfer", "vector_math")),
)
SIGNATURES = {
    "fit": (
        "(f8[:,::1], f8[:,::1], i8[::1], i8[::1], f8[:,:,::1], f8[:,:,:,::1], b1, b1, i8, "
        "f8[:,::1], f8[:,::1], f8[:,:,::1], f8[:,::1])",
        True,
    )
}
TOLERANCE = 1e-4
"""The search ends when a further step promises to lower the cost by less."""
_HELD_TOLERANCE = 0.02
_NUDGE = 1e-6
_LONGEST_STEP = 1.5
_F1 = 4 * CLASSES + 1
# The rows of the scratch array, which has a column for each wavelength.
_ABSORPTION, _RHO, _TAU, _SOIL, _SOIL_SLOPES, _RUNS, _SPARE, _ROWS = 0, 2, 5, 8, 10, 16, 23, 24


@part
def _physical(z: Array, priors: Array, values: Array) -> None:
    """Fills values (3, unknowns): each in its own unit, its derivative by z, and its second derivative over that."""
    for i in range(len(z)):
        low, span, centre, spread = priors[i, 0], priors[i, 1], priors[i, 2], priors[i, 3]
        if i == LAI:
            gap = 1 - span * 0.5 * math.erfc(-z[i] / math.sqrt(2))
            density = span * math.exp(-z[i] * z[i] / 2) / (math.sqrt(2 * math.pi) * gap)
            values[0, i], values[1, i], values[2, i] = -spread * math.log(gap), spread * density, density - z[i]
        else:
            share = 1 / (1 + exp(min(-centre - spread * z[i], 30.0)))
            values[0, i], values[1, i] = low + span * share, span * spread * share * (1 - share)
            values[2, i] = spread * (1 - 2 * share)


@part
def _ground(own: Array, constants: Array, scratch: Array) -> None:
    """Fills the reflectance of `Soil`, the same a little brighter, and its derivatives by the six fields."""
    brightness, pallor, hue, litter, moisture, snow = own[0], own[1], own[2], own[3], own[4], own[5]
    mean, first, second = constants[9], constants[10], constants[11]
    dead, film, white = constants[12], constants[13], constants[14]
    for i in range(constants.shape[1]):
        scratch[_SPARE, i] = mean[i] * exp(pallor * first[i] + hue * second[i])
    for i in range(constants.shape[1]):
        mineral = scratch[_SPARE, i]
        mixed = mineral + litter * (dead[i] - mineral)
        dry = min(brightness * mixed, BRIGHTEST_SOIL)
        trapped = 1 / (1 - FILM_REFLECTANCE * dry * film[i])
        darkening = (1 - FILM_REFLECTANCE) * film[i] * trapped
        bare = dry * (1 + moisture * (darkening - 1))
        by_dry = (1 - snow) * (1 + moisture * (darkening * trapped - 1)) if dry < BRIGHTEST_SOIL else 0.0
        by_colour = by_dry * brightness * (1 - litter) * mineral
        scratch[_SOIL, i] = bare + snow * (white[i] - bare)
        scratch[_SOIL + 1, i] = scratch[_SOIL, i] + _NUDGE
        scratch[_SOIL_SLOPES, i] = by_dry * mixed
        scratch[_SOIL_SLOPES + 1, i] = by_colour * first[i]
        scratch[_SOIL_SLOPES + 2, i] = by_colour * second[i]
        scratch[_SOIL_SLOPES + 3, i] = by_dry * brightness * (dead[i] - mineral)
        scratch[_SOIL_SLOPES + 4, i] = (1 - snow) * dry * (darkening - 1)
        scratch[_SOIL_SLOPES + 5, i] = white[i] - bare


@part
def _leaves(own: Array, constants: Array, scratch: Array, shares: Array) -> None:
    """Fills the leaf as it is, with a greater N and with more absorption; and its angles as they are and steeper."""
    absorb(own[CONTENTS:], constants, scratch[_ABSORPTION])
    for i in range(constants.shape[1]):
        scratch[_ABSORPTION + 1, i] = scratch[_ABSORPTION, i] + _NUDGE
    for run in range(3):
        layers = own[LAYERS] + (_NUDGE if run == 1 else 0.0)
        leaf(layers, scratch[_ABSORPTION + run // 2], constants, scratch[_RHO + run], scratch[_TAU + run])
    for run in range(2):
        leaf_angles(own[ANGLE] + run * _NUDGE, shares[run])


@part
def _seven_runs(own: Array, shares: Array, seen: Array, absorbed: bool, scratch: Array) -> float:
    """Fills the spectrum as it is, and with a change in N, absorption, ground, LAI, leaf angle and hot spot.

    Gives the share of the ground that is both sunlit and seen. Only there does the ground's anisotropy count.
    """
    form, exposed = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0
    anisotropy = own[KERNELS] * seen[_F1] + own[KERNELS + 1] * seen[_F1 + 1]
    for run in range(7):
        if run == 0 or run >= 4:
            lai, hot_spot = own[LAI] + (run == 4) * _NUDGE, own[HOT_SPOT] + (run == 6) * _NUDGE
            form = structure(lai, hot_spot, shares[int(run == 5)], seen)
        kind, soil = run if run < 3 else 0, scratch[_SOIL + int(run == 3)]
        first, second = (_SPARE, _RUNS + run) if absorbed else (_RUNS + run, _SPARE)
        canopy(form, scratch[_RHO + kind], scratch[_TAU + kind], soil, scratch[first], scratch[second])
        for i in range(len(soil)):
            scratch[first, i] += form[8] * anisotropy * soil[i]
        if run == 0:
            exposed = form[8]
    return exposed


@part
def _band(first: int, last: int, exposed: float, seen: Array, constants: Array, scratch: Array, slopes: Array) -> float:
    """The mean over the wavelengths of a band. Fills its derivatives by the unknowns of canopy and ground."""
    total, weight = 0.0, 1 / ((last - first) * _NUDGE)
    for j in range(len(slopes)):
        slopes[j] = 0.0
    for i in range(first, last):
        base = scratch[_RUNS, i]
        total += base
        slopes[LAYERS] += (scratch[_RUNS + 1, i] - base) * weight
        by_absorption, by_ground = (scratch[_RUNS + 2, i] - base) * weight, (scratch[_RUNS + 3, i] - base) * weight
        for j in range(6):
            slopes[CONTENTS + j] += by_absorption * constants[j, i]
            slopes[GROUND + j] += by_ground * scratch[_SOIL_SLOPES + j, i]
        for j in range(3):
            slopes[LAI + j] += (scratch[_RUNS + 4 + j, i] - base) * weight
        for j in range(2):
            slopes[KERNELS + j] += exposed * seen[_F1 + j] * scratch[_SOIL, i] / (last - first)
    return total / (last - first)


@part
def _through_cloud(surface: float, values: Array, sky: int, absorbed: bool, slopes: Array) -> float:
    """Reflectance above a thin cloud that reflects c and passes 1 − c. Turns `slopes` into its derivatives by z."""
    gain, cloud = (1.0, 0.0) if absorbed else (values[0, ILLUMINATION], values[0, CLOUD + sky])
    passed = (1 - cloud) / max(1 - cloud * gain * surface, 0.01)
    for j in range(ILLUMINATION):
        slopes[j] *= passed * passed * gain * values[1, j]
    if not absorbed:
        slopes[ILLUMINATION] = passed * passed * surface * values[1, ILLUMINATION]
        slopes[CLOUD + sky] = (1 - passed * gain * surface) ** 2 * values[1, CLOUD + sky]
    return cloud + (1 - cloud) * passed * gain * surface


@part
def _whiten(data: Array, fitted: Array, residual: Array, jacobian: Array, spare: Array) -> None:
    """Fills residuals that are independent and of unit variance, and scales the Jacobian alike.

    data is (3, observations, bands): reflectance; 1/σ, which is 0 where it is missing; and a vector u that takes out
    the error which a band's observations share, as x − u·(u·x).
    """
    observations, bands = data.shape[1:]
    for band in range(bands):
        shared = 0.0
        for j in range(len(spare)):
            spare[j] = 0.0
        for view in range(observations):
            row, weight, u = view * bands + band, data[1, view, band], data[2, view, band]
            residual[row] = (fitted[row] - data[0, view, band]) * weight
            shared += u * residual[row]
            for j in range(len(spare)):
                jacobian[row, j] *= weight
                spare[j] += u * jacobian[row, j]
        for view in range(observations):
            row, u = view * bands + band, data[2, view, band]
            residual[row] -= u * shared
            for j in range(len(spare)):
                jacobian[row, j] -= u * spare[j]


def fit(
    priors: Array, constants: Array, edges: Array, skies: Array, seen: Array, data: Array, absorbed: bool, hold: bool,
    limit: int, z: Array, fitted: Array, jacobian: Array, outcome: Array,
) -> None:  # fmt: skip
    """Moves each pixel's z (N, unknowns) to the least cost ½r·r + ½z·z, in at most `limit` steps.

    constants (15, wavelengths) are the leaf's and the ground's, and band b has the columns edges[b] to edges[b + 1].
    seen (N or 1, observations, 75) has `geometry.projections`, then Roujean's f1 and f2 less those of the first
    observation. data is (N, 3, observations, bands). With `absorbed` the model is the canopy's absorption, and not its
    reflectance. With `hold`, LAI stays as it is. Fills the model and its whitened Jacobian at the optimum, and outcome
    (N, 3): the cost, the number of steps, and the fall in cost that one more step promises.
    """
    unknowns, rows, bands = z.shape[1], fitted.shape[1], len(edges) - 1
    scratch, shares = np.empty((_ROWS, constants.shape[1])), np.empty((2, CLASSES))
    values, vectors, lines = np.empty((3, unknowns)), np.empty((4, unknowns)), np.empty((2, rows))
    hessian, lower, slopes = np.empty((unknowns, unknowns)), np.empty((unknowns, unknowns)), np.empty((rows, unknowns))
    trial, step, gradient, spare, model, residual = vectors[0], vectors[1], vectors[2], vectors[3], lines[0], lines[1]
    own = values[0]
    for n in range(len(z)):
        best, damping, promised, steps = 1e300, 1.0, 0.0, 0
        for j in range(unknowns):
            trial[j] = z[n, j]
        while True:
            _physical(trial, priors, values)
            _ground(own[GROUND:], constants, scratch)
            _leaves(own, constants, scratch, shares)
            for view in range(len(skies)):
                geometry = seen[n % len(seen), view]
                exposed = _seven_runs(own, shares, geometry, absorbed, scratch)
                for band in range(bands):
                    row = slopes[view * bands + band]
                    surface = _band(edges[band], edges[band + 1], exposed, geometry, constants, scratch, row)
                    model[view * bands + band] = _through_cloud(surface, values, skies[view], absorbed, row)
            _whiten(data[n], model, residual, slopes, spare)
            cost = 0.0
            for k in range(rows):
                cost += residual[k] * residual[k] / 2
            for j in range(unknowns):
                cost += trial[j] * trial[j] / 2

            if steps:
                damping = next_damping(damping, best - cost, promised)
            if cost < best or not steps:
                best = cost
                normal_equations(slopes, residual, trial, hessian, gradient)
                for j in range(unknowns):
                    z[n, j] = trial[j]
                    hessian[j, j] += max((gradient[j] - trial[j]) * values[2, j], 0.0)  # the bend of the transform
                if hold:
                    hessian[LAI, LAI] = 1e20
                for k in range(rows):
                    fitted[n, k] = model[k]
                    for j in range(unknowns):
                        jacobian[n, k, j] = slopes[k, j]
            promised = descend(hessian, damping, gradient, lower, step)
            if promised * (1 + damping) < (_HELD_TOLERANCE if hold else TOLERANCE) or steps == limit:
                break
            longest = _LONGEST_STEP
            for j in range(unknowns):
                longest = max(longest, abs(step[j]))
            shrink = _LONGEST_STEP / longest
            promised *= shrink * (2 - shrink)
            for j in range(unknowns):
                trial[j] = z[n, j] + shrink * step[j]
            steps += 1
        outcome[n, 0], outcome[n, 1], outcome[n, 2] = best, steps, promised * (1 + damping)
