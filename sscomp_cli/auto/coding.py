"""How well a partition predicts points that it was not fitted to."""

import numpy as np

from sscomp_cli.numerics.arrays import Array

# The variance added in every direction: for clouds, and for points that lie on subspaces.
FLOORS = np.array([1e-2, 1e-3, 1e-5])
NOTABLE = 1  # nats a point. Chance saves less, which must not outweigh a far better cut
_TAILS = 10  # degrees of freedom. With a Gaussian's tails, a few strays would decide the score


def code_lengths(rows: Array, labels: Array) -> Array:
    """Nats a point, for its label and then its place among the other points of its cluster, at each of the `FLOORS`.

    The first row takes the cluster for a zero-mean Gaussian, and the second for Student's t with the same moments.
    Leaving a point out changes them by a matrix of rank one, so one inverse serves a whole cluster.
    """
    dimension = rows.shape[1]
    lengths = np.zeros((2, len(FLOORS)))
    for label in np.flatnonzero(np.bincount(labels)):
        members = rows[labels == label].astype(np.float64)
        size = len(members)
        others = max(1, size - 1)
        if size > dimension:
            moments, axes = np.linalg.eigh(members.T @ members)
            squares = np.square(members @ axes)
        else:
            moments, axes = np.linalg.eigh(members @ members.T)
            squares = np.square(axes) * moments
        moments = np.maximum(moments, 0)[:, None]
        leverages = np.clip(squares @ (1 / (moments + others * FLOORS)), 0, 1 - 1e-12)
        distances = others * leverages / (1 - leverages)
        volume = np.log1p(moments / (others * FLOORS)).sum(axis=0) + dimension * np.log(FLOORS)
        lengths += (size * volume + np.log1p(-leverages).sum(axis=0)) / 2 - size * np.log(size / len(rows))
        lengths += np.array([distances, (_TAILS + dimension) * np.log1p(distances / _TAILS)]).sum(axis=1) / 2
    return lengths / len(rows)


def savings(undivided: Array, codes: list[Array]) -> Array:
    """The nats a point that each partition, with these ``codes``, saves over a single cluster, or 0.

    All are measured at one floor, that of the shortest Gaussian code. Its light tails keep the fine floor for points
    that nearly all lie on subspaces.
    """
    gaussian, heavy_tailed = np.array(codes).transpose(1, 0, 2)
    floor = gaussian.min(axis=0).argmin()
    return np.maximum(undivided[1, floor] - heavy_tailed[:, floor], 0)
