"""Low-rank representation by the inexact augmented Lagrangian method of Liu et al."""

from typing import Any

import numpy as np

from sscomp_cli.device.handle import PROCESSOR, Device, Placed
from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, Solution, binary_scale
from sscomp_cli.system.activity import tracked

_TOLERANCE = 1e-8
_LIMIT = 1000


def low_rank_representation(points: Array, alpha: float, device: Device = PROCESSOR) -> Solution:
    """min ‖C‖_* + α Σ‖e_j‖ subject to X = CX + E. The factor is V√S, for C = USVᵀ.

    With X = PΣQᵀ, the solution has C = ZPᵀ and E in the span of Q. In those bases every step is entry by entry
    on N × rank arrays, but for one eigendecomposition of the rank's size.
    """
    scale = 2 * binary_scale(points)
    left, singular, _ = device.svd(points * scale)
    rank = np.count_nonzero(singular > 1e-12 * singular[0])
    left = left[:, :rank] * np.any(points, axis=1, keepdims=True)
    solution = _augmented_lagrangian(left, singular[:rank], alpha / scale, device)
    z = solution.coefficients
    _, strengths, axes = device.svd(z)
    if strengths[0] < 1e-6:
        raise InputError(
            f"alpha={alpha:g} is too small for the scale of this data, so LRR takes every point for an error. "
            "Raise it, or set normalize=True."
        )
    kept = strengths > 1e-4 * strengths[0]
    factor = left @ axes[kept].T * np.sqrt(strengths[kept])
    return solution._replace(coefficients=device.product(z, left.T), factor=factor)


def _augmented_lagrangian(left: Array, singular_values: Array, alpha: float, device: Device) -> Solution:
    """Z, from P and Σ. The nuclear norm is taken of a copy of Z, and each constraint has a multiplier."""
    xp = device.xp
    singular = device.put(singular_values)
    target = device.put(left * singular_values)
    z = xp.zeros_like(target)
    errors = xp.zeros_like(target)
    fit_dual = xp.zeros_like(target)
    copy_dual = xp.zeros_like(target)
    penalty = 1e-6
    n_iter = 0
    for _ in tracked(range(_LIMIT), 300):
        copy = _shrink_singular_values(z + copy_dual / penalty, 1 / penalty, xp)
        wanted = target + fit_dual / penalty
        z = (singular * (wanted - errors) + copy - copy_dual / penalty) / (singular**2 + 1)
        errors = _shrink_rows(wanted - z * singular, alpha / penalty, xp)
        misfit = target - z * singular - errors
        mismatch = z - copy
        n_iter += 1
        converged = bool(max(abs(misfit).max(), abs(mismatch).max()) < _TOLERANCE)
        if converged:
            break
        fit_dual += penalty * misfit
        copy_dual += penalty * mismatch
        penalty = min(1e10, 1.1 * penalty)
    return Solution(device.get(z), n_iter, converged)


def _shrink_rows(matrix: Placed, threshold: float, xp: Any) -> Placed:
    norms = xp.sqrt(xp.einsum("ij,ij->i", matrix, matrix))
    kept_shares = 1 - threshold / norms.clip(min=1e-100)
    return matrix * kept_shares.clip(min=0)[:, None]


def _shrink_singular_values(matrix: Placed, threshold: float, xp: Any) -> Placed:
    if xp.linalg.norm(matrix) <= threshold:  # as in the first hundred steps
        return xp.zeros_like(matrix)
    squares, axes = xp.linalg.eigh(matrix.T @ matrix)
    kept = squares > threshold**2
    return matrix @ (axes[:, kept] * (1 - threshold / xp.sqrt(squares[kept])) @ axes[:, kept].T)
