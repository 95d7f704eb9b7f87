"""PCA that keeps the origin, since subtracting the mean would turn subspaces into affine flats."""

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import svds

from sscomp_cli.numerics.arrays import Array, Matrix, row_blocks

_BLOCK = 8192
_DENSE_SIDE = 4000


def uncentred_pca(points: Matrix, n_components: int) -> Array:
    """Coordinates of the points along their leading right singular vectors.

    Parameters
    ----------
    points : array or sparse matrix of shape (n_points, n_features)
    n_components : int
        Reduced to the smaller side of ``points`` if it is larger.

    Returns
    -------
    float64 array of shape (n_points, n_components), strongest component first.
    """
    n_points, dimension = points.shape
    side = min(n_points, dimension)
    leading = (side - min(n_components, side), side - 1)
    if sparse.issparse(points):
        return _of_sparse(sparse.csr_array(points, dtype=np.float64), min(n_components, side))
    if n_points <= dimension:
        points = points.astype(np.float64)
        values, vectors = eigh((points @ points.T).T, subset_by_index=leading, overwrite_a=True)
        return np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1])
    moments = np.zeros((dimension, dimension))
    for rows in row_blocks(n_points, _BLOCK):
        block = points[rows].astype(np.float64)
        moments += block.T @ block
    axes = eigh(moments.T, subset_by_index=leading, overwrite_a=True)[1][:, ::-1].copy()
    return np.concatenate([points[rows] @ axes for rows in row_blocks(n_points, _BLOCK)])


def _of_sparse(points: Matrix, count: int) -> Array:
    side, is_wide = min(points.shape), points.shape[0] <= points.shape[1]
    if side > max(_DENSE_SIDE, 4 * count):
        left, singular, _ = svds(
            points, count, v0=np.random.default_rng(0).normal(size=side), return_singular_vectors="u"
        )
        return np.ascontiguousarray((left * singular)[:, np.argsort(-singular)])
    moments = (points @ points.T if is_wide else points.T @ points).toarray()
    values, vectors = eigh(moments, subset_by_index=(side - count, side - 1), overwrite_a=True)
    return np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0)) if is_wide else points @ vectors)[:, ::-1])
