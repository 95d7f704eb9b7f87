"""Block diagonal representation (Lu, Feng, Lin, Mei and Yan 2019), by alternating minimisation."""

import numpy as np

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.numerics.arrays import Array, Solution, largest_first
from sscomp_cli.numerics.compiled import kernel
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.numerics.sparse_product import RATE, TILE, add_product, padded, panels_of
from sscomp_cli.numerics.warm_eigen import least_eigenvectors
from sscomp_cli.solvers.closed_form import Spectrum, ridge_factor
from sscomp_cli.system.activity import tracked
from sscomp_cli.system.threads import single_threaded

_TOLERANCE = 1e-3
_FAINTEST = 1e-12  # a weight below this is rounding error
_STRIP = 32


class _Hat:
    """H, and the cheapest way to BH: through the zeros of B, through F if X has a low rank, or plainly."""

    def __init__(self, factor: Array) -> None:
        size = len(factor)
        self.matrix = factor @ factor.T
        self._factor = factor
        self._panels = panels_of(self.matrix)
        self._edges = np.array([*range(0, size, TILE), size])
        self._product = np.empty((size, padded(size)))

    def after(self, weights: Array) -> Array:
        """Its rows may be padded."""
        size, rank = self._factor.shape
        if np.count_nonzero(weights) < RATE * size * min(size, 2 * rank):
            map_threads(self._multiply_rows, size, size, weights)
            return self._product
        return weights @ self.matrix if 2 * rank > size else (weights @ self._factor) @ self._factor.T

    def _multiply_rows(self, start: int, stop: int, weights: Array) -> None:
        self._product[start:stop] = 0
        add_product(self._product[start:stop], weights[start:stop], self._panels, self._edges)


def block_diagonal(
    points: Array, n_blocks: int, alpha: float, gamma: float, max_iter: int, device: Device = PROCESSOR
) -> Solution:
    """Minimise ½‖X − ZX‖² + (α/2)‖Z − B‖² + γ·(the sum of the ``n_blocks`` least eigenvalues of B's Laplacian).

    The coefficients are Z, with row j expressing point j, and the solution's factor is B.
    With the hat matrix H = FFᵀ, the step for Z is B + (I − B)H.
    """
    n_points = len(points)
    factor = ridge_factor(Spectrum(points, device), alpha, device)
    if device.uses_torch:
        from sscomp_cli.device.block_diagonal import block_rounds

        found = block_rounds(factor, n_blocks, gamma / alpha, max_iter, _TOLERANCE, _vectors_of_largest_pieces, device)
        return Solution(found.coefficients, found.n_iter, found.converged, factor=found.weights)
    hat = _Hat(factor)
    coefficients, weights, work, laplacian = np.zeros((4, n_points, n_points))
    vectors = None
    least = np.zeros((n_blocks, n_points))
    n_iter, n_moved = 0, 1
    for _ in tracked(range(max_iter), max_iter):
        n_moved = _update_coefficients(coefficients, weights, hat.matrix, hat.after(weights))
        np.matmul(least.T, least.copy(), out=work)  # a copy, or NumPy would take its slower way for symmetric products
        n_moved += _update_weights(weights, laplacian, coefficients, work, gamma / alpha)
        n_iter += 1
        if not n_moved:
            break
        of_pieces = _vectors_of_largest_pieces(weights, n_blocks)
        if of_pieces is not None:
            least = of_pieces
        else:
            with single_threaded():  # many small calls, which threads only slow down
                vectors = least_eigenvectors(laplacian, n_blocks, vectors)
            least = vectors[:n_blocks]
    return Solution(coefficients, n_iter, not n_moved, factor=weights)


def _vectors_of_largest_pieces(weights: Array, count: int) -> Array | None:
    """The Laplacian's least eigenvectors as rows, if B is in more pieces than ``count``.

    Any mix of the pieces' vectors would do then, and an eigensolver would let rounding choose.
    """
    labels = _pieces(weights)
    if labels.max() < count:
        return None
    vectors = np.zeros((count, len(weights)))
    for vector, members in zip(vectors, largest_first(labels), strict=False):
        vector[members] = 1 / np.sqrt(len(members))
    return vectors


@kernel
def _pieces(weights: Array) -> Array:
    """Each point's piece, from 0. Only the points that have none yet are looked at."""
    labels = np.empty(len(weights), np.int64)
    order = np.arange(len(weights))  # the first n_placed have their pieces
    n_placed = 0
    label = -1
    for turn in range(len(weights)):
        if turn == n_placed:
            label += 1
            labels[order[turn]] = label
            n_placed += 1
        links = weights[order[turn]]
        for place in range(n_placed, len(weights)):
            point = order[place]
            if links[point] > _FAINTEST:
                labels[point] = label
                order[place] = order[n_placed]
                order[n_placed] = point
                n_placed += 1
    return labels


@kernel
def _update_coefficients(coefficients: Array, weights: Array, hat: Array, product: Array) -> int:
    """Counts the entries that move."""
    n_moved = 0
    for i in range(len(weights)):
        row, base, more, less = coefficients[i], weights[i], hat[i], product[i]
        for j in range(len(row)):
            value = base[j] + more[j] - less[j]
            n_moved += abs(value - row[j]) >= _TOLERANCE
            row[j] = value
    return n_moved


@kernel
def _update_weights(weights: Array, laplacian: Array, coefficients: Array, projector: Array, step: float) -> int:
    """B and its Laplacian, from Z and W. Counts the entries that move."""
    size, n_moved = len(weights), 0
    diagonal, columns = np.diag(projector).copy(), np.empty((_STRIP, size))
    for first in range(0, size, _STRIP):
        height = min(_STRIP, size - first)
        for j in range(size):  # a strip of Zᵀ, read a cache line at a time
            part = coefficients[j, first : first + height]
            for i in range(height):
                columns[i, j] = part[i]
        for i in range(first, first + height):
            row, column, shared, old, new = coefficients[i], columns[i - first], projector[i], weights[i], laplacian[i]
            own = diagonal[i]
            for j in range(size):
                pull = step * (own + diagonal[j] - 2 * shared[j])
                new[j] = -max(row[j] + column[j] - pull, 0.0) / 2
            new[i] = 0
            for j in range(size):
                n_moved += abs(new[j] + old[j]) >= _TOLERANCE
                old[j] = -new[j]
            new[i] = old.sum()
    return n_moved
