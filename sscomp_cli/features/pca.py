"""PCA that keeps the origin, since subtracting the mean would turn subspaces into affine flats."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds

from sscomp_cli.device.choosing import find_device, note_processor
from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.features.step import Step
from sscomp_cli.numerics.arrays import Array, Matrix, without_torch
from sscomp_cli.numerics.principal import axes_of, principal_coordinates

_DENSE_SIDE = 4000


def uncentred_pca(points: Matrix, n_components: int, *, device: Any = None) -> Array:
    """Coordinates of the points along their leading right singular vectors.

    Parameters
    ----------
    points : array or sparse matrix of shape (n_points, n_features)
        They are not centred, so subspaces stay subspaces.
    n_components : int
        Reduced to the smaller side of ``points`` if it is larger.
    device : str, optional
        Where to compute, as for the estimators. A component's sign is arbitrary, and can differ between devices.

    Returns
    -------
    float64 array of shape (n_points, n_components)
        The strongest component comes first.
    """
    device = find_device(device)
    points = without_torch(points)
    side = min(points.shape)
    count = min(n_components, side)
    if sparse.issparse(points):
        note_processor("PCA of sparse points", device)
        points = sparse.csr_array(points, dtype=np.float64)
        if side > max(_DENSE_SIDE, 4 * count):  # auto's sketch is quicker, but this function promises the exact axes
            start = np.random.default_rng(0).normal(size=side)
            left, singular, _ = svds(points, count, v0=start, return_singular_vectors="u")
            return np.ascontiguousarray((left * singular)[:, np.argsort(-singular)])
        return principal_coordinates(points, count)
    decomposition_bytes = 40.0 * side**2
    factor_bytes = 8.0 * max(side * points.shape[1], points.shape[0] * count)  # of the largest product
    job = f"PCA of {points.shape[0]:,} points with {points.shape[1]:,} features"
    device.require(decomposition_bytes + factor_bytes, job)
    with device.computing():
        return principal_coordinates(points, count, device)


@dataclass(repr=False, eq=False)
class UncentredPCA(Step):
    """`uncentred_pca`, which also keeps the axes for later points."""

    takes_device: ClassVar[bool] = True

    n_components: int
    axes_: Array = field(init=False)

    def fit(self, X: Matrix, y: object = None) -> Self:
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Matrix, y: object = None, device: Device = PROCESSOR) -> Array:
        coordinates = uncentred_pca(X, self.n_components, device=device)
        with device.computing():
            self.axes_ = axes_of(X, coordinates, device)
        return coordinates

    def transform(self, X: Matrix, device: Device = PROCESSOR) -> Array:
        with device.computing():
            return device.product(X, self.axes_)
