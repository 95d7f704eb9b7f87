"""What the rest of the package may ask of a method once it is fitted."""

from typing import Protocol, runtime_checkable

from sscomp_cli.auto.ranking import Candidate
from sscomp_cli.auto.views import View
from sscomp_cli.methods.predictors import Predictor
from sscomp_cli.numerics.arrays import Array, Matrix


class Transform(Protocol):
    """A fitted step that changes points, and keeps their number and order."""

    def transform(self, points: Matrix, /) -> Matrix: ...


class EarlierFit(Protocol):
    """What a correction takes over from the fit that it corrects."""

    labels_: Array

    def own_steps(self) -> list[Transform]:
        """The steps by which the method changes the points before it compares them."""

    def predictor(self) -> Predictor | None:
        """What labels new points after those steps, if that is still known."""

    def n_clusters_asked(self) -> int | None:
        """The number of clusters that was given, or None if the fit was to find it."""

    def view_of_points(self) -> View:
        """The view in which points are close if the method takes them to be alike."""

    def graph_of_points(self) -> Matrix | None:
        """The affinity, if the method builds one."""

    def confidence_per_point(self) -> Array:
        """From 0 to 1, or NaN if the method has nothing to measure it by."""

    def outlier_score_per_point(self) -> Array | None:
        """From 0 to 1, where larger is stranger, if the method scores outliers."""

    def outlier_share(self) -> float:
        """The share of the points that the method was asked to set aside."""


class FittedMethod(EarlierFit, Protocol):
    """Every `Clusterer` is one after its fit, and so are given clusters."""

    n_duplicates_: int  # points that repeat another, and take its label

    def as_seen(self, points: Matrix) -> Matrix:
        """The points after the method's own steps."""

    def predictor(self) -> Predictor:
        """What labels new points after those steps, without the estimator."""

    def findings(self) -> list[str]:
        """Sentences on what the fit decided by itself."""

    def technicalities(self) -> list[str]:
        """Those of the findings that are for people who know the method."""


@runtime_checkable
class HasVerdict(Protocol):
    """A fitted method that compared several answers, and says how sure it is."""

    verdict_: str
    doubt_: float
    candidates_: list[Candidate]  # the graphs that it compared, the winner first
    runners_up_: list[int]  # the next likeliest numbers of clusters

    @property
    def count_scores_(self) -> dict[int, float]:
        """The score of each number of clusters that was considered."""

    def meaning_of_count_scores(self) -> str:
        """Words that complete "The score of each k is ..."."""
