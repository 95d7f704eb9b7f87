from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from sscomp_cli.auto.choice import Choice, choose, sample_of
from sscomp_cli.auto.counting import Count, count_clusters
from sscomp_cli.auto.trust import NOISE, doubt_of, outlier_scores, verdict_of
from sscomp_cli.errors import InputError
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.parameters import CountOrAuto, Share
from sscomp_cli.methods.prepare import Prepared, among_all, note_zeros, spread_affinity, spread_coefficients
from sscomp_cli.numerics.arrays import Array, Matrix, from_padded
from sscomp_cli.system.activity import begin
from sscomp_cli.system.notices import warn


@dataclass(repr=False, eq=False)
class AutoSubspace(Clusterer):
    """Subspace clustering with nothing to tune: it builds many graphs, and chooses among them without labels.

    The graphs link points whose whitened directions, or z-scores, are close. Each is cut by spectral clustering, and
    scored by how tight its embedding is, how well its clusters predict held-out points, and how even they are.

    Parameters
    ----------
    n_clusters : int or "auto", default=8
        ``"auto"`` reads the number off the spectra of the candidates together. It is 1 if there is no structure.
    outliers : float, default=0
        This share of the points, those with the highest `outlier_scores_`, get the label −1. The rest are then
        clustered without them.
    normalize : bool, default=True
        Has no effect: each view scales the points in its own way.
    random_state : int, RandomState or None
        Seeds the eigensolver, k-means and any sampling.

    Attributes
    ----------
    labels_ : array of shape (n_points,)
    candidates_ : list of named tuples
        What was tried, the winner first: ``view``, ``links``, ``n_points``, ``tightness``, ``gain``, ``balance``,
        ``score`` and ``chosen``.
    confidence_ : array of shape (n_points,)
        From 0 to 1: how far the best graphs, and the point's own links, agree on its cluster.
    outlier_scores_ : array of shape (n_points,)
        From 0 to 1, where larger is stranger: 1 less the mean of the point's ten largest cosines in the winning view.
    doubt_ : float
        From 0, for confident points and far more structure than noise shows, to 1. From 0.8 up, `fit` warns.
    verdict_ : {"clear", "plausible", "doubtful"}
    representation_ : sparse array of shape (n_points, n_points)
        Each point's largest cosines in the winning view. In a view of directions, these are ridge coefficients up to
        the scale of each row and column.
    affinity_ : sparse array of shape (n_points, n_points)
    n_clusters_ : int
    runners_up_ : list of int
        The next likeliest numbers of clusters, if ``n_clusters="auto"``.
    bases_ : list of arrays of shape (dimension, n_features)
    """

    counts_clusters: ClassVar[bool] = True
    keeps_sparse: ClassVar[bool] = True

    n_clusters: CountOrAuto = 8  # type: ignore[assignment]
    _: KW_ONLY
    outliers: Share = 0.0

    def prepare(self, X: ArrayLike) -> Prepared:
        return Prepared(self.checked(X))

    def cluster(self, prepared: Prepared) -> Array:
        points, seed = prepared.points, int(check_random_state(self.random_state).randint(2**31 - 1))
        n_points = points.shape[0]
        n_kept = n_points - round(self.outliers * n_points)
        if n_kept < max(2, 0 if self.n_clusters == "auto" else int(self.n_clusters)):
            raise InputError(f"outliers={self.outliers} leaves {n_kept} of {n_points} points, too few. Lower it.")
        choice, count = self._choose(points, seed)
        self.outlier_scores_ = outlier_scores(points, choice.neighbours, choice.copies, bool(choice.landmarks))
        kept = np.sort(np.argsort(self.outlier_scores_, kind="stable")[:n_kept])
        if n_kept < n_points:
            choice, count = self._choose(points := points[kept], seed)
        self.n_clusters_, *self.runners_up_ = count.likeliest
        self.candidates_, self._landmarks = choice.candidates, choice.landmarks
        n_distinct = len(choice.neighbours.columns)
        self.n_duplicates_ = n_kept - n_distinct
        coefficients = spread_coefficients(from_padded(*choice.neighbours, n_distinct), choice.copies)
        self.representation_ = among_all(coefficients, kept, n_points)
        self.affinity_ = among_all(spread_affinity(choice.weights, choice.copies), kept, n_points)
        self.doubt_ = doubt_of(choice.confidence, choice.likeness_to_noise)
        self.verdict_ = verdict_of(self.doubt_)
        if not choice.landmarks:
            note_zeros(points)
        self._warn(choice, count)
        labels, self.confidence_ = np.full(n_points, -1), np.zeros(n_points)
        labels[kept], self.confidence_[kept] = choice.labels, choice.confidence
        return labels

    def _choose(self, points: Matrix, seed: int) -> tuple[Choice, Count]:
        begin("Finding the principal directions")
        is_counting = self.n_clusters == "auto"
        sample = sample_of(points, 2 if is_counting else int(self.n_clusters), seed)
        count = count_clusters(sample, seed) if is_counting else Count([int(self.n_clusters)], None)
        choice = choose(points, sample, count.likeliest[0], seed)
        if is_counting and choice.likeness_to_noise >= NOISE:
            return choose(points, sample, 1, seed)._replace(likeness_to_noise=1), Count([1, *count.likeliest[:2]], None)
        return choice, count

    def _warn(self, choice: Choice, count: Count) -> None:
        if self.verdict_ == "doubtful" and self.n_clusters_ > 1:
            warn(
                "These clusters are doubtful: the graphs disagree on them, or points with no structure divide about "
                "as well. The data may have no clusters, or another number of them."
            )
        if count.limit:
            warn(f"The search for the number of clusters stopped at {count.limit}, and there may be more. Give k.")
        if not choice.converged:
            warn("The winning graph's eigenvectors did not converge, so the labels may be rough.", ConvergenceWarning)
        if (n_found := choice.labels.max() + 1) < self.n_clusters_:
            warn(f"Too few points differ for {self.n_clusters_} clusters; found {n_found}.", ConvergenceWarning)

    def predict(self, X: ArrayLike) -> Array:
        """For each row of X, the cluster whose subspace suits it best; or if z-scores won, that of its neighbours."""
        return super().predict(X) if self.scales_points() else self._landmarks.nearest(self.new_points(X))  # type: ignore[union-attr]

    def scales_points(self) -> bool:
        return getattr(self, "_landmarks", None) is None  # 0.1.0's pickles have none

    def findings(self) -> list[str]:
        if self.n_clusters_ == 1:
            return ["No structure was found: noise divides as well. This is one cluster."] * (self.n_clusters == "auto")
        winner, n_tried = self.candidates_[0], len({candidate[:2] for candidate in self.candidates_})
        others = f" The runners-up are {' and '.join(map(str, self.runners_up_))}." if self.runners_up_ else ""
        return [
            *[f"The graphs' spectrum suggests {self.n_clusters_} clusters.{others}"] * (self.n_clusters == "auto"),
            f"Of {n_tried} graphs, chose '{winner.view}, {winner.links}', with tightness {winner.tightness:.3f}.",
            f"The clusters are {self.verdict_}: doubt {self.doubt_:.2f}, where 0 is best and 1 is what noise gives.",
        ]
