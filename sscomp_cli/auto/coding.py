"""How well a partition predicts points that it was not fitted to."""

import numpy as np

from sscomp_cli.auto.positions import DIMENSIONS
from sscomp_cli.auto.views import Space
from sscomp_cli.numerics.arrays import Array, inverse_or_zero, row_norms
from sscomp_cli.numerics.copies import distinct

# The variance added in every direction: for clouds, and for points that lie on subspaces.
FLOORS = np.array([1e-2, 1e-3, 1e-5])
NOTABLE = 1  # nats a point. Chance saves less, which must not outweigh a far better cut
_TAILS = 10  # degrees of freedom. With a Gaussian's tails, a few strays would decide the score


def leading_rows(space: Space) -> Array:
    if space.frame or space.rows.shape[1] <= DIMENSIONS:
        return space.rows
    rows = space.rows[:, :DIMENSIONS]
    return rows * inverse_or_zero(row_norms(rows)).astype(np.float32)[:, None]


def code_lengths(rows: Array, labels: Array) -> Array:
    """Nats a point, for its label and then its place among the other points of its cluster, at each of the `FLOORS`.

    The first row takes the cluster for a zero-mean Gaussian, and the second for Student's t with the same moments.
    Leaving a point out changes them by a matrix of rank one, so one inverse serves a whole cluster.
    """
    dimension, lengths = rows.shape[1], np.zeros((2, len(FLOORS)))
    for label in np.flatnonzero(np.bincount(labels)):
        members = rows[labels == label].astype(np.float64)
        size, others = len(members), max(1, len(members) - 1)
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


def codes_in(space: Space, labels: Array) -> Array:
    """The `code_lengths` of the distinct points, since copies would give each other away."""
    return code_lengths(leading_rows(space), distinct(labels, space.copies))


def savings(space: Space, codes: list[Array]) -> Array:
    """The nats a point that each partition, with these ``codes``, saves over a single cluster, or 0.

    All are measured at one floor, that of the shortest Gaussian code. Its light tails keep the fine floor for points
    that nearly all lie on subspaces.
    """
    lengths = np.array([code_lengths(leading_rows(space), np.zeros(len(space.rows), int)), *codes])
    whole, *divided = lengths[:, 1, lengths[1:, 0].min(axis=0).argmin()]
    return np.maximum(whole - np.array(divided), 0)
