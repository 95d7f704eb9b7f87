"""The graphs that `auto` builds from a view's neighbours, and the cut that turns each into a partition."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.auto.merging import merged_pieces
from sscomp_cli.auto.views import Neighbours, Space
from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.graphs.affinity import affinity, degrees_of
from sscomp_cli.graphs.pieces import loose_pieces
from sscomp_cli.numerics.arrays import (
    Array,
    Matrix,
    from_padded,
    indicators,
    inverse_or_zero,
    scaled_both_ways,
    unit_rows,
)
from sscomp_cli.numerics.block_eigen import Eigenpairs, leading_block
from sscomp_cli.numerics.copies import Copies, repeated
from sscomp_cli.numerics.k_means import k_means
from sscomp_cli.solvers.doubly_stochastic import nearly_doubly_stochastic
from sscomp_cli.solvers.omp import omp

_TIE = 1e-7  # keeps equal cosines from cancelling to no link at all
_GAP = 1.4  # the ratio of two eigenvalues that counts as a gap
_NOTABLE_PIECE = 0.1  # of an average cluster
_MOST_CRUMB = 12  # points. A tapered graph has no piece so small
PRODUCTS = 600  # the eigensolver's budget


class Cut(NamedTuple):
    labels: Array
    tightness: float  # the mean cosine between a point's spectral embedding and its cluster's mean
    converged: bool


def _margins(cosines: Array, count: int) -> Array:
    """How far each of the first ``count`` cosines is above the next."""
    sizes = np.abs(cosines[:, : count + 1])
    return (sizes[:, :count] - sizes[:, count:] + np.float32(_TIE)) * (sizes[:, :count] > _TIE)


def _tapered(count: int, neighbours: Neighbours) -> Matrix:
    margins = _margins(neighbours.cosines, count)
    shares = margins * inverse_or_zero(margins.sum(axis=1)).astype(np.float32)[:, None]
    half = from_padded(neighbours.columns[:, :count], shares, len(shares))
    return half + half.T


def _balanced(count: int, neighbours: Neighbours) -> Matrix:
    """DSSC's projection, with the weight that would leave a typical point ``count`` links."""
    weight = float(np.median(_margins(neighbours.cosines, count).sum(axis=1))) + _TIE
    gains = from_padded(neighbours.columns, np.abs(neighbours.cosines), len(neighbours.columns))
    return nearly_doubly_stochastic(gains.maximum(gains.T), weight).coefficients


LINKINGS: dict[str, Callable[[Neighbours], Matrix]] = {
    "tapered 12": partial(_tapered, 12),
    "tapered 30": partial(_tapered, 30),
    "balanced 8": partial(_balanced, 8),
    "balanced 20": partial(_balanced, 20),
}
PLAIN_LINKING = LINKINGS["tapered 12"]  # for measuring a partition, whichever graph it came from


PURSUIT = "SSC-OMP"  # the paper's own graph, which knows faces from their lighting


def pursuit_graph(rows: Array, device: Device) -> Matrix:
    return affinity(omp(rows, k_max=5, tol=1e-3, device=device), rescale=False).astype(np.float32)


def weighted(weights: Matrix, copies: Copies | None, n_clusters: int) -> Matrix:
    """The graph with a loop at each point that has copies, which makes it as heavy as they are together.

    A few copies among many points are mere repeats, and a full loop would cut them loose as a cluster. So the loop
    counts in proportion to how much of an average cluster they make up.
    """
    if copies is None:
        return weights
    extra = np.bincount(copies.sources) - 1
    loops = np.maximum(degrees_of(weights), 1) * extra * np.minimum(1, extra * n_clusters / len(copies.sources))
    return weights + sparse.diags_array(loops.astype(np.float32))


def laplacian_spectrum(
    weights: Matrix,
    count: int,
    rng: np.random.Generator,
    budget: int = PRODUCTS,
    enough: int = 0,
    device: Device = PROCESSOR,
) -> Eigenpairs:
    """The smallest eigenvalues of the normalised Laplacian and their vectors, to the few digits that a choice needs."""
    scale = inverse_or_zero(np.sqrt(degrees_of(weights))).astype(np.float32)
    matrix = scaled_both_ways(weights, scale)
    values, vectors, converged = leading_block(matrix, count, 0.05, budget, rng, enough, device)
    return Eigenpairs(np.maximum(1 - values[:count], 0), vectors[:, :count], converged)


def cut(
    weights: Matrix,
    space: Space,
    n_clusters: int,
    rng: np.random.Generator,
    budget: int = PRODUCTS,
    device: Device = PROCESSOR,
) -> Cut:
    """A label for every point, copies too. The graph is on the space's distinct points.

    Unless a gap follows the first k eigenvectors, k-means also sees the next few, damped. One of those often
    holds the split between two clusters, when an earlier one was spent on dividing a long cluster.
    """
    copies = space.copies
    weights = weighted(weights, copies, n_clusters)
    pieces = loose_pieces(weights)
    if len(pieces) > n_clusters:
        return _cut_of_pieces(pieces, space, n_clusters)
    count = n_clusters + max(4, n_clusters // 2)
    values, vectors, converged = laplacian_spectrum(weights, count, rng, budget, n_clusters, device)
    values = values + 1e-4
    vectors = repeated(vectors, copies)
    rows = seen = unit_rows(vectors[:, :n_clusters])
    if len(values) > n_clusters and values[n_clusters] < _GAP * values[n_clusters - 1]:
        seen = unit_rows(vectors * np.exp(-0.7 * values / values[n_clusters]).astype(np.float32))
    n_starts = min(4, 1 + 100 // n_clusters)  # among many clusters, the luck of a start evens out
    labels = in_order_of_appearance(k_means(seen, n_clusters, n_starts, rng))
    sums = indicators(labels).T @ rows
    return Cut(labels, float(np.linalg.norm(sums, axis=1).sum() / len(labels)), converged)


def _cut_of_pieces(pieces: list[Array], space: Space, n_clusters: int) -> Cut:
    """No link says which pieces belong together, so their points do.

    The tightness falls as more is merged. Give each piece an axis of its own, and take the cube root of that
    embedding's tightness. That is about what k of the pieces' eigenvectors give, mixed at random, and so it can stand
    beside the other graphs'. A cluster of mere crumbs, which a balanced graph breaks off, counts for nothing.
    """
    labels = merged_pieces(space.leading_rows, pieces, n_clusters)
    sizes = _sizes(pieces, space)
    homes = labels[[members[0] for members in pieces]]
    labels = in_order_of_appearance(repeated(labels, space.copies))
    on_own_axes = np.sqrt(np.bincount(homes, sizes**2)).sum() / len(labels)
    is_solid = np.bincount(labels) >= min(_MOST_CRUMB + 1, _NOTABLE_PIECE * len(labels) / n_clusters)
    return Cut(labels, float(np.cbrt(on_own_axes) * is_solid.mean()), converged=True)


def count_notable_pieces(weights: Matrix, space: Space, n_clusters: int) -> int:
    """Those that are not tiny beside an average cluster."""
    sizes = _sizes(loose_pieces(weights), space)
    return int(np.count_nonzero(sizes >= _NOTABLE_PIECE * sizes.sum() / n_clusters))


def _sizes(pieces: list[Array], space: Space) -> Array:
    """With the copies."""
    n_copies = np.bincount(repeated(np.arange(len(space.rows)), space.copies))
    return np.array([n_copies[members].sum() for members in pieces])


def in_order_of_appearance(labels: Array) -> Array:
    """So that equal partitions look equal."""
    _, firsts, codes = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[codes]
