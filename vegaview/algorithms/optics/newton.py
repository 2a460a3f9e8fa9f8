"""The linear algebra of one Gauss-Newton step, for numba kernels whose unknowns z have a unit normal prior."""

import numpy as np

from vegaview.algorithms.optics.vector_math import part

Array = np.ndarray


@part
def normal_equations(jacobian: Array, residual: Array, z: Array, hessian: Array, gradient: Array) -> None:
    """Fills the gradient Jᵀr + z and the Hessian JᵀJ + I of the cost ½r·r + ½z·z."""
    for i in range(len(z)):
        row, slope = hessian[i], z[i]
        for j in range(len(z)):
            row[j] = 0.0
        for k in range(len(residual)):
            factor, other = jacobian[k, i], jacobian[k]
            slope += factor * residual[k]
            for j in range(len(z)):
                row[j] += factor * other[j]
        row[i] += 1.0
        gradient[i] = slope


@part
def descend(hessian: Array, damping: float, gradient: Array, lower: Array, step: Array) -> float:
    """Fills step with −(hessian + damping·I)⁻¹·gradient by Cholesky's method, and gives the fall in cost it promises.

    `lower` is room for the factor, whose diagonal is kept as its reciprocal.
    """
    promised = 0.0
    for i in range(len(step)):
        pivot, rest = hessian[i, i] + damping, -gradient[i]
        for j in range(i):
            total = hessian[i, j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = total * lower[j, j]
            pivot -= lower[i, j] * lower[i, j]
            rest -= lower[i, j] * step[j]
        lower[i, i] = 1 / np.sqrt(max(pivot, 1e-9))
        step[i] = rest * lower[i, i]
        promised += step[i] * step[i] / 2
    for i in range(len(step) - 1, -1, -1):
        step[i] *= lower[i, i]
        for j in range(i):
            step[j] -= lower[i, j] * step[i]
        promised += damping * step[i] * step[i] / 2
    return promised


@part
def next_damping(damping: float, gained: float, promised: float) -> float:
    """Levenberg's damping after a step: lower where the cost fell as promised, and higher where it did not."""
    if gained > 0.6 * promised:
        return damping / 4
    return damping if gained > 0.25 * promised else 4 * damping + 0.5
