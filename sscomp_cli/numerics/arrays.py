"""Array types, and the few operations on points and coefficients that every layer shares."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a NumPy array or a SciPy CSR array


class Solution(NamedTuple):
    """A solver's matrix, and if it iterates, its evidence."""

    coefficients: Matrix
    n_iter: int | None = None
    converged: bool = True
    factor: Array | None = None  # what else a method builds its graph from: C's singular vectors, or its diagonal


def dense(matrix: Matrix) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def without_torch(value: Any) -> Any:
    """A tensor as an array of NumPy's or SciPy's, and anything else as it is.

    NumPy itself cannot take a tensor that needs a gradient, is sparse or bfloat16, or is on a GPU.
    """
    if not callable(getattr(value, "detach", None)):  # a DataFrame may have a column of that name
        return value
    tensor = value.detach().cpu()
    if str(getattr(tensor, "dtype", "")).startswith(("torch.bfloat", "torch.float8")):
        tensor = tensor.float()
    if "sparse" not in str(getattr(tensor, "layout", "")):
        return tensor.numpy()
    entries = tensor.to_sparse_coo().coalesce()
    return sparse.coo_array((entries.values().numpy(), tuple(entries.indices().numpy())), shape=tuple(tensor.shape))


def row_norms(points: Matrix) -> Array:
    return np.sqrt(points.power(2).sum(axis=1) if sparse.issparse(points) else np.einsum("ij,ij->i", points, points))


def row_peaks(points: Matrix) -> Array:
    """The largest magnitude in each row."""
    return np.maximum(dense(points.max(axis=1)), -dense(points.min(axis=1))).ravel()


def inverse_or_zero(values: Array) -> Array:
    least = 1e-38 if values.dtype == np.float32 else 1e-300  # the inverse of less could overflow
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > least)


def unit_rows(points: Matrix) -> Matrix:
    """Each row scaled to unit norm; zero rows stay zero."""
    shrink = inverse_or_zero(row_peaks(points))  # first by the peak, so that squares cannot overflow
    if sparse.issparse(points):
        scaled = sparse.diags_array(shrink) @ points
        return sparse.csr_array(sparse.diags_array(inverse_or_zero(row_norms(scaled))) @ scaled)
    scaled = points * shrink[:, None]
    scaled *= inverse_or_zero(row_norms(scaled))[:, None]
    return scaled


def scaled_both_ways(matrix: Matrix, scale: Array) -> Matrix:
    """diag(scale) M diag(scale), for a sparse M."""
    matrix = sparse.csr_array(matrix)
    values = np.repeat(scale, np.diff(matrix.indptr)) * matrix.data * scale[matrix.indices]
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def homogeneous(points: Matrix, constant: float) -> Matrix:
    """The points with a constant appended, which turns affine flats into subspaces."""
    column = np.full((points.shape[0], 1), constant)
    if sparse.issparse(points):
        return sparse.hstack([points, sparse.csr_array(column)], "csr")
    return np.hstack([points, column])


def binary_scale(points: Array) -> float:
    """The power of two that brings the largest entry near 1.

    That changes no digit, and keeps float32 copies and squared norms in range.
    """
    return float(np.ldexp(1.0, min(1023, -np.frexp(max(points.max(), -points.min()))[1])))


def unit_scale(points: Array) -> Array:
    """The points in C-ordered float64, times their `binary_scale`."""
    points = np.ascontiguousarray(points, dtype=np.float64)
    return points * binary_scale(points)


def row_blocks(n_rows: int, size: int) -> Iterator[slice]:
    return (slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size))


def from_padded(columns: Array, values: Array, n_columns: int) -> Matrix:
    """The CSR array with ``values[j]`` at ``columns[j]`` of row j, leaving out zeros."""
    kept = values != 0
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
    index = np.int32 if max(n_columns, starts[-1]) < 2**31 else np.int64
    matrix = sparse.csr_array(
        (values[kept], columns[kept].astype(index), starts.astype(index)), shape=(len(values), n_columns)
    )
    matrix.sort_indices()
    return matrix


def indicators(labels: Array) -> Matrix:
    """A sparse row for each label, with a 1 in its column."""
    return from_padded(labels[:, None], np.ones((len(labels), 1), np.float32), labels.max() + 1)


def largest_first(labels: Array) -> list[Array]:
    """The members of each label. Of groups that are equally large, the one with the first point leads."""
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return sorted(groups, key=lambda members: (-len(members), members[0]))


def first_multiples(points: Matrix) -> Array:
    """For each point, the first point that is a non-zero multiple of it: itself, unless it is a duplicate."""
    probes = np.random.default_rng(0).normal(size=(points.shape[1], 3))
    keys = np.concatenate([unit_rows(points[rows]) @ probes for rows in row_blocks(points.shape[0], 4096)])
    keys *= np.where(keys[:, :1] < 0, -1, 1)
    order = np.argsort(keys[:, 0], kind="stable")
    is_new = np.append(True, np.abs(np.diff(keys[order], axis=0)).max(axis=1) > 1e-12) | ~keys[order].any(axis=1)
    firsts = np.empty(len(keys), np.int64)
    firsts[order] = np.minimum.reduceat(order, np.flatnonzero(is_new))[np.cumsum(is_new) - 1]
    return firsts
