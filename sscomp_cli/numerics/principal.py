"""Principal coordinates about the origin, of dense or sparse points."""

import numpy as np
from scipy import sparse

from sscomp_cli.numerics.arrays import Array, Matrix, dense, row_blocks

_EXACT_SIDE = 3000
_EXACT_POINTS = 10_000
_RANK = 512
_POWER_STEPS = 4


def principal_coordinates(points: Matrix) -> Array:
    """UΣ of X = UΣVᵀ, strongest first. It squares X, so it resolves singular values down to 1e-8 of the largest."""
    if points.shape[0] <= points.shape[1]:
        squares, vectors = np.linalg.eigh(dense(points @ points.T))
        return vectors[:, ::-1] * np.sqrt(np.maximum(squares[::-1], 0))
    return points @ np.linalg.eigh(dense(points.T @ points))[1][:, ::-1].copy()


def leading_coordinates(points: Matrix, rng: np.random.Generator) -> Array:
    """The same in float32, and in memory linear in N: large data keeps its 512 leading directions."""
    n_points, dimension = points.shape
    if min(n_points, dimension) > _EXACT_SIDE:
        return _sketched(points, rng)
    if n_points <= _EXACT_POINTS:
        return principal_coordinates(points).astype(np.float32)
    axes = np.linalg.eigh(dense(points.T @ points))[1][:, ::-1][:, :_RANK].copy()
    coordinates = np.empty((n_points, axes.shape[1]), np.float32)
    for rows in row_blocks(n_points, 8192):
        coordinates[rows] = points[rows] @ axes
    return coordinates


def _sketched(points: Matrix, rng: np.random.Generator) -> Array:
    """Randomised subspace iteration on XXᵀ."""
    points = (points[:, np.unique(points.indices)] if sparse.issparse(points) else points).astype(np.float32)
    image = rng.standard_normal((points.shape[0], _RANK), np.float32)
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(image)[0]
        for columns in row_blocks(_RANK, 128):  # Xᵀ times all of it could dwarf sparse data
            image[:, columns] = points @ (points.T @ basis[:, columns])
    squares, rotation = np.linalg.eigh((basis.T @ image).astype(np.float64))
    kept = np.flatnonzero(squares > 1e-6 * squares[-1])[::-1]
    return image @ (rotation[:, kept] / np.sqrt(squares[kept])).astype(np.float32)
