"""Normalised spectral clustering, the eigengap, and the detection and repair of a collapse."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans

from sscomp_cli import graph
from sscomp_cli.arrays import Array, Matrix, inverse_or_zero, unit_rows
from sscomp_cli.solvers import eigen

MAX_AUTO_CLUSTERS = 60
# (power applied to the weights, share of the mean degree added to every degree), mildest first.
# These were chosen by looking at the labels of the 70,000 unit-norm digits.
_REMEDIES = ((1.0, 0.25), (0.5, 0.25), (0.5, 1.0))


class Eigengap(NamedTuple):
    n_clusters: int
    runner_up: int
    convincing: bool


def eigengap(eigenvalues: Array) -> Eigengap:
    """The number of clusters, at least 2, after which the Laplacian's eigenvalues jump by the largest factor.

    The offset keeps ratios of eigenvalues that are all but zero from counting.
    """
    jumps = np.diff(np.log(1.005 - eigenvalues))[1:]
    if len(jumps) < 2:
        return Eigengap(min(2, len(eigenvalues)), 1, False)
    best, second = np.argsort(-jumps, kind="stable")[:2]
    return Eigengap(int(best) + 2, int(second) + 2, bool(jumps[best] >= max(np.log(1.5), 1.5 * jumps[second])))


def localised(vectors: Array, weights: Matrix, n_clusters: int) -> Array:
    """Which eigenvectors sit on too few points to describe a cluster.

    The participation ratio 1/Σv⁴ counts the points that carry a unit vector. The limit is a tenth of an
    average cluster, and at most 100. A hub concentrates even a good vector, so the ratio is also taken with
    the degrees divided out.
    """
    flattened = unit_rows(vectors.T * inverse_or_zero(np.sqrt(graph.degrees_of(weights))))
    concentration = np.minimum((vectors**4).sum(axis=0), (flattened**4).sum(axis=1))
    return concentration * min(100, len(vectors) / (10 * n_clusters)) > 1


def count_collapsed(vectors: Array, weights: Matrix, n_clusters: int) -> int:
    """The number of localised eigenvectors if they amount to a collapse, else 0.

    One or two among ten do no harm as long as their faint tails, once the rows are scaled to unit norm, still
    follow the clusters. So it takes over a fifth of the vectors, or one with under 5% of its even share. Near
    those limits, harmful and harmless cases look alike without labels, and this errs towards reporting.
    """
    narrow = localised(vectors, weights, n_clusters)
    shares = (unit_rows(vectors) ** 2).mean(axis=0) * vectors.shape[1]
    return int(narrow.sum()) if narrow.mean() > 0.2 or (shares[narrow] < 0.05).any() else 0


def count_left_out(vectors: Array, weights: Matrix) -> int:
    """The number of linked points that no eigenvector reaches if they are over a tenth, else 0."""
    left_out = ~vectors[graph.degrees_of(weights) > 0].any(axis=1)
    return int(left_out.sum()) if left_out.mean() > 0.1 else 0


def regularised_embedding(weights: Matrix, n_clusters: int, count: int) -> Array | None:
    """``count`` leading eigenvectors that are spread out, or None if no remedy yields as many.

    Adding a constant to the degrees lowers the eigenvalues of small, weakly attached groups more than those
    of clusters. The localised vectors that remain are set aside.
    """
    n_points = weights.shape[0]
    wanted = min(2 * count, n_points - 1)
    for power, share in _REMEDIES:
        compressed = weights.power(power) if sparse.issparse(weights) else weights**power
        degrees = graph.degrees_of(compressed)
        scale = sparse.diags_array(1 / np.sqrt(degrees + share * degrees.mean()))
        matrix = scale @ compressed @ scale
        if eigen.is_small(n_points, wanted):
            vectors = eigen.leading_dense(matrix.toarray() if sparse.issparse(matrix) else matrix, wanted)[1]
        else:
            vectors = eigen.leading_iterative(matrix.dot, np.empty((n_points, 0)), wanted)[1]
        spread = vectors[:, ~localised(vectors, compressed, n_clusters)][:, :count]
        if spread.shape[1] == count:
            return spread * (np.abs(spread).max(axis=1, keepdims=True) > 1e-9)  # other components: just noise
    return None


def assign(vectors: Array, n_clusters: int, init: str, n_init: int, rng: np.random.RandomState) -> Array:
    """k-means on the unit rows.

    A point outside every eigenvector has no position, so it gets no say: all such join the largest cluster.
    """
    rows = unit_rows(vectors)
    placed = rows.any(axis=1)
    count = min(n_clusters, int(placed.sum()))
    model = KMeans(count, init=init, n_init=n_init, max_iter=1000, tol=0, random_state=rng)
    found = model.fit(rows[placed]).labels_
    labels = np.full(len(rows), np.bincount(found).argmax(), np.int64)
    labels[placed] = found
    return labels
