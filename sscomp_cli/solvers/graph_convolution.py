"""Adaptive graph convolutional subspace clustering (Wei et al. 2023), by its authors' ADMM."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack, qr

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, Solution
from sscomp_cli.numerics.compiled import kernel
from sscomp_cli.system.activity import tracked

_TOLERANCE = 1e-7


def graph_convolution(points: Array, alpha: float, beta: float, max_iter: int, device: Device = PROCESSOR) -> Solution:
    """min ‖2F − (C + I)X‖² + α‖X − CF‖² + β‖C − CZ‖², with C = Z symmetric, hollow, not negative, and C1 = 1."""
    try:
        if device.uses_torch:
            from sscomp_cli.device.graph_convolution import convolution_rounds

            solution = Solution(*convolution_rounds(points, alpha, beta, _penalties(max_iter), _TOLERANCE, device))
        else:
            solution = _rounds(points, alpha, beta, _penalties(max_iter))
    except np.linalg.LinAlgError:
        message = "AGCSC's first steps are lost in rounding at the scale of this data. Set normalize=True."
        raise InputError(message) from None
    np.fill_diagonal(solution.coefficients, 0)
    return solution


def _penalties(n_rounds: int) -> Iterator[float]:
    """μ for each round."""
    mu = 1e-6
    for _ in tracked(range(n_rounds), 300):
        yield mu
        mu = min(1.1 * mu, 1e30)


def _rounds(points: Array, alpha: float, beta: float, penalties: Iterator[float]) -> Solution:
    """On the processor.

    Only XXᵀ matters, so X is replaced by a triangle L with the same product, and F = ML. Each of the three systems
    is positive definite, and only its upper triangle is formed. The arrays are in Fortran's order, so that BLAS works
    on them in place, and M is kept transposed. Y is the multiplier of C = Z, and y that of C1 = 1.
    """
    n_points = len(points)
    lower, m, c, system, spare, squared, z, big_y = (np.zeros((n_points, n_points), order="F") for _ in range(8))
    lower[:, : points.shape[1]] = qr(points.T, mode="r")[0][:n_points].T
    twice_gram, identity = blas.dgemm(2, lower, lower, trans_b=True), np.eye(n_points, order="F")
    m += identity
    y, n_iter, gap = np.zeros(n_points), 0, np.inf
    for mu in penalties:
        blas.dtrmm(1, lower, m, lower=True, trans_a=True, overwrite_b=True)  # now Fᵀ
        blas.dsyrk(2 * alpha, m, 1, np.add(twice_gram, mu, out=system), trans=True, overwrite_c=True)
        blas.dsyrk(2 * beta, np.subtract(identity, z, out=spare), 1, system, overwrite_c=True)
        blas.dtrmm(1, lower, m, lower=True, overwrite_b=True)  # now XFᵀ
        _right_sides_of_c(c, m, twice_gram, z, big_y, y, alpha, mu)
        _solve(system, mu, c)

        blas.dsyrk(1, c, 0, squared, trans=True, overwrite_c=True)
        _right_sides_of_m_and_z(m, z, c, big_y, alpha, mu)
        _solve(np.multiply(squared, alpha, out=system), 4, m)
        _solve(np.multiply(squared, 2 * beta, out=system), mu, z)

        n_iter, gap = n_iter + 1, _project_and_ascend(z, c, big_y, y, mu)
        if gap <= _TOLERANCE:
            break
    return Solution(np.ascontiguousarray(c), n_iter, gap <= _TOLERANCE)


def _solve(upper: Array, shift: float, sides: Array) -> None:
    """Multiply ``sides`` from the right by (A + shift I)⁻¹, in place. A's upper triangle is given, and lost."""
    np.fill_diagonal(upper, upper.diagonal() + shift)
    factor, failed = lapack.dpotrf(upper, clean=False, overwrite_a=True)
    if failed or not np.isfinite(factor[-1, -1]):
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    for is_transposed in (False, True):
        blas.dtrsm(1, factor, sides, side=1, trans_a=is_transposed, overwrite_b=True)


@kernel
def _right_sides_of_c(
    c: Array, cross: Array, twice_gram: Array, z: Array, big_y: Array, y: Array, alpha: float, mu: float
) -> None:
    for j in range(len(c)):
        for i in range(len(c)):
            fit = 4 * cross[j, i] + 2 * alpha * cross[i, j] - twice_gram[i, j]
            c[i, j] = fit + mu * (z[i, j] + 1) - big_y[i, j] - y[i]


@kernel
def _right_sides_of_m_and_z(m: Array, z: Array, c: Array, big_y: Array, alpha: float, mu: float) -> None:
    """Both transposed. The second is that of Z − I, whose diagonal is dropped anyway."""
    for j in range(len(c)):
        for i in range(len(c)):
            m[i, j] = 2 * c[j, i] + alpha * c[i, j]
            z[i, j] = big_y[j, i] + mu * c[j, i]
        m[j, j] += 2
        z[j, j] -= mu


@kernel
def _project_and_ascend(z: Array, c: Array, big_y: Array, y: Array, mu: float) -> float:
    """Make Z symmetric, hollow and not negative, and move the multipliers. Gives the largest violation."""
    for j in range(len(c)):
        z[j, j] = 0
        for i in range(j):
            z[i, j] = z[j, i] = max(z[i, j] + z[j, i], 0.0) / 2
    gap, excess = 0.0, np.full(len(c), -1.0)
    for j in range(len(c)):
        for i in range(len(c)):
            big_y[i, j] += mu * (c[i, j] - z[i, j])
            gap = max(gap, abs(c[i, j] - z[i, j]))
            excess[i] += c[i, j]
    y += mu * excess
    return max(gap, np.abs(excess).max())
