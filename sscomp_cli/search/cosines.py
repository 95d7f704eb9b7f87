"""Each point's largest cosines with the others, once the strong directions are damped."""

import numpy as np

from sscomp_cli.numerics.arrays import Array, inverse_or_zero, row_blocks, row_norms, unit_rows
from sscomp_cli.numerics.compiled import kernel
from sscomp_cli.numerics.parallel import map_blocks
from sscomp_cli.numerics.principal import leading_coordinates
from sscomp_cli.search.cells import Found, search_locally
from sscomp_cli.search.screening import block_rows, strongest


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


def strongest_cosines(rows: Array, count: int, local: bool = False) -> tuple[Array, Array]:
    """For unit float32 rows: the ``count`` others of largest |cosine|, in that order, and the cosines."""
    if local:
        return search_locally(_cosine_cell, rows, rows, count)[:2]
    parts = map_blocks(_cosine_block, len(rows), block_rows(len(rows)), rows, count)
    columns, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    return columns, values


def _cosine_cell(n_members: int, rows: Array, count: int) -> Found:
    columns, values = _cosine_block(0, n_members, rows, count)
    return Found(columns, values, -np.square(values**2).sum(axis=1))


def _cosine_block(start: int, stop: int, rows: Array, count: int) -> tuple[Array, Array]:
    scores = rows[start:stop] @ rows.T
    np.fill_diagonal(scores[:, start:], 0)
    return sorted_strongest(scores, count)


@kernel
def sorted_strongest(scores: Array, count: int) -> tuple[Array, Array]:
    """For each row of float32 scores: the ``count`` columns of largest magnitude, in that order, and their scores."""
    columns, values = np.zeros((len(scores), count), np.int32), np.zeros((len(scores), count), np.float32)
    for row in range(len(scores)):
        found, sizes = strongest(scores[row], count, -np.inf, 0.0, scores, scores[row])  # no threshold, so no points
        for i in range(len(found)):
            rank = 0
            for j in range(len(found)):
                rank += (sizes[j] > sizes[i]) | ((sizes[j] == sizes[i]) & (j < i))
            columns[row, rank], values[row, rank] = found[i], scores[row, found[i]]
    return columns, values
