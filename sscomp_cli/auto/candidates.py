"""The graphs that `auto` tries: each of a few views of the points, linked in each of a few ways."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.graphs.affinity import degrees_of
from sscomp_cli.numerics.arrays import Array, Matrix, from_padded, indicators, inverse_or_zero, unit_rows
from sscomp_cli.numerics.block_eigen import leading_block
from sscomp_cli.numerics.k_means import k_means
from sscomp_cli.search.cosines import strongest_cosines, whitened
from sscomp_cli.solvers.doubly_stochastic import nearly_doubly_stochastic

_N_NEIGHBOURS = 36
_TIE = 1e-7  # keeps equal cosines from cancelling to no link at all


class View(NamedTuple):
    """Whitening with a ridge weight; or, given a ``span``, of that many directions per cluster and no more."""

    weight: float = 0
    span: int = 0


class Neighbours(NamedTuple):
    columns: Array
    cosines: Array


def neighbours_in(view: View, coordinates: Array, n_clusters: int, growth: float = 1) -> Neighbours:
    """``growth`` is how many times more points there are than the view was chosen on. With more, it goes local."""
    weight = view.weight * growth
    if view.span:
        coordinates = coordinates[:, : view.span * n_clusters]
    squares = np.einsum("ij,ij->j", coordinates, coordinates, dtype=np.float64)
    if view.span:
        weight = squares[min(len(squares) - 1, view.span * n_clusters // 4)] + 1e-9
    return Neighbours(*strongest_cosines(whitened(coordinates, squares, weight), _N_NEIGHBOURS, local=growth > 1))


def _symmetrised(columns: Array, weights: Array) -> Matrix:
    shares = weights * inverse_or_zero(weights.sum(axis=1)).astype(np.float32)[:, None]
    half = from_padded(columns[:, : weights.shape[1]], shares, len(columns))
    return half + half.T


def _margins(cosines: Array, count: int) -> Array:
    """How far each of the first ``count`` cosines is above the next."""
    sizes = np.abs(cosines[:, : count + 1])
    return (sizes[:, :count] - sizes[:, count:] + np.float32(_TIE)) * (sizes[:, :count] > _TIE)


def _top(count: int, neighbours: Neighbours) -> Matrix:
    return _symmetrised(neighbours.columns, np.abs(neighbours.cosines[:, :count]))


def _tapered(count: int, neighbours: Neighbours) -> Matrix:
    return _symmetrised(neighbours.columns, _margins(neighbours.cosines, count))


def _balanced(count: int, neighbours: Neighbours) -> Matrix:
    """DSSC's projection, with the weight that would leave a typical point ``count`` links."""
    weight = float(np.median(_margins(neighbours.cosines, count).sum(axis=1))) + _TIE
    gains = from_padded(neighbours.columns, np.abs(neighbours.cosines), len(neighbours.columns))
    return nearly_doubly_stochastic(gains.maximum(gains.T), weight).coefficients


VIEWS = {f"ridge {weight:g}": View(weight) for weight in (0.1, 0.3, 1, 3, 10, 100)} | {
    f"{span}k directions": View(span=span) for span in (4, 8)
}
LINKINGS: dict[str, Callable[[Neighbours], Matrix]] = {
    f"{link.__name__[1:]} {count}": partial(link, count)
    for link, counts in ((_top, (4, 7)), (_tapered, (12, 30)), (_balanced, (4, 8, 20)))
    for count in counts
}


def laplacian_spectrum(weights: Matrix, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The smallest eigenvalues of the normalised Laplacian and their vectors, to the few digits that a choice needs."""
    scale = sparse.diags_array(inverse_or_zero(np.sqrt(degrees_of(weights))).astype(np.float32))
    values, vectors, _ = leading_block(scale @ weights @ scale, count, 0.05, 600, rng)
    return np.maximum(1 - values[:count], 0), vectors[:, :count]


def cut(weights: Matrix, n_clusters: int, rng: np.random.Generator) -> tuple[Array, float]:
    """Labels, and their tightness: the mean cosine between a point's spectral embedding and its cluster's mean.

    Unless a gap follows the first k eigenvectors, k-means also sees the next few, damped. One of those often
    holds the split between two clusters, when an earlier one was spent on dividing a long cluster.
    """
    values, vectors = laplacian_spectrum(weights, n_clusters + max(4, n_clusters // 2), rng)
    values += 1e-4
    rows = seen = unit_rows(vectors[:, :n_clusters])
    if len(values) > n_clusters and values[n_clusters] < 1.4 * values[n_clusters - 1]:
        seen = unit_rows(vectors * np.exp(-0.7 * values / values[n_clusters]).astype(np.float32))
    labels = np.unique(k_means(seen, n_clusters, 4, rng), return_inverse=True)[1]
    sums = indicators(labels).T @ rows
    return labels, float(np.linalg.norm(sums, axis=1).sum() / len(labels))
