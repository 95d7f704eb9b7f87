from dataclasses import dataclass
from typing import Any

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.graphs.affinity import affinity
from sscomp_cli.methods.parameters import Count, OptionalCount, Positive, Switch
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.numerics.arrays import Array, Matrix, Solution, from_padded, row_norms
from sscomp_cli.search.screening import largest_in_rows
from sscomp_cli.solvers.graph_convolution import graph_convolution


@dataclass(repr=False, eq=False, kw_only=True)
class AGCSC(SelfExpressive):
    """Adaptive graph convolutional subspace clustering (Wei, Chen, Yin, Zhu, Zhou and Liu, CVPR 2023).

    It minimises ‖2F − (C + I)X‖² + α‖X − CF‖² + β‖C − C²‖² over F and C, which is symmetric, not negative and zero on
    its diagonal, with rows that sum to 1. That takes some 300 rounds of N³ work. The default weights were
    chosen by looking at the labels of `orl` and `umist`.

    Parameters
    ----------
    alpha : float, default=0.0001
        The weight of expressing the points by their smoothed features F.
    beta : float, default=0.0001
        The weight of C's being idempotent, in units of the points' squared norms.
    n_kept : int or None, default=None
        The graph keeps so many of each point's largest coefficients, which is the paper's TAGCSC. None keeps all.
    max_iter : int, default=1000
        The most rounds.
    {shared}
    n_iter_ : int
        The rounds that it took.
    """

    alpha: Positive = 1e-4
    beta: Positive = 1e-4
    n_kept: OptionalCount = None
    max_iter: Count = 1000
    rescale: Switch = False

    def dense_bytes(self, n_points: int, dimension: int) -> float:
        return 100.0 * n_points**2 + 16.0 * n_points * dimension

    def representation_settings(self) -> dict[str, Any]:
        return super().representation_settings() | {"n_kept": None}

    def device_bytes(self, n_points: int, dimension: int) -> float:
        return super().device_bytes(n_points, dimension) + 144.0 * n_points**2

    def represent(self, points: Array) -> Solution:
        """Zero points are left out, since their rows too would have to sum to 1, and so would link clusters."""
        norms = row_norms(points)
        if norms.max() ** 2 < 1e-4 * self.beta:
            raise InputError(
                f"beta={self.beta:g} dwarfs the scale of this data (largest norm {norms.max():.3g}). Lower it, or set "
                "normalize=True."
            )
        solution = graph_convolution(
            points[norms > 0], float(self.alpha), float(self.beta), int(self.max_iter), self.found_device()
        )
        coefficients = np.zeros((len(points), len(points)))
        coefficients[np.ix_(norms > 0, norms > 0)] = solution.coefficients
        return self.accepted(solution._replace(coefficients=coefficients), "max_iter moves the limit.")

    def graph(self, solution: Solution, rescale: bool) -> Matrix:
        coefficients = solution.coefficients
        if self.n_kept is not None:
            n_points = len(coefficients)
            columns, values = largest_in_rows(coefficients, min(self.n_kept, n_points - 1))
            coefficients = from_padded(columns, values, n_points)
        return affinity(coefficients, rescale)
