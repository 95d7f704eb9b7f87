"""Spoiling a trial's points on purpose, to measure how well methods bear it."""

import numpy as np

from sscomp_cli.numerics.arrays import Array, Matrix, dense
from sscomp_cli.system.memory import require_memory


def corrupted(
    points: Matrix, truth: Array, strays: float, gaps: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """With strays, whose class is NaN, and then with entries made NaN at random.

    A stray takes each coordinate from another point. So its values are ordinary, but it lies on no subspace.
    """
    n_points, dimension = points.shape
    count = round(n_points * strays / (1 - strays))  # which makes them that share of all
    require_memory(32.0 * (n_points + count) * dimension, "Corrupting these points", "Use a smaller size.")
    points, (for_strays, for_gaps) = dense(points), rng.spawn(2)
    added = np.take_along_axis(points, for_strays.integers(n_points, size=(count, dimension)), 0)
    points = np.concatenate([points, added], dtype=np.float64)
    points[for_gaps.random(points.shape) < gaps] = np.nan
    return points, np.append(truth, np.full(count, np.nan))
