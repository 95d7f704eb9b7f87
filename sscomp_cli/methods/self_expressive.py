"""The pipeline of the self-expressive methods: coefficients, affinity graph, spectral clustering."""

import warnings
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from sscomp_cli import graph, spectral
from sscomp_cli.arrays import Array, Matrix, first_multiples
from sscomp_cli.errors import CollapseWarning, InputError
from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.parameters import Count, CountOrAuto, OptionalCount, Switch
from sscomp_cli.solvers.lasso import Solution

_SHARED_DOC = """n_clusters : int or "auto", default=8
        ``"auto"`` reads the number off the eigengap, and warns if the gap is unconvincing.
    normalize : bool, default=True
        Scale each point to unit norm first.
    rescale : bool
        Divide each row of C by its largest magnitude before building the graph.
    n_eigenvectors : int, optional
        How many eigenvectors k-means sees; ``n_clusters`` by default.
    on_collapse : {"warn", "regularize"}, default="warn"
        What to do if leading eigenvectors sit on a few points each: warn, or also replace them with those of
        a regularised graph. Without a collapse, both are the paper's spectral step.
    kmeans_init : {"k-means++", "random"}, default="k-means++"
    n_init : int, default=20
        Starts of k-means.
    random_state : int, RandomState or None
        Seeds k-means; nothing else is random.

    Attributes
    ----------
    labels_ : array of shape (n_points,)
    representation_ : array or sparse array of shape (n_points, n_points)
        C, with X ≈ CX and a zero diagonal, before ``rescale``.
    affinity_ : array or sparse array of shape (n_points, n_points)
    eigenvalues_ : array
        The leading eigenvalues of the normalised affinity, descending.
    n_clusters_ : int"""

_AFTER_REPRESENTATION = frozenset(
    {"n_clusters", "rescale", "n_eigenvectors", "on_collapse", "kmeans_init", "n_init", "random_state"}
)


@dataclass(repr=False, eq=False)
class SelfExpressive(Clusterer):
    """Subclasses define `_represent`; ``{shared}`` in their docstring stands for the common parameters."""

    n_clusters: CountOrAuto = 8  # type: ignore[assignment]
    _: KW_ONLY
    rescale: Switch = True
    n_eigenvectors: OptionalCount = None
    on_collapse: Literal["warn", "regularize"] = "warn"
    kmeans_init: Literal["k-means++", "random"] = "k-means++"
    n_init: Count = 20

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{shared}", _SHARED_DOC)

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Cluster the rows of X. ``y`` is ignored."""
        return self._fit_labels(self._fit_representation(X))

    def _represent(self, points: Array) -> Matrix:
        raise NotImplementedError

    def _affinity(self, rescale: bool) -> Matrix:
        return graph.affinity(self.representation_, rescale)

    def _representation_settings(self) -> dict[str, Any]:
        """The parameters that C depends on. Fits that share these and the data can share C."""
        return {name: value for name, value in self.get_params().items() if name not in _AFTER_REPRESENTATION}

    def _fit_representation(self, X: ArrayLike) -> Matrix:
        points = self._points(X)
        representation = self._represent(points)
        n_copies = np.count_nonzero(first_multiples(points) != np.arange(len(points)))
        if n_copies and sparse.issparse(representation):
            warnings.warn(
                f"{n_copies} of the {len(points)} points duplicate another, up to sign and scale. Such points "
                "express each other and nothing else, which can cut them off from their cluster. Remove the "
                "duplicates first, as `sscomp cluster` does.",
                stacklevel=3,
            )
        return representation

    def _fit_labels(self, representation: Matrix) -> Self:
        self.representation_ = representation
        self.affinity_ = self._affinity(self.rescale)
        n_points = representation.shape[0]
        if not self.affinity_.max() > 0 and self.n_clusters != 1:
            raise InputError(
                "No point is expressed by any other, so there is no graph to cluster. Either the points are "
                "orthogonal to each other, or the settings (tol, alpha) make every coefficient zero."
            )
        vectors = self._embed(n_points)
        if self.n_clusters_ == 1:
            self.labels_ = np.zeros(n_points, np.int64)
            return self
        rng = check_random_state(self.random_state)
        self.labels_ = spectral.assign(self._spread(vectors), self.n_clusters_, self.kmeans_init, self.n_init, rng)
        if (n_found := len(np.unique(self.labels_))) < self.n_clusters_:
            message = f"The graph has too few linked points for {self.n_clusters_} clusters; found {n_found}."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return self

    def _embed(self, n_points: int) -> Array:
        if self.n_clusters != "auto":
            self.n_clusters_ = int(self.n_clusters)
            self.eigenvalues_, vectors = graph.spectrum(self.affinity_, self.n_eigenvectors or self.n_clusters_)
            return vectors
        searched = min(spectral.MAX_AUTO_CLUSTERS, max(2, n_points // 3)) + 1
        self.eigenvalues_, vectors = graph.spectrum(self.affinity_, max(searched, self.n_eigenvectors or 0))
        gap = spectral.eigengap(self.eigenvalues_[:searched])
        self.n_clusters_ = gap.n_clusters
        if not gap.convincing:
            warnings.warn(
                f"The eigengap is unconvincing: it suggests {gap.n_clusters} clusters, and {gap.runner_up} is the "
                "next guess. Look at the spectrum, and give the number of clusters if you know it.",
                stacklevel=4,
            )
        return vectors[:, : self.n_eigenvectors or self.n_clusters_]

    def _spread(self, vectors: Array) -> Array:
        """The eigenvectors, checked for a collapse and, if asked, repaired."""
        if n_left_out := spectral.count_left_out(vectors, self.affinity_):
            warnings.warn(
                f"The graph falls into more pieces than there are clusters, and the {n_left_out:,} points of the "
                "smaller pieces were all put in one cluster. Unless there really are more clusters, use a denser "
                "graph (EnSC, DSSC).",
                CollapseWarning,
                stacklevel=4,
            )
            return vectors
        n_localised = spectral.count_collapsed(vectors, self.affinity_, self.n_clusters_)
        if not n_localised:
            return vectors
        advice = "Use a denser graph (EnSC, DSSC), set on_collapse='regularize', or try the other value of normalize."
        repaired = None
        if self.on_collapse == "regularize":
            repaired = spectral.regularised_embedding(self._affinity(True), self.n_clusters_, vectors.shape[1])
            advice = (
                "Regularising did not help: remove duplicates and outliers, or use a denser graph (EnSC, DSSC)."
                if repaired is None
                else "They were replaced, which helps only if the rest of the graph is good: compare with EnSC or DSSC."
            )
        verdict = "collapsed" if 2 * n_localised > vectors.shape[1] else "may have collapsed"
        warnings.warn(
            f"The spectral step {verdict}: {n_localised} of the {vectors.shape[1]} leading eigenvectors sit on a "
            f"few tightly linked points each, which can crowd out clusters unless some really are that small. {advice}",
            CollapseWarning,
            stacklevel=4,
        )
        return vectors if repaired is None else repaired

    def _accept(self, solution: Solution, advice: str) -> Matrix:
        """Record an iterative solver's evidence, and warn if it stopped at its limit."""
        self.n_iter_ = solution.n_iter
        if not solution.converged:
            message = f"{type(self).__name__} stopped after {solution.n_iter} iterations, short of its tolerance."
            warnings.warn(f"{message} {advice}", ConvergenceWarning, stacklevel=5)
        return solution.coefficients
