"""The iterations of `solvers/admm.py` and `solvers/outliers_admm.py`, on all the rows at once.

Those modules derive the steps, and give the letters their meanings.
"""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from sscomp_cli.device.handle import Device, Host
from sscomp_cli.system.activity import tracked


class Stopping(NamedTuple):
    max_iter: int
    tolerance: float  # on every entry of Z − C


def noise_iteration(
    atoms: Host, squares: Host, ones_axis: Host, threshold: float, stopping: Stopping, device: Device
) -> tuple[Any, int, bool]:
    """Sparse C, the number of steps, and whether they settled. ``ones_axis`` is zero unless the model is affine."""
    n_points = len(atoms)
    A = device.put(atoms)
    sigma_squared = device.put(squares)
    e = device.put(ones_axis)
    C = A.new_zeros((n_points, n_points))
    U = torch.zeros_like(C)
    S = A / (sigma_squared + 1)
    u = A.new_zeros((n_points, 1))
    n_iter = 0
    for _ in tracked(range(stopping.max_iter), stopping.max_iter):
        # The linear solve, which leaves Z + U in `values`.
        values = S @ A.T
        diagonal = values.diagonal().clone()
        values.fill_diagonal_(0)
        values += C
        excess = torch.zeros_like(u)
        if ones_axis.any():
            excess = values.sum(1, keepdim=True) - U.sum(1, keepdim=True) - 1
        u += excess

        new_C, new_U = _soft_threshold(values, threshold)
        largest_change = torch.maximum(U.sub_(new_U).abs_().max(), excess.abs().max())

        explained = C.neg_().add_(new_C, alpha=2) @ A  # (2C − C_previous)A
        S = (1 - diagonal[:, None]) * A - u * e + sigma_squared * S - explained
        S /= sigma_squared + 1
        C = new_C
        U = new_U
        n_iter += 1
        is_settled = bool(largest_change <= stopping.tolerance)
        if is_settled:
            break
    return device.get_sparse(C), n_iter, is_settled


def outliers_iteration(
    points: Host, solved: Host, gain: float, threshold: float, stopping: Stopping, device: Device
) -> tuple[Any, int, bool]:
    """The same for the model with sparse errors, in the type of ``points``. It takes the dense route to WG."""
    n_points, dimension = points.shape
    X = device.put(points)
    A = device.put(solved)
    C = X.new_zeros((n_points, n_points + dimension))
    U = torch.zeros_like(C)
    SPt = torch.zeros_like(C)
    W = torch.zeros_like(C)
    n_iter = 0
    for _ in tracked(range(stopping.max_iter), stopping.max_iter):
        # The linear solve: SPᵀ += WG.
        W.diagonal().fill_(1)
        WP = torch.addmm(W[:, n_points:], W[:, :n_points], X)
        change = WP @ A
        SPt[:, :n_points] += change
        SPt[:, n_points:] += torch.addmm(WP, change, X, beta=gain, alpha=-gain)
        SPt.diagonal().zero_()  # no point expresses itself

        new_C, new_U = _soft_threshold(C + SPt, threshold)
        largest_change = U.sub_(new_U).abs_().max()

        W = C.sub_(new_C, alpha=2)
        C = new_C
        U = new_U
        n_iter += 1
        is_settled = bool(largest_change <= stopping.tolerance)
        if is_settled:
            break
    return device.get_sparse(C[:, :n_points]), n_iter, is_settled


def _soft_threshold(values: Tensor, threshold: float) -> tuple[Tensor, Tensor]:
    """From Z + U, which is overwritten: the new C, and what the threshold removed, which is the new U."""
    removed = values.clamp(-threshold, threshold)
    return values.sub_(removed), removed
