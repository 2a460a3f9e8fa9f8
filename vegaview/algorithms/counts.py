"""numba kernels between stored counts and physical numbers. `compiled.py` compiles and caches them.

The codes here are literals, since numba's cache watches this file only.
"""

import numpy as np

F = np.float32
Array = np.ndarray
SIGNATURES = {
    "unpack": ("(i2[::1], u4[::1], f8, i8, f4[::1])", False),
    "pack": ("(u4[::1], f4[::1], f4[::1], i2[::1], f4, i2[::1], i2[::1])", False),
}


def pack(at: Array, value: Array, error: Array, code: Array, factor: float, values: Array, errors: Array) -> None:
    """Writes an estimate as counts, rounded to nearest and saturating, into the positions `at` of values and errors.

    A pixel without a value gets −10 (or −60 for FAPAR above 1), and its code in place of the error.
    """
    for i in range(len(at)):
        why = -10 if code[i] == 0 and np.isnan(value[i]) else code[i]
        if why:
            values[at[i]], errors[at[i]] = -60 if why == -60 else -10, why
        else:
            values[at[i]] = np.int16(np.rint(min(max(value[i] * factor, F(0)), F(32767))))
            errors[at[i]] = np.int16(np.rint(min(error[i] * factor, F(32767)))) if error[i] >= 0 else -10


def unpack(raw: Array, at: Array, scale: float, fill: int, out: Array) -> None:
    """Gathers int16 counts into physical float32, with NaN for the fill. Land comes in runs, which vectorise."""
    factor, missing, run = F(scale), np.int32(fill), 32
    for start in range(0, len(at), run):
        places, values = at[start : start + run], out[start:]
        if len(places) == run and places[-1] - places[0] == run - 1:
            counts = raw[places[0] :]
            for i in range(run):
                values[i] = F(np.nan) if counts[i] == missing else F(counts[i]) * factor
        else:
            for i in range(len(places)):
                values[i] = F(np.nan) if raw[places[i]] == missing else F(raw[places[i]]) * factor
