"""Functions for numba kernels in double precision. Unlike the C library's, they let a loop be vectorised."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, register_jitable

part = register_jitable(fastmath=True, error_model="numpy", _nrt=False)
"""Marks a function that kernels call. It allocates nothing, and so is spared the counting of references."""
inlined = register_jitable(fastmath=True, error_model="numpy", _nrt=False, forceinline=True)

_EXP = np.array([1 / math.factorial(power) for power in range(11, -1, -1)])
_ATANH = np.array([2 / power for power in range(17, 0, -2)])
_SLAB = np.array([
    -0.00023808330, -0.00350413212, -0.00501280154, 0.00972749873, 0.03292075146, 0.03040129395, -0.01791230357,
    -0.09736356488, -0.13491446228, -0.00488791905, 0.32203742755, 0.41047417809, -0.29221209412, -0.84383153483,
    0.59634736871,
])  # fmt: skip
_LN2 = math.log(2)
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


@intrinsic
def _same_bits(context: Any, number: Any) -> Any:
    """A float64 from the bits of an int64, or the reverse."""
    other = types.int64 if number == types.float64 else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(other))

    return other(number), generate


@inlined
def exp(x: Any) -> Any:
    """eˣ within 1e-13 of its size. Below −200 it gives e⁻²⁰⁰, which keeps products clear of slow denormal numbers."""
    x = max(x, -200.0)
    whole = np.floor(x / _LN2 + 0.5)
    rest, series = x - whole * _LN2, 0.0
    for term in range(12):
        series = series * rest + _EXP[term]
    return series * _same_bits((np.int64(np.int32(whole)) + 1023) << 52)


@inlined
def log(x: Any) -> Any:
    """The natural logarithm of a positive number, within 1e-13."""
    bits = _same_bits(x)
    whole = (bits - _BITS_OF_ROOT_HALF) >> 52
    rest = _same_bits(bits - (whole << 52))
    ratio, series = (rest - 1) / (rest + 1), 0.0
    for term in range(9):
        series = series * ratio * ratio + _ATANH[term]
    return np.int32(whole) * _LN2 + ratio * series


@inlined
def slab_transmittance(depth: Any) -> Any:
    """2·E₃(depth): the share of diffuse light that passes an absorbing slab, within 2e-8.

    It is e^−depth times a polynomial in (√depth − 1) / (√depth + 1), fitted by least squares to scipy's `expn`.
    """
    root = np.sqrt(depth)
    x, series = (root - 1) / (root + 1), 0.0
    for term in range(15):
        series = series * x + _SLAB[term]
    return series * exp(-depth)
