"""The lasso and the elastic net of every point where supports reach hundreds, as on wide text.

Adding atoms one at a time then costs too much. Instead, float32 ADMM on all points at once guesses the supports,
with one product a step. Each guess is then corrected, many atoms at a time, until the exact solution on it meets
the optimality conditions in float64.
"""

from contextlib import suppress

import numpy as np

from sscomp_cli.device.handle import PROCESSOR, Device, Placed
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.compiled import kernel, solve_lower, solve_lower_transposed, subtract_multiple
from sscomp_cli.numerics.parallel import joined, map_blocks, map_threads
from sscomp_cli.system.memory import available_memory

_STEPS = 40
_RELAXATION = 1.7
_MAX_PIVOTS = 15


def may_suit(n_points: int, dimension: int) -> bool:
    """The route holds a few N × N arrays, which must not dwarf the data."""
    return 200 <= n_points <= 4 * dimension and 40 * n_points**2 < available_memory()


def solve(points: Array, penalties: Array, ridge_ratio: float, device: Device = PROCESSOR) -> tuple[Array, Array]:
    """min λ_j(‖c‖₁ + (ratio/2)‖c‖²) + ½‖x_j − cX‖² with c_j = 0.

    Returns C, dense, and each row's rounds of correction. Those are 0 for a row that did not settle, as may happen if
    its atoms are nearly dependent.
    """
    gram = device.product(points, points.T)
    scale = np.median(gram.diagonal()[gram.diagonal() > 0])
    gram, penalties = gram / scale, penalties / scale
    stiffness = float(np.clip(4 * np.sqrt(np.median(penalties)), 1e-3, 1))
    inverse = stiffness * np.linalg.inv(gram + stiffness * np.eye(len(gram)))
    inverse = device.put(inverse.astype(np.float32))
    map_over = map_threads if device.uses_torch else map_blocks
    parts = map_over(_solve_block, len(gram), 128, gram, inverse, penalties, ridge_ratio, stiffness, device)
    return joined(parts)


def _solve_block(
    start: int,
    stop: int,
    gram: Array,
    inverse: Placed,
    penalties: Array,
    ridge_ratio: float,
    stiffness: float,
    device: Device,
) -> tuple[Array, Array]:
    guess, dual, pushed = np.zeros((3, stop - start, len(gram)), np.float32)
    pushed[np.arange(stop - start), np.arange(start, stop)] = -1
    thresholds = (penalties[start:stop] / stiffness).astype(np.float32)
    for _ in range(_STEPS):
        solved = device.get(device.put(pushed) @ inverse)
        _shrink(start, solved, guess, dual, pushed, thresholds, ridge_ratio)
    rows, rounds = guess.astype(np.float64), np.zeros(stop - start, np.int64)
    for own, row in enumerate(rows, start):
        with suppress(np.linalg.LinAlgError):
            rounds[own - start] = _pivot(gram, own, row, penalties[own], penalties[own] * ridge_ratio)
    return rows, rounds


@kernel
def _shrink(
    start: int, solved: Array, guess: Array, dual: Array, pushed: Array, thresholds: Array, ridge_ratio: float
) -> None:
    """One over-relaxed step. With M = μ(G + μI)⁻¹, the least-squares half is z = e_j + (c − u − e_j)M."""
    relaxation, kept = np.float32(_RELAXATION), np.float32(1 - _RELAXATION)
    for row in range(len(guess)):
        own, threshold, z, c, u, p = start + row, thresholds[row], solved[row], guess[row], dual[row], pushed[row]
        gain = np.float32(1 / (1 + threshold * ridge_ratio))
        z[own] += 1
        for i in range(len(c)):
            value = relaxation * z[i] + kept * c[i] + u[i]
            c[i] = gain * (value - min(max(value, -threshold), threshold))
            u[i] = value - c[i]
            p[i] = c[i] - u[i]
        u[own], c[own] = u[own] + c[own], 0
        p[own] = -u[own] - 1


@kernel
def _pivot(gram: Array, own: int, row: Array, penalty: float, ridge: float) -> int:
    """Block principal pivoting from the signs of ``row``, which becomes the solution. Returns the rounds, or 0."""
    signs = np.sign(row)
    for n_pivots in range(1, _MAX_PIVOTS):
        support = np.flatnonzero(signs)
        system, values = np.empty((len(support), len(support))), np.empty(len(support))
        for i, atom in enumerate(support):
            for j, other in enumerate(support):
                system[i, j] = gram[atom, other]
            system[i, i] += ridge + 1e-12
            values[i] = gram[own, atom] - penalty * signs[atom]
        lower = np.ascontiguousarray(np.linalg.cholesky(system)) if len(support) else system
        solve_lower(lower, values, len(support))
        solve_lower_transposed(lower, values, len(support))
        correlations, n_changed = gram[own].copy(), 0
        row[:] = 0
        for i, atom in enumerate(support):
            row[atom] = values[i]
            subtract_multiple(correlations, values[i], gram[atom])
        for i in range(len(row)):
            if signs[i] * row[i] < 0:
                signs[i], n_changed = 0, n_changed + 1
            elif not signs[i] and i != own and abs(correlations[i]) > penalty * (1 + 1e-9) + 1e-14:
                signs[i], n_changed = np.sign(correlations[i]), n_changed + 1
        if not n_changed:
            return n_pivots
    return 0
