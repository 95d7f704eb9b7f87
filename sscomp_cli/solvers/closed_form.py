"""Representations that are a filter on the singular values: U diag(f(σ)) Uᵀ."""

import numpy as np
from scipy.linalg import eigh

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array


def left_spectrum(points: Array, scale: float) -> tuple[Array, Array]:
    """U and σ of the points, accurate where σ² is near ``scale`` or above it."""
    wide = points.shape[0] <= points.shape[1]
    squares, vectors = eigh(points @ points.T if wide else points.T @ points, driver="evd")
    if max(squares[0], scale) <= 1e-9 * squares[-1]:  # squaring has cost too many digits of those values
        left, singular, _ = np.linalg.svd(points, full_matrices=False)
        kept = singular > 1e-13 * singular[0]
        return left[:, kept], singular[kept]
    kept = squares > 1e-16 * squares[-1]
    singular, vectors = np.sqrt(squares[kept]), vectors[:, kept]
    return (vectors if wide else points @ (vectors / singular)), singular


def ridge_factor(points: Array, alpha: float) -> Array:
    """B such that BBᵀ = X(XᵀX + αI)⁻¹Xᵀ."""
    left, singular = left_spectrum(points, alpha)
    if singular.max() ** 2 < 1e-9 * alpha:
        raise InputError(
            f"A ridge weight of {alpha:g} dwarfs the scale of this data (largest singular value "
            f"{singular.max():.3g}), so nothing is fitted. Lower it, or set normalize=True."
        )
    return np.ascontiguousarray(left * (singular / np.sqrt(singular**2 + alpha)))


def low_rank_factor(points: Array, tau: float, alpha: float, power: float) -> Array:
    """B such that BBᵀ solves LRSC's model P3."""
    left, singular = left_spectrum(points, 1 / tau)
    if alpha > 3 * tau:
        switch = (alpha + tau) / (alpha * np.sqrt(tau))
    else:
        switch = np.sqrt((alpha + tau) / (alpha * tau) + ((alpha + tau) / (alpha**2 * tau)) ** power)
    shrunk = np.where(singular > switch, singular, singular * alpha / (alpha + tau))
    kept = shrunk > 1 / np.sqrt(tau)
    if not kept.any():
        raise InputError(
            f"tau={tau:g} is too small for the scale of this data (largest singular value {singular.max():.3g}), "
            "so LRSC keeps nothing. Raise tau and alpha, or set normalize=True."
        )
    return left[:, kept] * np.sqrt(1 - 1 / (tau * shrunk[kept] ** 2))


def hollow_product(factor: Array) -> Array:
    """BBᵀ with a zero diagonal."""
    product = factor @ factor.T
    largest = product.diagonal().max()
    np.fill_diagonal(product, 0)
    if max(product.max(), -product.min()) <= 1e-12 * largest:
        raise InputError(
            "Every point is expressed by itself alone: the points are orthogonal, or the regularisation is "
            "negligible at the scale of this data. Set normalize=True, or regularise more strongly."
        )
    return product


def peak_bytes(n_points: int, dimension: int) -> float:
    """C, its affinity, one component's copy of that, and the decomposition."""
    return 24.0 * n_points * (n_points + dimension)
