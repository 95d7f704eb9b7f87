"""The describe stage: a subspace for each cluster, and the nearest of them for any point."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import softmax

from sscomp_cli.numerics.arrays import Array, Matrix, dense, row_norms, unit_rows
from sscomp_cli.numerics.dimension import estimate_dimension
from sscomp_cli.numerics.parallel import joined, map_threads
from sscomp_cli.numerics.principal import principal_coordinates

_SAMPLE = 3000  # points kept of each cluster
_TRIED = 2000  # points on which the floor is chosen
_FLOORS = 10.0 ** np.arange(-10, -0.9, 0.5)
_TEMPERATURES = 2.0 ** np.arange(1, 16)


class Covariance(NamedTuple):
    """The second moments of a cluster's unit points: variances, descending, along orthonormal axes."""

    variances: Array
    axes: Array  # as columns
    n_members: int
    dimension: int
    sparse_members: Matrix = None  # if given, the axes are combinations of these, which takes far less room

    def squares(self, points: Matrix) -> Array:
        """The points' squared coordinates along the axes."""
        inner = points if self.sparse_members is None else dense(points @ self.sparse_members.T)
        return np.square(inner @ self.axes)


Spread = Covariance  # its name in the pickles of 0.1.0 to 0.3.0


def covariance_of(members: Matrix) -> Covariance:
    coordinates = principal_coordinates(members) if members.shape[0] else np.zeros((0, 0))
    squares = row_norms(coordinates.T) ** 2
    kept = squares > 1e-12 * members.shape[0]
    combinations = coordinates[:, kept] / squares[kept]
    variances, (n_members, dimension) = squares[kept] / max(1, members.shape[0]), members.shape
    if sparse.issparse(members):
        return Covariance(variances, combinations, n_members, dimension, members)
    return Covariance(variances, members.T @ combinations, n_members, dimension)


def negative_log_likelihoods(covariance: Covariance, squares: Array, floor: float, own: Array | None = None) -> Array:
    """Twice those of unit points, up to a constant, under a Gaussian of any scale.

    Its covariance is the cluster's plus ``floor`` in every direction. So this is a distance to a subspace whose
    dimension need not be chosen. Points marked as the cluster's ``own`` are measured as if left out of it.
    """
    variances, _, n_members, dimension, _ = covariance
    if not n_members:
        return np.full(len(squares), np.inf)
    residuals = np.maximum(1 - squares @ (variances / (variances + floor)), floor / 2)
    if own is not None:
        residuals[own] /= np.maximum(1 - residuals[own] / (floor * n_members), floor / 2)
    return dimension * np.log(residuals) + np.log1p(variances / floor).sum()


class NearestSubspace(NamedTuple):
    """Labels points by the cluster that suits each best, whatever its scale and sign."""

    spreads: list[Covariance]  # so named in saved models
    floor: float
    temperature: float  # real clusters are no Gaussians, so their likelihoods must be softened to give honest chances

    def assign(self, points: Matrix) -> tuple[Array, Array]:
        """The labels, and the chance of each."""

        def of_block(start: int, stop: int) -> tuple[Array, Array]:
            block = unit_rows(points[start:stop])
            table = np.array(
                [
                    negative_log_likelihoods(covariance, covariance.squares(block), self.floor)
                    for covariance in self.spreads
                ]
            )
            return table.argmin(axis=0), softmax(-table / self.temperature, axis=0).max(axis=0)

        return joined(map_threads(of_block, points.shape[0], 2048))


class Subspaces:
    """Holds a sample of each cluster, and does the work when first asked, so that a fit pays next to nothing."""

    def __init__(self, points: Matrix, labels: Array, n_clusters: int) -> None:
        groups = (np.flatnonzero(labels == label) for label in range(n_clusters))
        samples = (points[rows[:: len(rows) // (_SAMPLE + 1) + 1]] for rows in groups)
        self._samples = [unit_rows(sample) if sample.shape[0] else sample for sample in samples]

    @cached_property
    def dimensions(self) -> list[int]:
        return [estimate_dimension(sample) if sample.shape[0] else 0 for sample in self._samples]

    @cached_property
    def bases(self) -> list[Array]:
        bases = []
        for (_, axes, _, _, members), dimension in zip(self._covariances, self.dimensions, strict=True):
            columns = axes[:, :dimension] if members is None else members.T @ axes[:, :dimension]
            bases.append(np.linalg.qr(columns)[0].T)
        return bases

    @cached_property
    def _covariances(self) -> list[Covariance]:
        return [covariance_of(sample) for sample in self._samples]

    @cached_property
    def nearest(self) -> NearestSubspace:
        return self.tuned[0]

    @cached_property
    def tuned(self) -> tuple[NearestSubspace, float]:
        """With the floor at which most points, each left out in turn, go back to their own cluster; and their share."""
        step = sum(sample.shape[0] for sample in self._samples) // _TRIED + 1
        parts = [sample[::step] for sample in self._samples]
        tried = sparse.vstack(parts, "csr") if sparse.issparse(parts[0]) else np.vstack(parts)
        labels = np.repeat(np.arange(len(parts)), [part.shape[0] for part in parts])
        rows = []
        for label, covariance in enumerate(self._covariances):
            squares = covariance.squares(tried)
            rows.append([negative_log_likelihoods(covariance, squares, floor, labels == label) for floor in _FLOORS])
        table: Array = np.array(rows)  # by cluster, floor and point
        n_returned = (table.argmin(axis=0) == labels).sum(axis=1)
        best = np.flatnonzero(n_returned == n_returned.max())
        chosen = best[2 * len(best) // 3]
        nearest = NearestSubspace(self._covariances, float(_FLOORS[chosen]), _temperature(table[:, chosen], labels))
        return nearest, n_returned.max() / len(labels)


def _temperature(table: Array, labels: Array) -> float:
    """That at which the points' own labels are likeliest."""

    def likelihood(temperature: float) -> float:
        chances = softmax(-table / temperature, axis=0)[labels, np.arange(len(labels))]
        return float(np.log(chances + 1e-3).sum())

    return float(max(_TEMPERATURES, key=likelihood))
