"""Representations that keep a few links of each point, in memory linear in N."""

from collections.abc import Callable

import numpy as np

from sscomp_cli.numerics.arrays import Array, Matrix, from_padded, row_norms, unit_rows, unit_scale
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.search.screening import block_rows, largest_in_rows

_MOST_ROWS = 128


def largest_products(rows: Array, count: int) -> Matrix:
    """Each row's ``count`` inner products of largest magnitude with the others."""
    return from_padded(*_best(rows, count, np.abs), len(rows))


def angle_weights(points: Array, count: int) -> Matrix:
    """TSC's: exp(−2θ) for each point's ``count`` smallest angles θ to the others' lines."""
    columns, cosines = _best(unit_rows(points), count, np.abs)
    sizes = np.minimum(np.abs(cosines), 1)
    return from_padded(columns, np.where(sizes > 1e-12, np.exp(-2 * np.arccos(sizes)), 0), len(points))


def nearest_points(points: Array, count: int) -> Matrix:
    """A 1 for each point's ``count`` nearest others, by Euclidean distance."""
    centred = unit_scale(points)
    centred -= centred.mean(axis=0)
    halves = row_norms(centred) ** 2 / 2
    offsets = halves + 4 * halves.max()  # keeps the scores away from 0, where ties could not be told
    columns, _ = _best(centred, count, lambda products: products - offsets)
    return from_padded(columns, np.ones(columns.shape), len(points))


def _best(rows: Array, count: int, score: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The other rows whose inner products score highest, and those products."""
    count = min(count, len(rows) - 1)

    def of_block(start: int, stop: int) -> tuple[Array, Array]:
        products = rows[start:stop] @ rows.T
        scores = score(products)
        np.fill_diagonal(scores[:, start:], -np.inf)
        columns = largest_in_rows(scores, count)
        return columns, np.take_along_axis(products, columns, axis=1)

    columns, values = zip(*map_threads(of_block, len(rows), min(_MOST_ROWS, block_rows(len(rows)))), strict=True)
    return np.concatenate(columns), np.concatenate(values)
