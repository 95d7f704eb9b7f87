"""Spectral curvature clustering (Chen and Lerman 2009), the affine version."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sscomp_cli.numerics import eigen
from sscomp_cli.numerics.arrays import Array, inverse_or_zero, largest_first, row_norms, unit_rows
from sscomp_cli.numerics.compiled import kernel, normal_product
from sscomp_cli.numerics.euclidean_k_means import euclidean_k_means
from sscomp_cli.solvers.curvature import polar_curvatures
from sscomp_cli.system.threads import single_threaded

TUPLES_PER_CLUSTER = 100
MAX_ROUNDS = 100
_EXACT_FIT = 1e-10  # a smaller share of a cluster's spread is rounding error
_EQUALLY_FAR = 1e-6  # the embedding comes from float32 affinities
_SEPARATE = 1e-6  # normalised links and eigenvalues are no more exact than this


class TupleAffinity(NamedTuple):
    """Aᵀ = shapes · heights. Taking out each point's largest entry lets float32 hold the rest."""

    shapes: Array  # (n_tuples, n_points)
    heights: Array

    def matrix(self) -> Array:
        return (self.shapes * self.heights).T


class Partition(NamedTuple):
    error: float
    labels: Array
    affinity: TupleAffinity


def curvature_clustering(
    points: Array, n_clusters: int, flat_dim: int, rng: np.random.RandomState
) -> tuple[Partition, int]:
    """The clustering, and the number of rounds it took."""
    gram = points @ points.T
    labels, previous = np.zeros(len(points), np.int64), None
    with single_threaded():  # what follows is many small calls, which threads only slow down
        for n_rounds in range(1, MAX_ROUNDS + 1):
            curvatures = polar_curvatures(gram, _draw_tuples(labels, n_clusters, flat_dim + 1, rng))
            candidates = (
                Partition(flat_error(points, found, flat_dim), found, affinity)
                for affinity in _affinities(curvatures, n_clusters, flat_dim)
                for found in [_k_means(embed(affinity, n_clusters), n_clusters)]
            )
            # Equal partitions have exactly equal errors, and then the first wins, which has the widest bandwidth.
            current = min(candidates, key=lambda candidate: candidate.error)
            if previous is not None and n_rounds >= flat_dim and not current.error < 0.99 * previous.error:
                return (current if current.error <= previous.error else previous), n_rounds
            labels, previous = current.labels, current
    return current, MAX_ROUNDS


def _draw_tuples(labels: Array, n_clusters: int, size: int, rng: np.random.RandomState) -> Array:
    tuples = []
    for cluster in range(n_clusters):
        members = np.flatnonzero(labels == cluster)
        if len(members) <= size:
            members = np.arange(len(labels))
        keys = rng.random_sample((TUPLES_PER_CLUSTER, len(members)))
        tuples.append(np.sort(members[np.argpartition(keys, size - 1, axis=1)[:, :size]], axis=1))
    return np.concatenate(tuples)


def _affinities(curvatures: Array, n_clusters: int, flat_dim: int) -> Iterator[TupleAffinity]:
    """One affinity for each bandwidth that SCC tries."""
    n_finite = (curvatures.shape[1] - flat_dim - 1) * len(curvatures)
    lowest = np.minimum(curvatures.min(axis=0), 1e300)
    excess, smallest = curvatures - lowest, curvatures.ravel()
    for power in range(1, flat_dim + 2):
        if power > 1 and not 1 < n_clusters**power <= n_finite:
            break
        rank = -(-n_finite // n_clusters**power)
        smallest = np.partition(smallest, rank - 1)[:rank]
        rate = -0.5 / np.clip(smallest[-1], 1e-300, 1e300)
        shapes = np.empty(excess.shape, np.float32)
        _exponents(excess, rate, shapes)
        with np.errstate(over="ignore"):
            yield TupleAffinity(np.exp(shapes, out=shapes), np.exp(rate * lowest))


@kernel
def _exponents(excess: Array, rate: float, exponents: Array) -> None:
    for row in range(len(excess)):
        for i in range(excess.shape[1]):
            exponent = rate * excess[row, i]
            exponents[row, i] = exponent if exponent > -80 else -np.inf  # subnormal results would be slow


def embed(affinity: TupleAffinity, count: int) -> Array:
    """Unit rows of the leading left singular vectors of A, after dividing it by the roots of AAᵀ's degrees."""
    shapes, heights = affinity
    roots = np.sqrt(heights * normal_product(shapes, heights))
    scale = heights * inverse_or_zero(roots)
    if eigen.is_small(len(scale), count):
        scaled = shapes * scale
        values, vectors = eigen.leading_dense(scaled.T @ scaled, count)
    else:
        values, vectors = np.ones(1), (roots / np.linalg.norm(roots))[:, None]
        if count > 1:
            # Random tuples leave no symmetry, so only the eigenvalue 1 of separate groups can repeat.
            more_values, more_vectors = eigen.leading_iterative(
                lambda vector: scale * normal_product(shapes, scale * vector), vectors, count - 1, 1e-10, 0.99
            )
            values, vectors = np.append(values, more_values), np.hstack([vectors, more_vectors])
    if count > 1 and values[-1] > 1 - _SEPARATE:
        pieces = _pieces(shapes * scale)
        if len(pieces) > count:  # then any mix of their vectors is an eigenvector, and rounding chose these
            return _rows_of_the_largest(pieces, count, len(scale))
    faint = roots < 1e-4 * roots.max()  # the solver's error swamps these rows; one more product restores them
    if faint.any():
        weights = shapes @ (scale[:, None] * vectors) / np.maximum(values, 1e-12)
        vectors[faint] = shapes[:, faint].T @ weights
    return unit_rows(vectors)


def _pieces(links: Array) -> list[Array]:
    """The points that hang together through the tuples, from their normalised links by tuple and point."""
    strong = sparse.csr_array(links > _SEPARATE)
    n_tuples = len(links)
    both = sparse.block_array([[None, strong], [strong.T, None]])
    return largest_first(connected_components(both, directed=False)[1][n_tuples:])


def _rows_of_the_largest(pieces: list[Array], count: int, n_points: int) -> Array:
    """As in the spectral step, the largest pieces get the clusters, and the rest join the largest."""
    labels = np.zeros(n_points, np.int64)
    for label, members in enumerate(pieces[:count]):
        labels[members] = label
    return np.eye(count)[labels]


def _k_means(rows: Array, n_clusters: int) -> Array:
    """One run from far-apart seeds."""
    seeds = [rows[_farthest(row_norms(rows - rows.mean(axis=0)))]]
    summed = np.zeros(len(rows))
    while len(seeds) < n_clusters:
        squared = row_norms(rows - seeds[-1]) ** 2
        summed += np.where(squared > 1e-16, squared, -np.inf)
        seeds.append(rows[_farthest(summed)])
    return euclidean_k_means(rows, n_clusters, init=np.array(seeds), tol=0).labels


def _farthest(distances: Array) -> int:
    """The first of those that are equally far. Well separated clusters all are, and their order steers later draws."""
    return int(np.argmax(distances >= distances.max() - _EQUALLY_FAR))


def flat_error(points: Array, labels: Array, flat_dim: int) -> float:
    """The root-mean-square distance of the points to their clusters' best-fitting flats, however numbered."""
    total = math.fsum(_unexplained(points[labels == cluster], flat_dim) for cluster in np.unique(labels))
    return float(np.sqrt(total / len(labels)))


def _unexplained(members: Array, flat_dim: int) -> float:
    members -= members.mean(axis=0)
    spread = float(np.vdot(members, members))
    if len(members) <= flat_dim + 1 or spread == 0:
        return 0.0
    if eigen.is_small(min(members.shape), flat_dim):
        scatter = members @ members.T if len(members) < members.shape[1] else members.T @ members
        explained = np.linalg.eigvalsh(scatter)[-flat_dim:] / spread
    else:
        nothing = np.empty((members.shape[1], 0))
        explained, _ = eigen.leading_iterative(
            lambda vector: normal_product(members, vector) / spread, nothing, flat_dim, 1e-6, np.inf
        )
    share = 1 - explained.sum()
    return spread * share if share > _EXACT_FIT else 0.0
