"""The local search: each point is compared only with about two thousand points around its cell.

Sign-blind k-means cuts the directions into cells, level by level, so the work is N log N. A cell's dictionary is
its own points and those nearest its centre. The points of a small cluster get no centre and scatter over the cells,
so the points that suit their centres worst are searched again among themselves, and keep the better answer.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sscomp_cli.numerics.arrays import Array, indicators, inverse_or_zero, row_blocks, row_norms
from sscomp_cli.numerics.parallel import joined, map_blocks, map_threads

DICTIONARY = 2000
_CELL = 256
_MOST_CENTRES = 320
_STRAYS = 16  # one point in so many is searched again


class Found(NamedTuple):
    """For each point: padded columns and values, and a loss by which two answers for it compare."""

    columns: Array
    values: Array
    losses: Array
    n_iter: int = 0


class Cell(NamedTuple):
    dictionary: Array  # its members come first
    fits: Array  # each member's |cosine| with the centre


def search_locally(solve: Callable[..., Found], points: Array, directions: Array, *settings: Any) -> Found:
    """``solve(n, dictionary, *settings)`` answers for the first n rows of a dictionary cut from ``points``.

    The cells are cut in ``directions``, unit float32 rows. They depend on nothing else, not even a seed.
    """
    cells = cells_of(directions)
    sizes = np.array([(len(cell.fits), len(cell.dictionary)) for cell in cells])
    listed, starts = np.concatenate([cell.dictionary for cell in cells]), np.append(0, np.cumsum(sizes[:, 1]))
    parts = map_blocks(_solve_cells, len(cells), 4, solve, points, listed, starts, sizes[:, 0], *settings)
    answers = [answer for part in parts for answer in part]
    shape = len(points), max(answer.columns.shape[1] for answer in answers)
    best = Found(np.zeros(shape, np.int32), np.zeros(shape, answers[0].values.dtype), np.full(len(points), np.inf))
    for cell, (columns, values, losses, _) in zip(cells, answers, strict=True):
        members = cell.dictionary[: len(losses)]
        better = losses < best.losses[members]
        rows, width = members[better], columns.shape[1]
        best.columns[rows, :width], best.values[rows, :width] = columns[better], values[better]
        best.values[rows, width:], best.losses[rows] = 0, losses[better]
    return best._replace(n_iter=max(answer.n_iter for answer in answers))


def _solve_cells(
    start: int,
    stop: int,
    solve: Callable[..., Found],
    points: Array,
    listed: Array,
    starts: Array,
    counts: Array,
    *settings: Any,
) -> list[Found]:
    answers = []
    for cell in range(start, stop):
        dictionary = listed[starts[cell] : starts[cell + 1]]
        answer = solve(counts[cell], points[dictionary], *settings)
        answers.append(answer._replace(columns=dictionary[answer.columns]))
    return answers


def cells_of(directions: Array) -> list[Cell]:
    """Layers of cells: one for all the points, one for the worst placed of those, and so on.

    A solver answers for a dictionary's first rows, so each dictionary lists its cell's members first. The last layer is
    small enough to be one dictionary, and is rotated to bring each block of members to the front in turn.
    """
    members, cells = np.arange(len(directions), dtype=np.int32), list[Cell]()
    while len(members) > DICTIONARY:
        layer = list(_split(directions, Cell(members, np.ones(len(members)))))
        worst_first = np.argsort(np.concatenate([cell.fits for cell in layer]), kind="stable")
        placed = np.concatenate([cell.dictionary[: len(cell.fits)] for cell in layer])
        members, cells = np.sort(placed[worst_first[: max(len(members) // _STRAYS, DICTIONARY // 2)]]), cells + layer
    return cells + [
        Cell(np.roll(members, -rows.start), np.ones(rows.stop - rows.start))
        for rows in row_blocks(len(members), 2 * _CELL)
    ]


def _split(directions: Array, parent: Cell) -> Iterator[Cell]:
    """Share a cell's members among new centres. Each child fills its dictionary from the parent's."""
    pool, n_members = parent.dictionary, len(parent.fits)
    n_cells = -(-n_members // _CELL)
    count = n_cells if n_cells <= _MOST_CENTRES else min(_MOST_CENTRES, round(n_cells**0.5))
    centres = _centres(directions, pool[:n_members], count)
    cosines = np.empty((len(centres), len(pool)), np.float32)

    def compare(start: int, stop: int) -> tuple[Array, Array]:
        block = cosines[:, start:stop] = np.abs(centres @ directions[pool[start:stop]].T)
        return block.argmax(axis=0), block.max(axis=0)

    homes, fits = joined(map_threads(compare, len(pool), 2048))
    homes = homes[:n_members]
    if np.bincount(homes).max() > 0.9 * n_members:  # they all point one way
        homes = np.arange(n_members) % len(centres)

    def child(centre: int, _: int) -> Cell:
        # A point that suits its own centre poorly lies near a border, so it is the likelier neighbour.
        own, nearness = np.flatnonzero(homes == centre), cosines[centre] - fits / 2
        nearness[own] = -np.inf
        n_others = min(max(DICTIONARY, 3 * len(own)), len(pool)) - len(own)
        others = np.sort(np.argpartition(-nearness, max(0, n_others - 1))[:n_others])
        return Cell(pool[np.concatenate([own, others])], fits[own])

    for cell in map_threads(child, len(centres), 1):
        if len(cell.fits) > 4 * _CELL:
            yield from _split(directions, cell)
        elif len(cell.fits):
            yield cell


def _centres(directions: Array, members: Array, count: int) -> Array:
    """k-means on a sample, in which x and −x are one point, which neither form in `numerics.k_means` allows."""
    sample = directions[np.random.default_rng(0).choice(members, min(len(members), 48 * count), replace=False)]
    centres = sample[:count]
    for _ in range(5):
        cosines = sample @ centres.T
        homes = np.abs(cosines).argmax(axis=1)
        sums = indicators(homes).multiply(np.take_along_axis(cosines, homes[:, None], 1)).T @ sample
        centres = np.vstack([sums * inverse_or_zero(row_norms(sums))[:, None], centres[len(sums) :]], dtype=np.float32)
    return centres
