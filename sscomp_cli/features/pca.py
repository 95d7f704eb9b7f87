"""PCA that keeps the origin, since subtracting the mean would turn subspaces into affine flats."""

import numpy as np
from scipy.linalg import eigh

from sscomp_cli.solvers.arrays import Array, row_blocks

_BLOCK = 8192


def uncentred_pca(points: Array, n_components: int) -> Array:
    """Coordinates of the points along their leading right singular vectors.

    Parameters
    ----------
    points : array of shape (n_points, n_features)
    n_components : int
        Reduced to the smaller side of ``points`` if it is larger.

    Returns
    -------
    float64 array of shape (n_points, n_components), strongest component first.
    """
    n_points, dimension = points.shape
    side = min(n_points, dimension)
    leading = (side - min(n_components, side), side - 1)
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
