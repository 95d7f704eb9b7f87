"""What all estimators share: parameters, input checks, and the refusal to run out of memory."""

import warnings
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import validate_data

from sscomp_cli.arrays import Array, unit_rows
from sscomp_cli.errors import InputError
from sscomp_cli.methods.parameters import Count, Switch, check_parameters
from sscomp_cli.resources import require_memory


@dataclass(repr=False, eq=False)
class Clusterer(ClusterMixin, BaseEstimator):
    """Base of every method. The dataclass writes the `__init__` that scikit-learn asks for."""

    n_clusters: Count = 8
    _: KW_ONLY
    normalize: Switch = True
    random_state: Any = None

    def _check_settings(self) -> None:
        """Refuse bad parameters. Subclasses add the combinations that they cannot take."""
        check_parameters(type(self), self.get_params())

    def _dense_bytes(self, n_points: int, dimension: int) -> float:
        """Peak memory of the arrays that grow as N², if the method has any."""
        return 0

    def _check_size(self, n_points: int, dimension: int) -> None:
        if not isinstance(self.n_clusters, str) and self.n_clusters > n_points:
            raise InputError(
                f"There are more clusters than points: n_clusters={self.n_clusters} and n_samples={n_points}. "
                "Ask for fewer clusters, and check that the points are the rows."
            )
        require_memory(
            self._dense_bytes(n_points, dimension),
            f"{type(self).__name__} works on N × N arrays, and for {n_points:,} points it",
            "SSC-OMP (ssc-omp), EnSC (ensc) and DSSC (dssc) need memory only in proportion to N.",
        )

    def _points(self, X: ArrayLike) -> Array:
        """X checked, dense, float64, and normalised if asked. It may be X itself, so never write to it."""
        self._check_settings()
        points = validate_data(self, X, accept_sparse="csr", dtype=np.float64, order="C", ensure_min_samples=2)
        self._check_size(*points.shape)
        if sparse.issparse(points):
            advice = "Reduce the dimension first, for example with scikit-learn's TruncatedSVD."
            require_memory(32.0 * points.shape[0] * points.shape[1], "A dense copy of this sparse data", advice)
            points = points.toarray()
        n_zero = np.count_nonzero(~points.any(axis=1))
        if n_zero == len(points):
            raise InputError("Every point is zero, so there is nothing to cluster. Check the data.")
        if n_zero:
            warnings.warn(
                f"{n_zero} of the {len(points)} points are all zero. They lie in every subspace, so their "
                "labels are arbitrary; remove them if that matters.",
                stacklevel=3,
            )
        return unit_rows(points) if self.normalize else points

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
