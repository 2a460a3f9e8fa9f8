"""Interpolation in a cube of rows, as a numba kernel. `compiled.py` compiles and caches it."""

import numpy as np

F = np.float32
Array = np.ndarray
SIGNATURES = {"interpolate": ("(f4[:,::1], i8, f4[:,::1], f4[:,::1])", True)}


def interpolate(table: Array, nodes: int, position: Array, out: Array) -> None:
    """Fills out (C, N) with the trilinear mean of a table (nodes³, C), at positions (3, N) from 0 to nodes − 1."""
    for i in range(position.shape[1]):
        a = min(max(int(position[0, i]), 0), nodes - 2)
        b = min(max(int(position[1, i]), 0), nodes - 2)
        c = min(max(int(position[2, i]), 0), nodes - 2)
        u, v, w = position[0, i] - F(a), position[1, i] - F(b), position[2, i] - F(c)
        first = np.uint64((a * nodes + b) * nodes + c)
        second, third = first + np.uint64(nodes), first + np.uint64(nodes * nodes)
        fourth, one = third + np.uint64(nodes), np.uint64(1)
        w1, w2, w3, w4 = (F(1) - u) * (F(1) - v), (F(1) - u) * v, u * (F(1) - v), u * v
        for column in range(table.shape[1]):
            near = w1 * table[first, column] + w2 * table[second, column]
            near += w3 * table[third, column] + w4 * table[fourth, column]
            far = w1 * table[first + one, column] + w2 * table[second + one, column]
            far += w3 * table[third + one, column] + w4 * table[fourth + one, column]
            out[column, i] = near + w * (far - near)
