"""Leading eigenvectors of a graph, by Chebyshev-filtered subspace iteration.

A round multiplies a block of vectors by a polynomial of the matrix, which damps all
eigenvalues below the block's own, and then takes the best vectors in the block's span.
Unlike Lanczos, that suits many cores and a GPU, and it finds every copy of a repeated
eigenvalue. The matrix must be symmetric, with eigenvalues in [−1, 1].
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR, Device, Placed
from sscomp_cli.numerics.arrays import Array, Matrix, dense, scaled_both_ways
from sscomp_cli.numerics.block_products import LANES, BlockProducts
from sscomp_cli.numerics.parallel import team_of
from sscomp_cli.system.threads import thread_count

# The most that a filter may favour one vector over another, for the type to keep both.
_GROWTH = {np.float32: 1e4, np.float64: 1e6}
_MAX_DEGREE = 120
_LINKS_PER_THREAD = 60_000  # with fewer, a thread would mostly wait for the others
_FLOAT32_RESIDUAL = 2e-6  # the least that float32 can reach


class Eigenpairs(NamedTuple):
    values: Array  # descending; those beyond the count asked for are lower bounds
    vectors: Array
    converged: bool


class _Round(NamedTuple):
    """The best vectors in a filtered block."""

    values: Array
    vectors: Placed
    residuals: Array  # ‖Mv − λv‖ of each
    n_products: int  # of the matrix with the block, in all rounds so far

    @property
    def floor(self) -> float:
        """The next filter damps the eigenvalues below this."""
        return float(np.clip(self.values[-1], -0.5, 1 - 1e-4))


def leading_block(
    matrix: Matrix,
    count: int,
    tol: float,
    max_products: int,
    rng: np.random.Generator,
    enough: int = 0,
    device: Device = PROCESSOR,
) -> Eigenpairs:
    """In float32. ``tol`` bounds the sine of each vector's error, roughly.

    If a wide gap follows the first ``enough``, only those need converge. The rest would
    take far longer.
    """
    size = matrix.shape[0]
    width = block_width(count)
    if size <= 4 * width:
        values, vectors = np.linalg.eigh(dense(matrix))
        vectors = vectors[:, ::-1][:, :width].astype(np.float32)
        return Eigenpairs(values[::-1][:width], vectors, True)
    start = rng.standard_normal((size, width), np.float32)
    with _products_of(matrix, np.float32, device) as products:
        for found in _rounds(products, start, np.float32):
            wanted = slice(enough if _is_apart(found, enough) else count)
            limits = np.maximum(tol * (found.values - found.floor), _FLOAT32_RESIDUAL)
            converged = bool((found.residuals <= limits)[wanted].all())
            if converged or found.n_products >= max_products:
                break
        return Eigenpairs(found.values, products.get(found.vectors), converged)


def exact_leading_block(
    weights: Matrix, scale: Array, count: int, tol: float, max_products: int, device: Device = PROCESSOR
) -> Eigenpairs:
    """For M = diag(scale) W diag(scale), in float64, until no residual ‖Mv − λv‖ is above ``tol``.

    On the processor, W must be sparse.
    """
    rng = np.random.default_rng(0)
    start = rng.random((len(scale), block_width(count)), np.float32) - 0.5
    with _products_of(weights, np.float64, device, scale) as products:
        for found in _rounds(products, start, np.float64):
            converged = bool(found.residuals[:count].max() <= tol)
            if converged or found.n_products >= max_products:
                break
        return Eigenpairs(found.values, products.get(found.vectors), converged)


def block_width(count: int) -> int:
    """With a few spare vectors, which set the wanted eigenvalues apart from the damped."""
    needed = count + max(5, count // 4)
    return -(-needed // LANES) * LANES


@contextmanager
def _products_of(matrix: Matrix, dtype: Any, device: Device, scale: Array | None = None) -> Iterator[Any]:
    """``scale`` multiplies the rows and the columns. A dense matrix is scaled on the device, which spares a copy."""
    if scale is not None and sparse.issparse(matrix):
        matrix = scaled_both_ways(matrix, scale)
        scale = None
    if device.uses_torch:
        from sscomp_cli.device.block_products import DeviceProducts

        yield DeviceProducts(matrix, dtype, device, scale)
        return
    n_threads = int(np.clip(matrix.nnz // _LINKS_PER_THREAD, 1, thread_count()))
    with team_of(n_threads) as team:
        yield BlockProducts(matrix, dtype, team)


def _is_apart(found: _Round, count: int) -> bool:
    """Whether a wide gap follows the first ``count`` eigenvalues."""
    if not count:
        return False
    last = 1 - found.values[count - 1]
    following = 1 - found.values[count] - 2 * found.residuals[count]
    return bool(following > 2 * last + 1e-3)


def _rounds(products: BlockProducts, start: Array, dtype: Any) -> Iterator[_Round]:
    """Without end."""
    vectors = products.put(start)
    floor = 0.5
    n_products = 0
    while True:
        steps = _chebyshev_steps(floor, _GROWTH[dtype])
        n_products += len(steps) - 1
        block, image = products.filtered(vectors, steps)
        values, axes, residuals = _rayleigh_ritz(products.moments(block, image))
        vectors = products.combined(block, axes)
        if dtype == np.float64 and residuals.min() < 1e-6:
            # Those residuals are roots of differences of squares, with half the digits.
            misfits = products.combined(image, axes)
            misfits -= products.combined(block, axes * values)
            residuals = np.sqrt(products.get((misfits * misfits).sum(0)))
        found = _Round(values, vectors, residuals, n_products)
        yield found
        floor = found.floor


def _chebyshev_steps(floor: float, growth: float) -> Array:
    """The recurrence of the polynomial that is small on [−1, floor], and ``growth`` at 1.

    One more step multiplies the result by the matrix.
    """
    growth_per_degree = np.arccosh((3 - floor) / (1 + floor))
    degree = int(np.clip(np.arccosh(growth) / growth_per_degree, 2, _MAX_DEGREE))
    gain = 4 / (1 + floor)
    shift = 2 * (1 - floor) / (1 + floor)
    first = (gain / 2, shift / 2, 0)
    further = [(gain, shift, -1)] * (degree - 1)
    return np.array([first, *further, (1, 0, 0)])


def _rayleigh_ritz(moments: Array) -> tuple[Array, Array, Array]:
    """Eigenvalues, the combinations of a block B that are their vectors, and residuals.

    The ``moments`` are the inner products among the columns of [B, MB].
    """
    width = len(moments) // 2
    gram = moments[:width, :width]
    inner = (moments[:width, width:] + moments[width:, :width]) / 2  # rounding has left BᵀMB unsymmetric
    outer = moments[width:, width:]
    lengths = np.sqrt(gram.diagonal())[:, None]  # the filter has made them very unequal
    squares, axes = np.linalg.eigh(gram / lengths / lengths.T)
    axes /= lengths * np.sqrt(np.maximum(squares, 1e-14 * squares[-1]))
    values, rotation = np.linalg.eigh(axes.T @ inner @ axes)
    values = values[::-1]
    axes = axes @ rotation[:, ::-1]
    image_squares = np.einsum("ji,ji->i", axes, outer @ axes)
    return values, axes, np.sqrt(np.abs(image_squares - values**2))
