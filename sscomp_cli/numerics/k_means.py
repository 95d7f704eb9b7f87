"""k-means by cosine, for unit rows. It is rough and quick: `auto` runs it dozens of times a fit."""

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.compiled import assign, kernel, norm, subtract_multiple, total

_SAMPLE = 20_000
_MAX_ROUNDS = 50
_TIE = 1e-6  # float32 cannot tell cosines apart that are closer, so the first wins


def k_means(rows: Array, n_clusters: int, n_starts: int, rng: np.random.Generator, greedy: bool = True) -> Array:
    """The labels, by cosine, from the best of several k-means++ starts. Greedy ones are better, but more alike."""
    rows = np.ascontiguousarray(rows, np.float32)
    sample = rows if len(rows) <= _SAMPLE else rows[covering_sample(rows, n_clusters, rng)]
    draws = rng.random((n_starts, n_clusters, 2 + int(np.log(n_clusters)) if greedy else 1))
    best_tightness = -np.inf
    for start in draws:
        centres, labels, tightness = _lloyd(sample, _seeds(sample, start))
        if tightness > best_tightness + _TIE:
            best_centres = centres
            best_labels = labels
            best_tightness = tightness
    if sample is rows:
        return best_labels
    return _lloyd(rows, best_centres)[1]


def covering_sample(rows: Array, n_clusters: int, rng: np.random.Generator) -> Array:
    """A random sample, and the rows of most leverage, among which are those of any small cluster."""
    moments = (rows.T @ rows).astype(np.float64)
    inverse = np.linalg.inv(moments + 1e-6 * len(rows) / n_clusters * np.eye(len(moments)))
    whitened = rows @ np.linalg.cholesky(inverse).astype(np.float32)
    rare = np.argpartition(-np.einsum("ij,ij->i", whitened, whitened), _SAMPLE // 50)[: _SAMPLE // 50]
    return np.union1d(rng.choice(len(rows), min(_SAMPLE, len(rows)), replace=False), rare)


@kernel
def _seeds(rows: Array, draws: Array) -> Array:
    """Each seed is the best of a few rows, drawn in proportion to their squared distances from the seeds so far."""
    seeds = np.empty((len(draws), rows.shape[1]), np.float32)
    tried = np.empty((draws.shape[1], rows.shape[1]), np.float32)
    gaps, running = np.full(len(rows), np.float32(2)), np.empty(len(rows))
    means = np.empty(len(tried))
    for seed in range(len(draws)):
        so_far = 0.0
        for i in range(len(rows)):
            so_far += gaps[i]
            running[i] = so_far
        for t in range(len(tried)):
            assign(tried[t], rows[min(np.searchsorted(running, draws[seed, t] * so_far), len(rows) - 1)])
        cosines = np.dot(tried, rows.T)
        for t in range(len(tried)):
            for i in range(len(rows)):
                cosines[t, i] = min(gaps[i], max(np.float32(1) - cosines[t, i], np.float32(0)))
            means[t] = total(cosines[t]) / len(rows)
        best = np.argmax(means <= means.min() + _TIE)
        assign(gaps, cosines[best])
        assign(seeds[seed], tried[best])
    return seeds


@kernel
def _lloyd(rows: Array, centres: Array) -> tuple[Array, Array, float]:
    labels, sums, tightness = np.full(len(rows), -1), np.zeros(centres.shape), 0.0
    nearest, best = np.zeros(len(rows), np.int32), np.empty(len(rows), np.float32)
    for _ in range(_MAX_ROUNDS):
        cosines, n_moved = np.dot(centres, rows.T), 0
        best[:] = -2
        for c in range(len(centres)):
            for i in range(len(rows)):
                is_nearer = cosines[c, i] > best[i] + np.float32(_TIE)
                nearest[i] = c if is_nearer else nearest[i]
                best[i] = max(best[i], cosines[c, i])
        for i in range(len(rows)):
            if nearest[i] != labels[i]:
                if labels[i] >= 0:
                    subtract_multiple(sums[labels[i]], 1.0, rows[i])
                subtract_multiple(sums[nearest[i]], -1.0, rows[i])
                labels[i], n_moved = nearest[i], n_moved + 1
        tightness = 0.0
        for c in range(len(centres)):
            length = norm(sums[c])
            tightness += length / len(rows)
            for axis in range(centres.shape[1] if length > 1e-6 else 0):
                centres[c, axis] = sums[c, axis] / length
        if n_moved <= len(rows) // 2000:
            break
    return centres, labels, tightness
