"""AutoSC's grid search (Fan, Tu, Zhang, Zhao and Zhang, NeurIPS 2022), written plainly as a scikit-learn clusterer."""

from typing import Self

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import eigsh
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans


class AutoSC(ClusterMixin, BaseEstimator):
    def __init__(self, n_clusters: int = 8, random_state: int | None = None) -> None:
        self.n_clusters, self.random_state = n_clusters, random_state

    def fit(self, X: np.ndarray, y: None = None) -> Self:
        rows = best_embedding(X, self.n_clusters)
        self.labels_ = KMeans(self.n_clusters, n_init=20, random_state=self.random_state).fit_predict(rows)
        return self


def best_embedding(points: np.ndarray, n_clusters: int) -> np.ndarray:
    """The unit spectral rows of the graph with the largest relative eigengap."""
    unit = points / np.linalg.norm(points, axis=1, keepdims=True)
    gram, n = unit @ unit.T, len(unit)
    squared = np.maximum(2 - 2 * gram, 0)
    best_gap, best_rows = -np.inf, unit
    for kernel in (gram, np.exp(-squared / (2 * np.sqrt(squared).mean() ** 2))):
        for weight in (0.01, 0.1, 1):
            c = np.abs(np.linalg.solve(kernel + weight * np.eye(n), kernel))
            np.fill_diagonal(c, 0)
            order = np.argsort(-c, axis=1)
            for t in range(5, min(16, n)):
                kept = np.take_along_axis(c, order[:, :t], axis=1)
                kept /= kept.sum(axis=1, keepdims=True) + 1e-300
                w = csr_array((kept.ravel(), order[:, :t].ravel(), np.arange(0, n * t + 1, t)), shape=(n, n))
                scale = diags_array(((w + w.T).sum(axis=1) + 1e-300) ** -0.5)
                values, rows = eigsh(
                    scale @ (w + w.T) @ scale, n_clusters + 1, which="LA", v0=np.cos(np.arange(n)), tol=1e-6
                )
                mean = (1 - values[1:]).mean()
                if (gap := (1 - values[0] - mean) / (mean + 1e-6)) > best_gap:
                    best_gap, best_rows = gap, rows[:, 1:]
    return best_rows / (np.linalg.norm(best_rows, axis=1, keepdims=True) + 1e-300)
