"""The nearest-neighbour graph of sparse rows, in memory linear in their number."""

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from sscomp_cli.numerics.arrays import Array, Matrix, from_padded
from sscomp_cli.numerics.parallel import joined, map_threads


def neighbour_graph(rows: Matrix, n_neighbors: int) -> Matrix:
    """Link each row to those with the largest positive cosines: weight 1 if mutual, else 1/2."""
    unit = sparse.csr_array(normalize(rows))
    parts = map_threads(_nearest, rows.shape[0], 512, unit, unit.T.tocsr(), min(n_neighbors, rows.shape[0]))
    graph = from_padded(*joined(parts), rows.shape[0])
    return graph + graph.T


def _nearest(start: int, stop: int, unit: Matrix, transposed: Matrix, count: int) -> tuple[Array, Array]:
    cosines = unit[start:stop] @ transposed
    columns, weights = np.zeros((stop - start, count), np.int64), np.zeros((stop - start, count))
    for row in range(stop - start):
        span = slice(cosines.indptr[row], cosines.indptr[row + 1])
        others, values = cosines.indices[span], cosines.data[span]
        kept = (values > 0) & (others != start + row)
        others, values = others[kept], values[kept]
        if len(others) > count:
            others = others[np.argpartition(-values, count)[:count]]
        columns[row, : len(others)], weights[row, : len(others)] = others, 0.5
    return columns, weights
