from dataclasses import dataclass
from typing import ClassVar, Literal

from numpy.typing import ArrayLike
from sklearn.metrics import pairwise_distances_argmin

from sscomp_cli.methods.base import Clusterer
from sscomp_cli.methods.parameters import Count
from sscomp_cli.methods.prepare import Prepared
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.k_means import euclidean_k_means
from sscomp_cli.system.threads import calling_scikit_learn


@dataclass(repr=False, eq=False, kw_only=True)
class KMeansBaseline(Clusterer):
    """k-means on the points themselves: the baseline that knows nothing of subspaces."""

    builds_graph: ClassVar[bool] = False

    kmeans_init: Literal["k-means++", "random"] = "k-means++"
    n_init: Count = 20

    def cluster(self, prepared: Prepared) -> Array:
        labels, self.cluster_centers_ = euclidean_k_means(
            prepared.points, self.n_clusters, init=self.kmeans_init, n_init=self.n_init, random_state=self.random_state
        )
        return labels

    def predict(self, X: ArrayLike) -> Array:
        """For each row of X, the nearest centre."""
        points = self.new_points(X)
        with calling_scikit_learn():
            return pairwise_distances_argmin(points, self.cluster_centers_).astype(self.labels_.dtype)
