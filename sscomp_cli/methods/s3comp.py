from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field
from sklearn.utils import check_random_state

from sscomp_cli.errors import InputError
from sscomp_cli.methods.parameters import Count, OfGraph, Share, Switch, Tolerance
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.numerics.arrays import Array, Solution, row_peaks
from sscomp_cli.solvers.consensus_omp import consensus_omp
from sscomp_cli.solvers.damped_pursuit import Limits

_Damping = Annotated[float, Field(ge=0, allow_inf_nan=False), "a number of at least 0"]
_MOST_DAMPING = 1e12  # over the square of the points' largest entry


@dataclass(repr=False, eq=False, kw_only=True)
class S3COMP(SelfExpressive[Solution]):
    """Stochastic sparse subspace clustering (Chen, Li and You, CVPR 2020).

    This is SSC-OMP with dropout, which links each cluster's points better. Each of
    ``n_draws`` draws drops some points at random. In a round, each point greedily
    approximates min ‖x_j − bX‖² + λ‖b − c‖² with ``k_max`` of each draw's other points,
    where c is its row of C so far. That row then becomes the mean of the solutions.

    One round is the paper's S3COMP, and several are its S3COMP-C. ``random_state``
    seeds the draws too. The defaults were chosen by the labels of MNIST,
    Fashion-MNIST and Extended Yale B. The results have not been checked against the
    paper's tables.

    Parameters
    ----------
    k_max : int, default=10
        The most points that express one point in one draw.
    dropout : float, default=0.1
        The chance that a draw drops a point: the paper's δ.
    damping : float, default=0.1
        The paper's λ, in units of the points' squared norms.
    n_draws : int, default=15
        The paper's T.
    max_iter : int, default=1
        The number of rounds.
    tol : float, default=1e-3
        A point is done once ‖residual‖ ≤ tol·‖x_j‖.
    {shared}
    n_iter_ : int
        The rounds that it took.
    """

    works_in_blocks: ClassVar[bool] = True
    denser_graph: ClassVar[str] = "a larger dropout, or EnSC"

    k_max: Count = 10
    dropout: Share = 0.1
    damping: _Damping = 0.1
    n_draws: Count = 15
    max_iter: Count = 1
    tol: Tolerance = 1e-3
    rescale: OfGraph[Switch] = False

    def representation_settings(self) -> None:
        """Nothing is shared between trials, since each has its own draws."""

    def represent(self, points: Array) -> Solution:
        largest = row_peaks(points).max()
        if self.damping / _MOST_DAMPING / largest > largest:
            raise InputError(
                f"damping={self.damping:g} swamps data of this scale. Lower it, or set "
                "normalize=True."
            )
        rng = check_random_state(self.random_state)
        is_kept = rng.random_sample((len(points), int(self.n_draws))) >= self.dropout
        limits = Limits(int(self.k_max), float(self.tol), float(self.damping))
        return consensus_omp(
            points, is_kept, limits, int(self.max_iter), device=self.found_device()
        )
