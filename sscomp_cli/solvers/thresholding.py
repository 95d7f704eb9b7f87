"""Representations that keep a few links of each point, in memory linear in N."""

import numpy as np

from sscomp_cli.device.handle import PROCESSOR, Device, Placed
from sscomp_cli.numerics.arrays import Array, Matrix, from_padded, inverse_or_zero, row_norms, unit_rows, unit_scale
from sscomp_cli.search.neighbours import strongest_neighbours


def largest_products(rows: Array, count: int, device: Device = PROCESSOR) -> Matrix:
    """Each row's ``count`` inner products of largest magnitude with the others."""
    columns, products = strongest_neighbours(rows, min(count, len(rows) - 1), device=device)
    return from_padded(columns, products, len(rows))


def largest_symmetric(rows: Array, count: int, device: Device = PROCESSOR) -> Matrix:
    """Each row's ``count`` largest of P + Pᵀ, where P holds the inner products, each row over its largest magnitude."""
    _, largest = strongest_neighbours(rows, 1, device=device)
    scales = device.put(inverse_or_zero(np.abs(largest[:, 0])))

    def symmetric(products: Placed, block: slice) -> Placed:
        return products * (scales[block, None] + scales)

    columns, sums = strongest_neighbours(rows, min(count, len(rows) - 1), score=symmetric, device=device)
    return from_padded(columns, sums, len(rows))


def angle_weights(points: Array, count: int, device: Device = PROCESSOR) -> Matrix:
    """TSC's: exp(−2θ) for each point's ``count`` smallest angles θ to the others' lines."""
    columns, cosines = strongest_neighbours(unit_rows(points), min(count, len(points) - 1), device=device)
    sizes = np.minimum(np.abs(cosines), 1)
    return from_padded(columns, np.where(sizes > 1e-12, np.exp(-2 * np.arccos(sizes)), 0), len(points))


def nearest_points(points: Array, count: int, device: Device = PROCESSOR) -> Matrix:
    """A 1 for each point's ``count`` nearest others, by Euclidean distance."""
    centred = unit_scale(points)
    centred -= centred.mean(axis=0)
    halves = row_norms(centred) ** 2 / 2
    offsets = device.put(halves + 4 * (halves.max() or 1))  # keeps the scores away from 0, where ties could not be told

    def closeness(products: Placed, _: slice) -> Placed:
        """Positive, and larger for nearer points."""
        device.xp.subtract(offsets, products, out=products)
        return device.xp.reciprocal(products, out=products)

    columns, _ = strongest_neighbours(centred, min(count, len(points) - 1), score=closeness, device=device)
    return from_padded(columns, np.ones(columns.shape), len(points))
