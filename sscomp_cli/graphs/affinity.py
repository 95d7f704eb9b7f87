"""The graph stage: from coefficients to a symmetric affinity."""

import numpy as np
from scipy import sparse

from sscomp_cli.numerics.arrays import Array, Matrix, inverse_or_zero, row_blocks

_BLOCK = 256


def magnitudes(coefficients: Matrix, rescale: bool) -> Matrix:
    """|C|, with each row divided by its largest entry if ``rescale``."""
    weights = abs(coefficients)
    if rescale and sparse.issparse(weights):
        return sparse.diags_array(inverse_or_zero(weights.max(axis=1).toarray().ravel())) @ weights
    if rescale:
        weights *= inverse_or_zero(weights.max(axis=1))[:, None]
    return weights


def largest_share(coefficients: Matrix, share: float) -> Matrix:
    """Each sparse row's largest entries, up to the one with which they pass this share of its ℓ1 norm."""
    entries = coefficients.tocoo()
    order = np.lexsort((-np.abs(entries.data), entries.row))
    rows, columns, values = entries.row[order], entries.col[order], entries.data[order]
    shares = np.abs(values) * inverse_or_zero(np.bincount(rows, np.abs(values)))[rows]
    before = np.cumsum(shares) - shares
    kept = before - before[np.searchsorted(rows, rows)] <= share
    return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=coefficients.shape)


def affinity(coefficients: Matrix, rescale: bool) -> Matrix:
    """|C| + |C|ᵀ, from the `magnitudes`."""
    weights = magnitudes(coefficients, rescale)
    if sparse.issparse(weights):
        return sparse.csr_array(weights + weights.T)
    for rows in row_blocks(len(weights), _BLOCK):  # in place and in tiles, which a transpose needs to be quick
        for columns in row_blocks(rows.stop, _BLOCK):
            weights[rows, columns] += weights[columns, rows].T
            weights[columns, rows] = weights[rows, columns].T
    return weights


def degrees_of(weights: Matrix) -> Array:
    return np.asarray(weights.sum(axis=1)).ravel()


def subgraph(weights: Matrix, members: Array) -> Matrix:
    if len(members) == weights.shape[0]:
        return weights
    return weights[members][:, members] if sparse.issparse(weights) else weights[np.ix_(members, members)]
