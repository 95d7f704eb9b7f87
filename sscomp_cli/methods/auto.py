from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from sscomp_cli.auto.choice import Choice, landmarks_of
from sscomp_cli.auto.counting import Count, Criterion
from sscomp_cli.auto.fitting import Fit, Fitter
from sscomp_cli.auto.guiding import guided
from sscomp_cli.auto.members import Members, known_classes, members_of
from sscomp_cli.auto.narrow import Preparation, Scaling
from sscomp_cli.auto.positions import Landmarks
from sscomp_cli.auto.trust import CLOSEST, doubt_of, verdict_of
from sscomp_cli.auto.views import VIEWS, View
from sscomp_cli.errors import InputError
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.fitted import Transform
from sscomp_cli.methods.parameters import CountOrRange, Share
from sscomp_cli.methods.predictors import Predictor, Renumbered
from sscomp_cli.methods.prepare import (
    Prepared,
    expand_affinity,
    expand_coefficients,
    note_too_few_differ,
)
from sscomp_cli.numerics.arrays import (
    Array,
    Matrix,
    dense,
    from_padded,
    indicators,
    row_peaks,
)
from sscomp_cli.numerics.principal import MOST_DIRECTIONS
from sscomp_cli.numerics.subspaces import Subspaces
from sscomp_cli.system.notices import NoticeKind, warn

_SUGGESTED_BY = {
    Criterion.SPECTRUM: "A jump in the graphs' eigenvalues",
    Criterion.DIPS: "A search for gaps between dense groups",
    Criterion.SILHOUETTE: "The silhouette",
    Criterion.CODE: "The fit of subspaces",
}
_SCORE_IS = {
    Criterion.SPECTRUM: "its jump in the spectrum, as a share of the largest",
    Criterion.DIPS: "the share of the searches that found it",
    Criterion.SILHOUETTE: "the silhouette of k-means",
    Criterion.CODE: "the information that its subspaces save, in nats for each point",
}


@dataclass(repr=False, eq=False)
class AutoSubspace(Clusterer):
    """Subspace clustering with nothing to tune.

    It builds many graphs, and chooses among them without labels. The graphs link points
    whose whitened directions, or positions, are close, and one is SSC-OMP's. Each is
    cut by spectral clustering, and scored by how tight its embedding is, how well its
    clusters predict held-out points, and how even they are. A table of up to 40 columns
    is first freed of its units, and its clusters are tested for dips in density.

    Parameters
    ----------
    n_clusters : int, "auto", or (int, int), default=8
        ``"auto"`` reads the number off the graphs' spectra, and in a narrow table off
        the dips between the clusters. It is 1 if there is no structure. A pair gives
        the fewest and the most.
    outliers : float, default=0
        This share of the points, those with the highest `outlier_scores_`, get the
        label −1. The rest are then clustered without them.
    normalize : bool, default=True
        Has no effect: each view scales the points in its own way.
    random_state : int, RandomState, or None
        Seeds the eigensolver, k-means, any sampling, and the noise on a table's flags.
    {device}

    Attributes
    ----------
    labels_ : array of shape (n_points,)
        −1 for an outlier, or a point that has no link to any other.
    candidates_ : list of named tuples
        What was tried, the winner first: ``view``, ``links``, ``n_points``,
        ``tightness``, ``gain``, ``balance``, ``score`` and ``chosen``.
    confidence_ : array of shape (n_points,)
        From 0 to 1: how far the best graphs, and the point's own links, agree on its
        cluster.
    outlier_scores_ : array of shape (n_points,)
        From 0 to 1, where larger is stranger: 1 less the mean of the point's ten
        largest cosines in the winning view.
    doubt_ : float
        From 0, for confident points and far more structure than noise shows, to 1. From
        0.8 up, `fit` warns.
    verdict_ : one of "clear", "plausible", "doubtful"
        `doubt_` in a word: clear below 0.2, and doubtful from 0.8. A clear fit agrees
        with most other seeds' fits, to an ARI of at least 0.8.
    representation_ : sparse array of shape (n_points, n_points)
        Each point's largest cosines in the winning view. In a view of directions, these
        are ridge coefficients up to the scale of each row and column.
    affinity_ : sparse array of shape (n_points, n_points)
        The weights of the winning graph.
    n_clusters_ : int
        The number of clusters, as given or estimated.
    runners_up_ : list of int
        The next likeliest numbers of clusters, if the number was not given.
    count_scores_ : dict of int to float
        The score of each number that was considered, if the number was not given.
    bases_ : list of arrays of shape (dimension, n_features)
        One for each cluster. With ``known``, those of the known classes come first.
    """

    counts_clusters: ClassVar[bool] = True
    takes_range: ClassVar[bool] = True
    takes_outliers: ClassVar[bool] = True
    takes_known: ClassVar[bool] = True
    keeps_sparse: ClassVar[bool] = True
    works_in_blocks: ClassVar[bool] = True

    n_clusters: CountOrRange = 8  # type: ignore[assignment]
    _: KW_ONLY
    outliers: Share = 0.0

    # For the pickles of releases that had none of these.
    _scaling = cast("Scaling | None", None)
    _scaled_subspaces = cast("Subspaces | None", None)
    _n_separate = cast("int | None", None)
    _n_pieces = 0
    _n_near_copies = 0
    _count = cast("Count | None", None)
    _landmarks = cast("Landmarks | None", None)
    _numbers = cast("Array | None", None)

    def fit(
        self, X: ArrayLike, y: object = None, known: ArrayLike | None = None
    ) -> Self:
        """Cluster the rows of X. ``y`` is ignored.

        Parameters
        ----------
        known : array of whole numbers, of shape (n_points,), optional
            The classes of some points, and −1 for the rest. Those points keep their
            classes, and `labels_` uses the same numbers. Any further clusters get the
            smallest numbers that are free.
        """
        prepared = self.prepare(X)
        self._numbers = None
        if known is None:
            return self.fit_prepared(prepared)

        n_points = prepared.points.shape[0]
        classes, codes = known_classes(known, n_points, self._allowed(n_points)[-1])
        self.fit_prepared(prepared._replace(known=codes))
        free = np.setdiff1d(np.arange(self.n_clusters_), classes)
        self._numbers = np.concatenate([classes, free])[: self.n_clusters_]
        self.labels_ = np.where(self.labels_ >= 0, self._numbers[self.labels_], -1)
        return self

    def prepare(self, X: ArrayLike) -> Prepared:
        return Prepared(self.checked(X))

    def check_settings(self) -> None:
        super().check_settings()
        if isinstance(self.n_clusters, tuple | list):
            fewest, most = self.n_clusters
            if fewest > most:
                raise InputError(
                    f"n_clusters is {self.n_clusters!r}, but the fewest must come "
                    "first."
                )

    def device_bytes(self, n_points: int, dimension: int) -> float:
        """Only the points' leading directions go there."""
        return super().device_bytes(n_points, min(dimension, MOST_DIRECTIONS))

    def cluster(self, prepared: Prepared) -> Array:
        given = prepared.points
        n_points = given.shape[0]
        known = prepared.known
        if known is None:
            known = np.full(n_points, -1)
        allowed = self._allowed(n_points)
        allowed = range(max(allowed.start, int(known.max()) + 1), allowed.stop)

        members = members_of(given, known, fewest=max(2, allowed.start))
        fit = self._fit(given, known, members, allowed)
        self._judge(fit, allowed)
        self._score_outliers(fit, members)

        inliers = members.only(fit.inliers)
        choice = fit.answer.choice
        if prepared.known is not None:
            choice = guided(choice, known[inliers.rows], self.n_clusters_)
        self._keep_graph(choice, inliers)
        if fit.preparation is not None and fit.preparation.blurs():
            table = dense(inliers.points_of(given))
            choice = self._with_equal_rows_alike(choice, table, known[inliers.rows])
        self._n_near_copies = int(inliers.n_followers().sum())
        self.n_duplicates_ += self._n_near_copies
        self.candidates_ = choice.candidates
        self._landmarks = landmarks_of(choice, fit.answer.sample)
        self._warn(choice)

        self.confidence_ = inliers.expand(choice.confidence, 0.0)
        labels = inliers.expand(choice.labels, -1)
        self._finish(given, fit.preparation, known, labels)
        return labels

    def _finish(
        self,
        points: Matrix,
        preparation: Preparation | None,
        known: Array,
        labels: Array,
    ) -> None:
        """Set any zero points aside in ``labels``, and keep what `predict` needs."""
        self._scaling = None
        self._scaled_subspaces = None
        if preparation is not None:
            self._scaling = preparation.scaling
            points = preparation.drawn(points, np.random.default_rng(0))
        if self._landmarks is None:
            self._set_zeros_aside(points, known, labels)
        if preparation is not None:
            self._scaled_subspaces = Subspaces(points, labels, labels.max() + 1)

    def _allowed(self, n_points: int) -> range:
        if isinstance(self.n_clusters, tuple | list):
            fewest, most = self.n_clusters
            return range(fewest, min(most, n_points) + 1)
        if isinstance(self.n_clusters, str):
            return range(1, n_points + 1)
        return range(self.n_clusters, self.n_clusters + 1)

    def _fit(
        self, given: Matrix, known: Array, members: Members, allowed: range
    ) -> Fit:
        n_points = given.shape[0]
        n_unlinked = np.count_nonzero(members.sources < 0)
        n_outliers = max(0, round(self.outliers * n_points) - n_unlinked)
        n_inliers = max(0, len(members.rows) - n_outliers)
        if n_inliers < max(2, allowed.start):
            raise InputError(
                f"outliers={self.outliers} leaves {n_inliers} of {n_points} points, "
                "too few. Lower it."
            )
        fitter = Fitter(
            members.points_of(given),
            is_protected=(known[members.rows] >= 0) | (members.n_followers() > 0),
            n_inliers=n_inliers,
            seed=int(check_random_state(self.random_state).randint(2**31 - 1)),
            device=self.found_device(),
        )
        return fitter.fit(allowed)

    def _score_outliers(self, fit: Fit, members: Members) -> None:
        """A point's near copies are among its closest, at a cosine near 1."""
        share_of_others = np.maximum(1 - members.n_followers() / CLOSEST, 0)
        self.outlier_scores_ = members.expand(share_of_others * fit.outlier_scores, 1.0)

    def _judge(self, fit: Fit, allowed: range) -> None:
        """Set the number of clusters, and the verdict on them."""
        choice = fit.answer.choice
        self.n_clusters_ = max(fit.n_clusters, allowed.start)
        self._count = fit.counted
        self.runners_up_ = []
        if fit.counted is not None:
            self.runners_up_ = fit.counted.runners_up
        self._n_separate = fit.answer.n_separate
        self._n_pieces = choice.n_pieces
        self.doubt_ = doubt_of(
            confidence=choice.confidence,
            likeness=choice.likeness_to_noise,
            steadiness=choice.steadiness,
            n_separate=fit.answer.n_separate,
            n_clusters=fit.n_clusters,
            n_pieces=choice.n_pieces,
        )
        self.verdict_ = verdict_of(self.doubt_)

    def _keep_graph(self, choice: Choice, members: Members) -> None:
        copies = choice.space.copies
        columns, cosines = choice.neighbours
        n_distinct = len(columns)
        self.n_duplicates_ = len(members.rows) - n_distinct

        coefficients = from_padded(columns, cosines, n_distinct)
        coefficients = expand_coefficients(coefficients, copies)
        self.representation_ = members.expand_links(coefficients)
        weights = members.expand_links(expand_affinity(choice.weights, copies))
        self.affinity_ = weights.maximum(weights.T).tocsr()

    def _with_equal_rows_alike(
        self, choice: Choice, table: Array, known: Array
    ) -> Choice:
        """Blurring has parted equal rows, so they vote. Known classes stay."""
        _, sources = np.unique(table, axis=0, return_inverse=True)
        sources = sources.ravel()
        votes = (indicators(sources).T @ indicators(choice.labels)).toarray()
        self.n_duplicates_ = len(table) - len(votes)

        labels = np.where(known >= 0, known, votes.argmax(axis=1)[sources])
        majorities = votes.max(axis=1) / votes.sum(axis=1)
        confidence = np.minimum(choice.confidence, majorities[sources])
        return choice._replace(labels=labels, confidence=confidence)

    def _set_zeros_aside(self, points: Matrix, known: Array, labels: Array) -> None:
        """Zero points have no direction, and so no link in a view of directions."""
        is_zero = (row_peaks(points) == 0) & (known < 0)
        are_a_cluster = len(np.unique(labels[~is_zero])) < len(np.unique(labels))
        if not is_zero.any() or are_a_cluster:
            return
        labels[is_zero] = -1
        self.confidence_[is_zero] = 0
        self.outlier_scores_[is_zero] = 1
        warn(
            f"{is_zero.sum():,} of the {len(labels):,} points are all zero. They have "
            "no link, and get cluster -1.",
            kind=NoticeKind.NO_CLUSTER,
        )

    def _warn(self, choice: Choice) -> None:
        if self.n_clusters_ > 1 and self._n_separate == 1:
            warn(
                "These clusters are doubtful: they are parts of one cloud, and the "
                "points do not thin out between them. The clusters can still "
                "describe the cloud, but other borders would do about as well."
            )
        elif self.n_clusters_ > 1 and self.verdict_ == "doubtful":
            warn(
                "These clusters are doubtful: the graphs disagree on them, or points "
                "with no structure divide about as well. The data may have no "
                "clusters, or another number of them."
            )
        if self._count is not None and self._count.limit is not None:
            warn(
                "The search for the number of clusters stopped at "
                f"{self._count.limit}, and there may be more. Give k."
            )
        if not choice.converged:
            warn(
                "The winning graph's eigenvectors did not converge, so the labels may "
                "be rough.",
                ConvergenceWarning,
            )
        n_found = len(np.unique(choice.labels))
        if n_found < self.n_clusters_:
            note_too_few_differ(self.n_clusters_, n_found)

    def predictor(self) -> Predictor:
        """The cluster whose subspace suits a point best.

        If a view of positions won, it is the cluster of the point's neighbours.
        """
        predictor: Predictor
        if self._landmarks is not None:
            predictor = self._landmarks
        elif self._scaled_subspaces is not None:
            predictor = self._scaled_subspaces.nearest
        else:
            predictor = super().predictor()
        if self._numbers is None:
            return predictor
        return Renumbered(predictor, self._numbers)

    def own_steps(self) -> list[Transform]:
        if self._scaling is None:
            return []
        return [self._scaling.as_step()]

    def scales_points(self) -> bool:
        return self._landmarks is None

    def is_sure_to_scale_points(self) -> bool:
        return False

    def view_of_points(self) -> View:
        if not self.candidates_:
            return super().view_of_points()
        return VIEWS[self.candidates_[0].view]

    def confidence_per_point(self) -> Array:
        return self.confidence_

    def outlier_score_per_point(self) -> Array:
        return self.outlier_scores_

    def outlier_share(self) -> float:
        return self.outliers

    def findings(self) -> list[str]:
        was_counted = self.n_clusters_asked() is None
        if self.n_clusters_ == 1 and not was_counted:
            return []

        lines = []
        if self._scaling:
            lines.append(str(self._scaling))
        if self._n_near_copies:
            lines.append(
                f"{self._n_near_copies:,} points are near copies of another, inside a "
                "larger group. Each such clump was counted once."
            )
        if self.n_clusters_ == 1:
            lines.append(
                "No structure was found: random data would divide just as well. This "
                "is one cluster."
            )
            return lines + self._finding_on_scores()

        if was_counted:
            lines.append(self._finding_on_count())
        lines += self._findings_on_groups()
        lines += self.technicalities()
        lines.append(
            f"The clusters are {self.verdict_}. Their doubt is {self.doubt_:.2f}, on "
            "a scale from 0 (stable) to 1 (like noise)."
        )
        return lines

    def _finding_on_count(self) -> str:
        guide = _SUGGESTED_BY[self._criterion()]
        line = f"{guide} suggests {self.n_clusters_} clusters."
        if self.runners_up_:
            line += f" The runners-up are {' and '.join(map(str, self.runners_up_))}."
        return line

    def _findings_on_groups(self) -> list[str]:
        lines = []
        if self._n_separate == 1:
            lines.append(
                "The points do not thin out between the clusters: they are parts of "
                "one cloud."
            )
        elif self._n_separate is not None and self._n_separate < self.n_clusters_:
            lines.append(
                f"The points form only {self._n_separate} separate groups, so some "
                "clusters run into each other."
            )
        if self._n_pieces > self.n_clusters_:
            lines.append(
                f"The points fall into {self._n_pieces} groups with no link between "
                "them, so the most alike were merged. There may be more than "
                f"{self.n_clusters_} clusters."
            )
        return lines

    def technicalities(self) -> list[str]:
        lines = self._finding_on_scores()
        if self.candidates_:
            n_tried = len({candidate.name for candidate in self.candidates_})
            winner = self.candidates_[0]
            lines.append(
                f"Of {n_tried} graphs, chose '{winner.view}, {winner.links}', with "
                f"tightness {winner.tightness:.3f}."
            )
        return lines

    def _finding_on_scores(self) -> list[str]:
        if not self.count_scores_:
            return []
        scores = self.count_scores_.items()
        listed = ", ".join(f"{number}: {score:.2f}" for number, score in scores)
        return [f"The score of each k is {self.meaning_of_count_scores()}. {listed}."]

    @property
    def count_scores_(self) -> dict[int, float]:
        """The score of each number of clusters that was considered."""
        check_is_fitted(self)
        if self._count is None:
            return {}
        scores = sorted(self._count.scores.items())
        return {number: score for number, score in scores if not np.isnan(score)}

    def meaning_of_count_scores(self) -> str:
        return _SCORE_IS[self._criterion()]

    def _criterion(self) -> Criterion:
        if self._count is not None:
            return self._count.criterion
        # A pickle of an earlier release says only what the test for dips found.
        if self._n_separate is None:
            return Criterion.SPECTRUM
        if self._n_separate == 1:
            return Criterion.SILHOUETTE
        return Criterion.DIPS
