"""Moving points to their nearest subspace, which mends what no graph can where subspaces cross."""

import numpy as np

from sscomp_cli.auto.coding import code_lengths
from sscomp_cli.numerics.arrays import Array, row_blocks
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.numerics.subspaces import Spread, misfits

_FLOOR = 1e-4
_MAX_ROUNDS = 20
_WORTH_IT = 1.1  # smaller savings come from fitting subspaces to clusters that are none, and cost accuracy


def is_worth_polishing(rows: Array, labels: Array) -> bool:
    """Whether it raises by a tenth the code length that the clusters save as subspaces."""
    before = code_lengths(rows, labels)
    if before[0, -1] > before[0].min() + 1:  # clouds, and a trial would only cost time
        return False
    whole, after = (code_lengths(rows, found)[1, -1] for found in (np.zeros_like(labels), polished(rows, labels)))
    return bool(whole - after > _WORTH_IT * abs(whole - before[1, -1]))


def polished(rows: Array, labels: Array) -> Array:
    """Move every point to the cluster that suits it best without it, until nearly all stay."""
    n_clusters = labels.max() + 1
    for _ in range(_MAX_ROUNDS):
        spreads = [_spread(rows, np.flatnonzero(labels == label)) for label in range(n_clusters)]
        moved = np.concatenate(map_threads(_best_clusters, len(rows), 4096, rows, labels, spreads))
        if not np.bincount(moved, minlength=n_clusters).all():
            break
        labels, n_moved = moved, np.count_nonzero(moved != labels)
        if n_moved <= len(rows) // 1000:
            break
    return labels


def _spread(rows: Array, members: Array) -> Spread:
    moments = np.zeros((rows.shape[1],) * 2)
    for block in (rows[members[part]].astype(np.float64) for part in row_blocks(len(members), 8192)):
        moments += block.T @ block / len(members)
    variances, axes = np.linalg.eigh(moments)
    return Spread(np.maximum(variances[::-1], 0), axes[:, ::-1].astype(np.float32), len(members), rows.shape[1])


def _best_clusters(start: int, stop: int, rows: Array, labels: Array, spreads: list[Spread]) -> Array:
    block, own = rows[start:stop], labels[start:stop]
    return np.argmin([misfits(s, s.squares(block), _FLOOR, own == c) for c, s in enumerate(spreads)], axis=0)
