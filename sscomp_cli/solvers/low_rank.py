"""Low-rank representation by the inexact augmented Lagrangian method of Liu et al."""

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, Solution, binary_scale, row_norms
from sscomp_cli.system.activity import tracked

_TOLERANCE = 1e-8
_LIMIT = 1000


def low_rank_representation(points: Array, alpha: float) -> Solution:
    """min ‖C‖_* + α Σ‖e_j‖ subject to X = CX + E. The factor is V√S, for C = USVᵀ.

    With X = PΣQᵀ, the solution has C = ZPᵀ and E in the span of Q. In those bases every step is entry by entry
    on N × rank arrays, but for one eigendecomposition of the rank's size.
    """
    scale = 2 * binary_scale(points)
    left, singular, _ = np.linalg.svd(points * scale, full_matrices=False)
    rank = np.count_nonzero(singular > 1e-12 * singular[0])
    left, singular = left[:, :rank] * np.any(points, axis=1, keepdims=True), singular[:rank]
    target, penalty, n_iter, gap = left * singular, 1e-6, 0, np.inf
    z, errors, fit_dual, copy_dual = np.zeros((4, *target.shape))
    for _ in tracked(range(_LIMIT), 300):
        copy = _shrink_singular_values(z + copy_dual / penalty, 1 / penalty)
        wanted = target + fit_dual / penalty
        z = (singular * (wanted - errors) + copy - copy_dual / penalty) / (singular**2 + 1)
        errors = wanted - z * singular
        errors *= np.maximum(1 - alpha / scale / penalty / np.maximum(row_norms(errors), 1e-100), 0)[:, None]
        misfit, mismatch = target - z * singular - errors, z - copy
        n_iter, gap = n_iter + 1, max(np.abs(misfit).max(), np.abs(mismatch).max())
        if gap < _TOLERANCE:
            break
        fit_dual += penalty * misfit
        copy_dual += penalty * mismatch
        penalty = min(1e10, 1.1 * penalty)
    _, strengths, axes = np.linalg.svd(z, full_matrices=False)
    if strengths[0] < 1e-6:
        raise InputError(
            f"alpha={alpha:g} is too small for the scale of this data, so LRR takes every point for an error. "
            "Raise it, or set normalize=True."
        )
    kept = strengths > 1e-4 * strengths[0]
    return Solution(z @ left.T, n_iter, bool(gap < _TOLERANCE), left @ axes[kept].T * np.sqrt(strengths[kept]))


def _shrink_singular_values(matrix: Array, threshold: float) -> Array:
    if np.linalg.norm(matrix) <= threshold:  # as in the first hundred steps
        return np.zeros_like(matrix)
    squares, axes = np.linalg.eigh(matrix.T @ matrix)
    kept = squares > threshold**2
    return matrix @ (axes[:, kept] * (1 - threshold / np.sqrt(squares[kept])) @ axes[:, kept].T)
