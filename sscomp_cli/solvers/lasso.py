"""Lasso, elastic net and basis pursuit of every point over the others, in memory linear in N.

Each round multiplies a block of residuals by Xᵀ, takes each point's most correlated atoms as candidates,
and solves exactly among those. A point is done when no atom at all violates its optimality conditions.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, Solution, binary_scale, from_padded, homogeneous, row_norms, unit_scale
from sscomp_cli.numerics.compiled import assign, dot, kernel, norm
from sscomp_cli.numerics.parallel import map_blocks, map_each, map_threads
from sscomp_cli.search.cells import Found, search_locally
from sscomp_cli.search.cosines import search_directions
from sscomp_cli.search.screening import block_rows, rounding_slack, strongest
from sscomp_cli.solvers import active_set, gram_lasso
from sscomp_cli.solvers.omp import omp

MAX_ROUNDS = 200
_LARGE_SUPPORT = 100
_DEVICE_BLOCK = 1024  # points, whose residuals go to the device together
_VANISHING_PENALTY = 1e-7


class Penalty(NamedTuple):
    weight: float  # λ, on ‖c‖₁ beside half the squared error
    relative: bool = False  # whether it is a share of each point's largest correlation
    ridge_ratio: float = 0.0  # ρ/λ


def lasso(points: Array, alpha: float, affine: bool = False, device: Device = PROCESSOR) -> Solution:
    """min ‖c‖₁ + (α/2m)‖x_j − cX‖², with m the smallest of the points' largest correlations.

    ``affine`` makes the coefficients sum to 1, through one more coordinate so heavy that they miss by under 1e-6.
    """
    points = unit_scale(points)
    penalty = Penalty(smallest_peak(largest_correlations(points, device)) / alpha)
    if not affine:
        return _solve(points, penalty, device)
    points = points - points.mean(axis=0)  # changes nothing once the sum is 1
    weight = max(2000 * np.sqrt(penalty.weight), 10 * row_norms(points).max())
    return _solve(homogeneous(points, weight), penalty, device)


def elastic_net(
    points: Array, alpha: float, l1_ratio: float, local: bool = False, device: Device = PROCESSOR
) -> Solution:
    """min r‖c‖₁ + ((1 − r)/2)‖c‖² + (αr/2m_j)‖x_j − cX‖², with m_j the point's largest correlation."""
    penalty = Penalty(1 / alpha, relative=True, ridge_ratio=(1 - l1_ratio) / l1_ratio)
    if not local:
        return _solve(unit_scale(points), penalty, device)
    found = search_locally(_solve_cell, points, search_directions(points), penalty, binary_scale(points))
    return Solution(from_padded(found.columns, found.values, len(points)), found.n_iter, found.n_iter < MAX_ROUNDS)


def basis_pursuit(points: Array, device: Device = PROCESSOR) -> Solution:
    """min ‖c‖₁ subject to x_j = cX."""
    # An invertible map leaves the constraints as they are, and whitening makes them well conditioned.
    left, singular, _ = device.svd(unit_scale(points))
    whitened = np.ascontiguousarray(left[:, : max(1, np.sum(singular > 1e-6 * singular[0]))])
    whitened[~points.any(axis=1)] = 0
    outside = np.flatnonzero(row_norms(whitened) > 1 - 1e-10)  # leverage 1
    if len(outside):
        raise InputError(
            f"{len(outside)} of the {len(points)} points (the first is row {outside[0]}, counting from 0) lie "
            "outside the span of the others, so model='exact' has no solution for them. Use model='noise'."
        )
    solution = _solve(whitened, Penalty(_VANISHING_PENALTY, relative=True), device)
    matrix = solution.coefficients
    _refit_rows(whitened, matrix.indptr, matrix.indices.astype(np.int64), matrix.data)
    matrix.data[np.abs(matrix.data) < 1e-12 * np.repeat(abs(matrix).sum(axis=1), np.diff(matrix.indptr))] = 0
    matrix.eliminate_zeros()
    return solution


def largest_correlations(points: Array, device: Device = PROCESSOR) -> Array:
    """max over i ≠ j of |⟨x_i, x_j⟩|, which OMP's first step finds."""
    first = omp(points, k_max=1, tol=0, device=device).tocoo()
    correlations = np.zeros(len(points))
    correlations[first.row] = np.abs(first.data) * row_norms(points)[first.col] ** 2
    return correlations


def smallest_peak(peaks: Array) -> float:
    """The minimum, leaving out points that are zero or orthogonal to all others: no penalty helps those."""
    return float(peaks[peaks > 0].min()) if peaks.any() else 1.0


class _Screen(Protocol):
    def candidates(self, residuals: Array, excluded: Array, penalties: Array, count: int) -> Array:
        """For each residual, up to ``count`` points of largest |correlation| but the ``excluded``, padded with −1.

        If any correlation is above the residual's penalty, so is a candidate's.
        """


class _Float32Screen:
    """The processor's, for one thread. Correlations near the penalty get a second look in float64."""

    def __init__(self, points: Array, singles: Array, largest_norm: float, n_rows: int) -> None:
        self._points = points
        self._singles = singles
        self._largest_norm = largest_norm
        self._scores = np.empty((n_rows, len(points)), np.float32)

    def candidates(self, residuals: Array, excluded: Array, penalties: Array, count: int) -> Array:
        scores = self._scores[: len(residuals)]
        np.matmul(residuals.astype(np.float32), self._singles.T, out=scores)
        np.put_along_axis(scores, excluded, 0, axis=1)
        return _strongest_of_rows(scores, count, penalties, self._points, self._largest_norm, residuals)


def _solve(points: Array, penalty: Penalty, device: Device) -> Solution:
    n_points = len(points)
    largest_norm = row_norms(points).max()
    if gram_lasso.may_suit(*points.shape):
        singles = points.astype(np.float32)
        if _has_large_supports(points, singles, largest_norm, penalty):
            return _solve_by_gram(points, singles, largest_norm, penalty, device)
    if device.uses_torch:
        from sscomp_cli.device.neighbours import DeviceScreen

        screen = DeviceScreen(points, device)
        parts = map_threads(_solve_rows, n_points, _DEVICE_BLOCK, points, screen, largest_norm, penalty)
    else:
        singles = points.astype(np.float32)
        parts = map_blocks(_solve_block, n_points, block_rows(n_points), points, singles, largest_norm, penalty)
    matrix = sparse.vstack([from_padded(part.columns, part.values, n_points) for part in parts], format="csr")
    n_iter = max(part.n_iter for part in parts)
    return Solution(sparse.csr_array(matrix), n_iter, n_iter < MAX_ROUNDS)


def _solve_by_gram(points: Array, singles: Array, largest_norm: float, penalty: Penalty, device: Device) -> Solution:
    weights = penalty.weight * (largest_correlations(points, device) if penalty.relative else np.ones(len(points)))
    coefficients, rounds = gram_lasso.solve(points, weights, penalty.ridge_ratio, device)

    def redo(row: int) -> None:
        found = _solve_block(row, row + 1, points, singles, largest_norm, penalty)
        coefficients[row] = from_padded(found.columns, found.values, len(points)).toarray()[0]
        rounds[row] = found.n_iter

    map_each(redo, np.flatnonzero(rounds == 0).tolist())
    return Solution(sparse.csr_array(coefficients), int(rounds.max()), bool(rounds.max() < MAX_ROUNDS))


def _has_large_supports(points: Array, singles: Array, largest_norm: float, penalty: Penalty) -> bool:
    """Tried on a few points, each only until it shows."""
    rows = np.linspace(0, len(points) - 1, 5).astype(int)
    parts = (_solve_block(row, row + 1, points, singles, largest_norm, penalty, _LARGE_SUPPORT) for row in rows)
    return bool(np.median([np.count_nonzero(part.values) for part in parts]) > _LARGE_SUPPORT)


def _solve_cell(n_members: int, points: Array, penalty: Penalty, scale: float) -> Found:
    points *= scale
    return _solve_block(0, n_members, points, points.astype(np.float32), row_norms(points).max(), penalty)


def _solve_block(
    start: int,
    stop: int,
    points: Array,
    singles: Array,
    largest_norm: float,
    penalty: Penalty,
    largest_support: float = np.inf,
) -> Found:
    """On the processor alone. The ``singles`` are the points in float32."""
    screen = _Float32Screen(points, singles, largest_norm, stop - start)
    return _solve_rows(start, stop, points, screen, largest_norm, penalty, largest_support)


def _solve_rows(
    start: int,
    stop: int,
    points: Array,
    screen: _Screen,
    largest_norm: float,
    penalty: Penalty,
    largest_support: float = np.inf,
) -> Found:
    n_rows = stop - start
    residuals = points[start:stop].copy()
    supports = np.zeros((n_rows, 0), np.int64)
    values = np.zeros((n_rows, 0))
    sizes = np.zeros(n_rows, np.int64)
    penalties, rows, n_iter = np.full(n_rows, penalty.weight), np.arange(n_rows), 0
    while len(rows) and n_iter < MAX_ROUNDS and sizes.max() <= largest_support:
        # A product costs in proportion to N, so the more points, the more candidates it should yield.
        widest = int(sizes.max())
        count = max(int(np.sqrt(len(points)) * 0.75) + 8, widest)
        room = ((0, 0), (0, max(0, widest + count - values.shape[1])))
        supports, values = np.pad(supports, room), np.pad(values, room)
        # Neither a point's support nor the point itself can be a candidate.
        is_in_support = np.arange(widest + 1) < sizes[rows, None]
        excluded = np.where(is_in_support, supports[rows, : widest + 1], start + rows[:, None])
        candidates = screen.candidates(residuals[rows], excluded, penalties[rows], count)
        state = residuals, supports, values, sizes, penalties
        calibrate = penalty.relative and n_iter == 0
        rows = rows[_round(points, largest_norm, start, rows, candidates, state, calibrate, penalty.ridge_ratio)]
        n_iter += 1
    values[np.arange(values.shape[1]) >= sizes[:, None]] = 0
    width = int(sizes.max())
    # The published objective, which unlike the kernels' stays comparable when λ differs between two dictionaries.
    losses = row_norms(residuals) ** 2 / (2 * penalties + 1e-300)
    losses += (np.abs(values) + penalty.ridge_ratio / 2 * values**2).sum(axis=1)
    return Found(supports[:, :width].copy(), values[:, :width].copy(), losses, n_iter)


@kernel
def _strongest_of_rows(
    scores: Array, count: int, penalties: Array, points: Array, largest_norm: float, residuals: Array
) -> Array:
    candidates = np.full((len(scores), count), -1)
    for row in range(len(scores)):
        slack = rounding_slack(points.shape[1], norm(residuals[row]) * largest_norm)
        found, _ = strongest(scores[row], count, penalties[row], slack, points, residuals[row])
        assign(candidates[row, : len(found)], found)
    return candidates


@kernel
def _round(
    points: Array,
    largest_norm: float,
    start: int,
    rows: Array,
    proposed: Array,
    state: tuple[Array, Array, Array, Array, Array],
    calibrate: bool,
    ridge_ratio: float,
) -> Array:
    """Solve each row among its new candidates; return which rows changed."""
    residuals, supports, values, sizes, penalties = state
    changed = np.zeros(len(rows), np.bool_)
    for i, row in enumerate(rows):
        target, residual, support, size = points[start + row], residuals[row], supports[row], sizes[row]
        found = proposed[i][proposed[i] >= 0]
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
