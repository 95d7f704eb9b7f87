"""The ADMM iteration of Elhamifar and Vidal's SSC for sparse errors, step for step, with points as rows."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.numerics.arrays import Array, Solution
from sscomp_cli.numerics.compiled import kernel, subtract_multiple
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.numerics.sparse_product import RATE, TILE, add_product, padded, panels_of
from sscomp_cli.solvers.admm import TOLERANCE
from sscomp_cli.solvers.lasso import largest_correlations, smallest_peak
from sscomp_cli.system.activity import tracked

OUTLIERS_LIMIT = 149
_BLOCK = 1024


class _System(NamedTuple):
    """What the linear solve needs."""

    points: Array  # X
    solved: Array  # A
    gain: float  # 1 / (1 + ε)
    panels: Array | None  # G, unless the points have so many features that it would dwarf the rest


class _State(NamedTuple):
    """Each has a row for each point, and a column for each row of P."""

    values: Array  # C + U. Shrinking it gives C, and U is what that removes
    SPt: Array  # SPᵀ
    weights: Array  # W


def outliers_admm(
    points: Array, alpha: float, max_iter: int = OUTLIERS_LIMIT, dtype: Any = np.float32, device: Device = PROCESSOR
) -> Solution:
    """Approximately minimise ‖c‖₁ + γ‖e‖₁ subject to x_j = cX + e, with γ = α / max ‖x_j‖₁.

    In units of 1/γ the dictionary is P = [X; I]. By the Woodbury identity the linear solve is
    Z = C − U + SPᵀ, where S = (X + V − (C − U)P)M, M = (PᵀP + εI)⁻¹ and ε = α/μ. Substituting the updates of
    U and V leaves SPᵀ += WG, where W = [I, 0] − (2C − C_previous) and G = PMPᵀ.

    Each iteration takes the cheaper of two routes to WG. The sparse one uses the zeros of W. The dense one uses the low
    rank of G: with A = MXᵀ, M = (I − AX)/(1 + ε).
    """
    n_points, dimension = points.shape
    width = n_points + dimension
    system = _system(points, alpha, dtype, device)
    if device.uses_torch:
        from sscomp_cli.device.admm import Stopping, outliers_iteration

        stopping = Stopping(max_iter, TOLERANCE)
        found = outliers_iteration(system.points, system.solved, float(system.gain), 1 / alpha, stopping, device)
        return Solution(*found)
    state = _State(
        values=np.zeros((n_points, width), dtype),
        SPt=np.zeros((n_points, padded(width)), dtype),
        weights=np.eye(n_points, width, dtype=dtype),
    )
    threshold = dtype(1 / alpha)
    n_iter, n_unsettled, n_weights = 0, 1, n_points
    for _ in tracked(range(max_iter), max_iter):
        is_sparse = n_weights * width < RATE * 2 * n_points**2 * dimension
        counts = map_threads(_step, n_points, _BLOCK, system, state, threshold, is_sparse)
        n_unsettled, n_weights = map(sum, zip(*counts, strict=True))
        n_iter += 1
        if not n_unsettled:
            break
    values = state.values[:, :n_points]
    coefficients = sparse.csr_array(values - np.clip(values, -threshold, threshold))
    return Solution(coefficients.astype(np.float64), n_iter, not n_unsettled)


def _system(points: Array, alpha: float, dtype: Any, device: Device) -> _System:
    n_points, dimension = points.shape
    points = points * (alpha / (np.abs(points).sum(axis=1).max() or 1))
    peaks = np.maximum(largest_correlations(points, device), np.abs(points).max(axis=1))
    shift = 1 + smallest_peak(peaks)
    if n_points < dimension:
        solved = device.solve(device.product(points, points.T) + shift * np.eye(n_points), points).T
    else:
        solved = device.solve(device.product(points.T, points) + shift * np.eye(dimension), points.T)
    panels = None
    if 4 * n_points > dimension and not device.uses_torch:
        inverse = (np.eye(dimension) - solved @ points) / shift
        blocks = [[points @ solved, solved.T], [solved, inverse]]
        panels = panels_of(np.block([[block.astype(dtype) for block in row] for row in blocks]))
    return _System(np.ascontiguousarray(points, dtype), np.ascontiguousarray(solved, dtype), dtype(1 / shift), panels)


def _step(start: int, stop: int, system: _System, state: _State, threshold: float, is_sparse: bool) -> tuple[int, int]:
    values, SPt, weights = (array[start:stop] for array in state)
    n_points, width = len(system.points), weights.shape[1]
    if is_sparse and system.panels is not None:
        edges = np.array([0, *range(n_points, width, TILE), width])  # C is so sparse that it is one tile
        add_product(SPt, weights, system.panels, edges)
    else:
        WP = _times_dictionary(weights, system.points)
        change = WP @ system.solved
        SPt[:, :n_points] += change
        WP -= change @ system.points
        WP *= system.gain  # which makes it WPM
        SPt[:, n_points:width] += WP
    return _shrink(start, values, SPt, weights, threshold)


@kernel
def _times_dictionary(weights: Array, points: Array) -> Array:
    """WP."""
    product = weights[:, len(points) :].copy()
    for row in range(len(weights)):
        for atom in range(len(points)):
            if weights[row, atom] != 0:
                subtract_multiple(product[row], -weights[row, atom], points[atom])
    return product


@kernel
def _shrink(start: int, values: Array, SPt: Array, weights: Array, threshold: float) -> tuple[int, int]:
    """Update C, U and W. Counts where |Z − C| exceeds the tolerance, and the non-zeros of W."""
    n_unsettled, n_weights = 0, 0
    for row in range(len(values)):
        value, line, weight = values[row], SPt[row], weights[row]
        line[start + row] = 0  # no point expresses itself
        for i in range(len(value)):
            old_dual = min(max(value[i], -threshold), threshold)
            old = value[i] - old_dual
            value[i] = old + line[i]
            dual = min(max(value[i], -threshold), threshold)
            new = value[i] - dual
            weight[i] = old - (new + new)
            n_unsettled += int(abs(dual - old_dual) > np.float32(TOLERANCE))
            n_weights += weight[i] != 0
        weight[start + row] = 1
    return n_unsettled, n_weights
