"""The compiled steps of the Whittaker smoother, for many pixels at once."""

import numpy as np

SIGNATURES = {
    "solve": ("void(f4[:, ::1], f4[:, ::1], f8[:, ::1], f8[::1], f4[:, ::1], f4[:, ::1])", False),
    "weigh": ("void(f4[:, ::1], b1[:, ::1], f4[::1], f4[:, ::1], f4[:, ::1])", False),
    "moments": ("void(f4[:, ::1], b1[:, ::1], f4[:, ::1], f4[:, ::1], f4[::1], f4[:, ::1])", False),
}

_LANES = 88
"""Pixels that are solved side by side. With fixed distances in one array, the compiler does several at once.
A power of two is slower."""
_PIVOT, _NEXT, _SECOND, _RIGHT, _ROW = (_LANES * at for at in range(5))


def solve(
    zeroed: np.ndarray,
    weight: np.ndarray,
    bands: np.ndarray,
    stiffness: np.ndarray,
    curve: np.ndarray,
    spread: np.ndarray,
) -> None:
    """Solves (W + λ P) z = W y for each pixel, by factoring the five-banded matrix as L D Lᵀ.

    Arrays are (dates, pixels). `bands` holds P's diagonal and the two beside it, and `stiffness` each pixel's λ.
    Unless `spread` is empty, it gets the diagonal of the inverse matrix, by Takahashi's recursion.
    """
    dates, pixels = zeroed.shape
    work = np.zeros((dates + 2) * _ROW)  # two rows of zeros come before the first date
    later = np.zeros(5 * _LANES)
    for first in range(0, pixels, _LANES):
        lanes, own = min(_LANES, pixels - first), stiffness[first:]
        for t in range(dates):
            rows, y, w = work[t * _ROW :], zeroed[t, first:], weight[t, first:]
            diagonal, beside, second = bands[0, t], bands[1, t], bands[2, t]
            for p in range(lanes):
                one, two = rows[_ROW + _NEXT + p], rows[_SECOND + p]
                scaled = one * rows[_ROW + _PIVOT + p]
                pivot = w[p] + own[p] * diagonal - one * scaled - two * two * rows[_PIVOT + p]
                inverse = 1 / pivot
                rows[2 * _ROW + _PIVOT + p] = pivot
                rows[2 * _ROW + _NEXT + p] = (own[p] * beside - scaled * rows[_ROW + _SECOND + p]) * inverse
                rows[2 * _ROW + _SECOND + p] = own[p] * second * inverse
                right = np.float64(w[p]) * y[p]
                rows[2 * _ROW + _RIGHT + p] = right - one * rows[_ROW + _RIGHT + p] - two * rows[_RIGHT + p]
        for at in range(len(later)):
            later[at] = 0
        for t in range(dates - 1, -1, -1):
            row, out = work[(t + 2) * _ROW :], curve[t, first:]
            for p in range(lanes):
                z = row[_RIGHT + p] / row[_PIVOT + p] - row[_NEXT + p] * later[p] - row[_SECOND + p] * later[_LANES + p]
                later[_LANES + p] = later[p]
                later[p] = out[p] = z
            if not spread.size:
                continue
            out = spread[t, first:]
            for p in range(lanes):
                near, across, far = later[2 * _LANES + p], later[3 * _LANES + p], later[4 * _LANES + p]
                with_next = -row[_NEXT + p] * near - row[_SECOND + p] * across
                with_second = -row[_NEXT + p] * across - row[_SECOND + p] * far
                variance = 1 / row[_PIVOT + p] - row[_NEXT + p] * with_next - row[_SECOND + p] * with_second
                later[2 * _LANES + p], later[3 * _LANES + p], later[4 * _LANES + p] = variance, with_next, near
                out[p] = variance


def weigh(error: np.ndarray, valid: np.ndarray, least: np.ndarray, weight: np.ndarray, sums: np.ndarray) -> None:
    """Sets w = 1 / max(σ, least)², or 0 where there is no value, and adds up √w, w, w σ² and w² σ² for each pixel."""
    roots, plain, once, twice = sums[0], sums[1], sums[2], sums[3]
    for t in range(len(error)):
        for p in range(len(least)):
            root = np.float32(valid[t, p]) / (error[t, p] if error[t, p] > least[p] else least[p])
            roots[p] += root
            weight[t, p] = root * root
        for p in range(len(least)):
            weighted = weight[t, p] * error[t, p]
            plain[p] += weight[t, p]
            once[p] += weighted * error[t, p]
            twice[p] += weighted * weighted


def moments(
    zeroed: np.ndarray, valid: np.ndarray, weight: np.ndarray, curve: np.ndarray, mean: np.ndarray, sums: np.ndarray
) -> None:
    """Adds up w (y − z)², the penalty w (y − z)(z − mean), and (y − mean)² for each pixel."""
    misfit, penalty, squares = sums[0], sums[1], sums[2]
    for t in range(len(zeroed)):
        for p in range(len(mean)):
            residual, deviation = zeroed[t, p] - curve[t, p], zeroed[t, p] - mean[p]
            weighted = weight[t, p] * residual
            misfit[p] += weighted * residual
            penalty[p] += weighted * (deviation - residual)
            squares[p] += np.float32(valid[t, p]) * deviation * deviation
