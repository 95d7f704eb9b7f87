"""How well a partition explains the points as a union of subspaces, and moving points so that it does better."""

import numpy as np

from sscomp_cli.numerics.arrays import Array, inverse_or_zero, row_blocks, row_norms
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.numerics.subspaces import Spread, misfits

_DIMENSIONS = 128
_FLOOR = 1e-5  # the variance below which a direction costs nothing
_MAX_ROUNDS = 20


def leading_unit_rows(coordinates: Array) -> Array:
    """``coordinates`` are those of unit points."""
    if coordinates.shape[1] <= _DIMENSIONS:
        return coordinates
    rows = coordinates[:, :_DIMENSIONS]
    return rows * inverse_or_zero(row_norms(rows)).astype(np.float32)[:, None]


def code_length(rows: Array, labels: Array, floor: float = _FLOOR) -> float:
    """Nats per point, for its label and then its place in a zero-mean Gaussian fitted to its cluster."""
    total = 0.0
    for label in np.flatnonzero(np.bincount(labels)):
        members = np.flatnonzero(labels == label)
        moments = _moments(rows, members) if len(members) > rows.shape[1] else _moments(rows[members].T)
        lower = np.linalg.cholesky(moments / (len(members) * floor) + np.eye(len(moments)))
        total += len(members) * (np.log(lower.diagonal()).sum() - np.log(len(members) / len(rows)))
    return total / len(rows)


def polished(rows: Array, labels: Array) -> Array:
    """Move every point to the cluster that suits it best without it, for as long as the code gets shorter."""
    length, n_clusters = code_length(rows, labels), labels.max() + 1
    for _ in range(_MAX_ROUNDS):
        spreads = [_spread(rows, np.flatnonzero(labels == label)) for label in range(n_clusters)]
        moved = np.concatenate(map_threads(_best_clusters, len(rows), 4096, rows, labels, spreads))
        shorter, n_moved = code_length(rows, moved), np.count_nonzero(moved != labels)
        if shorter >= length or not np.bincount(moved, minlength=n_clusters).all():
            break
        labels, length = moved, shorter
        if n_moved <= len(rows) // 1000:
            break
    return labels


def _moments(rows: Array, chosen: Array | None = None) -> Array:
    """MᵀM of the chosen rows, in float64 without a copy of them all."""
    chosen = np.arange(len(rows)) if chosen is None else chosen
    blocks = (rows[chosen[block]].astype(np.float64) for block in row_blocks(len(chosen), 8192))
    return np.asarray(sum(block.T @ block for block in blocks))


def _spread(rows: Array, members: Array) -> Spread:
    variances, axes = np.linalg.eigh(_moments(rows, members) / len(members))
    return Spread(np.maximum(variances[::-1], 0), axes[:, ::-1].astype(np.float32), len(members), rows.shape[1])


def _best_clusters(start: int, stop: int, rows: Array, labels: Array, spreads: list[Spread]) -> Array:
    block, own = rows[start:stop], labels[start:stop]
    return np.argmin([misfits(s, s.squares(block), 10 * _FLOOR, own == c) for c, s in enumerate(spreads)], axis=0)
