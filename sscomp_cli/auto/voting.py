"""Letting the best partitions vote. Their scores are close, so chance would otherwise pick among them."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import entr

from sscomp_cli.numerics.arrays import Array

_SOFTNESS = 0.03  # a partition whose score is this share below the best has 1/e of its weight
_ROUNDS = 3


def voted(partitions: list[Array], scores: Array) -> Array:
    """Each point's most voted cluster, starting from the partition with the best score.

    A voter also counts for less the less it is like that one. Otherwise several graphs that share one mistake, such as
    dividing faces by their lighting, would outvote a better one.
    """
    current = partitions[int(scores.argmax())]
    size = max(labels.max() for labels in partitions) + 1
    likeness = np.array([_nmi(current, labels, size) for labels in partitions])
    weights = np.exp((scores / max(scores.max(), 1e-12) - 1) / _SOFTNESS) * likeness**2
    voters = [(weight, labels) for weight, labels in zip(weights, partitions, strict=True) if weight > 1e-3]
    if len(voters) < 2:
        return current
    for _ in range(_ROUNDS):
        votes = np.zeros((len(current), size))
        for weight, labels in voters:
            matches = linear_sum_assignment(_counts(labels, current, size), maximize=True)[1]
            votes[np.arange(len(labels)), matches[labels]] += weight
        elected = votes.round(9).argmax(axis=1)
        if len(np.unique(elected)) < len(np.unique(current)):  # a cluster must not vanish
            break
        current = elected
    return in_order_of_appearance(current)


def in_order_of_appearance(labels: Array) -> Array:
    """So that equal partitions look equal."""
    _, firsts, codes = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[codes]


def _counts(one: Array, other: Array, size: int) -> Array:
    return np.bincount(one * size + other, minlength=size * size).reshape(size, size)


def _nmi(one: Array, other: Array, size: int) -> float:
    """scikit-learn's, without the checks that would take most of the time."""
    shares = _counts(one, other, size) / len(one)
    apart = entr(shares.sum(axis=0)).sum() + entr(shares.sum(axis=1)).sum()
    return float(2 * (apart - entr(shares[shares > 0]).sum()) / apart) if apart else 1.0
