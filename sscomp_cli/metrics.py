"""The measures of section 5 of the paper, plus NMI and ARI. Sparse input is never made dense."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score
from sklearn.metrics.cluster import contingency_matrix

from sscomp_cli.graphs.affinity import subgraph
from sscomp_cli.graphs.spectrum import components, nontrivial_spectrum
from sscomp_cli.solvers.arrays import Array, Matrix, inverse_or_zero, row_blocks

__all__ = ["accuracy_pct", "connectivity", "error_pct", "evaluate", "preserving_pct"]

_COUNTS_AS_ZERO = 1e-3


def _magnitudes(coefficients: Matrix, truth: Array) -> Iterator[tuple[Matrix, Matrix]]:
    """Blocks of rows of |C|, each with the part of it that lies in other classes."""
    truth = np.unique(truth, return_inverse=True)[1]
    if sparse.issparse(coefficients):
        whole = abs(sparse.csr_array(coefficients))
        foreign = whole.copy()
        foreign.data = foreign.data * (np.repeat(truth, np.diff(whole.indptr)) != truth[whole.indices])
        yield whole, foreign
    else:
        for rows in row_blocks(len(truth), 64):
            whole = np.abs(coefficients[rows])
            yield whole, whole * (truth[rows, None] != truth)


def preserving_pct(coefficients: Matrix, truth: Array) -> float:
    """p%: the share of points with no coefficient of 1e-3 or more in another class."""
    spoilt = sum(
        np.count_nonzero((foreign >= _COUNTS_AS_ZERO).sum(axis=1)) for _, foreign in _magnitudes(coefficients, truth)
    )
    return float(100 * (1 - spoilt / len(truth)))


def error_pct(coefficients: Matrix, truth: Array) -> float:
    """e%: the mean share of a row's ℓ1 norm that lies in other classes; 100 for a row of zeros."""
    total = 0.0
    for whole, foreign in _magnitudes(coefficients, truth):
        inverse = inverse_or_zero(whole.sum(axis=1))
        total += np.where(inverse > 0, foreign.sum(axis=1) * inverse, 1).sum()
    return float(100 * total / len(truth))


def connectivity(affinity: Matrix, truth: Array) -> float:
    """c: the smallest, over the classes, second eigenvalue of the class's normalised Laplacian."""
    truth = np.asarray(truth)
    affinity = sparse.csr_array(affinity) if sparse.issparse(affinity) else np.asarray(affinity, np.float64)
    classes = [subgraph(affinity, np.flatnonzero(truth == label)) for label in np.unique(truth)]
    if any(weights.shape[0] == 1 or len(components(weights)) > 1 for weights in classes):
        return 0.0
    return max(0.0, float(min(1 - nontrivial_spectrum(weights, 1, 1e-7)[0][0] for weights in classes)))


def accuracy_pct(labels: Array, truth: Array) -> float:
    """a%: the share of points labelled correctly under the best matching of clusters to classes."""
    counts = contingency_matrix(truth, labels)
    return float(100 * counts[linear_sum_assignment(counts, maximize=True)].sum() / len(truth))


def agreement(labels: Array, truth: Array) -> dict[str, float]:
    """The measures that need only the labels."""
    classes = np.unique(truth, return_inverse=True)[1]
    return {
        "accuracy_pct": accuracy_pct(labels, classes),
        "nmi": float(normalized_mutual_info_score(classes, labels)),
        "ari": float(adjusted_rand_score(classes, labels)),
    }


def evaluate(model: Any, truth: Array) -> dict[str, float]:
    """Every measure of a fitted clusterer, under the column names of ``trials.csv``.

    Those that need ``representation_`` and ``affinity_`` are left out if the model has none.
    """
    scores = {}
    if hasattr(model, "representation_"):
        scores["preserving_pct"] = preserving_pct(model.representation_, truth)
        scores["error_pct"] = error_pct(model.representation_, truth)
        scores["connectivity"] = connectivity(model.affinity_, truth)
    return scores | agreement(model.labels_, truth)
