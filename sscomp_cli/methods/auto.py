from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from sscomp_cli.auto.choice import choose, sample_of
from sscomp_cli.auto.counting import likely_counts
from sscomp_cli.errors import InputError
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.parameters import CountOrAuto
from sscomp_cli.methods.prepare import Prepared, merge_duplicates, spread_affinity, spread_coefficients
from sscomp_cli.numerics.arrays import Array, from_padded, unit_rows
from sscomp_cli.numerics.principal import leading_coordinates
from sscomp_cli.system.activity import begin
from sscomp_cli.system.notices import warn

_DOUBTFUL = 0.8


@dataclass(repr=False, eq=False)
class AutoSubspace(Clusterer):
    """Subspace clustering with nothing to tune: it builds many graphs, and chooses among them without labels.

    The graphs link points whose whitened directions are close. Each is cut by spectral clustering, and scored by
    how tight its embedding is, how much its clusters shorten the points' description, and how even they are.

    Parameters
    ----------
    n_clusters : int or "auto", default=8
        ``"auto"`` reads the number off the spectra of the candidates together.
    normalize : bool, default=True
        Has no effect: only the points' directions are ever used.
    random_state : int, RandomState or None
        Seeds the eigensolver, k-means and any sampling.

    Attributes
    ----------
    labels_ : array of shape (n_points,)
    candidates_ : list of named tuples
        What was tried, the winner first: ``view``, ``links``, ``n_points``, ``tightness``, ``gain``, ``balance``,
        ``score`` and ``chosen``.
    doubt_ : float
        From 0, far more structure than shuffled points show, to 1, no more. From 0.8 up, `fit` warns.
    verdict_ : {"clear", "plausible", "doubtful"}
    representation_ : sparse array of shape (n_points, n_points)
        Each point's largest whitened cosines in the winning view. These are ridge coefficients up to the scale of
        each row and column.
    affinity_ : sparse array of shape (n_points, n_points)
    n_clusters_ : int
    runners_up_ : list of int
        The next likeliest numbers of clusters, if ``n_clusters="auto"``.
    bases_ : list of arrays of shape (dimension, n_features)
    """

    counts_clusters: ClassVar[bool] = True
    keeps_sparse: ClassVar[bool] = True

    n_clusters: CountOrAuto = 8  # type: ignore[assignment]

    def prepare(self, X: ArrayLike) -> Prepared:
        points = super().prepare(X).points
        return merge_duplicates(points if self.normalize else unit_rows(points), self.n_clusters)

    def cluster(self, prepared: Prepared) -> Array:
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        begin("Finding the principal directions")
        coordinates = leading_coordinates(prepared.points, np.random.default_rng(seed))
        begin("Counting the clusters")
        counts = likely_counts(sample_of(coordinates, seed), seed) if self.n_clusters == "auto" else [self.n_clusters]
        self.n_clusters_, *self.runners_up_ = map(int, counts)
        labels, neighbours, weights, self.candidates_, self.doubt_ = choose(coordinates, self.n_clusters_, seed)
        if np.abs(neighbours.cosines[:, 0]).max() < 1e-6 and self.n_clusters_ > 1:
            raise InputError("The points are orthogonal to each other, so there is no graph to cluster.")
        self.representation_ = spread_coefficients(from_padded(*neighbours, len(labels)), prepared.copies)
        self.affinity_ = spread_affinity(weights, prepared.copies)
        is_clear = self.doubt_ < 0.15 and self.candidates_[0].tightness > 0.95
        self.verdict_ = "doubtful" if self.doubt_ >= _DOUBTFUL else "clear" if is_clear else "plausible"
        if self.verdict_ == "doubtful" and self.n_clusters_ > 1:
            warn(
                "These clusters are doubtful: points with the same spread and no structure divide about as well. "
                "The data may have no clusters, another number of them, or clusters that are not subspaces."
            )
        if labels.max() + 1 < self.n_clusters_:
            warn(
                f"Too few points differ for {self.n_clusters_} clusters; found {labels.max() + 1}.", ConvergenceWarning
            )
        return labels

    def findings(self) -> list[str]:
        winner, n_tried = self.candidates_[0], len({candidate[:2] for candidate in self.candidates_})
        others = f" The runners-up are {' and '.join(map(str, self.runners_up_))}." if self.runners_up_ else ""
        return [
            *[f"The graphs' spectrum suggests {self.n_clusters_} clusters.{others}"] * (self.n_clusters == "auto"),
            f"Of {n_tried} graphs, chose '{winner.view}, {winner.links}', with tightness {winner.tightness:.3f}.",
            f"The clusters are {self.verdict_}: doubt {self.doubt_:.2f}, where 0 is best and 1 is what noise gives.",
        ]
