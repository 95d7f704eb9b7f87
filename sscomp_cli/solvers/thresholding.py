"""Representations that keep a few links of each point, in memory linear in N."""

import numpy as np

from sscomp_cli.numerics.arrays import Array, Matrix, from_padded, inverse_or_zero, row_norms, unit_rows, unit_scale
from sscomp_cli.numerics.parallel import joined, map_blocks
from sscomp_cli.search.neighbours import neighbours_of_block, strongest_neighbours


def largest_products(rows: Array, count: int) -> Matrix:
    """Each row's ``count`` inner products of largest magnitude with the others."""
    return from_padded(*strongest_neighbours(rows, min(count, len(rows) - 1)), len(rows))


def largest_symmetric(rows: Array, count: int) -> Matrix:
    """Each row's ``count`` largest of P + Pᵀ, where P holds the inner products, each row over its largest magnitude."""
    peaks = np.abs(strongest_neighbours(rows, 1)[1][:, 0])
    parts = map_blocks(_symmetric_block, len(rows), 128, rows, min(count, len(rows) - 1), inverse_or_zero(peaks))
    return from_padded(*joined(parts), len(rows))


def _symmetric_block(start: int, stop: int, rows: Array, count: int, scales: Array) -> tuple[Array, Array]:
    return neighbours_of_block(
        start, stop, rows, count, score=lambda products: products * (scales[start:stop, None] + scales)
    )


def angle_weights(points: Array, count: int) -> Matrix:
    """TSC's: exp(−2θ) for each point's ``count`` smallest angles θ to the others' lines."""
    columns, cosines = strongest_neighbours(unit_rows(points), min(count, len(points) - 1))
    sizes = np.minimum(np.abs(cosines), 1)
    return from_padded(columns, np.where(sizes > 1e-12, np.exp(-2 * np.arccos(sizes)), 0), len(points))


def nearest_points(points: Array, count: int) -> Matrix:
    """A 1 for each point's ``count`` nearest others, by Euclidean distance."""
    centred = unit_scale(points)
    centred -= centred.mean(axis=0)
    halves = row_norms(centred) ** 2 / 2
    offsets = halves + 4 * (halves.max() or 1)  # keeps the scores away from 0, where ties could not be told

    def closeness(products: Array) -> Array:
        """Positive, and larger for nearer points."""
        return np.reciprocal(np.subtract(offsets, products, out=products), out=products)

    columns, _ = strongest_neighbours(centred, min(count, len(points) - 1), score=closeness)
    return from_padded(columns, np.ones(columns.shape), len(points))
