from dataclasses import dataclass
from typing import Literal

from sscomp_cli.errors import InputError
from sscomp_cli.methods.parameters import OptionalCount, Positive
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.solvers import admm, lasso
from sscomp_cli.solvers.arrays import Array, Solution, unit_scale


@dataclass(repr=False, eq=False, kw_only=True)
class SSCBP(SelfExpressive):
    """Sparse subspace clustering by basis pursuit (Elhamifar and Vidal, TPAMI 2013).

    With c_j = 0 and m = min_j max_{i≠j} |⟨x_i, x_j⟩|, each point solves one of

    - ``"exact"``: min ‖c‖₁ subject to x_j = cX,
    - ``"noise"``: min ‖c‖₁ + (α/2m)‖x_j − cX‖²,
    - ``"outliers"``: min ‖c‖₁ + γ‖e‖₁ subject to x_j = cX + e, with γ = α / max_j ‖x_j‖₁.

    Parameters
    ----------
    model : {"noise", "exact", "outliers"}, default="noise"
    alpha : float, default=20
        Larger values fit more closely, with more coefficients. ``"exact"`` has no use for it.
    solver : {"auto", "admm"}, default="auto"
        ``"auto"`` solves ``"exact"`` and ``"noise"`` exactly, in memory linear in N. ``"admm"`` is the
        original iteration on N × N arrays, which ``"outliers"`` always uses.
    max_iter : int, optional
        ADMM's limit; by default the original's, 199 for ``"noise"`` and 149 for ``"outliers"``.
    {shared}
    n_iter_ : int
        ADMM iterations, or the most rounds of candidates that a point needed.
    """

    model: Literal["noise", "exact", "outliers"] = "noise"
    alpha: Positive = 20.0
    solver: Literal["auto", "admm"] = "auto"
    max_iter: OptionalCount = None

    def check_settings(self) -> None:
        super().check_settings()
        if (self.model, self.solver) == ("exact", "admm"):
            raise InputError("solver='admm' serves the 'noise' and 'outliers' models. Use solver='auto'.")

    def dense_bytes(self, n_points: int, dimension: int) -> float:
        if self.model == "outliers":
            return 28.0 * n_points * (n_points + 2 * dimension)
        return 48.0 * n_points**2 if self.solver == "admm" else 0

    def represent(self, points: Array) -> Solution:
        alpha, advice = float(self.alpha), "The original program stops there too; max_iter moves the limit."
        if self.model == "outliers":
            return self.accepted(admm.outliers_admm(points, alpha, self.max_iter or admm.OUTLIERS_LIMIT), advice)
        if self.solver == "admm":
            solution = admm.noise_admm(unit_scale(points), alpha, self.max_iter or admm.NOISE_LIMIT)
            return self.accepted(solution, advice)
        solution = lasso.basis_pursuit(points) if self.model == "exact" else lasso.lasso(points, alpha)
        return self.accepted(solution, "The points may be nearly dependent: use model='noise' with a lower alpha.")
