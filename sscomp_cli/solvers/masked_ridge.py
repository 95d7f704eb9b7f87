"""A ridge regression for each row of a table, on those of its entries that were seen."""

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.compiled import assign, kernel, solve_lower, solve_lower_transposed


def masked_ridge(table: Array, seen: Array, axes: Array, ridges: Array) -> Array:
    """For each row x, the w that minimises ‖(x − Aw)[seen]‖² + Σ ridges·w². A has orthonormal columns.

    The solve is direct. An iteration that stops short would magnify rounding, and so differ between machines.
    """
    axes = np.ascontiguousarray(axes)
    weights = np.where(seen, table, 0) @ axes
    _solve_rows(weights, np.ascontiguousarray(seen), axes, np.full(axes.shape[1], 1e-12) + ridges)
    return weights


@kernel
def _solve_rows(weights: Array, seen: Array, axes: Array, ridges: Array) -> None:
    """AᵀA = I, so a row's normal equations follow from its seen entries or from its gaps, whichever are fewer."""
    dimension, rank = axes.shape
    chosen = np.empty_like(axes)
    for row in range(len(weights)):
        takes_seen = 2 * np.count_nonzero(seen[row]) <= dimension
        count = 0
        for column in range(dimension):
            if seen[row, column] == takes_seen:
                assign(chosen[count], axes[column])
                count += 1
        normal = np.dot(chosen[:count].T, chosen[:count]) if count else np.zeros((rank, rank))
        if not takes_seen:
            normal *= -1
        for i in range(rank):
            normal[i, i] += ridges[i] if takes_seen else ridges[i] + 1
        lower = np.linalg.cholesky(normal).copy()
        solve_lower(lower, weights[row], rank)
        solve_lower_transposed(lower, weights[row], rank)
