"""The spectrum of a graph's normalised matrix, Deg^(-1/2) W Deg^(-1/2)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.linalg.blas import dsymv
from scipy.sparse.csgraph import breadth_first_order

from sscomp_cli.device.choosing import note_processor
from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.graphs.affinity import degrees_of, subgraph
from sscomp_cli.graphs.pieces import components, loose_pieces
from sscomp_cli.numerics import eigen
from sscomp_cli.numerics.arrays import Array, Matrix, dense, inverse_or_zero
from sscomp_cli.numerics.block_eigen import Eigenpairs, exact_leading_block, leading_block

_MAX_PRODUCTS = 3000
_QUICK_TOLERANCE = 2e-3
# From these sizes, a block of vectors beats Lanczos on a sparse graph. A block holds 16 at least.
_QUICK_BLOCK_POINTS = 1000
_BLOCK_POINTS = 10_000
_BLOCK_VECTORS = 4


class _Eigenpair(NamedTuple):
    value: float
    members: Array  # of the piece, outside which the vector is 0
    vector: Array


def spectrum(weights: Matrix, count: int, quick: bool = False, device: Device = PROCESSOR) -> tuple[Array, Array]:
    """Up to ``count`` leading eigenpairs, descending.

    Each piece of the graph has the eigenvalue 1 with a known vector, so those are written down, not searched for. If
    there are more than ``count``, the largest pieces get them. Isolated points get zero rows.
    ``quick`` gives the vectors to about three digits, which is all that k-means uses.
    """
    pieces = _pieces(weights, count)
    degrees = degrees_of(weights)
    pairs = [_Eigenpair(1.0, members, np.sqrt(degrees[members] / degrees[members].sum())) for members in pieces]
    n_missing = count - len(pieces)
    if n_missing:
        others = []
        for members in pieces:
            wanted = min(n_missing, len(members) - 1)
            values, vectors = nontrivial_spectrum(subgraph(weights, members), wanted, quick=quick, device=device)
            others += [_Eigenpair(value, members, vector) for value, vector in zip(values, vectors.T, strict=True)]
        pairs += sorted(others, key=lambda pair: -pair.value)[:n_missing]
    embedding = np.zeros((len(degrees), len(pairs)))
    for column, pair in enumerate(pairs):
        embedding[pair.members, column] = pair.vector
    return np.array([pair.value for pair in pairs]), embedding


def _pieces(weights: Matrix, count: int) -> list[Array]:
    """At most ``count``. Faint links count as links, unless they would decide which pieces merge."""
    pieces = [members for members in loose_pieces(weights) if len(members) > 1]
    if 1 < len(pieces) <= count:
        pieces = [members for members in components(weights) if len(members) > 1]
    return pieces[:count]


def nontrivial_spectrum(
    weights: Matrix, count: int, tol: float = 1e-9, quick: bool = False, device: Device = PROCESSOR
) -> tuple[Array, Array]:
    """The eigenpairs that follow the first, for a connected graph."""
    roots = np.sqrt(degrees_of(weights))
    scale = inverse_or_zero(roots)
    is_large = len(roots) > _QUICK_BLOCK_POINTS and not eigen.is_small(len(roots), count)
    if quick and is_large and sparse.issparse(weights):
        found = _rough_spectrum(weights, scale, count + 1, device)
        if found.converged:
            return _without(roots, found, count)
    first = roots / np.linalg.norm(roots)
    return scaled_spectrum(weights, scale, count, first, tol, device)


def scaled_spectrum(
    weights: Matrix,
    scale: Array,
    count: int,
    first: Array | None = None,
    tol: float = 1e-9,
    device: Device = PROCESSOR,
) -> tuple[Array, Array]:
    """The leading eigenpairs of diag(scale) W diag(scale), after the ``first`` if that vector is known.

    The scale must bring all the eigenvalues within [−1, 1].
    """
    size = len(scale)
    known = np.empty((size, 0)) if first is None else first[:, None]
    if eigen.is_small(size, count):
        return eigen.leading_dense(dense(weights) * scale * scale[:, None] - 3 * known @ known.T, count)

    suits_blocks = sparse.issparse(weights) and size >= _BLOCK_POINTS and count >= _BLOCK_VECTORS
    if suits_blocks or device.uses_torch:
        found = exact_leading_block(weights, scale, count + known.shape[1], tol, _MAX_PRODUCTS, device)
        if found.converged and first is None:
            return found.values[:count], found.vectors[:, :count]
        if found.converged and first is not None:
            return _without(first, found, count)
        note_processor("Lanczos, which this graph needs,", device)

    def product(vector: Array) -> Array:
        if sparse.issparse(weights):
            return scale * (weights @ (scale * vector))
        return scale * dsymv(1.0, weights.T, scale * vector)  # reads half the matrix

    return eigen.leading_iterative(product, known, count, tol)


def _rough_spectrum(weights: Matrix, scale: Array, count: int, device: Device) -> Eigenpairs:
    """In float32."""
    order = breadth_first_order(weights, 0, directed=True, return_predecessors=False)  # puts neighbours in cache
    if len(order) < len(scale):  # a user's own affinity need not be symmetric
        order = np.arange(len(scale))
    scaling = sparse.diags_array(scale[order].astype(np.float32))
    matrix = scaling @ weights.astype(np.float32)[order][:, order] @ scaling
    found = leading_block(matrix, count, _QUICK_TOLERANCE, _MAX_PRODUCTS, np.random.default_rng(0), device=device)
    return found._replace(vectors=found.vectors[np.argsort(order)].astype(np.float64))


def _without(first: Array, found: Eigenpairs, count: int) -> tuple[Array, Array]:
    """Eigenvalues very near 1 mix their vectors with the first. Turn that known one out of their span."""
    vectors = found.vectors[:, : count + 1]
    others = null_space((vectors.T @ first)[None])
    values, rotation = np.linalg.eigh(others.T * found.values[: count + 1] @ others)
    return values[::-1], vectors @ (others @ rotation[:, ::-1])
