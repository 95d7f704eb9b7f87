"""A graph's components, and the spectrum of its normalised matrix."""

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.linalg.blas import dsymv
from scipy.sparse.csgraph import breadth_first_order, connected_components

from sscomp_cli.graphs.affinity import degrees_of, subgraph
from sscomp_cli.numerics import eigen
from sscomp_cli.numerics.arrays import Array, Matrix, dense, inverse_or_zero
from sscomp_cli.numerics.block_eigen import leading_block

_FAINT = 1e-11  # a normalised weight below this is rounding error, not a link


def components(weights: Matrix) -> list[Array]:
    """The members of each connected component, largest first."""
    scale = inverse_or_zero(np.sqrt(degrees_of(weights)))
    if sparse.issparse(weights):
        links = (sparse.diags_array(scale) @ weights @ sparse.diags_array(scale)) > _FAINT
        labels = connected_components(links, directed=False)[1]
    else:
        labels = _dense_components(weights, scale)
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return sorted(groups, key=len, reverse=True)


def _dense_components(weights: Array, scale: Array) -> Array:
    """A search that stops once every point is placed. SciPy's would first copy the matrix to sparse form."""
    labels, label = np.full(len(weights), -1), -1
    pending: list[int] = []
    while len(unplaced := np.flatnonzero(labels < 0)):
        if pending:
            node = pending.pop()
            reached = unplaced[weights[node, unplaced] * scale[node] * scale[unplaced] > _FAINT]
        else:
            reached, label = unplaced[:1], label + 1
        labels[reached] = label
        pending.extend(reached)
    return labels


def nontrivial_spectrum(weights: Matrix, count: int, tol: float = 1e-9, quick: bool = False) -> tuple[Array, Array]:
    """The eigenpairs of Deg^(-1/2) W Deg^(-1/2) that follow the first, for a connected graph."""
    roots = np.sqrt(degrees_of(weights))
    scale, first = inverse_or_zero(roots), (roots / np.linalg.norm(roots))[:, None]
    if eigen.is_small(len(roots), count):
        return eigen.leading_dense(dense(weights) * scale * scale[:, None] - 3 * first * first.T, count)

    if quick and sparse.issparse(weights) and len(roots) > 1000 and (found := _by_blocks(weights, scale, count)):
        return found

    def product(vector: Array) -> Array:
        if sparse.issparse(weights):
            return scale * (weights @ (scale * vector))
        return scale * dsymv(1.0, weights.T, scale * vector)  # reads half the matrix

    return eigen.leading_iterative(product, first, count, tol)


def _by_blocks(weights: Matrix, scale: Array, count: int) -> tuple[Array, Array] | None:
    """The same in float32, or None if that does not converge."""
    order = breadth_first_order(weights, 0, directed=True, return_predecessors=False)  # puts neighbours in cache
    if len(order) < len(scale):
        return None
    scaling = sparse.diags_array(scale[order].astype(np.float32))
    matrix = scaling @ weights.astype(np.float32)[order][:, order] @ scaling
    values, vectors, converged = leading_block(matrix, count + 1, 2e-3, 3000, np.random.default_rng(0))
    if not converged:
        return None
    # Eigenvalues too near 1 for float32 mix their vectors with the first. Turn that known one out of their span.
    vectors = vectors[np.argsort(order), : count + 1].astype(np.float64)
    others = null_space((vectors.T @ (1 / scale))[None])
    values, rotation = np.linalg.eigh(others.T * values[: count + 1] @ others)
    return values[::-1], vectors @ (others @ rotation[:, ::-1])


def spectrum(weights: Matrix, count: int, quick: bool = False) -> tuple[Array, Array]:
    """Up to ``count`` leading eigenpairs of Deg^(-1/2) W Deg^(-1/2), descending.

    Each component has the eigenvalue 1 with a known vector, so those are written down, not searched for. If
    there are more than ``count``, the largest components get them. Isolated points get zero rows.
    ``quick`` gives the vectors to about three digits, which is all that k-means uses.
    """
    parts = [members for members in components(weights) if len(members) > 1][:count]
    degrees = degrees_of(weights)
    pairs = [(1.0, members, np.sqrt(degrees[members] / degrees[members].sum())) for members in parts]
    others = []
    for members in parts if len(parts) < count else []:
        values, vectors = nontrivial_spectrum(
            subgraph(weights, members), min(count - len(parts), len(members) - 1), quick=quick
        )
        others += [(value, members, vector) for value, vector in zip(values, vectors.T, strict=True)]
    pairs = (pairs + sorted(others, key=lambda pair: -pair[0]))[:count]
    embedding = np.zeros((len(degrees), len(pairs)))
    for column, (_, members, vector) in enumerate(pairs):
        embedding[members, column] = vector
    return np.array([pair[0] for pair in pairs]), embedding
