"""PCA that keeps the origin, since subtracting the mean would turn subspaces into affine flats."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds

from sscomp_cli.features.step import Step
from sscomp_cli.numerics.arrays import Array, Matrix
from sscomp_cli.numerics.principal import axes_of, principal_coordinates

_DENSE_SIDE = 4000


def uncentred_pca(points: Matrix, n_components: int) -> Array:
    """Coordinates of the points along their leading right singular vectors.

    Parameters
    ----------
    points : array or sparse matrix of shape (n_points, n_features)
        They are not centred, so subspaces stay subspaces.
    n_components : int
        Reduced to the smaller side of ``points`` if it is larger.

    Returns
    -------
    float64 array of shape (n_points, n_components)
        The strongest component comes first.
    """
    side = min(points.shape)
    count = min(n_components, side)
    if sparse.issparse(points):
        points = sparse.csr_array(points, dtype=np.float64)
        if side > max(_DENSE_SIDE, 4 * count):  # auto's sketch is quicker, but this function promises the exact axes
            start = np.random.default_rng(0).normal(size=side)
            left, singular, _ = svds(points, count, v0=start, return_singular_vectors="u")
            return np.ascontiguousarray((left * singular)[:, np.argsort(-singular)])
    return principal_coordinates(points, count)


@dataclass(repr=False, eq=False)
class UncentredPCA(Step):
    """`uncentred_pca`, which also keeps the axes for later points."""

    n_components: int
    axes_: Array = field(init=False)

    def fit(self, X: Matrix, y: object = None) -> Self:
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Matrix, y: object = None) -> Array:
        coordinates = uncentred_pca(X, self.n_components)
        self.axes_ = axes_of(X, coordinates)
        return coordinates

    def transform(self, X: Matrix) -> Array:
        return X @ self.axes_
