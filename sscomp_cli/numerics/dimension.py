"""The dimension of the subspace that a set of points lies near."""

import numpy as np

from sscomp_cli.numerics.arrays import Array, Matrix, first_multiples, row_norms, row_peaks, unit_rows
from sscomp_cli.numerics.principal import principal_coordinates

_MAX_POINTS = 1500
_JUDGED = 600  # points on which a fit is judged. It is done for every cluster, and mostly finds none
_EXACT = 1e-6  # distances below this count as equal


def estimate_dimension(points: Matrix) -> int:
    """Read off how far three quarters of the unit points are from their best subspace of each dimension.

    The answer is where that distance falls most steeply, if it at least halves, and failing that, where it is
    under 0.1. Rounding is noise like any other, which leaves a steep fall and then a gentle slope.
    """
    points = points[np.flatnonzero(row_peaks(points))]
    if not points.shape[0]:
        return 0
    points = unit_rows(points[:: -(-points.shape[0] // _MAX_POINTS)])
    # Repeated rows and zero columns add no rounding error, so the slope would end in a fall of its own.
    points = points[np.unique(first_multiples(points))][:, np.flatnonzero(row_peaks(points.T))]
    coordinates = principal_coordinates(points)
    if not (dimension := _steepest_fall(coordinates, points.shape)):
        return int(np.argmax(_distances(coordinates) < 0.1))
    # Strays from other subspaces add dimensions. They have the most leverage, so look again without them.
    leverage = row_norms(unit_rows(coordinates[:, :dimension].T).T)
    typical = points[np.argsort(leverage)[: -(-3 * len(leverage) // 4)]]
    return min(dimension, _steepest_fall(principal_coordinates(typical), typical.shape) or dimension)


def _distances(coordinates: Array) -> Array:
    """By dimension, from 0."""
    beyond = np.sqrt(np.cumsum(coordinates[:, ::-1] ** 2, axis=1)[:, ::-1])
    return np.maximum(np.append(np.quantile(beyond, 0.75, axis=0), 0), _EXACT)


def _steepest_fall(coordinates: Array, shape: tuple[int, ...]) -> int | None:
    distances = _distances(coordinates)[:-1]
    falls = distances[:-1] / distances[1:]
    if distances[1:2].sum() > 0.03:  # then the first fall only says that the points share a direction, as images do
        falls[:1] = 0
    # Noise too falls steeply into its last dimensions, the more so the squarer the matrix.
    last = falls[-2:]
    last[last < (6 if max(shape) >= 2 * min(shape) else 300)] = 0
    return int(falls.argmax()) + 1 if len(falls) and falls.max() >= 2 else None


def fitting_dimension(points: Matrix) -> int | None:
    """The estimate, if a subspace really fits: the distance falls steeply there, and the points fill it.

    A round cloud far from the origin lies near a line too, but spreads as much across it as along it. And columns
    that hardly vary, such as an image's margins, leave a steep fall after directions that hold next to nothing.
    """
    points = points[:: points.shape[0] // _JUDGED + 1]
    points = points[np.flatnonzero(row_peaks(points))]
    if points.shape[0] < 4 or not _steepest_fall(principal_coordinates(unit_rows(points)), points.shape):
        return None
    dimension = estimate_dimension(points)
    coordinates = principal_coordinates(points / row_peaks(points).max())
    within, across = coordinates[:, :dimension], coordinates[:, dimension:]
    is_flat = np.median(row_norms(within - within.mean(axis=0))) > 3 * np.median(np.linalg.norm(across, axis=1))
    is_filled = np.linalg.norm(within[:, -1]) > 0.1 * np.linalg.norm(within[:, 0])
    return dimension if is_flat and is_filled and dimension < min(points.shape[0] / 4, points.shape[1]) else None
