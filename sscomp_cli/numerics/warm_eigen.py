"""The least eigenvectors of a dense Laplacian that has changed little since they were last found."""

import numpy as np
from scipy.linalg import eigh

from sscomp_cli.numerics.arrays import Array, row_norms

_SMALL = 250
_MAX_STEPS = 60
_TOLERANCE = 1e-5  # about the sine of the error


def least_eigenvectors(laplacian: Array, count: int, earlier: Array | None) -> Array:
    """As rows, ascending. There are a few more than ``count``, which are rough and catch eigenvalues that cross."""
    size = len(laplacian)
    width = min(size, count + max(4, count // 3))
    is_worth_it = size > max(_SMALL, 12 * width)
    if earlier is not None and is_worth_it and (vectors := _refined(laplacian, count, earlier)) is not None:
        return vectors
    vectors = eigh(laplacian, subset_by_index=(0, width - 1), check_finite=False)[1]
    if vectors.shape[1] < width:  # LAPACK's partial solver can come back short on a tight cluster
        vectors = np.linalg.eigh(laplacian)[1][:, :width]
    return np.ascontiguousarray(vectors.T)


def _refined(laplacian: Array, count: int, vectors: Array) -> Array | None:
    """LOBPCG (Knyazev 2001), with the degrees as its preconditioner. None if it does not get there."""
    degrees, width = laplacian.diagonal(), len(vectors)
    basis, images = vectors, vectors @ laplacian
    for _ in range(_MAX_STEPS):
        values, rotation = np.linalg.eigh(basis @ images.T)
        values, mixing = values[:width], rotation[:, :width].T
        vectors, products = mixing @ basis, mixing @ images
        residuals = products - values[:, None] * vectors
        gap = values[count] - values[count - 1]
        if row_norms(residuals[:count]).max() <= max(_TOLERANCE * gap, 1e-13 * degrees.max()):
            return vectors
        steps = mixing[:, width:] @ basis[width:]
        preconditioned = residuals / (np.abs(degrees - values[:, None]) + 0.1 * degrees.mean())
        more = _orthonormal(np.vstack([preconditioned, steps]), vectors)
        basis, images = np.vstack([vectors, more]), np.vstack([products, more @ laplacian])
    return None


def _orthonormal(rows: Array, others: Array) -> Array:
    """A basis of what the rows add to the orthonormal ``others``. A second pass restores what cancellation costs."""
    for _ in range(2):
        rows = rows - (rows @ others.T) @ others
        norms = row_norms(rows)
        rows = rows[norms > 0] / norms[norms > 0, None]
        squares, axes = np.linalg.eigh(rows @ rows.T)
        kept = squares > 1e-10
        rows = (axes[:, kept] / np.sqrt(squares[kept])).T @ rows
    return rows
