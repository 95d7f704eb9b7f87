"""k-means by Euclidean distance: the paper's, and the baseline's.

It takes the steps of scikit-learn's KMeans, with the same random numbers, and so gives
its labels unless there is a tie. Of centres, seeds or starts that are equally good but
for rounding, the first wins here. The starts run side by side, on threads or on a device.
"""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_random_state

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.numerics.arrays import Array, row_norms
from sscomp_cli.numerics.compiled import assign, kernel, subtract_multiple, total
from sscomp_cli.numerics.parallel import map_threads

_TIE = 1e-6  # squared distances within this share of each other are equal
_NEGLIGIBLE = 1e-12  # of the rows' mean squared distance from their mean
_EQUALLY_GOOD = 1e-10  # the same share, for the totals of two starts
_BLOCK = 512
_THREADED_ENTRIES = 20_000  # of the rows. With fewer, threads cost more than they save


class Clusters(NamedTuple):
    labels: Array
    centres: Array
    inertia: float  # the sum of the rows' squared distances from their centres


class Limits(NamedTuple):
    max_iter: int
    least_shift: float  # a start ends once its centres' squared moves sum to no more
    tie: float
    negligible: float  # a squared distance that is rounding error


def euclidean_k_means(
    rows: Array,
    n_clusters: int,
    *,
    init: str | Array = "k-means++",
    n_init: int = 1,
    max_iter: int = 300,
    tol: float = 1e-4,
    random_state: Any = None,
    device: Device = PROCESSOR,
) -> Clusters:
    """The best of ``n_init`` starts. The arguments are those of scikit-learn's KMeans."""
    mean = rows.mean(axis=0, dtype=np.float64)
    rows = np.ascontiguousarray(rows - mean)
    squares = row_norms(rows) ** 2
    limits = Limits(
        max_iter=max_iter,
        least_shift=tol * squares.mean() / rows.shape[1],
        tie=_TIE,
        negligible=_NEGLIGIBLE * squares.mean(),
    )
    runner: Any = _OnThreads(rows, squares, limits)
    if device.uses_torch:
        from sscomp_cli.device.k_means import KMeansRunner

        runner = KMeansRunner(rows, limits, device)
    if isinstance(init, str):
        rng = check_random_state(random_state)
        starts = rows[_seeds(runner, len(rows), n_clusters, init, n_init, rng)]
    else:
        starts = np.ascontiguousarray(init - mean)[None]
    labels, centres, inertias = runner.converged(starts)
    slack = _EQUALLY_GOOD * inertias.min() + limits.negligible * len(rows)
    best = int(np.argmax(inertias <= inertias.min() + slack))
    best = next(start for start in range(best + 1) if _are_one_partition(labels[start], labels[best]))
    return Clusters(labels[best], centres[best] + mean, float(inertias[best]))


def _are_one_partition(labels: Array, others: Array) -> bool:
    """Whatever their numbers. Starts that stop early can find one partition with unequal inertias."""
    renumbering = np.zeros(labels.max() + 1, others.dtype)
    renumbering[labels] = others
    return np.array_equal(renumbering[labels], others)


def _seeds(runner: Any, n_rows: int, n_clusters: int, init: str, n_init: int, rng: np.random.RandomState) -> Array:
    """For each start, the rows that are its first centres. Every device draws alike."""
    if init == "random":
        chances = np.full(n_rows, 1 / n_rows)
        starts = [rng.choice(n_rows, n_clusters, replace=False, p=chances) for _ in range(n_init)]
        return np.array(starts)
    n_tries = 2 + int(np.log(n_clusters))
    draws = rng.uniform(size=(n_init, 1 + (n_clusters - 1) * n_tries))
    firsts = (draws[:, 0] * n_rows).astype(np.int64)
    further = draws[:, 1:].copy().reshape(n_init, n_clusters - 1, n_tries)
    return runner.far_apart_seeds(firsts, further)


class _OnThreads:
    """Gives each start to one core."""

    def __init__(self, rows: Array, squares: Array, limits: Limits) -> None:
        self._rows = rows
        self._squares = squares
        self._limits = limits

    def far_apart_seeds(self, firsts: Array, draws: Array) -> Array:
        """Greedy k-means++. The ``draws`` are uniform, by start, further seed and try."""
        return np.array(self._each(_far_apart_seeds, firsts, draws))

    def converged(self, starts: Array) -> tuple[Array, Array, Array]:
        """Lloyd's iteration from each start: all their labels, centres and inertias."""
        labels, centres, inertias = zip(*self._each(_lloyd, starts), strict=True)
        return np.array(labels), np.array(centres), np.array(inertias)

    def _each(self, work: Any, *by_start: Array) -> list[Any]:
        def of_start(start: int, _: int) -> Any:
            own = (values[start] for values in by_start)
            return work(self._rows, self._squares, self._limits, *own)

        n_starts = len(by_start[0])
        if self._rows.size < _THREADED_ENTRIES:
            return [of_start(start, start + 1) for start in range(n_starts)]
        return map_threads(of_start, n_starts, 1)


@kernel
def _squared_distances(centres: Array, rows: Array, squares: Array) -> Array:
    """By centre and row. The ``squares`` are those of the rows' norms."""
    distances = np.dot(centres, rows.T)
    for centre in range(len(centres)):
        own = np.sum(centres[centre] ** 2)
        line = distances[centre]
        for i in range(len(line)):
            line[i] = max(own + squares[i] - 2 * line[i], 0.0)
    return distances


@kernel
def _far_apart_seeds(rows: Array, squares: Array, limits: Limits, first: int, draws: Array) -> Array:
    """Each seed is the best of a few rows, drawn in proportion to their squared distances from the seeds so far."""
    n_rows = len(rows)
    seeds = np.full(len(draws) + 1, first)
    nearest = _squared_distances(rows[seeds[:1]], rows, squares)[0]
    for step in range(len(draws)):
        running = np.cumsum(nearest)
        tried = np.minimum(np.searchsorted(running, draws[step] * running[-1]), n_rows - 1)
        distances = _squared_distances(rows[tried], rows, squares)
        totals = np.empty(len(tried))
        for attempt in range(len(tried)):
            line = distances[attempt]
            for i in range(n_rows):
                line[i] = min(line[i], nearest[i])
            totals[attempt] = total(line)
        best = np.argmax(totals <= totals.min() * (1 + limits.tie) + limits.negligible * n_rows)
        seeds[step + 1] = tried[best]
        nearest = distances[best]
    return seeds


class _Members(NamedTuple):
    """Which rows each cluster has."""

    labels: Array
    margins: Array  # by row: at least how much nearer its centre is than any other
    sums: Array  # by cluster, of its rows
    sizes: Array


@kernel
def _lloyd(rows: Array, squares: Array, limits: Limits, centres: Array) -> tuple[Array, Array, float]:
    """Labels, centres and inertia.

    A row is looked at again only once the centres have moved by as much as its margin (Hamerly, 2010).
    """
    members = _Members(
        np.full(len(rows), -1, np.int32), np.zeros(len(rows)), np.zeros(centres.shape), np.zeros(len(centres), np.int64)
    )
    _reassign(rows, squares, limits, centres, members, np.arange(len(rows)))
    for _ in range(limits.max_iter):
        means = _means(rows, limits, centres, members)
        squared_moves = np.sum((means - centres) ** 2, axis=1)
        centres = means
        due = _rows_in_doubt(members, np.sqrt(squared_moves))
        n_moved = _reassign(rows, squares, limits, centres, members, due)
        if not n_moved or squared_moves.sum() <= limits.least_shift:
            break
    return members.labels, centres, total(_own_distances(rows, centres, members.labels))


@kernel
def _rows_in_doubt(members: _Members, moves: Array) -> Array:
    """Take the centres' moves off the margins, and give the rows that have none left."""
    labels = members.labels
    margins = members.margins
    losses = moves + moves.max()
    due = np.empty(len(labels), np.int64)
    count = 0
    for row in range(len(labels)):
        margins[row] -= losses[labels[row]]
        due[count] = row  # every row is written and few are kept, since a branch would be slower
        count += margins[row] <= 0
    return due[:count]


@kernel
def _reassign(rows: Array, squares: Array, limits: Limits, centres: Array, members: _Members, due: Array) -> int:
    """Give each of the ``due`` rows its nearest centre. Counts those that move."""
    labels, margins, sums, sizes = members
    n_moved = 0
    room = np.empty((_BLOCK, rows.shape[1]))
    for start in range(0, len(due), _BLOCK):
        chosen = due[start : start + _BLOCK]
        block = room[: len(chosen)]
        for i in range(len(chosen)):
            for axis in range(rows.shape[1]):
                block[i, axis] = rows[chosen[i], axis]
        winners, leads = _nearest(_squared_distances(centres, block, squares[chosen]), limits)
        for i in range(len(chosen)):
            row = chosen[i]
            old = labels[row]
            new = winners[i]
            margins[row] = leads[i]
            if new == old:
                continue
            if old >= 0:
                sizes[old] -= 1
                for axis in range(rows.shape[1]):
                    sums[old, axis] -= block[i, axis]
            sizes[new] += 1
            for axis in range(rows.shape[1]):
                sums[new, axis] += block[i, axis]
            labels[row] = new
            n_moved += 1
    return n_moved


@kernel
def _nearest(distances: Array, limits: Limits) -> tuple[Array, Array]:
    """From squared distances by centre and row: each row's first nearest centre, and its margin."""
    n_centres, n_rows = distances.shape
    least = np.full(n_rows, np.inf)
    second = np.full(n_rows, np.inf)
    for line in distances:
        for i in range(n_rows):
            second[i] = min(second[i], max(least[i], line[i]))
            least[i] = min(least[i], line[i])
    tied = least * (1 + limits.tie) + limits.negligible
    winners = np.zeros(n_rows, np.int64)
    for centre in range(n_centres - 1, -1, -1):  # backwards, so that the first is written last
        line = distances[centre]
        for i in range(n_rows):
            if line[i] <= tied[i]:
                winners[i] = centre
    return winners, np.sqrt(second) * (1 - limits.tie) - np.sqrt(tied)


@kernel
def _own_distances(rows: Array, centres: Array, labels: Array) -> Array:
    """Squared, from each row to its centre."""
    distances = np.zeros(len(rows))
    for row in range(len(rows)):
        for axis in range(rows.shape[1]):
            distances[row] += (rows[row, axis] - centres[labels[row], axis]) ** 2
    return distances


@kernel
def _means(rows: Array, limits: Limits, centres: Array, members: _Members) -> Array:
    """The next centres. An empty cluster takes the row that is farthest from its centre, if any is off it."""
    sums = members.sums.copy()
    sizes = members.sizes.copy()
    if sizes.min() == 0:
        distances = _own_distances(rows, centres, members.labels)
        for cluster in np.flatnonzero(sizes == 0):
            largest = distances.max()
            if largest <= limits.negligible:
                break
            farthest = np.argmax(distances >= largest * (1 - limits.tie))
            distances[farthest] = 0
            giver = members.labels[farthest]
            subtract_multiple(sums[giver], 1.0, rows[farthest])
            sizes[giver] -= 1
            assign(sums[cluster], rows[farthest])
            sizes[cluster] = 1
    means = centres.copy()
    for cluster in np.flatnonzero(sizes):
        assign(means[cluster], sums[cluster] / sizes[cluster])
    return means
