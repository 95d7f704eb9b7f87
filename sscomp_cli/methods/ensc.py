from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from sscomp_cli.graphs.neighbours import neighbour_graph
from sscomp_cli.methods.parameters import OptionalCount
from sscomp_cli.methods.self_expressive import Searching
from sscomp_cli.numerics.arrays import Array, Matrix, Solution
from sscomp_cli.solvers.lasso import elastic_net


@dataclass(repr=False, eq=False, kw_only=True)
class EnSC(Searching):
    """Elastic net subspace clustering (You, Li, Robinson and Vidal, CVPR 2016).

    Each point solves min r‖c‖₁ + ((1 − r)/2)‖c‖² + (γ_j/2)‖x_j − cX‖² with c_j = 0 exactly, where
    γ_j = α·r / max_{i≠j} |⟨x_i, x_j⟩|.

    Parameters
    ----------
    alpha : float, default=50
        Larger values fit more closely; at 1 and below every coefficient would be zero.
    l1_ratio : float, default=0.9
        r. Smaller values give more coefficients. For r = 0, use `LSR`.
    n_neighbors : int, optional
        If given, the graph links each point to this many whose rows of C are nearest in angle, in place of
        |C| + |C|ᵀ.
    {search}
    {shared}
    n_iter_ : int
        The most rounds of candidates that a point needed.
    """

    denser_graph: ClassVar[str] = "a smaller l1_ratio, or DSSC"

    alpha: Annotated[float, Field(gt=1, allow_inf_nan=False), "a number above 1"] = 50.0
    l1_ratio: Annotated[float, Field(gt=0, le=1), "above 0 and at most 1 (for 0, use LSR)"] = 0.9
    n_neighbors: OptionalCount = None

    def represent(self, points: Array) -> Solution:
        solution = elastic_net(
            points, float(self.alpha), float(self.l1_ratio), self.searches_locally(), self.found_device()
        )
        return self.accepted(solution, "Lower alpha or raise l1_ratio.")

    def graph(self, solution: Solution, rescale: bool) -> Matrix:
        if self.n_neighbors is None:
            return super().graph(solution, rescale)
        return neighbour_graph(solution.coefficients, int(self.n_neighbors))
