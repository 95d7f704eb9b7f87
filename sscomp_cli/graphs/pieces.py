"""The pieces that a graph falls into."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sscomp_cli.graphs.affinity import degrees_of
from sscomp_cli.numerics.arrays import Array, Matrix, inverse_or_zero, largest_first, row_blocks

_ROUNDING = 1e-11  # a normalised weight below this is rounding error, not a link
_FAINT = 1e-5  # of a point's mean link. Together, such links move no eigenvalue by more
_BLOCK = 4096


def components(weights: Matrix) -> list[Array]:
    """The members of each connected component, largest first. A point without links is one."""
    return _connected(weights, degrees_of(weights), faint_share=0)


def loose_pieces(weights: Matrix) -> list[Array]:
    """The same without the links that are faint at both ends, and without the points that have no link.

    Each such piece gives an eigenvalue that no solver can tell from the others'. So if
    there are more pieces than clusters, the eigenvectors cannot say which belong together.
    """
    degrees = degrees_of(weights)
    pieces = _connected(weights, degrees, _FAINT)
    has_loop = weights.diagonal() > 0
    return [members for members in pieces if len(members) > 1 or has_loop[members[0]]]


def _connected(weights: Matrix, degrees: Array, faint_share: float) -> list[Array]:
    roots = np.sqrt(degrees)
    if sparse.issparse(weights):
        labels = _sparse_labels(sparse.csr_array(weights), roots, faint_share * degrees)
    else:
        labels = _dense_labels(weights, roots, faint_share * degrees)
    return largest_first(labels)


def _is_link(weights: Array, one_root: Array, other_root: Array, one_faint: Array, other_faint: Array) -> Array:
    """From the roots of both ends' degrees, and the weights that are faint there."""
    is_above_rounding = weights > _ROUNDING * one_root * other_root
    return is_above_rounding & (weights > np.minimum(one_faint, other_faint))


def _sparse_labels(weights: Matrix, roots: Array, faint_totals: Array) -> Array:
    counts = np.diff(weights.indptr)
    faint = faint_totals * inverse_or_zero(counts.astype(np.float64))
    is_link = np.empty(len(weights.data), bool)
    for rows in row_blocks(len(roots), _BLOCK):
        entries = slice(weights.indptr[rows.start], weights.indptr[rows.stop])
        ones = np.repeat(np.arange(rows.start, rows.stop), counts[rows])
        others = weights.indices[entries]
        is_link[entries] = _is_link(weights.data[entries], roots[ones], roots[others], faint[ones], faint[others])
    if not is_link.all():
        weights = sparse.csr_array((is_link, weights.indices, weights.indptr), shape=weights.shape, copy=True)
        weights.eliminate_zeros()
    return connected_components(weights, directed=False)[1]


def _dense_labels(weights: Array, roots: Array, faint_totals: Array) -> Array:
    """A search that stops once every point is placed. SciPy's would first copy the matrix to sparse form."""
    faint = faint_totals / len(weights)
    labels = np.full(len(weights), -1)
    label = -1
    pending: list[int] = []
    while len(unplaced := np.flatnonzero(labels < 0)):
        if pending:
            node = pending.pop()
            is_link = _is_link(weights[node, unplaced], roots[node], roots[unplaced], faint[node], faint[unplaced])
            reached = unplaced[is_link]
        else:
            reached = unplaced[:1]
            label += 1
        labels[reached] = label
        pending.extend(reached)
    return labels
