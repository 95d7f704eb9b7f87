"""Each point's largest cosines with the others, once the strong directions are damped."""

import numpy as np

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.numerics.arrays import Array, inverse_or_zero, row_blocks, row_norms, unit_rows
from sscomp_cli.numerics.principal import leading_coordinates
from sscomp_cli.search.cells import Found, search_locally
from sscomp_cli.search.neighbours import neighbours_of_first, strongest_neighbours


def whitened(coordinates: Array, squares: Array, weight: float) -> Array:
    """Unit rows of UΣ(Σ² + weight)^(-1/2). Before that scaling, their products are ridge regression's coefficients."""
    rows = coordinates * inverse_or_zero(np.sqrt(squares + weight)).astype(np.float32)
    rows *= inverse_or_zero(row_norms(rows)).astype(np.float32)[:, None]
    return rows


def search_directions(points: Array) -> Array:
    """Where the local search cuts its cells. Unwhitened, the points' common direction would decide them."""
    unit = np.concatenate([unit_rows(points[rows]).astype(np.float32) for rows in row_blocks(len(points), 8192)])
    coordinates = leading_coordinates(unit, np.random.default_rng(0))
    squares = np.einsum("ij,ij->j", coordinates, coordinates, dtype=np.float64)
    return whitened(coordinates, squares, 0.1 * squares.mean())


def strongest_cosines(rows: Array, count: int, local: bool = False, device: Device = PROCESSOR) -> tuple[Array, Array]:
    """For unit float32 rows: the ``count`` others of largest |cosine|, in that order, and the cosines."""
    if local:
        return search_locally(_cosine_cell, rows, rows, count, device)[:2]
    return strongest_neighbours(rows, count, device=device)


def _cosine_cell(n_members: int, rows: Array, count: int, device: Device) -> Found:
    columns, values = neighbours_of_first(n_members, rows, count, device=device)
    return Found(columns, values, -np.square(values**2).sum(axis=1))
