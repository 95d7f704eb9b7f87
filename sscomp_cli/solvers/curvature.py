"""Polar curvatures of points against tuples, and the affinities that SCC makes of them."""

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.compiled import kernel, subtract_multiple
from sscomp_cli.numerics.parallel import map_threads

_ROUNDING = 1e-14
_EPSILON = 2e-14  # above what points that were once stored in float32 are off their flats, squared


def polar_curvatures(gram: Array, tuples: Array) -> Array:
    """The squared polar curvature of every point with every tuple, as (n_tuples, n_points), from XXᵀ."""
    curvatures = np.empty((len(tuples), len(gram)))
    map_threads(_fill, len(tuples), len(tuples), gram, gram.diagonal().copy(), tuples, curvatures)
    return curvatures


@kernel
def _squared_distance(left: float, right: float, product: float) -> float:
    squared = left + right - 2 * product
    return squared if squared > _ROUNDING * (left + right) else 0.0


@kernel
def _pivot(computed: float, square: float, growth: float) -> float:
    return computed if computed > (square + 1) * (_ROUNDING + _EPSILON * growth * growth) else 0.0


@kernel
def _fill(start: int, stop: int, gram: Array, squares: Array, tuples: Array, curvatures: Array) -> None:
    """Eliminating the tuple from ZZᵀ + 1 leaves each point one last pivot, so all share one factorisation.

    A pivot within its rounding error is 0. Nearly dependent members magnify that error, and ``growths`` bounds by how
    much: it is one more than the ℓ1 norm of a point's coefficients on the members so far, or above that.
    """
    n_points, size = len(gram), tuples.shape[1]
    factor = np.empty((size, n_points))
    pivots, longest, inverses, products, growths = np.empty((5, n_points))
    for index in range(start, stop):
        members, determinant, diameter = tuples[index], 1.0, 0.0
        for x in range(n_points):
            pivots[x] = squares[x] + 1
            longest[x] = inverses[x] = 0.0
            products[x] = growths[x] = 1.0
        for a, member in enumerate(members):
            row, column, square, others = gram[member], factor[a], squares[member], 1.0
            for other in members:
                if other != member:
                    distance = _squared_distance(square, squares[other], row[other])
                    others, diameter = others * distance, max(diameter, distance)
            for x in range(n_points):
                distance = _squared_distance(square, squares[x], row[x])
                longest[x] = max(longest[x], distance)
                inverses[x] += 1 / (others * distance)
                products[x] *= distance
                column[x] = row[x] + 1
            for b in range(a):
                subtract_multiple(column, factor[b, member], factor[b])
            pivot = _pivot(pivots[member], square, growths[member])
            determinant *= pivot
            scale = 1 / np.sqrt(pivot) if pivot else 0.0
            growth = scale * growths[member]
            for x in range(n_points):
                column[x] *= scale
                growths[x] += growth * abs(column[x])
                pivots[x] -= column[x] * column[x]
        result = curvatures[index]
        for x in range(n_points):
            volume = determinant * _pivot(pivots[x], squares[x], growths[x])
            result[x] = max(longest[x], diameter) * volume * (inverses[x] + 1 / products[x]) if volume else 0.0
        for member in members:
            result[member] = np.inf
