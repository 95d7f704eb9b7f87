"""Principal coordinates about the origin, of dense or sparse points."""

import numpy as np

from sscomp_cli.solvers.arrays import Array, Matrix, dense


def principal_coordinates(points: Matrix) -> Array:
    """UΣ of X = UΣVᵀ, strongest first. It squares X, so it resolves singular values down to 1e-8 of the largest."""
    if points.shape[0] <= points.shape[1]:
        squares, vectors = np.linalg.eigh(dense(points @ points.T))
        return vectors[:, ::-1] * np.sqrt(np.maximum(squares[::-1], 0))
    return points @ np.linalg.eigh(dense(points.T @ points))[1][:, ::-1].copy()
