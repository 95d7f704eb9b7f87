"""Lasso, elastic net and basis pursuit of every point over the others, in memory linear in N.

Each round multiplies a block of residuals by Xᵀ, takes each point's most correlated atoms as candidates,
and solves exactly among those. A point is done when no atom at all violates its optimality conditions.
"""

import numpy as np
from scipy import sparse

from sscomp_cli.errors import InputError
from sscomp_cli.solvers import active_set
from sscomp_cli.solvers.arrays import Array, Solution, from_padded, row_norms, unit_scale
from sscomp_cli.solvers.compiled import assign, dot, kernel, norm
from sscomp_cli.solvers.omp import omp
from sscomp_cli.solvers.parallel import map_blocks
from sscomp_cli.solvers.screening import block_rows, rounding_slack, strongest

MAX_ROUNDS = 200
_VANISHING_PENALTY = 1e-7


def lasso(points: Array, alpha: float) -> Solution:
    """min ‖c‖₁ + (α/2m)‖x_j − cX‖², with m the smallest of the points' largest correlations."""
    points = unit_scale(points)
    penalty = smallest_peak(largest_correlations(points)) / alpha
    return _solve(points, penalty, relative=False, ridge_ratio=0.0)


def elastic_net(points: Array, alpha: float, l1_ratio: float) -> Solution:
    """min r‖c‖₁ + ((1 − r)/2)‖c‖² + (αr/2m_j)‖x_j − cX‖², with m_j the point's largest correlation."""
    return _solve(unit_scale(points), 1 / alpha, relative=True, ridge_ratio=(1 - l1_ratio) / l1_ratio)


def basis_pursuit(points: Array) -> Solution:
    """min ‖c‖₁ subject to x_j = cX."""
    # An invertible map leaves the constraints as they are, and whitening makes them well conditioned.
    left, singular, _ = np.linalg.svd(unit_scale(points), full_matrices=False)
    whitened = np.ascontiguousarray(left[:, : max(1, np.sum(singular > 1e-6 * singular[0]))])
    whitened[~points.any(axis=1)] = 0
    outside = np.flatnonzero(row_norms(whitened) > 1 - 1e-10)  # leverage 1
    if len(outside):
        raise InputError(
            f"{len(outside)} of the {len(points)} points (the first is row {outside[0]}, counting from 0) lie "
            "outside the span of the others, so model='exact' has no solution for them. Use model='noise'."
        )
    solution = _solve(whitened, _VANISHING_PENALTY, relative=True, ridge_ratio=0.0)
    matrix = solution.coefficients
    _refit_rows(whitened, matrix.indptr, matrix.indices.astype(np.int64), matrix.data)
    matrix.data[np.abs(matrix.data) < 1e-12 * np.repeat(abs(matrix).sum(axis=1), np.diff(matrix.indptr))] = 0
    matrix.eliminate_zeros()
    return solution


def largest_correlations(points: Array) -> Array:
    """max over i ≠ j of |⟨x_i, x_j⟩|, which OMP's first step finds."""
    first = omp(points, k_max=1, tol=0).tocoo()
    correlations = np.zeros(len(points))
    correlations[first.row] = np.abs(first.data) * row_norms(points)[first.col] ** 2
    return correlations


def smallest_peak(peaks: Array) -> float:
    """The minimum, leaving out points that are zero or orthogonal to all others: no penalty helps those."""
    return float(peaks[peaks > 0].min()) if peaks.any() else 1.0


def _solve(points: Array, penalty: float, *, relative: bool, ridge_ratio: float) -> Solution:
    singles, largest_norm = points.astype(np.float32), row_norms(points).max()
    shared = points, singles, largest_norm, penalty, relative, ridge_ratio
    parts = map_blocks(_solve_block, len(points), block_rows(len(points)), *shared)
    return Solution(
        sparse.csr_array(sparse.vstack([part.coefficients for part in parts], format="csr")),
        max(part.n_iter or 0 for part in parts),
        all(part.converged for part in parts),
    )


def _solve_block(
    start: int,
    stop: int,
    points: Array,
    singles: Array,
    largest_norm: float,
    penalty: float,
    relative: bool,
    ridge_ratio: float,
) -> Solution:
    n_rows = stop - start
    residuals, scores = points[start:stop].copy(), np.empty((n_rows, len(points)), np.float32)
    supports, values, sizes = (
        np.zeros((n_rows, 0), np.int64),
        np.zeros((n_rows, 0)),
        np.zeros(n_rows, np.int64),
    )
    penalties, rows, n_iter = np.full(n_rows, penalty), np.arange(n_rows), 0
    while len(rows) and n_iter < MAX_ROUNDS:
        # A product costs in proportion to N, so the more points, the more candidates it should yield.
        count = max(int(np.sqrt(len(points)) * 0.75) + 8, int(sizes.max()))
        room = ((0, 0), (0, max(0, int(sizes.max()) + count - values.shape[1])))
        supports, values = np.pad(supports, room), np.pad(values, room)
        np.matmul(residuals[rows].astype(np.float32), singles.T, out=scores[: len(rows)])
        state = residuals, supports, values, sizes, penalties
        calibrate = relative and n_iter == 0
        rows = rows[_round(points, largest_norm, start, rows, scores, count, state, calibrate, ridge_ratio)]
        n_iter += 1
    values[np.arange(values.shape[1]) >= sizes[:, None]] = 0
    return Solution(from_padded(supports, values, len(points)), n_iter, not len(rows))


@kernel
def _round(
    points: Array,
    largest_norm: float,
    start: int,
    rows: Array,
    scores: Array,
    count: int,
    state: tuple[Array, Array, Array, Array, Array],
    calibrate: bool,
    ridge_ratio: float,
) -> Array:
    """Solve each row among its new candidates; return which rows changed."""
    residuals, supports, values, sizes, penalties = state
    changed = np.zeros(len(rows), np.bool_)
    for i, row in enumerate(rows):
        target, residual, support, size = points[start + row], residuals[row], supports[row], sizes[row]
        scores[i, start + row] = 0
        for atom in support[:size]:
            scores[i, atom] = 0
        slack = rounding_slack(len(target), norm(residual) * largest_norm)
        found, _ = strongest(scores[i], count, penalties[row], slack, points, residual)
        largest = 0.0
        for atom in found:
            largest = max(largest, abs(dot(points[atom], residual)))
        if calibrate:
            penalties[row] *= largest
        penalty = penalties[row]
        threshold = penalty * (1 + 1e-9) + 1e-14 * norm(target) * largest_norm
        if largest > threshold:
            candidates = np.empty(len(found) + size, np.int64)
            assign(candidates[: len(found)], found)
            size, entered = active_set.solve(
                target,
                points,
                candidates,
                support,
                values[row],
                size,
                penalty,
                penalty * ridge_ratio,
                threshold,
            )
            sizes[row], changed[i] = size, entered > 0
            active_set.residual_of(target, points, support[:size], values[row], residual)
    return changed


@kernel
def _refit_rows(points: Array, starts: Array, columns: Array, values: Array) -> None:
    for row in range(len(points)):
        first, last = starts[row], starts[row + 1]
        active_set.refit(points[row], points, columns[first:last], values[first:last])
