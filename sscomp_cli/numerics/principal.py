"""Principal coordinates about the origin, of dense or sparse points."""

import numpy as np
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR, Device, Placed
from sscomp_cli.numerics.arrays import Array, Matrix, dense, inverse_or_zero, row_blocks
from sscomp_cli.numerics.eigen import leading_dense

_EXACT_SIDE = 3000
_EXACT_POINTS = 10_000
_BLOCK = 8192
MOST_DIRECTIONS = 512
_POWER_STEPS = 4


def principal_coordinates(points: Matrix, count: int | None = None, device: Device = PROCESSOR) -> Array:
    """The first ``count`` columns of UΣ, where X = UΣVᵀ. Only dense points can go to a device.

    It squares X, so it resolves singular values down to 1e-8 of the largest.
    """
    if points.shape[0] <= points.shape[1]:
        points = points.astype(np.float64, copy=False)
        squares, vectors = _strongest(dense(device.product(points, points.T)), count, device)
        return vectors * np.sqrt(np.maximum(squares, 0))
    return _projected(points, count, np.float64, device)


def principal_axes(points: Array, count: int) -> tuple[Array, Array]:
    """The first ``count`` of Σ², and those columns of V."""
    if len(points) >= points.shape[1]:
        return _strongest(points.T @ points, count)
    squares, vectors = _strongest(points @ points.T, count)
    return squares, points.T @ (vectors * inverse_or_zero(np.sqrt(squares * (squares > 1e-12 * squares[0]))))


def second_moments(rows: Array, members: Array) -> Array:
    """The mean of xxᵀ over these of the rows, in float64."""
    moments = np.zeros((rows.shape[1], rows.shape[1]))
    for part in row_blocks(len(members), _BLOCK):
        block = rows[members[part]].astype(np.float64)
        moments += block.T @ block / len(members)
    return moments


def axes_of(points: Matrix, coordinates: Array, device: Device = PROCESSOR) -> Array:
    """V, from X and UΣ. Directions that hold only rounding error become zeros."""
    squares = np.einsum("ij,ij->j", coordinates, coordinates)
    weights = coordinates * inverse_or_zero(np.where(squares > 1e-14 * squares.max(), squares, 0))
    return device.product(points.T, weights)


def _strongest(moments: Array, count: int | None, device: Device = PROCESSOR) -> tuple[Array, Array]:
    if count is not None and 4 * count < len(moments) and not device.uses_torch:
        values, vectors = leading_dense(moments, count)
        return values, np.ascontiguousarray(vectors)
    values, vectors = device.eigh(moments)
    return values[::-1][:count], np.ascontiguousarray(vectors[:, ::-1][:, :count])


def _projected(points: Matrix, count: int | None, dtype: type, device: Device) -> Array:
    """In blocks, so that points of another type are never copied whole."""
    n_points, dimension = points.shape
    blocks = list(row_blocks(n_points, _BLOCK))
    if device.uses_torch:
        blocks = device.blocks(n_points, 32 * dimension)
    whole = device.put(points) if device.has_room_for(8 * n_points * dimension) else None

    def block_of(rows: slice) -> Placed:
        if whole is None:
            return device.put(points[rows], np.float64)
        return device.typed(whole[rows], np.float64)

    moments = sum(dense(block.T @ block) for block in map(block_of, blocks))
    axes = device.put(_strongest(device.get(moments), count, device)[1])
    coordinates: Array = np.empty((n_points, axes.shape[1]), dtype)
    for rows in blocks:
        device.get_into(coordinates[rows], block_of(rows) @ axes)
    return coordinates


def leading_coordinates(points: Matrix, rng: np.random.Generator, device: Device = PROCESSOR) -> Array:
    """The same in float32, and in memory linear in N: large data keeps its 512 leading directions."""
    n_points, dimension = points.shape
    if min(n_points, dimension) > _EXACT_SIDE:
        return _sketched(points, rng)
    if n_points <= _EXACT_POINTS:
        return principal_coordinates(points).astype(np.float32)
    return _projected(points, MOST_DIRECTIONS, np.float32, PROCESSOR if sparse.issparse(points) else device)


def _sketched(points: Matrix, rng: np.random.Generator) -> Array:
    """Randomised subspace iteration on XXᵀ."""
    points = (points[:, np.unique(points.indices)] if sparse.issparse(points) else points).astype(np.float32)
    image = rng.standard_normal((points.shape[0], MOST_DIRECTIONS), np.float32)
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(image)[0]
        for columns in row_blocks(MOST_DIRECTIONS, 128):  # Xᵀ times all of it could dwarf sparse data
            image[:, columns] = points @ (points.T @ basis[:, columns])
    squares, rotation = np.linalg.eigh((basis.T @ image).astype(np.float64))
    kept = np.flatnonzero(squares > 1e-6 * squares[-1])[::-1]
    return image @ (rotation[:, kept] / np.sqrt(squares[kept])).astype(np.float32)
