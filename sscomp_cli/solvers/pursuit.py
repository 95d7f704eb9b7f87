"""The least-squares half of OMP, which all routes share: one growing QR factorisation per point."""

from typing import NamedTuple

import numpy as np

from sscomp_cli.numerics.arrays import Array, row_norms
from sscomp_cli.numerics.compiled import assign, dot, kernel, norm, solve_lower_transposed, subtract_multiple

NEGLIGIBLE = 1e-12  # relative size below which a residual or a correlation is rounding error


class Pursuit(NamedTuple):
    """The state of OMP for a block of points, one row each."""

    residuals: Array
    goals: Array  # the residual norm at which a point is done
    active: Array
    counts: Array
    supports: Array
    bases: Array  # orthonormal rows Q, with the picked points = L Q
    lowers: Array  # L
    projections: Array  # Q times the point


def state_bytes(k_max: int, dimension: int) -> int:
    return 8 * (k_max + 1) * (dimension + k_max + 2)


def begin(targets: Array, k_max: int, tol: float) -> Pursuit:
    n_targets, dimension = targets.shape
    norms = row_norms(targets)
    goals = max(tol, NEGLIGIBLE) * norms
    return Pursuit(
        residuals=targets.copy(),
        goals=goals,
        active=norms > goals,
        counts=np.zeros(n_targets, np.int64),
        supports=np.zeros((n_targets, k_max), np.int64),
        bases=np.empty((n_targets, k_max, dimension)),
        lowers=np.zeros((n_targets, k_max, k_max)),
        projections=np.zeros((n_targets, k_max)),
    )


@kernel
def add_atom(state: Pursuit, row: int, points: Array, atom: int) -> None:
    """Refit one point with one more atom, or end its pursuit if the atom (-1 for none) cannot help."""
    residual, basis, lower, k = state.residuals[row], state.bases[row], state.lowers[row], state.counts[row]
    if atom < 0 or abs(dot(points[atom], residual)) <= NEGLIGIBLE * norm(points[atom]) * norm(residual):
        state.active[row] = False
        return
    direction = basis[k]
    assign(direction, points[atom])
    for _ in range(2):  # a second Gram-Schmidt pass restores the orthogonality that cancellation costs
        for i in range(k):
            overlap = dot(basis[i], direction)
            lower[k, i] += overlap
            subtract_multiple(direction, overlap, basis[i])
    length = norm(direction)
    if length <= NEGLIGIBLE * norm(points[atom]):
        state.active[row] = False
        return
    for i in range(len(direction)):
        direction[i] /= length
    lower[k, k] = length
    state.projections[row, k] = dot(direction, residual)
    subtract_multiple(residual, state.projections[row, k], direction)
    state.supports[row, k] = atom
    state.counts[row] = k + 1
    state.active[row] = k + 1 < len(basis) and norm(residual) > state.goals[row]


@kernel
def add_atoms(state: Pursuit, rows: Array, points: Array, atoms: Array) -> None:
    for i, row in enumerate(rows):
        add_atom(state, row, points, atoms[i])


@kernel
def coefficients_of(state: Pursuit, row: int) -> Array:
    values = state.projections[row].copy()
    solve_lower_transposed(state.lowers[row], values, state.counts[row])
    return values


@kernel
def coefficients(state: Pursuit) -> Array:
    values = np.empty_like(state.projections)
    for row in range(len(values)):
        assign(values[row], coefficients_of(state, row))
    return values
