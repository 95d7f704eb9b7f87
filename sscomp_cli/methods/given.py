"""Clusters that nobody has to look for, made to look like a fitted method."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sscomp_cli.auto.candidates import PLAIN_LINKING
from sscomp_cli.auto.narrow import preparation_of
from sscomp_cli.auto.positions import Landmarks, frame_of
from sscomp_cli.auto.trust import outlier_scores, within_cluster_share
from sscomp_cli.auto.views import (
    VIEWS,
    Neighbours,
    Space,
    View,
    neighbours_in,
    space_of,
    spaces_of,
)
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.fitted import EarlierFit, Transform
from sscomp_cli.methods.predictors import LargestScore, Predictor, Renumbered
from sscomp_cli.methods.prepare import expand_affinity
from sscomp_cli.numerics.arrays import (
    Array,
    Matrix,
    homogeneous,
    indicators,
    row_norms,
)
from sscomp_cli.numerics.copies import distinct
from sscomp_cli.numerics.principal import axes_of, principal_coordinates
from sscomp_cli.numerics.subspaces import Subspaces
from sscomp_cli.system.text import listed_numbers

_COMPARED = 1000  # points on which the views are compared
_LEARNT_FROM = 10_000  # points
_REGRESSED = 2000  # points or columns, whichever are fewer. Its time is cubic in those
_RIDGES = np.array([0.3, 1, 3, 10, 30])  # times the squared distance from the mean


@dataclass(repr=False, eq=False, kw_only=True)
class GivenClusters(Clusterer):
    """The labels are taken as they are.

    All else is worked out when it is first asked for, so a correction is quick. If
    ``outliers`` is above 0, the model gives no cluster to a point that is stranger than
    all the members.
    """

    outliers: float = 0.0

    def adopt(
        self, points: Matrix, labels: Array, earlier: EarlierFit | None = None
    ) -> Self:
        """Take the labels. ``earlier`` is the fit that they correct, if there is one.

        That fit's view of the points, its graph and its outliers still hold. So does
        its confidence in each cluster that has the same members as before.
        """
        self._points = points
        self._earlier = earlier
        self.labels_ = labels
        self.n_features_in_ = points.shape[1]
        self.n_duplicates_ = 0
        self.n_clusters = len(np.unique(labels[labels >= 0]))

        self._steps: list[Transform] = []
        if earlier is not None:
            self._steps = earlier.own_steps()
        elif preparation := preparation_of(points):
            self._steps = [preparation.scaling.as_step()]
        return self

    def own_steps(self) -> list[Transform]:
        return self._steps

    def view_of_points(self) -> View:
        return self.view_

    def outlier_score_per_point(self) -> Array:
        return self.outlier_scores_

    def outlier_share(self) -> float:
        return self.outliers

    def confidence_per_point(self) -> Array:
        carried = self.carried_confidence()
        is_lacking = np.isnan(carried)
        if not is_lacking.any():
            return carried
        return np.where(is_lacking, super().confidence_per_point(), carried)

    def carried_confidence(self) -> Array:
        """The earlier fit's confidence, with NaN where a cluster's members changed."""
        if self._earlier is None:
            return np.full(len(self.labels_), np.nan)
        is_untouched = untouched(self._earlier.labels_, self.labels_)
        return np.where(is_untouched, self._earlier.confidence_per_point(), np.nan)

    def repeats_earlier_command(self) -> bool:
        """Whether the clusters are just those that an earlier command wrote."""
        if self._earlier is None or isinstance(self._earlier, Clusterer):
            return False
        return np.array_equal(self._earlier.labels_, self.labels_)

    def carried_outlier_scores(self) -> Array | None:
        if self._earlier is None:
            return None
        return self._earlier.outlier_score_per_point()

    @cached_property
    def subspaces_(self) -> Subspaces:  # type: ignore[override]
        return Subspaces(self._points, self.labels_, self.labels_.max() + 1)

    @cached_property
    def view_(self) -> View:
        if self._earlier is not None:
            return self._earlier.view_of_points()
        return VIEWS[max(self._agreements, key=self._agreements.__getitem__)]

    @cached_property
    def affinity_(self) -> Matrix:
        if self._earlier is not None:
            weights = self._earlier.graph_of_points()
            if weights is not None:
                return weights
        space, neighbours = self._neighbours
        return expand_affinity(PLAIN_LINKING(neighbours), space.copies)

    @cached_property
    def outlier_scores_(self) -> Array:
        scores = self.carried_outlier_scores()
        if scores is not None:
            return scores
        space, neighbours = self._neighbours
        return outlier_scores(neighbours.cosines, space.copies)

    def predictor(self) -> Predictor:
        """After merges alone, the earlier predictor, so that no later point moves.

        Otherwise one is learnt anew.
        """
        if self._earlier is not None:
            numbers = _renumbering(self._earlier, self.labels_)
            if numbers is not None and (earlier := self._earlier.predictor()):
                return Renumbered(earlier, numbers)
        return self._learnt

    def findings(self) -> list[str]:
        if isinstance(self._earlier, Clusterer):
            return ["You corrected these clusters, so their stability is not judged."]
        lines = ["You gave these clusters, so their stability is not judged."]
        if self.n_clusters > 1:
            lines.append(
                f"In the view that suits them best, {self._agreement():.0%} of the "
                "links between near points stay within a cluster. Shuffled labels "
                f"would give about {self._chance():.0%}."
            )
        return lines

    def note_on_confidence(self) -> str:
        """Where the confidence comes from, for outputs that show it."""
        meaning = "the share of a point's links that stay in its cluster"
        is_lacking = np.isnan(self.carried_confidence())
        measured = np.unique(self.labels_[is_lacking & (self.labels_ >= 0)])
        if len(measured) == self.n_clusters:
            return f"The confidence was measured anew, as {meaning}."
        if not len(measured):
            return "The confidence is that of the earlier fit."
        return (
            f"In the changed cluster(s) {listed_numbers(measured.tolist())}, the "
            f"confidence was measured anew, as {meaning}. The other clusters keep that "
            "of the earlier fit."
        )

    def is_like_chance(self) -> bool:
        return self.n_clusters > 1 and self._agreement() < 0.1 + 0.9 * self._chance()

    def _agreement(self) -> float:
        return max(self._agreements.values())

    def _chance(self) -> float:
        """The chance that two points drawn at random share a cluster."""
        placed = self.labels_[self.labels_ >= 0]
        return float(np.square(np.bincount(placed) / len(placed)).sum())

    @cached_property
    def _learnt(self) -> Predictor:
        """A Gaussian for each cluster, the neighbours' vote, or ridge regression.

        It is the one that puts most points back into their clusters, when each point is
        left out in turn.
        """
        placed = np.flatnonzero(self.labels_ >= 0)
        numbers, firsts, codes = np.unique(
            self.labels_[placed], return_index=True, return_inverse=True
        )
        drawn = self._drawn(len(codes), _LEARNT_FROM)
        rows = np.union1d(drawn, firsts)  # so that no small cluster is lost
        points = self.as_seen(self._points[placed[rows]])
        codes = codes[rows]

        gaussians = _Tried(*Subspaces(points, codes, len(numbers)).tuned)
        frame = frame_of(points, standardise=False)
        vote = Landmarks(frame, frame.rows(points), codes)
        tried = [gaussians, _Tried(vote, vote.share_returned())]
        if min(points.shape) <= _REGRESSED:
            tried.append(_ridge(points, codes))

        best = max(tried, key=lambda one: one.share_returned)
        return Renumbered(best.predictor, numbers)

    @cached_property
    def _agreements(self) -> dict[str, float]:
        """For each view of a sample, the share of links that stay within a cluster."""
        placed = np.flatnonzero(self.labels_ >= 0)
        rows = placed[self._drawn(len(placed), _COMPARED)]
        points = self.as_seen(self._points[rows])
        spaces = spaces_of(points, self.n_clusters, self.random_state)

        agreements = {}
        for name, view in VIEWS.items():
            space = spaces[view.kind]
            weights = PLAIN_LINKING(neighbours_in(view, space.rows, self.n_clusters))
            labels = distinct(self.labels_[rows], space.copies)
            agreements[name] = float(within_cluster_share(weights, labels).mean())
        return agreements

    @cached_property
    def _neighbours(self) -> tuple[Space, Neighbours]:
        points = self.as_seen(self._points)
        space = space_of(self.view_.kind, points, 2, self.random_state)
        growth = max(1, len(space.rows) / 10_000)
        return space, neighbours_in(self.view_, space.rows, self.n_clusters, growth)

    def _drawn(self, n_points: int, count: int) -> Array:
        shuffled = np.random.default_rng(self.random_state).permutation(n_points)
        return np.sort(shuffled[:count])


def untouched(before: Array, after: Array) -> Array:
    """For each point, whether its cluster has the same number and members in both."""
    has_moved = before != after
    touched = np.union1d(before[has_moved], after[has_moved])
    return ~np.isin(after, touched)


def _renumbering(earlier: EarlierFit, labels: Array) -> Array | None:
    """The new number of each earlier cluster, if the clusters were only merged."""
    is_placed = earlier.labels_ >= 0
    before = earlier.labels_[is_placed]
    after = labels[is_placed]
    n_before = max(earlier.labels_.max() + 1, earlier.n_clusters_asked() or 0)
    numbers = np.arange(n_before)
    numbers[before] = after
    was_split = not np.array_equal(numbers[before], after)
    has_new_cluster = not np.isin(labels[labels >= 0], after).all()
    if was_split or has_new_cluster or (after < 0).any():
        return None
    return numbers


class _Tried(NamedTuple):
    predictor: Predictor
    share_returned: float  # of the points, to their clusters, when each is left out


def _ridge(points: Matrix, codes: Array) -> _Tried:
    """Ridge regression on the clusters' indicators, with the best of a few ridges."""
    scale = float(row_norms(points).mean()) or 1.0
    rows = homogeneous(points / scale, 1)
    coordinates = principal_coordinates(rows)
    targets = indicators(codes).toarray()
    squares = np.square(coordinates).sum(axis=0)
    moments = coordinates.T @ targets

    def weights_with(ridge: float) -> Array:
        return moments / (squares + ridge)[:, None]

    def share_returned(ridge: float) -> float:
        leverages = np.square(coordinates) @ (1 / (squares + ridge))
        scores = coordinates @ weights_with(ridge)
        without_itself = scores - leverages[:, None] * targets
        return float(np.mean(without_itself.argmax(axis=1) == codes))

    variance = squares[1:].sum() / len(codes) + 1e-12  # the first direction is the mean
    share, ridge = max((share_returned(ridge), ridge) for ridge in variance * _RIDGES)
    weights = axes_of(rows, coordinates) @ weights_with(ridge)
    return _Tried(LargestScore(weights[:-1] / scale, weights[-1]), share)
