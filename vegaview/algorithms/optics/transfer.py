"""PROSPECT-D and 4SAIL as numba kernels. Their inner loops run over wavelengths, which LLVM vectorises.

The symbols are those of the papers: Jacquemoud and Baret (1990) and Féret et al. (2017) for the leaf, and Verhoef et
al. (2007) for the canopy. In names such as `tsd`, r is a reflectance and t a transmittance, from and to direct
sunlight (s), diffuse light (d) or the observer (o).
"""

from typing import Any

import numpy as np

from vegaview.algorithms.optics.vector_math import exp, inlined, log, part, slab_transmittance

Array = np.ndarray
USES = ("vegaview.algorithms.optics.vector_math",)
SIGNATURES = {"prosail": ("(f8[:,::1], f8[:,::1], f8[:,::1], f8[:,::1], f8[:,:,::1], f8[:,:,::1], f8[::1])", True)}
CLASSES = 18
_STEPS = 20

_points, _weights = np.polynomial.legendre.leggauss(4)
_angles = np.radians(2.5 + 5 * np.arange(CLASSES) + 2.5 * _points[:, None])
_SINES, _WEIGHTED_SINES = np.sin(_angles) ** 2, _weights[:, None] * np.sin(_angles)
_COSINES = np.cos(np.radians(2.5 + 5 * np.arange(CLASSES))) ** 2


@part
def leaf(layers: float, absorption: Array, constants: Array, rho: Array, tau: Array) -> None:
    """Fills a leaf's reflectance and transmittance, as a pile of `layers` plates that share its absorption."""
    cone, inward, outward = constants[6], constants[7], constants[8]
    for i in range(len(rho)):
        passed = slab_transmittance(min(max(absorption[i] / layers, 1e-6), 30.0))
        echo = (1 - outward[i]) * passed
        through = passed * outward[i] / (1 - echo * echo)
        top_t, t = cone[i] * through, inward[i] * through
        top_r, r = 1 - cone[i] + echo * top_t, 1 - inward[i] + echo * t

        # Stokes's solution for the layers − 1 plates under the first
        root = np.sqrt((1 + r + t) * (1 + r - t) * (1 - r + t) * (1 - r - t))
        a = (1 + r * r - t * t + root) / (2 * r)
        b = exp((layers - 1) * log(2 * t / (1 - r * r + t * t + root)))
        pile_r, pile_t, divisor = a * (1 - b * b), b * (a * a - 1), a * a - b * b
        share = top_t / (divisor - pile_r * r)
        rho[i], tau[i] = top_r + share * pile_r * t, share * pile_t


@part
def leaf_angles(mean_angle: float, shares: Array) -> None:
    """Fills each inclination's share of Campbell's (1990) ellipsoidal distribution, whose mean is in degrees."""
    squared = np.exp(2 * (3.2491 + mean_angle * (-1.2390e-1 + mean_angle * (2.1145e-3 - 1.6184e-5 * mean_angle))))
    total = 0.0
    for i in range(CLASSES):
        share = 0.0
        for point in range(4):
            divisor = 1 + (squared - 1) * _SINES[point, i]
            share += _WEIGHTED_SINES[point, i] / (divisor * divisor)
        shares[i] = share
        total += share
    for i in range(CLASSES):
        shares[i] /= total


@part
def structure(lai: float, hot_spot: float, shares: Array, seen: Array) -> tuple[float, ...]:
    """What does not depend on wavelength. `seen` is one row of `geometry.projections`.

    The chance that a point is both sunlit and seen follows Kuusk's hot spot, and is integrated over depth in 20 steps.
    """
    ks = ko = flat = sob = sof = 0.0
    for i in range(CLASSES):
        ks += shares[i] * seen[i]
        ko += shares[i] * seen[CLASSES + i]
        sob += shares[i] * seen[2 * CLASSES + i]
        sof += shares[i] * seen[3 * CLASSES + i]
        flat += shares[i] * _COSINES[i]
    lai = max(lai, 1e-7)
    decay = min(max(2 * seen[4 * CLASSES] / (max(hot_spot, 1e-12) * (ks + ko)), 1e-4), 1e12)
    reach, overlap = (1 - exp(-decay)) / _STEPS, lai * np.sqrt(ks * ko) / decay
    both, depth, power, integral = 1.0, 0.0, 0.0, 0.0
    for step in range(1, _STEPS + 1):
        next_depth = 1.0 if step == _STEPS else -log(1 - step * reach) / decay
        next_power = overlap * step * reach - (ks + ko) * lai * next_depth
        next_both = exp(next_power)
        integral += (next_both - both) * (next_depth - depth) / min(next_power - power, -1e-30)
        both, depth, power = next_both, next_depth, next_power
    return lai, ks, ko, flat, sob * lai * integral, sof * lai * integral, exp(-ks * lai), exp(-ko * lai), both


@inlined
def _j1(k: Any, m: Any, lai: Any, beam: Any, diffuse: Any) -> Any:
    """(e^−mL − e^−kL) / (k − m), with its series where k is near m."""
    gap = (k - m) * lai
    near = 0.5 * lai * (beam + diffuse) * (1 - gap * gap / 12)
    return near if abs(gap) < 1e-3 else (diffuse - beam) / (k - m)


@part
def canopy(form: Any, rho: Array, tau: Array, soil: Array, reflectance: Array, absorbed: Array) -> None:
    """Fills the bidirectional reflectance factor over a Lambertian soil, and the share of sunlight that leaves absorb.

    `form` is what `structure` gives.
    """
    lai, ks, ko, flat, single_r, single_t, tss, too, tsstoo = form
    joint = (1 - tss * too) / (ks + ko)
    for i in range(len(rho)):
        mean, skew, rs = (rho[i] + tau[i]) / 2, flat * (rho[i] - tau[i]) / 2, soil[i]
        back, attenuation = mean + skew, 1 - mean + skew
        m = np.sqrt((attenuation + back) * (attenuation - back))
        infinite = back / (attenuation + m)
        e = exp(-m * lai)
        re = infinite * e
        inverse = 1 / (1 - re * re)
        rdd = infinite * (1 - e * e) * inverse

        sun_down = ks * mean - skew + (ks * mean + skew) * infinite
        sun_up = ks * mean + skew + (ks * mean - skew) * infinite
        view_down = ko * mean - skew + (ko * mean + skew) * infinite
        view_up = ko * mean + skew + (ko * mean - skew) * infinite
        j1s, j1o, over_s, over_o = _j1(ks, m, lai, tss, e), _j1(ko, m, lai, too, e), 1 / (ks + m), 1 / (ko + m)
        ps, qs = sun_down * j1s, sun_up * (1 - tss * e) * over_s
        po, qo = view_down * j1o, view_up * (1 - too * e) * over_o
        tsd, rsd = (ps - re * qs) * inverse, (qs - re * ps) * inverse
        tdo, rdo = (po - re * qo) * inverse, (qo - re * po) * inverse

        multiple = view_up * sun_down * (joint - j1s * too) * over_o + view_down * sun_up * (joint - j1o * tss) * over_s
        multiple = (multiple - (rdo * qs + tdo * ps) * infinite) / (1 - infinite * infinite)
        down = (tss + tsd) / (1 - rs * rdd)
        from_soil = rs * (tsstoo + down * tdo + (down - tss) * too)
        reflectance[i] = single_r * rho[i] + single_t * tau[i] + multiple + from_soil
        tdd = (1 - infinite * infinite) * e * inverse
        absorbed[i] = 1 - rsd - down * (rs * tdd + 1 - rs)


@part
def absorb(contents: Array, constants: Array, absorption: Array) -> None:
    """Fills a leaf's absorption: the sum of its six contents, each times its specific absorption."""
    for i in range(len(absorption)):
        total = 0.0
        for each in range(6):
            total += contents[each] * constants[each, i]
        absorption[i] = total


@part
def nadir_cover(lai: float, shares: Array) -> float:
    """FVC: one minus the gap fraction straight down."""
    extinction = 0.0
    for i in range(CLASSES):
        extinction += shares[i] * np.sqrt(_COSINES[i])
    return 1 - np.exp(-extinction * lai)


def prosail(cases: Array, seen: Array, constants: Array, soil: Array, leaves: Array, out: Array, cover: Array) -> None:
    """Runs cases (N, 10) in the order of `Canopy`'s fields.

    Fills leaves (2, N, nodes) with their reflectance and transmittance, out (2, N, nodes) with the canopy's
    reflectance and absorption, and cover with FVC.
    """
    absorption, shares = np.empty(constants.shape[1]), np.empty(CLASSES)
    for n in range(len(cases)):
        case = cases[n]
        absorb(case[1:], constants, absorption)
        leaf(case[0], absorption, constants, leaves[0, n], leaves[1, n])
        leaf_angles(case[8], shares)
        canopy(structure(case[7], case[9], shares, seen[n]), leaves[0, n], leaves[1, n], soil[n], out[0, n], out[1, n])
        cover[n] = nadir_cover(case[7], shares)
