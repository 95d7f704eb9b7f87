from dataclasses import dataclass

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.methods.parameters import Positive, Switch
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.numerics.arrays import Array, Matrix, Solution, homogeneous, unit_rows
from sscomp_cli.solvers.low_rank import low_rank_representation


@dataclass(repr=False, eq=False, kw_only=True)
class LRR(SelfExpressive):
    """Low-rank representation (Liu, Lin, Yan, Sun, Yu and Ma, TPAMI 2013).

    C minimises ‖C‖_* + α Σ‖e_j‖ subject to X = CX + E. With C = USVᵀ and M the unit rows of V√S, the affinity is
    (MMᵀ)⁴, entry by entry, so ``rescale`` has no effect. Only then is C's diagonal set to zero. Both are dense.

    Parameters
    ----------
    alpha : float, default=4
        Larger values fit more closely. Noisy data of many dimensions needs less, such as 0.2.
    affine : bool, default=False
        Append a constant 1 to each point, for clusters that are affine flats. Use it with ``normalize=False``.
    {shared}
    n_iter_ : int
        The rounds that it took.
    """

    alpha: Positive = 4.0
    affine: Switch = False
    rescale: Switch = False

    def is_affine(self) -> bool:
        return self.affine

    def dense_bytes(self, n_points: int, dimension: int) -> float:
        return 24.0 * n_points * (n_points + dimension) + 96.0 * n_points * min(n_points, dimension)

    def device_bytes(self, n_points: int, dimension: int) -> float:
        return (
            super().device_bytes(n_points, dimension) + 8.0 * n_points**2 + 128.0 * n_points * min(n_points, dimension)
        )

    def represent(self, points: Array) -> Solution:
        if self.affine:
            points = homogeneous(points, 1)
        solution = low_rank_representation(points, float(self.alpha), self.found_device())
        np.fill_diagonal(solution.coefficients, 0)
        if np.abs(solution.coefficients).max() < 1e-6:
            raise InputError(
                "Every point is expressed by itself alone: the points are orthogonal, or alpha is too large for "
                "their scale and noise. Lower alpha."
            )
        return self.accepted(solution, "Set normalize=True, or try another alpha.")

    def graph(self, solution: Solution, rescale: bool) -> Matrix:
        rows = unit_rows(solution.factor)
        weights = self.found_device().product(rows, rows.T)
        return np.square(np.square(weights, out=weights), out=weights)
