from dataclasses import dataclass

from sscomp_cli.methods.parameters import Positive, Switch
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.numerics.arrays import Array, Solution
from sscomp_cli.solvers.closed_form import hollow_product, peak_bytes, ridge_factor


@dataclass(repr=False, eq=False, kw_only=True)
class LSR(SelfExpressive):
    """Least squares regression, the LSR2 model (Lu et al., ECCV 2012).

    C minimises ‖X − CX‖² + α‖C‖², and its diagonal is then set to zero. It is dense.

    Parameters
    ----------
    alpha : float, default=0.3
        The paper's λ, in units of the points' squared norms.
    {shared}
    """

    alpha: Positive = 0.3
    rescale: Switch = False

    def dense_bytes(self, n_points: int, dimension: int) -> float:
        return peak_bytes(n_points, dimension)

    def represent(self, points: Array) -> Solution:
        return Solution(hollow_product(ridge_factor(points, self.alpha)))
