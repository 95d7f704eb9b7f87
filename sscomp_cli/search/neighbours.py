"""Each row's strongest neighbours, in memory linear in the number of rows."""

from collections.abc import Callable

import numpy as np

from sscomp_cli.device.handle import PROCESSOR, Device, Placed
from sscomp_cli.numerics.arrays import Array, Matrix, dense
from sscomp_cli.numerics.parallel import joined, map_blocks, map_threads
from sscomp_cli.search.screening import TILT, block_rows, largest_in_rows, sorted_strongest

Score = Callable[[Placed, slice], Placed]  # from a block of products, and the rows that it is of
_MOST_FLOAT64_ROWS = 128


def strongest_neighbours(
    rows: Matrix, count: int, others: Matrix | None = None, score: Score | None = None, device: Device = PROCESSOR
) -> tuple[Array, Array]:
    """For each row: the ``count`` others whose scores have the largest magnitudes, and those scores.

    The scores are the inner products, or what ``score`` makes of a block of them, which it may overwrite. A score of 0
    is no neighbour, and a row that has too few ends in zeros. Without ``others``, the rows are searched among
    themselves, and none is its own neighbour. Only such a search, of dense rows, can go to a device.

    In float32 the strongest come first. In float64 they come in no order, and of scores that differ only by rounding
    the first wins, as it does in the plain algorithms.
    """
    if device.uses_torch:
        assert others is None
        return neighbours_of_first(len(rows), rows, count, score, device)
    size = block_rows((rows if others is None else others).shape[0])
    if rows.dtype == np.float64:
        size = min(size, _MOST_FLOAT64_ROWS)
    map_over = map_blocks if others is None else map_threads  # only a search of all pairs repays a cluster
    return joined(map_over(_neighbours_of_block, rows.shape[0], size, rows, count, others, score))


def neighbours_of_first(
    n_searched: int, rows: Array, count: int, score: Score | None = None, device: Device = PROCESSOR
) -> tuple[Array, Array]:
    """The same for the first rows alone, among all of them."""
    if device.uses_torch:
        from sscomp_cli.device.neighbours import device_neighbours

        return device_neighbours(rows, n_searched, count, score, TILT, device)
    return _neighbours_of_block(0, n_searched, rows, count, None, score)


def _neighbours_of_block(
    start: int, stop: int, rows: Matrix, count: int, others: Matrix | None, score: Score | None
) -> tuple[Array, Array]:
    scores = dense(rows[start:stop] @ (rows if others is None else others).T)
    if score:
        scores = score(scores, slice(start, stop))
    if others is None:
        np.fill_diagonal(scores[:, start:], 0)
    select = largest_in_rows if scores.dtype == np.float64 else sorted_strongest
    return select(scores, count)


def positive_part(products: Array, _: slice) -> Array:
    """The score by which opposite rows are no neighbours."""
    return np.maximum(products, 0, out=products)
