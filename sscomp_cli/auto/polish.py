"""Moving points to their nearest subspace, which mends what no graph can where subspaces cross."""

import numpy as np
from scipy.special import softmax

from sscomp_cli.auto.coding import NOTABLE
from sscomp_cli.auto.views import Space
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.copies import distinct, repeated
from sscomp_cli.numerics.parallel import joined, map_threads
from sscomp_cli.numerics.principal import second_moments
from sscomp_cli.numerics.subspaces import Covariance, negative_log_likelihoods

_FLOOR = 1e-4
_MAX_ROUNDS = 20
_WORTH_IT = 1.5  # smaller savings come from fitting subspaces to clusters that are none, and cost accuracy


def polished_if_it_pays(space: Space, start: Array, rivals: list[Array]) -> tuple[Array, Array] | None:
    """It pays if the clusters have enough points to fix their subspaces, and then save far more than the ``rivals``."""
    n_rows, dimension = space.leading_rows.shape
    if n_rows < 2 * (start.max() + 1) * dimension:
        return None
    tried, chances = polished(space, start)
    *theirs, before, after = space.savings([space.code_of(labels) for labels in (*rivals, start, tried)])
    return (tried, chances) if after >= max(before, _WORTH_IT * max(theirs) + NOTABLE) else None


def polished(space: Space, labels: Array) -> tuple[Array, Array]:
    """Move every point to the cluster that suits it best without it, until nearly all stay.

    Gives the labels, and the probability of each under the clusters' subspaces.
    """
    rows = space.leading_rows
    n_clusters = labels.max() + 1
    labels = distinct(labels, space.copies)
    for _ in range(_MAX_ROUNDS):
        covariances = [_covariance(rows, np.flatnonzero(labels == label)) for label in range(n_clusters)]
        moved, chances = joined(map_threads(_best_clusters, len(rows), 4096, rows, labels, covariances))
        if not np.bincount(moved, minlength=n_clusters).all():
            break
        n_moved = np.count_nonzero(moved != labels)
        labels = moved
        if n_moved <= len(rows) // 1000:
            break
    return repeated(labels, space.copies), repeated(chances, space.copies)


def _covariance(rows: Array, members: Array) -> Covariance:
    variances, axes = np.linalg.eigh(second_moments(rows, members))
    return Covariance(np.maximum(variances[::-1], 0), axes[:, ::-1].astype(np.float32), len(members), rows.shape[1])


def _best_clusters(
    start: int, stop: int, rows: Array, labels: Array, covariances: list[Covariance]
) -> tuple[Array, Array]:
    block, own = rows[start:stop], labels[start:stop]
    table = np.array(
        [
            negative_log_likelihoods(covariance, covariance.squares(block), _FLOOR, own == label)
            for label, covariance in enumerate(covariances)
        ]
    )
    return table.argmin(axis=0), softmax(-table / 2, axis=0).max(axis=0)
