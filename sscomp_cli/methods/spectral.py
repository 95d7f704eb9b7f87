from dataclasses import dataclass
from typing import ClassVar

from sscomp_cli.methods.parameters import Count, Switch
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.numerics.arrays import Array, Solution
from sscomp_cli.solvers.thresholding import nearest_points


@dataclass(repr=False, eq=False, kw_only=True)
class SpectralBaseline(SelfExpressive):
    """Plain spectral clustering, which knows nothing of subspaces: each point links to its nearest, with weight 1.

    Parameters
    ----------
    n_neighbors : int, default=10
    {shared}
    """

    works_in_blocks: ClassVar[bool] = True

    n_neighbors: Count = 10
    rescale: Switch = False

    def is_affine(self) -> bool:
        return True

    def represent(self, points: Array) -> Solution:
        return Solution(nearest_points(points, int(self.n_neighbors), self.found_device()))
