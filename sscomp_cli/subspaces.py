"""The dimension of the subspace that a set of points lies near."""

import numpy as np

from sscomp_cli.arrays import Array, row_norms, unit_rows

_MAX_POINTS = 2000


def estimate_dimension(points: Array) -> int:
    """Read off how far three quarters of the unit points are from their best subspace of each dimension.

    The answer is where that distance vanishes or at least halves, and failing that, where it is under 0.1.
    Going by three quarters of the points keeps a few strays from another subspace from counting.
    """
    points = points[points.any(axis=1)]
    if not len(points):
        return 0
    left, singular, _ = np.linalg.svd(unit_rows(points[:: -(-len(points) // _MAX_POINTS)]), full_matrices=False)
    beyond = np.sqrt(np.cumsum(((left * singular) ** 2)[:, ::-1], axis=1)[:, ::-1])
    distances = np.append(np.quantile(beyond, 0.75, axis=0), 0)  # by dimension, from 0
    if (exact := int(np.argmax(distances < 1e-6))) < len(singular):
        # Strays tilt the best subspace of the true dimension. They have the most leverage, so go by the others.
        typical = np.argsort(row_norms(left[:, :exact]))[: -(-3 * len(left) // 4)]
        rank = int(np.linalg.matrix_rank(left[typical, :exact] * singular[:exact], tol=1e-6 * np.sqrt(len(typical))))
        return rank if rank < len(typical) else exact
    # The first drop only says that the points share a direction, as images do, and the last is always steep.
    drops = distances[1:-3] / distances[2:-2]
    if len(drops) and drops.max() >= 2:
        return int(drops.argmax()) + 2
    return int(np.argmax(distances < 0.1))
