"""A sparse matrix times a block of vectors, on all cores, for `block_eigen.py`.

Lanczos fetches a cache line for one number per link. Here a point's entries in 16
vectors lie side by side, so a block costs little more than one vector.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy import sparse

from sscomp_cli.numerics.arrays import Array, Matrix, row_blocks
from sscomp_cli.numerics.compiled import kernel
from sscomp_cli.numerics.parallel import Team
from sscomp_cli.numerics.sparse_product import add_multiple, aligned_zeros

LANES = 16
_PIECE = 8192  # rows. Sums go piece by piece, so no result depends on the threads


class BlockProducts:
    """The steps of subspace iteration that touch whole vectors.

    A block has the shape (size, width), and its width is a multiple of `LANES`.
    """

    def __init__(self, matrix: Matrix, dtype: Any, team: Team) -> None:
        matrix = sparse.csr_array(matrix, dtype=dtype)
        size = matrix.shape[0]
        self._links = matrix.indptr, matrix.indices, matrix.data
        self._dtype = dtype
        self._team = team
        self._pieces = list(row_blocks(size, _PIECE))
        self._shares = _even_shares(matrix.indptr, team.size)
        self._panels = aligned_zeros(2 * size * LANES, dtype).reshape(2, size, LANES)

    def put(self, vectors: Array) -> Array:
        return vectors.astype(self._dtype, copy=False)

    def get(self, vectors: Array) -> Array:
        return vectors

    def filtered(self, vectors: Array, steps: Array) -> tuple[Array, Array]:
        """The last two blocks of a recurrence that starts from ``vectors`` and zeros.

        The step (a, b, c) makes a·M·current + b·current + c·previous.
        """
        steps = steps.astype(self._dtype)
        before_last = np.empty_like(vectors)
        last = np.empty_like(vectors)
        for lanes in row_blocks(vectors.shape[1], LANES):
            current, previous = self._panels
            current[:] = vectors[:, lanes]
            previous[:] = 0
            # Threads must wait for each other after every step. One thread need not.
            batches = np.split(steps, len(steps) if self._team.size > 1 else 1)
            for batch in batches:
                self._team.map(_recur, self._shares, *self._links, current, previous, batch)
                if len(batch) % 2:
                    current, previous = previous, current
            before_last[:, lanes] = previous
            last[:, lanes] = current
        return before_last, last

    def moments(self, left: Array, right: Array) -> Array:
        """The inner products among the columns of [left, right], in float64."""

        def of_piece(start: int, stop: int) -> Array:
            both = np.hstack([left[start:stop], right[start:stop]], dtype=np.float64)
            return both.T @ both

        return np.sum(self._team.map(of_piece, self._pieces), axis=0)

    def combined(self, block: Array, weights: Array) -> Array:
        """``block @ weights``."""
        weights = weights.astype(self._dtype)
        result = np.empty((len(block), weights.shape[1]), self._dtype)

        def of_piece(start: int, stop: int) -> None:
            np.matmul(block[start:stop], weights, out=result[start:stop])

        self._team.map(of_piece, self._pieces)
        return result


def _even_shares(starts: Array, count: int) -> list[slice]:
    """Consecutive rows with about equally many links. A row costs about as much as four links more."""
    costs = starts + 4 * np.arange(len(starts))
    edges = np.searchsorted(costs, np.linspace(0, costs[-1], count + 1)).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


@kernel
def _recur(
    start: int, stop: int, starts: Array, columns: Array, weights: Array, current: Array, other: Array, steps: Array
) -> None:
    """For each step (a, b, c): ``other = a·M·current + b·current + c·other``, and then the two change places."""
    for step in range(len(steps)):
        a, b, c = steps[step, 0], steps[step, 1], steps[step, 2]
        for row in range(start, stop):
            first, last = np.intp(starts[row]), np.intp(starts[row + 1])
            _update_row(first, last, columns, weights, current, other, row, a, b, c)  # type: ignore[call-arg]
        current, other = other, current


@intrinsic
def _update_row(
    _: Any,
    first: Any,
    last: Any,
    columns: Any,
    weights: Any,
    current: Any,
    other: Any,
    row: Any,
    a: Any,
    b: Any,
    c: Any,
) -> Any:
    """One row of that, in vector instructions. numba leaves so short a loop scalar, at several times the cost.

    The LLVM that it emits is this, with each row of ``current`` and ``other`` held as one vector of 16 floats::

        total = sum(weights[edge] * current[columns[edge]] for edge in range(first, last))
        other[row] = a * total + b * current[row] + c * other[row]

    ``at`` is the address of such a row.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        line = ir.VectorType(context.get_value_type(signature.args[4].dtype), LANES)
        first, last, *_, row, a, b, c = arguments
        columns, weights, current, other = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in range(2, 6)
        )

        def at(data: Any, index: Any) -> Any:
            return builder.gep(builder.bitcast(data, line.as_pointer()), [index])

        total = cgutils.alloca_once_value(builder, line(None))
        with cgutils.for_range(builder, last, start=first) as loop:
            column, weight = (builder.load(builder.gep(data, [loop.index])) for data in (columns, weights))
            vector = builder.load(at(current, column), align=4)
            builder.store(add_multiple(builder, builder.load(total), weight, vector), total)
        result = add_multiple(builder, line(None), a, builder.load(total))
        for factor, data in ((b, current), (c, other)):
            result = add_multiple(builder, result, factor, builder.load(at(data, row), align=4))
        builder.store(result, at(other, row), align=4)

    return types.void(first, last, columns, weights, current, other, row, a, b, c), generate
