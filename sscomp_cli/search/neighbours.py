"""Each row's strongest neighbours, in memory linear in the number of rows."""

from collections.abc import Callable

import numpy as np

from sscomp_cli.numerics.arrays import Array, Matrix, dense
from sscomp_cli.numerics.parallel import joined, map_blocks, map_threads
from sscomp_cli.search.screening import block_rows, largest_in_rows, sorted_strongest

Score = Callable[[Array], Array]
_MOST_FLOAT64_ROWS = 128


def strongest_neighbours(
    rows: Matrix, count: int, others: Matrix | None = None, score: Score | None = None
) -> tuple[Array, Array]:
    """For each row: the ``count`` others whose scores have the largest magnitudes, and those scores.

    The scores are the inner products, or what ``score`` makes of a block of them, which it may overwrite. A score of 0
    is no neighbour, and a row that has too few ends in zeros. Without ``others``, the rows are searched among
    themselves, and none is its own neighbour.

    In float32 the strongest come first. In float64 they come in no order, and of scores that differ only by rounding
    the first wins, as it does in the plain algorithms.
    """
    size = block_rows((rows if others is None else others).shape[0])
    if rows.dtype == np.float64:
        size = min(size, _MOST_FLOAT64_ROWS)
    map_over = map_blocks if others is None else map_threads  # only a search of all pairs repays a cluster
    return joined(map_over(neighbours_of_block, rows.shape[0], size, rows, count, others, score))


def neighbours_of_block(
    start: int, stop: int, rows: Matrix, count: int, others: Matrix | None = None, score: Score | None = None
) -> tuple[Array, Array]:
    """The same for ``rows[start:stop]``, at once."""
    products = dense(rows[start:stop] @ (rows if others is None else others).T)
    scores = score(products) if score else products
    if others is None:
        np.fill_diagonal(scores[:, start:], 0)
    select = largest_in_rows if scores.dtype == np.float64 else sorted_strongest
    return select(scores, count)


def positive_part(products: Array) -> Array:
    """The score by which opposite rows are no neighbours."""
    return np.maximum(products, 0, out=products)
