"""The ADMM iteration of Elhamifar and Vidal's SSC for noisy points, step for step, with points as rows."""

import numpy as np
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.numerics.arrays import Array, Solution, homogeneous
from sscomp_cli.numerics.compiled import dot, kernel
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.solvers.lasso import largest_correlations, smallest_peak
from sscomp_cli.system.threads import single_threaded

NOISE_LIMIT = 199
TOLERANCE = 2e-4


def noise_admm(
    points: Array, alpha: float, max_iter: int = NOISE_LIMIT, affine: bool = False, device: Device = PROCESSOR
) -> Solution:
    """Approximately minimise ‖c‖₁ + (α/2m)‖x_j − cX‖², with the coefficients summing to 1 if ``affine``.

    Let A be X/√m, with a column of ones if affine, in its principal axes. By the Woodbury identity the linear solve
    is Z = C − U + SAᵀ, where S = (A − u·e − (C − U)A)/(σ² + 1) and e is the axis of the ones. (C − U)A follows from
    the last S and 2C − C_previous, so an iteration takes two products of X's rank, on rows that stay in cache.
    """
    scaled = points / np.sqrt(smallest_peak(largest_correlations(points, device)))
    with single_threaded():  # or its threads would still be spinning when the blocks start
        left, singular, right = device.svd(homogeneous(scaled, 1) if affine else scaled)
    atoms, n_points = left * singular, len(points)
    ones_axis = right[:, -1].copy() if affine else np.zeros(len(right))
    if device.uses_torch:
        from sscomp_cli.device.admm import Stopping, noise_iteration

        stopping = Stopping(max_iter, TOLERANCE)
        return Solution(*noise_iteration(atoms, singular**2, ones_axis, 1 / alpha, stopping, device))
    fixed = atoms, np.ascontiguousarray(atoms.T), singular**2, ones_axis, 1 / alpha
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
    C, U, S, u = state
    is_affine, ones, gains = ones_axis.any(), np.ones(len(atoms)), 1 / (squares + 1)
    while n_steps < at_most and (n_steps < at_least or not settled):
        SAt, unsettled = np.dot(S, transposed), 0
        for row in range(len(SAt)):
            line, c, dual, s, own = SAt[row], C[row], U[row], S[row], atoms[start + row]
            diagonal, line[start + row] = line[start + row], 0
            excess = dot(c, ones) - dot(dual, ones) + dot(line, ones) - 1 if is_affine else 0.0
            u[row] += excess
            unsettled += abs(excess) > TOLERANCE
            for i in range(len(line)):
                value = c[i] + line[i]  # Z + U
                removed = min(max(value, -threshold), threshold)
                unsettled += abs(removed - dual[i]) > TOLERANCE
                line[i], c[i], dual[i] = 2 * (value - removed) - c[i], value - removed, removed
            for i in range(len(s)):
                s[i] = (1 - diagonal) * own[i] - u[row] * ones_axis[i] + squares[i] * s[i]
        explained = np.dot(SAt, atoms)  # its rows have been overwritten with 2C − C_previous
        for row in range(len(S)):
            for i in range(len(squares)):
                S[row, i] = (S[row, i] - explained[row, i]) * gains[i]
        n_steps, settled = n_steps + 1, unsettled == 0
    return n_steps, settled
