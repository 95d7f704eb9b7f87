"""The two ADMM iterations of Elhamifar and Vidal's SSC, step for step, with points as rows."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from sscomp_cli.solvers.arrays import Array, Solution
from sscomp_cli.solvers.compiled import kernel, subtract_multiple
from sscomp_cli.solvers.lasso import largest_correlations, smallest_peak
from sscomp_cli.solvers.parallel import map_threads
from sscomp_cli.system.activity import tracked

NOISE_LIMIT = 199
OUTLIERS_LIMIT = 149
_TOLERANCE = 2e-4


def noise_admm(points: Array, alpha: float, max_iter: int = NOISE_LIMIT) -> Solution:
    """Approximately minimise ‖c‖₁ + (α/2m)‖x_j − cX‖²."""
    left, singular, _ = np.linalg.svd(points, full_matrices=False)
    # With λ = α/m, (λG + αI)⁻¹λG = U diag(σ²/(σ² + m)) Uᵀ, so Z = R + (I − R) times that, for R = C − U.
    factor = left * (singular / np.sqrt(singular**2 + smallest_peak(largest_correlations(points))))
    coefficients, dual = np.zeros((2, len(points), len(points)))
    n_iter, gap = 0, np.inf
    while n_iter < max_iter and gap > _TOLERANCE:
        split = coefficients - dual
        split += (factor - split @ factor) @ factor.T
        np.fill_diagonal(split, 0)
        coefficients = split + dual
        dual = np.clip(coefficients, -1 / alpha, 1 / alpha)
        coefficients -= dual
        split -= coefficients
        n_iter, gap = n_iter + 1, max(split.max(), -split.min())
    return Solution(sparse.csr_array(coefficients), n_iter, bool(gap <= _TOLERANCE))


def outliers_admm(points: Array, alpha: float, max_iter: int = OUTLIERS_LIMIT, dtype: Any = np.float32) -> Solution:
    """Approximately minimise ‖c‖₁ + γ‖e‖₁ subject to x_j = cX + e, with γ = α / max ‖x_j‖₁.

    In units of 1/γ the dictionary is P = [X; I]. By the Woodbury identity the linear solve is
    Z = C − U + SPᵀ, where S = (X + V − (C − U)P)M, M = (PᵀP + εI)⁻¹ and ε = α/μ. Substituting the updates of
    U and V leaves S += (X − (2C − C_previous)P)M, in which C is sparse. With A = MXᵀ, M = (I − AX)/(1 + ε),
    so an iteration updates both S and SXᵀ with two dense products, by A and by X.
    """
    n_points, dimension = points.shape
    points = points * (alpha / (np.abs(points).sum(axis=1).max() or 1))
    peaks = np.maximum(largest_correlations(points), np.abs(points).max(axis=1))
    shift = 1 + smallest_peak(peaks)
    if n_points < dimension:
        solved = cho_solve(cho_factor(points @ points.T + shift * np.eye(n_points)), points).T
    else:
        solved = cho_solve(cho_factor(points.T @ points + shift * np.eye(dimension)), points.T)
    points, solved = np.ascontiguousarray(points, dtype), np.ascontiguousarray(solved, dtype)
    coefficients, dual, pulls = np.zeros((3, n_points, n_points + dimension), dtype)  # C, U and SPᵀ
    state = points, solved, dtype(1 / shift), dtype(1 / alpha), coefficients, dual, pulls, points.copy()
    n_iter, unsettled = 0, 1
    for _ in tracked(range(max_iter), max_iter):
        n_iter, unsettled = n_iter + 1, sum(map_threads(_outliers_step, n_points, 1024, *state))
        if not unsettled:
            break
    return Solution(sparse.csr_array(coefficients[:, :n_points]).astype(np.float64), n_iter, not unsettled)


def _outliers_step(
    start: int, stop: int, points: Array, solved: Array, gain: float, threshold: float, *state: Array
) -> int:
    coefficients, dual, pulls, drive = (array[start:stop] for array in state)
    change = drive @ solved
    return _shrink_rows(start, points, gain, threshold, (coefficients, dual, pulls, drive), change, change @ points)


@kernel
def _shrink(coefficients: Array, dual: Array, pull: Array, change: Array, threshold: float) -> int:
    """Update one row's pull, C and U, and count where |Z − C| exceeds the tolerance.

    ``change`` is overwritten with 2C − C_previous.
    """
    unsettled = 0
    for i in range(len(pull)):
        pull[i] += change[i]
        value = coefficients[i] + pull[i]
        removed = min(max(value, -threshold), threshold)
        shrunk = value - removed
        unsettled += abs(removed - dual[i]) > np.float32(_TOLERANCE)
        change[i] = shrunk + shrunk - coefficients[i]
        coefficients[i], dual[i] = shrunk, removed
    return unsettled


@kernel
def _shrink_rows(
    start: int,
    points: Array,
    gain: float,
    threshold: float,
    state: tuple[Array, Array, Array, Array],
    changes: Array,
    explained: Array,
) -> int:
    coefficients, dual, pulls, drives = state
    n, unsettled = len(points), 0
    for row in range(len(changes)):
        change, drive, own = changes[row], drives[row], points[start + row]
        change[start + row] = 0
        for i in range(len(drive)):
            drive[i] = gain * (drive[i] - explained[row, i])
        unsettled += _shrink(coefficients[row, :n], dual[row, :n], pulls[row, :n], change, threshold)
        unsettled += _shrink(coefficients[row, n:], dual[row, n:], pulls[row, n:], drive, threshold)
        for i in range(len(drive)):
            drive[i] = own[i] - drive[i]
        for atom in range(n):
            if change[atom] != 0:
                subtract_multiple(drive, change[atom], points[atom])
    return unsettled
