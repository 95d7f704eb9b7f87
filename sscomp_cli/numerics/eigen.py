"""Leading eigenpairs of symmetric operators, with every copy of a repeated eigenvalue."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, lobpcg
from sklearn.exceptions import ConvergenceWarning

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.system.notices import warn
from sscomp_cli.system.threads import single_threaded

Product = Callable[[Array], Array]
_MAX_RESTARTS = 300


def is_small(size: int, count: int) -> bool:
    """Whether a dense solver beats an iterative one."""
    return size <= max(300, 8 * count)


def leading_dense(matrix: Array, count: int) -> tuple[Array, Array]:
    """The ``count`` largest eigenvalues, descending, and their vectors."""
    values, vectors = eigh(matrix, subset_by_index=(len(matrix) - count, len(matrix) - 1))
    if len(values) < count:  # LAPACK's partial solver can come back short on a tight cluster
        values, vectors = eigh(matrix, driver="evd")
    return values[: -count - 1 : -1], vectors[:, : -count - 1 : -1]


def leading_iterative(
    product: Product, known: Array, count: int, tol: float = 1e-9, repeats_above: float = -1.0
) -> tuple[Array, Array]:
    """The same for an operator with eigenvalues in [−1, 1], leaving out the eigenvectors in ``known``.

    Lanczos sees one vector of each eigenspace, and others only through rounding. So it is run again from a
    new start, with what it found deflated, until nothing turns up that is above the smallest value kept.
    That check is skipped if no value reaches ``repeats_above``.
    """
    rng = np.random.default_rng(0)
    values, vectors = _lanczos(product, known, count, tol, rng)
    for _ in range(count - 1 if values[0] >= repeats_above else 0):
        found = np.hstack([known, vectors])
        if _lanczos(product, found, 1, 1e-2 * max(1 - values[-1], 1e-4), rng)[0][0] <= values[-1] + 1e-7:
            break
        value, vector = _lanczos(product, found, 1, tol, rng)
        values, vectors = np.append(values, value), np.hstack([vectors, vector])
        order = np.argsort(-values, kind="stable")[:count]
        values, vectors = values[order], vectors[:, order]
    return values, vectors


def _lanczos(product: Product, known: Array, count: int, tol: float, rng: np.random.Generator) -> tuple[Array, Array]:
    size = len(known)
    known = np.asfortranarray(known)

    def deflated(vector: Array) -> Array:
        # Adding the identity keeps wanted values away from 0, where ARPACK's relative test cannot be met.
        vector = vector.ravel()
        return product(vector) + vector - 2.5 * (known @ (vector @ known))

    operator = LinearOperator((size, size), matvec=deflated, dtype=np.float64)
    width = min(size - 1, 2 * count + 20)
    try:
        # NumPy and SciPy each bring a BLAS, and calls that alternate make their idle threads fight.
        with single_threaded():
            start = rng.normal(size=size)
            values, vectors = eigsh(operator, count, which="LA", v0=start, ncv=width, tol=tol, maxiter=_MAX_RESTARTS)
    except ArpackError:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, vectors = lobpcg(operator, rng.normal(size=(size, count)), tol=1e-6, maxiter=500)
        if np.abs(operator @ vectors - vectors * values).max() > 1e-5:
            message = (
                "The graph's leading eigenvalues are too close to tell apart, so the clusters are uncertain. "
                "The graph is made of chains or barely linked pieces: use a denser one (larger k_max or alpha)."
            )
            warn(message, ConvergenceWarning)
    order = np.argsort(-values, kind="stable")
    return values[order] - 1, vectors[:, order]
