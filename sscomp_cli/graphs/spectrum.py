"""A graph's components, and the spectrum of its normalised matrix."""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsymv
from scipy.sparse.csgraph import connected_components

from sscomp_cli.graphs.affinity import degrees_of, subgraph
from sscomp_cli.solvers import eigen
from sscomp_cli.solvers.arrays import Array, Matrix, inverse_or_zero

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


def nontrivial_spectrum(weights: Matrix, count: int, tol: float = 1e-9) -> tuple[Array, Array]:
    """The eigenpairs of Deg^(-1/2) W Deg^(-1/2) that follow the first, for a connected graph."""
    roots = np.sqrt(degrees_of(weights))
    scale, first = inverse_or_zero(roots), (roots / np.linalg.norm(roots))[:, None]
    if eigen.is_small(len(roots), count):
        dense = weights.toarray() if sparse.issparse(weights) else weights
        return eigen.leading_dense(dense * scale * scale[:, None] - 3 * first * first.T, count)

    def product(vector: Array) -> Array:
        if sparse.issparse(weights):
            return scale * (weights @ (scale * vector))
        return scale * dsymv(1.0, weights.T, scale * vector)  # reads half the matrix

    return eigen.leading_iterative(product, first, count, tol)


def spectrum(weights: Matrix, count: int) -> tuple[Array, Array]:
    """Up to ``count`` leading eigenpairs of Deg^(-1/2) W Deg^(-1/2), descending.

    Each component has the eigenvalue 1 with a known vector, so those are written down, not searched for. If
    there are more than ``count``, the largest components get them. Isolated points get zero rows.
    """
    parts = [members for members in components(weights) if len(members) > 1][:count]
    degrees = degrees_of(weights)
    pairs = [(1.0, members, np.sqrt(degrees[members] / degrees[members].sum())) for members in parts]
    others = []
    for members in parts if len(parts) < count else []:
        values, vectors = nontrivial_spectrum(subgraph(weights, members), min(count - len(parts), len(members) - 1))
        others += [(value, members, vector) for value, vector in zip(values, vectors.T, strict=True)]
    pairs = (pairs + sorted(others, key=lambda pair: -pair[0]))[:count]
    embedding = np.zeros((len(degrees), len(pairs)))
    for column, (_, members, vector) in enumerate(pairs):
        embedding[members, column] = vector
    return np.array([pair[0] for pair in pairs]), embedding
