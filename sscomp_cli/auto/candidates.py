"""The graphs that `auto` builds from a view's neighbours, and the cut that turns each into a partition."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.auto.views import Neighbours
from sscomp_cli.graphs.affinity import affinity, degrees_of
from sscomp_cli.numerics.arrays import Array, Matrix, from_padded, indicators, inverse_or_zero, unit_rows
from sscomp_cli.numerics.block_eigen import Eigenpairs, leading_block
from sscomp_cli.numerics.copies import Copies, repeated
from sscomp_cli.numerics.k_means import k_means
from sscomp_cli.solvers.doubly_stochastic import nearly_doubly_stochastic
from sscomp_cli.solvers.omp import omp

_TIE = 1e-7  # keeps equal cosines from cancelling to no link at all
_GAP = 1.4  # the ratio of two eigenvalues that counts as a gap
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


def pursuit_graph(rows: Array) -> Matrix:
    return affinity(omp(rows, k_max=5, tol=1e-3), rescale=False).astype(np.float32)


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
    weights: Matrix, count: int, rng: np.random.Generator, budget: int = PRODUCTS, enough: int = 0
) -> Eigenpairs:
    """The smallest eigenvalues of the normalised Laplacian and their vectors, to the few digits that a choice needs."""
    scale = sparse.diags_array(inverse_or_zero(np.sqrt(degrees_of(weights))).astype(np.float32))
    values, vectors, converged = leading_block(scale @ weights @ scale, count, 0.05, budget, rng, enough)
    return Eigenpairs(np.maximum(1 - values[:count], 0), vectors[:, :count], converged)


def cut(
    weights: Matrix, copies: Copies | None, n_clusters: int, rng: np.random.Generator, budget: int = PRODUCTS
) -> Cut:
    """A label for every point, copies too.

    Unless a gap follows the first k eigenvectors, k-means also sees the next few, damped. One of those often
    holds the split between two clusters, when an earlier one was spent on dividing a long cluster.
    """
    count = n_clusters + max(4, n_clusters // 2)
    weights = weighted(weights, copies, n_clusters)
    values, vectors, converged = laplacian_spectrum(weights, count, rng, budget, n_clusters)
    values = values + 1e-4
    vectors = repeated(vectors, copies)
    rows = seen = unit_rows(vectors[:, :n_clusters])
    if len(values) > n_clusters and values[n_clusters] < _GAP * values[n_clusters - 1]:
        seen = unit_rows(vectors * np.exp(-0.7 * values / values[n_clusters]).astype(np.float32))
    n_starts = min(4, 1 + 100 // n_clusters)  # among many clusters, the luck of a start evens out
    labels = in_order_of_appearance(k_means(seen, n_clusters, n_starts, rng))
    sums = indicators(labels).T @ rows
    return Cut(labels, float(np.linalg.norm(sums, axis=1).sum() / len(labels)), converged)


def in_order_of_appearance(labels: Array) -> Array:
    """So that equal partitions look equal."""
    _, firsts, codes = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[codes]
