"""Representations that are a filter on the singular values: U diag(f(σ)) Uᵀ."""

import numpy as np

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array


class Spectrum:
    """The points' singular values and left vectors. They are the costly part, and serve any filter."""

    def __init__(self, points: Array, device: Device = PROCESSOR) -> None:
        self._points = points
        self._by_svd: tuple[Array, Array] | None = None
        is_wide = points.shape[0] <= points.shape[1]
        shorter = points if is_wide else points.T
        self._squares, vectors = device.eigh(device.product(shorter, shorter.T))
        kept = self._squares > 1e-16 * self._squares[-1]
        self._singular = np.sqrt(self._squares[kept])
        self._left = vectors[:, kept]
        if not is_wide:
            self._left = device.product(points, self._left / self._singular)

    def accurate_from(self, scale: float, device: Device) -> tuple[Array, Array]:
        """U and σ, accurate where σ² is near ``scale`` or above it."""
        has_lost_digits = max(self._squares[0], scale) <= 1e-9 * self._squares[-1]  # by squaring
        if not has_lost_digits:
            return self._left, self._singular
        if self._by_svd is None:
            left, singular, _ = device.svd(self._points)
            kept = singular > 1e-13 * singular[0]
            self._by_svd = left[:, kept], singular[kept]
        return self._by_svd


def decomposition_bytes(n_points: int, dimension: int) -> float:
    """What a `Spectrum` takes on a device, beside the points: a square matrix, its eigenvectors, and working room."""
    return 40.0 * min(n_points, dimension) ** 2


def ridge_factor(spectrum: Spectrum, alpha: float, device: Device = PROCESSOR) -> Array:
    """B such that BBᵀ = X(XᵀX + αI)⁻¹Xᵀ."""
    left, singular = spectrum.accurate_from(alpha, device)
    if singular.max() ** 2 < 1e-9 * alpha:
        raise InputError(
            f"A ridge weight of {alpha:g} dwarfs the scale of this data (largest singular value "
            f"{singular.max():.3g}), so nothing is fitted. Lower it, or set normalize=True."
        )
    return np.ascontiguousarray(left * (singular / np.sqrt(singular**2 + alpha)))


def low_rank_factor(spectrum: Spectrum, tau: float, alpha: float, power: float, device: Device = PROCESSOR) -> Array:
    """B such that BBᵀ solves LRSC's model P3."""
    left, singular = spectrum.accurate_from(1 / tau, device)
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


def hollow_product(factor: Array, device: Device = PROCESSOR) -> Array:
    """BBᵀ with a zero diagonal."""
    product = device.product(factor, factor.T)
    largest = product.diagonal().max()
    np.fill_diagonal(product, 0)
    if max(product.max(), -product.min()) <= 1e-12 * largest:
        raise InputError(
            "Every point is expressed by itself alone: the points are orthogonal, or the regularisation is "
            "negligible at the scale of this data. Set normalize=True, or regularise more strongly."
        )
    return product
