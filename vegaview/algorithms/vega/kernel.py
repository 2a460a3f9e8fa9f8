"""The retrieval as numba kernels. They are serial and release the GIL: the caller runs tiles on its own threads.

Inner loops run over LANES contiguous float32 pixels, which LLVM vectorises. `compiled.py` compiles and caches them.
The numbers that they share with other modules are arguments or literals, since numba's cache watches this file only.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

LANES = 256
F = np.float32
SETTINGS = (
    "snow_threshold", "snow_rise", "snow_small_rise", "water_sum", "min_nir", "min_swir", "min_sum", "max_k0_error",
    "max_red", "max_nir", "f1_optimal", "f2_optimal", "max_k2_error", "max_ropt_error", "min_ropt_nir", "min_ropt_sum",
    "fapar_slope", "fapar_offset",
)  # fmt: skip
SIGNATURES = {
    "posterior": ("(f4[:,:,::1], i8, f4[:,:,::1], f4[::1], f4[:,:,::1])", True),
    "unmix": ("(f4[:,::1], f4[:,::1], i8, f4[:,::1], f4[:,:,::1], f4[:,::1])", True),
    "screen": ("(f4[:,:,::1], f4[:,:,::1], u1[::1], f4[:,::1], f4[::1], i2[:,::1], f4[:,::1])", False),
    "leaf_area": ("(f4[:,::1], i2[::1], f4[::1], f4[::1], f4[:,::1])", True),
}
Array = np.ndarray


@intrinsic
def _float_from_bits(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float32))

    return types.float32(types.int32), generate


@register_jitable(fastmath=True, forceinline=True)
def _exp2(x: Any) -> Any:
    """2**x for x ≤ 0, within 2e-7. The library's exp would stop the loop from vectorising."""
    x = max(x, F(-40))  # keeps products of three clear of slow denormal numbers
    whole = np.floor(x)
    r = x - whole
    series = F(0.99999994) + r * (
        F(0.69315308) + r * (F(0.24015361) + r * (F(0.05582631) + r * (F(0.00898934) + r * F(0.00187758))))
    )
    return series * _float_from_bits(np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)))


def posterior(spectra: Array, start: int, table: Array, log_prior: Array, weights: Array) -> None:
    """Fills weights (blocks, M, LANES) for the pixels from `start` on. spectra is (dates, 3, N), already clipped.

    table (M, F, 10) gives each node's log2 density as c − |A r + b|², with A lower triangular.
    """
    count, nodes = table.shape[0], table.shape[1]
    density, top, total = np.empty((nodes, LANES), F), np.empty(LANES, F), np.empty(LANES, F)
    exponent = np.empty((count, LANES), F)
    for block in range(weights.shape[0]):
        at = start + block * LANES
        for model in range(count):
            weight, power = weights[block, model], exponent[model]
            for i in range(LANES):
                weight[i], power[i] = F(1), log_prior[model]
            for date in range(spectra.shape[0]):
                red, nir, swir = spectra[date, 0, at:], spectra[date, 1, at:], spectra[date, 2, at:]
                for i in range(LANES):
                    top[i], total[i] = F(-1e30), F(0)
                for node in range(nodes):
                    t, own = table[model, node], density[node]
                    a11, a21, a22, a31, a32, a33 = t[0], t[1], t[2], t[3], t[4], t[5]
                    b1, b2, b3, c = t[6], t[7], t[8], t[9]
                    for i in range(LANES):
                        z1 = a11 * red[i] + b1
                        z2 = a21 * red[i] + a22 * nir[i] + b2
                        z3 = a31 * red[i] + a32 * nir[i] + a33 * swir[i] + b3
                        own[i] = c - z1 * z1 - z2 * z2 - z3 * z3
                        top[i] = max(top[i], own[i])
                for node in range(nodes):
                    own = density[node]
                    for i in range(LANES):
                        total[i] += _exp2(own[i] - top[i])
                for i in range(LANES):
                    weight[i] *= total[i]
                    power[i] += top[i]
        for i in range(LANES):
            top[i], total[i] = F(-1e30), F(0)
        for model in range(count):
            power = exponent[model]
            for i in range(LANES):
                top[i] = max(top[i], power[i])
        for model in range(count):
            weight, power = weights[block, model], exponent[model]
            for i in range(LANES):
                weight[i] *= _exp2(power[i] - top[i])
                total[i] += weight[i]
        for model in range(count):
            weight = weights[block, model]
            for i in range(LANES):
                weight[i] /= total[i]


def unmix(k0: Array, error: Array, start: int, forms: Array, weights: Array, out: Array) -> None:
    """Fills out (2, N) with FVC and its error. forms (M, 4) holds each model's slopes and intercept."""
    mean, variance = np.empty(LANES, F), np.empty(LANES, F)
    fractions = np.empty((forms.shape[0], LANES), F)
    for block in range(weights.shape[0]):
        at = start + block * LANES
        red, nir, swir = k0[0, at:], k0[1, at:], k0[2, at:]
        red_error, nir_error, swir_error = error[0, at:], error[1, at:], error[2, at:]
        for i in range(LANES):
            mean[i], variance[i] = F(0), F(0)
        for model in range(forms.shape[0]):
            a, b, c, d = forms[model, 0], forms[model, 1], forms[model, 2], forms[model, 3]
            weight, own = weights[block, model], fractions[model]
            for i in range(LANES):
                own[i] = min(max(a * red[i] + b * nir[i] + c * swir[i] + d, F(0)), F(1))
                mean[i] += weight[i] * own[i]
        for model in range(forms.shape[0]):
            a, b, c = forms[model, 0], forms[model, 1], forms[model, 2]
            weight, own = weights[block, model], fractions[model]
            for i in range(LANES):
                spread, x, y, z = own[i] - mean[i], a * red_error[i], b * nir_error[i], c * swir_error[i]
                variance[i] += weight[i] * (spread * spread + x * x + y * y + z * z)
        value, deviation = out[0, at:], out[1, at:]
        for i in range(LANES):
            value[i], deviation[i] = min(mean[i], F(1)), np.sqrt(variance[i])


def screen(k: Array, error: Array, flag: Array, bare: Array, settings: Array, codes: Array, fapar: Array) -> None:
    """For land pixels: turns `flag` into the product's, and fills codes (2, N) and FAPAR with its error (2, N).

    `bare` (3, N) is the devegetated composite, or NaN. It mirrors screening.py and fapar.py without branching.
    """
    slack = F(1e-6)
    snow_limit, rise, small_rise, water_sum = settings[0], settings[1], settings[2], settings[3]
    min_nir, min_swir, min_sum, max_k0_error = settings[4], settings[5], settings[6], settings[7]
    max_red, max_nir, f1, f2 = settings[8], settings[9], settings[10], settings[11]
    max_k2_error, max_error, min_opt_nir, min_opt_sum = settings[12], settings[13], settings[14], settings[15]
    slope, offset = settings[16], settings[17]
    for i in range(len(flag)):
        red, nir, swir = k[0, 0, i], k[0, 1, i], k[0, 2, i]
        total, mean_error = red + nir + swir, (error[0, 0, i] + error[0, 1, i] + error[0, 2, i]) / F(3)
        failed = np.isnan(total + mean_error) | (flag[i] & 128 != 0)
        traces = (red - swir > snow_limit + slack) | (red > bare[0, i] + rise + slack)
        traces |= (red > bare[0, i] + small_rise + slack) & (swir < bare[2, i] - slack)
        dark = (nir < min_nir - slack) | (swir < min_swir - slack) | (total < min_sum - slack)
        code = -15 if mean_error > max_k0_error + slack else 0
        code = -40 if dark else code
        code = -31 if traces else code
        code = -30 if flag[i] & 32 else code
        codes[0, i] = -10 if failed else code
        flag[i] = (flag[i] & 0b10100111) | (
            128 if failed else 8 * (total < water_sum - slack) + 16 * traces + 64 * dark
        )
    for i in range(len(flag)):
        red = min(k[0, 0, i], max_red) + f1 * k[1, 0, i] + f2 * k[2, 0, i]
        nir = min(k[0, 1, i], max_nir) + f1 * k[1, 1, i] + f2 * k[2, 1, i]
        red_error = error[0, 0, i] + abs(f1) * error[1, 0, i] + abs(f2) * error[2, 0, i]
        nir_error = error[0, 1, i] + abs(f1) * error[1, 1, i] + abs(f2) * error[2, 1, i]
        total = red + nir
        inverse_root = F(1) / np.sqrt(total)
        value = slope * (nir - red) * inverse_root + offset
        noisy = (max(error[2, 0, i], error[2, 1, i]) > max_k2_error + slack) | (
            max(red_error, nir_error) > max_error + slack
        )
        code = -60 if value > F(1) + slack else 0
        code = -40 if (nir < min_opt_nir - slack) | (total < min_opt_sum - slack) else code
        code = -50 if noisy else code
        code = -10 if np.isnan(total + red_error + nir_error) else code
        codes[1, i] = codes[0, i] if codes[0, i] else code
        fapar[0, i] = min(max(value, F(0)), F(1))
        fapar[1, i] = slope * (red_error + nir_error) * abs(inverse_root * (F(1) + F(0.5) * (nir - red) / total))


def leaf_area(cover: Array, codes: Array, clumping: Array, settings: Array, out: Array) -> None:
    """Fills out (2, N) with LAI and its error, where the code is 0. The equations are those of lai.py."""
    a0, b, a0_error, a1_error, lai_max = settings[0], settings[1], settings[2], settings[3], settings[4]
    for i in range(len(codes)):
        if not codes[i]:
            fvc, error, inverse_a1 = cover[0, i], cover[1, i], F(2) / (b * clumping[i])
            lai = min(-math.log(F(1) - fvc / a0) * inverse_a1, lai_max)
            inverse_gap = inverse_a1 / (a0 - fvc)
            x, y, z = error * inverse_gap, lai * a1_error * inverse_a1, fvc * (a0_error / a0) * inverse_gap
            out[0, i], out[1, i] = lai, np.sqrt(x * x + y * y + z * z)
