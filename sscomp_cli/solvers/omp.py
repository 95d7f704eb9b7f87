"""Orthogonal matching pursuit of every point over the others: first as the paper has it, and then quickly."""

from typing import Any

import numpy as np

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.numerics.arrays import Array, Matrix, binary_scale, from_padded, inverse_or_zero, row_norms, unit_scale
from sscomp_cli.numerics.compiled import kernel, norm
from sscomp_cli.numerics.parallel import is_distributed, joined, map_blocks
from sscomp_cli.search import tree
from sscomp_cli.search.cells import Found, search_locally
from sscomp_cli.search.cosines import search_directions
from sscomp_cli.search.gram import SCALE, bound_combination, gram_columns
from sscomp_cli.search.screening import TIE, TOO_MANY, best_atom, block_rows, bound_correlations, rounding_slack
from sscomp_cli.solvers import pursuit
from sscomp_cli.solvers.pursuit import Pursuit, add_atom, coefficients_of
from sscomp_cli.system.threads import thread_count

_NO_GRAM = np.empty((0, 0), np.int16)
_FEWEST_CHECKS = 16  # in float64. With a hundredth of the points more, they cost as much as a row of a product
_STATE_BYTES = 2**26


def plain_omp(points: Array, j: int, k_max: int, tol: float) -> Array:
    """Algorithm 1 of the paper: point j as a combination of at most ``k_max`` others."""
    target = residual = points[j]
    coefficients = np.zeros(len(points))
    support: list[int] = []
    while len(support) < k_max and np.linalg.norm(residual) > tol * np.linalg.norm(target):
        correlations = np.abs(points @ residual)
        correlations[j] = -1  # no point may use itself
        best = int(correlations.argmax())
        if best in support:  # no other point helps
            break
        support.append(best)
        coefficients[support] = np.linalg.lstsq(points[support].T, target, rcond=None)[0]
        residual = target - coefficients[support] @ points[support]
    return coefficients


def choose_route(n_points: int, dimension: int, k_max: int) -> str:
    """Three routes find the best point. All give `plain_omp`'s answer, with ties going to the first point.

    - ``gram``: correlations with a residual are a combination of a few rows of XXᵀ. As many of its columns are kept as
      memory allows, and a product gives the rest.
    - ``tree``: in few dimensions, a k-d tree finds it without looking at most points.
    - ``blocked``: a block of residuals times Xᵀ, in memory linear in N.
    """
    if dimension <= 12 and n_points >= 2 ** (dimension + 3):
        return "tree"
    return "gram" if 2 <= k_max <= dimension / 2 and not is_distributed() else "blocked"


def omp(points: Array, k_max: int, tol: float, route: str | None = None, device: Device = PROCESSOR) -> Matrix:
    """Sparse C with X ≈ CX and a zero diagonal. ``route`` is for tests and benchmarks."""
    points = unit_scale(points)
    n_points, dimension = points.shape
    k_max = max(1, min(k_max, dimension, n_points - 1))
    if device.uses_torch:
        from sscomp_cli.device.omp import Tolerances, device_omp

        tolerances = Tolerances(residual=tol, tie=TIE, negligible=pursuit.NEGLIGIBLE)
        supports, values = device_omp(points, k_max, tolerances, device)
        return from_padded(supports, values, n_points)
    route = route or choose_route(n_points, dimension, k_max)
    block = max(1, _STATE_BYTES // pursuit.state_bytes(k_max, dimension))
    if route == "tree":
        parts = map_blocks(_by_tree, n_points, block, points, k_max, tol, *tree.build(points))
    else:
        units, norms = _units_and_norms(points)
        block = min(block, block_rows(n_points))
        working = thread_count() * block * (4 * n_points + pursuit.state_bytes(k_max, dimension))
        gram = gram_columns(units, reserve=2 * working) if route == "gram" else _NO_GRAM
        if gram.shape[1] == n_points:  # then no product gains from a large block, and a small one stays in the cache
            block = min(block, 64)
        parts = map_blocks(_by_screening, n_points, block, points, k_max, tol, units, norms, gram)
    return from_padded(*joined(parts), n_points)


def local_omp(points: Array, k_max: int, tol: float) -> Matrix:
    """The same, but each point draws only on its cell's dictionary."""
    k_max = max(1, min(k_max, points.shape[1], len(points) - 1))
    supports, values, *_ = search_locally(_in_cell, points, search_directions(points), k_max, tol, binary_scale(points))
    return from_padded(supports, values, len(points))


def _in_cell(n_members: int, points: Array, k_max: int, tol: float, scale: float) -> Found:
    points *= scale
    state = _pursue(0, n_members, points, k_max, tol, *_units_and_norms(points), _NO_GRAM)
    return Found(state.supports, pursuit.coefficients(state), np.maximum(row_norms(state.residuals), state.goals))


def _units_and_norms(points: Array) -> tuple[Array, Array]:
    """Screening takes cosines, so that a short point's are as exact as a long one's."""
    norms = row_norms(points)
    return np.multiply(points, inverse_or_zero(norms)[:, None], out=np.empty(points.shape, np.float32)), norms


def _by_screening(*arguments: Any) -> tuple[Array, Array]:
    state = _pursue(*arguments)
    return state.supports, pursuit.coefficients(state)


def _pursue(
    start: int, stop: int, points: Array, k_max: int, tol: float, units: Array, norms: Array, gram: Array
) -> Pursuit:
    """A point whose residual has become too short for 16 bits is finished by products alone."""
    state = pursuit.begin(points[start:stop], k_max, tol)
    lengths = np.maximum(norms, 1e-18).astype(np.float32)  # only their upper bounds matter
    for kept in (gram, _NO_GRAM):
        others, rows = units[kept.shape[1] :], np.flatnonzero(state.active)
        products = np.empty((len(rows), len(others)), np.float32)
        while len(rows):
            if len(others):
                np.matmul(_units_and_norms(state.residuals[rows])[0], others.T, out=products[: len(rows)])
            rows = rows[_advance(state, start, rows, points, norms, lengths, kept, products)]
    return state


@kernel
def _advance(
    state: Pursuit, start: int, rows: Array, points: Array, norms: Array, lengths: Array, gram: Array, products: Array
) -> Array:
    """A step for each row, or all its steps if it needs no products. Returns which rows go on."""
    n_points, dimension = points.shape
    n_kept = gram.shape[1]
    bounds, goes_on = np.empty(n_points, np.float32), np.zeros(len(rows), np.bool_)
    atoms, factors = np.empty(state.supports.shape[1], np.int64), np.empty(state.supports.shape[1], np.float32)
    most_checks = _FEWEST_CHECKS + n_points // 100 if n_kept else n_points
    for place, row in enumerate(rows):
        own, residual = start + row, state.residuals[row]
        while state.active[row]:
            # The residual is x − Σ cᵢxᵢ, so its correlations are that combination of rows of the Gram matrix.
            values, count, length, magnitude = coefficients_of(state, row), state.counts[row], norm(residual), 0.0
            values[count] = -1
            for k in range(count + 1):
                atoms[k] = state.supports[row, k] if k < count else own
                weight = -values[k] * norms[atoms[k]] / length
                factors[k], magnitude = weight / SCALE, magnitude + abs(weight)
            slack = rounding_slack(dimension + 2 * count + 8, magnitude) + 0.5 * magnitude / SCALE
            bound_combination(bounds, factors, gram, atoms[: count + 1], slack, lengths)
            if n_kept < n_points:
                slack = rounding_slack(dimension + 8, 1.0)
                bound_correlations(bounds[n_kept:], products[place], slack, lengths[n_kept:])
            atom = best_atom(bounds, points, residual, own, most_checks)
            if atom == TOO_MANY:
                break
            add_atom(state, row, points, atom)
            if n_kept < n_points:
                goes_on[place] = state.active[row]
                break
    return goes_on


def _by_tree(start: int, stop: int, points: Array, k_max: int, tol: float, *tree_arrays: Array) -> tuple[Array, Array]:
    state = pursuit.begin(points[start:stop], k_max, tol)
    while len(rows := np.flatnonzero(state.active)):
        atoms = tree.best_atoms(tree.Tree(*tree_arrays), state.residuals[rows], start + rows)
        pursuit.add_atoms(state, rows, points, atoms)
    return state.supports, pursuit.coefficients(state)
