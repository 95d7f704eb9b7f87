from dataclasses import dataclass
from typing import Literal, Self

from numpy.typing import ArrayLike
from sklearn.cluster import KMeans

from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.parameters import Count


@dataclass(repr=False, eq=False, kw_only=True)
class KMeansBaseline(Clusterer):
    """k-means on the points themselves: the baseline that knows nothing of subspaces."""

    kmeans_init: Literal["k-means++", "random"] = "k-means++"
    n_init: Count = 20

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Cluster the rows of X. ``y`` is ignored."""
        points = self._points(X)
        model = KMeans(self.n_clusters, init=self.kmeans_init, n_init=self.n_init, random_state=self.random_state)
        self.labels_ = model.fit(points).labels_
        return self
