"""The two steps of approximate DSSC: sparse ridge coefficients, and their doubly stochastic projection."""

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.numerics.arrays import Array, Matrix, Solution, from_padded, inverse_or_zero, row_norms
from sscomp_cli.numerics.compiled import dot, kernel, norm
from sscomp_cli.numerics.parallel import joined, map_blocks
from sscomp_cli.search.cells import Found, search_locally
from sscomp_cli.search.neighbours import strongest_neighbours
from sscomp_cli.search.screening import block_rows, rounding_slack, strongest
from sscomp_cli.solvers.closed_form import Spectrum, ridge_factor

_MAX_ITER = 2000
_ROW_SUM_TOLERANCE = 1e-3


def strongest_ridge_coefficients(
    points: Array, alpha: float, n_kept: int, local: bool = False, device: Device = PROCESSOR
) -> Matrix:
    """Each point's ``n_kept`` largest coefficients in its ridge regression on the others, or on ``local`` ones."""
    factor = ridge_factor(Spectrum(points, device), alpha, device)
    factor[~points.any(axis=1)] = 0
    norms, singles = row_norms(factor), factor.astype(np.float32)
    settings = norms.max(), min(n_kept, len(points) - 1)
    if local:
        singles *= inverse_or_zero(norms).astype(np.float32)[:, None]
        columns, values, *_ = search_locally(_keep_cell, factor, singles, *settings)
    elif device.uses_torch:
        columns, values = strongest_neighbours(factor, settings[1], device=device)
    else:
        parts = map_blocks(_keep_block, len(points), block_rows(len(points)), factor, singles, *settings)
        columns, values = joined(parts)
    return from_padded(columns, values / np.maximum(1 - norms**2, 1e-15)[:, None], len(points))


def _keep_cell(n_members: int, factor: Array, largest_norm: float, n_kept: int) -> Found:
    columns, values = _keep_block(0, n_members, factor, factor.astype(np.float32), largest_norm, n_kept)
    return Found(columns, values, -np.square(values**2).sum(axis=1))


def _keep_block(
    start: int, stop: int, factor: Array, singles: Array, largest_norm: float, n_kept: int
) -> tuple[Array, Array]:
    return _keep_rows(start, singles[start:stop] @ singles.T, factor, largest_norm, n_kept)


@kernel
def _keep_rows(start: int, scores: Array, factor: Array, largest_norm: float, n_kept: int) -> tuple[Array, Array]:
    columns, values = np.zeros((len(scores), n_kept), np.int64), np.zeros((len(scores), n_kept))
    for row in range(len(scores)):
        own = factor[start + row]
        scores[row, start + row] = 0
        slack = rounding_slack(len(own), norm(own) * largest_norm)
        # The first pass finds the cut-off to within the slack; the second is exact around it.
        _, rough = strongest(scores[row], n_kept, -np.inf, slack, factor, own)
        if len(rough):
            found, _ = strongest(scores[row], n_kept, rough.min(), 2 * slack, factor, own)
            for i, atom in enumerate(found):
                columns[row, i], values[row, i] = atom, dot(factor[atom], own)
    return columns, values


def doubly_stochastic(similarity: Matrix, weight: float) -> Solution:
    """The doubly stochastic W on the support of a symmetric K that maximises ⟨K, W⟩ − (weight/2)‖W‖²."""
    upper = sparse.triu(similarity, k=1, format="coo")
    first, second, gains = upper.row.astype(np.int64), upper.col.astype(np.int64), upper.data / weight
    linked = (np.diff(similarity.indptr) > 0).astype(np.float64)  # a point without links has no constraint
    result = minimize(
        _dual,
        np.zeros(len(linked)),
        args=(first, second, gains, linked),
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": _MAX_ITER, "ftol": 0, "gtol": 1e-6},
    )
    entries = np.maximum(gains - result.x[first] - result.x[second], 0)
    half = sparse.csr_array((entries, (upper.row, upper.col)), shape=similarity.shape)
    return Solution(half + half.T, result.nit, bool(np.abs(result.jac).max() < _ROW_SUM_TOLERANCE))


@kernel
def _dual(offsets: Array, first: Array, second: Array, gains: Array, targets: Array) -> tuple[float, Array]:
    value, gradient = dot(offsets, targets), targets.copy()
    for edge in range(len(gains)):
        entry = gains[edge] - offsets[first[edge]] - offsets[second[edge]]
        if entry > 0:
            value += entry * entry / 2
            gradient[first[edge]] -= entry
            gradient[second[edge]] -= entry
    return value, gradient


def nearly_doubly_stochastic(similarity: Matrix, weight: float) -> Solution:
    """The same in a fraction of the time, with row sums that are off by about 0.2% on average."""
    gains = sparse.csr_array(similarity / weight)
    n_sweeps, error = _descend(gains.indptr, gains.indices, gains.data)
    gains.eliminate_zeros()
    return Solution(gains, n_sweeps, error < 0.05)


@kernel
def _descend(starts: Array, columns: Array, gains: Array) -> tuple[int, float]:
    """Coordinate descent on the dual, by Newton's steps, in place. Returns the sweeps and the mean error."""
    offsets = np.zeros(len(starts) - 1)
    linked = np.flatnonzero(starts[1:] > starts[:-1])
    for row in linked:
        offsets[row] = gains[starts[row] : starts[row + 1]].mean() / 2
    n_sweeps, error = 0, np.inf
    while n_sweeps < 60 and error > 2e-3:
        n_sweeps, error = n_sweeps + 1, 0.0
        for row in linked:
            for step in range(3):
                total, count, largest = 0.0, 0, -np.inf
                for edge in range(starts[row], starts[row + 1]):
                    entry = gains[edge] - offsets[columns[edge]] - offsets[row]
                    total, count, largest = total + max(entry, 0.0), count + (entry > 0), max(largest, entry)
                error += abs(total - 1) * (step == 0) / len(linked)
                offsets[row] += (total - 1) / count if count else largest - 1
                if abs(total - 1) < 0.05:
                    break
    for row in linked:
        for edge in range(starts[row], starts[row + 1]):
            gains[edge] = max(gains[edge] - (offsets[columns[edge]] + offsets[row]), 0.0)
    return n_sweeps, error
