"""The two ADMM iterations of Elhamifar and Vidal's SSC, step for step, with points as rows."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from sscomp_cli.numerics.arrays import Array, Solution, homogeneous
from sscomp_cli.numerics.compiled import dot, kernel, subtract_multiple
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.solvers.lasso import largest_correlations, smallest_peak
from sscomp_cli.system.activity import tracked
from sscomp_cli.system.threads import single_threaded

NOISE_LIMIT = 199
OUTLIERS_LIMIT = 149
_TOLERANCE = 2e-4


def noise_admm(points: Array, alpha: float, max_iter: int = NOISE_LIMIT, affine: bool = False) -> Solution:
    """Approximately minimise ‖c‖₁ + (α/2m)‖x_j − cX‖², with the coefficients summing to 1 if ``affine``.

    Let A be X/√m, with a column of ones if affine, in its principal axes. By the Woodbury identity the linear solve
    is Z = C − U + SAᵀ, where S = (A − u·e − (C − U)A)/(σ² + 1) and e is the axis of the ones. (C − U)A follows from
    the last S and 2C − C_previous, so an iteration takes two products of X's rank, on rows that stay in cache.
    """
    scaled = points / np.sqrt(smallest_peak(largest_correlations(points)))
    with single_threaded():  # or its threads would still be spinning when the blocks start
        left, singular, right = np.linalg.svd(homogeneous(scaled, 1) if affine else scaled, full_matrices=False)
    atoms, n_points = left * singular, len(points)
    fixed = atoms, np.ascontiguousarray(atoms.T), singular**2, right[:, -1] * affine, 1 / alpha
    state = *np.zeros((2, n_points, n_points)), atoms / (singular**2 + 1), np.zeros(n_points)  # C, U, S and u
    steps, settled = np.zeros(n_points, np.int64), np.zeros(n_points, bool)

    def advance(start: int, stop: int, at_least: int) -> None:
        rows = slice(start, stop)
        steps[rows], settled[rows] = _noise_steps(
            start, steps[start], settled[start], at_least, max_iter, tuple(array[rows] for array in state), *fixed
        )

    # Rows share only the step at which they stop, so each block runs ahead to the first at which it could.
    while steps.min() < steps.max() or not steps.any():
        map_threads(advance, n_points, 128, steps.max())
    return Solution(sparse.csr_array(state[0]), int(steps[0]), bool(settled.all()))


@kernel
def _noise_steps(
    start: int,
    n_steps: int,
    settled: bool,
    at_least: int,
    at_most: int,
    state: tuple[Array, ...],
    atoms: Array,
    transposed: Array,
    squares: Array,
    ones_axis: Array,
    threshold: float,
) -> tuple[int, bool]:
    coefficients, duals, drives, offsets = state
    is_affine, ones, gains = ones_axis.any(), np.ones(len(atoms)), 1 / (squares + 1)
    while n_steps < at_most and (n_steps < at_least or not settled):
        pulls, unsettled = np.dot(drives, transposed), 0
        for row in range(len(pulls)):
            pull, c, u, drive, own = pulls[row], coefficients[row], duals[row], drives[row], atoms[start + row]
            diagonal, pull[start + row] = pull[start + row], 0
            excess = dot(c, ones) - dot(u, ones) + dot(pull, ones) - 1 if is_affine else 0.0
            offsets[row] += excess
            unsettled += abs(excess) > _TOLERANCE
            for i in range(len(pull)):
                value = c[i] + pull[i]
                removed = min(max(value, -threshold), threshold)
                unsettled += abs(removed - u[i]) > _TOLERANCE
                pull[i], c[i], u[i] = 2 * (value - removed) - c[i], value - removed, removed
            for i in range(len(drive)):
                drive[i] = (1 - diagonal) * own[i] - offsets[row] * ones_axis[i] + squares[i] * drive[i]
        explained = np.dot(pulls, atoms)
        for row in range(len(drives)):
            for i in range(len(squares)):
                drives[row, i] = (drives[row, i] - explained[row, i]) * gains[i]
        n_steps, settled = n_steps + 1, unsettled == 0
    return n_steps, settled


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
