"""The measures of section 5 of the paper, plus NMI, ARI and purity. Sparse input is never made dense.

Points whose true label is NaN, None or masked are left out of the scores.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score
from sklearn.metrics.cluster import contingency_matrix

from sscomp_cli.errors import InputError
from sscomp_cli.graphs.affinity import subgraph
from sscomp_cli.graphs.pieces import components
from sscomp_cli.graphs.spectrum import nontrivial_spectrum
from sscomp_cli.numerics.arrays import Array, Matrix, dense, inverse_or_zero, row_blocks, without_torch

__all__ = ["accuracy_pct", "connectivity", "error_pct", "evaluate", "preserving_pct", "purity_pct"]

_COUNTS_AS_ZERO = 1e-3


def class_codes(labels: Any) -> Array:
    """Each point's class, from 0 in sorted order, or −1 where its label is NaN, None or masked.

    The labels may be a row or a column, dense or sparse, or a MATLAB cell array as SciPy loads it.
    """
    given = np.ma.asarray(dense(without_torch(labels)))
    if given.size != max(given.shape, default=0):
        raise InputError(f"Expected one label for each point, not an array of shape {given.shape}.")
    values = given.data.ravel()
    if values.dtype == object:
        values = np.array([np.ravel(item)[0] if np.size(item) else None for item in values], object)
    known, codes = ~np.ma.getmaskarray(given).ravel(), np.full(len(values), -1)
    codes[known] = pd.factorize(values[known], sort=True)[0]
    return codes


def _codes_for(n_points: int, truth: Any) -> Array:
    codes = class_codes(truth)
    if len(codes) != n_points or codes.max() < 0:
        raise InputError(
            f"There are {n_points} points, but {len(codes)} labels, of which {np.sum(codes >= 0)} are known."
        )
    return codes


def _magnitudes(coefficients: Matrix, codes: Array) -> Iterator[tuple[Matrix, Matrix]]:
    """Blocks of the labelled points' rows of |C|, each with the part of it that lies in other classes."""
    labelled = np.flatnonzero(codes >= 0)
    if sparse.issparse(coefficients):
        whole = abs(sparse.csr_array(coefficients)[labelled])
        foreign, theirs = whole.copy(), codes[whole.indices]
        foreign.data = foreign.data * ((np.repeat(codes[labelled], np.diff(whole.indptr)) != theirs) & (theirs >= 0))
        yield whole, foreign
    else:
        coefficients = np.asarray(coefficients)
        for block in row_blocks(len(labelled), 64):
            whole = np.abs(coefficients[labelled[block]])
            yield whole, whole * ((codes[labelled[block], None] != codes) & (codes >= 0))


def preserving_pct(coefficients: Matrix, truth: Array) -> float:
    """p%: the share of points with no coefficient of 1e-3 or more in another class."""
    codes = _codes_for(np.shape(coefficients)[0], truth)
    spoilt = sum(
        np.count_nonzero((foreign >= _COUNTS_AS_ZERO).sum(axis=1)) for _, foreign in _magnitudes(coefficients, codes)
    )
    return float(100 * (1 - spoilt / np.sum(codes >= 0)))


def error_pct(coefficients: Matrix, truth: Array) -> float:
    """e%: the mean share of a row's ℓ1 norm that lies in other classes; 100 for a row of zeros."""
    codes, total = _codes_for(np.shape(coefficients)[0], truth), 0.0
    for whole, foreign in _magnitudes(coefficients, codes):
        inverse = inverse_or_zero(whole.sum(axis=1))
        total += np.where(inverse > 0, foreign.sum(axis=1) * inverse, 1).sum()
    return float(100 * total / np.sum(codes >= 0))


def connectivity(affinity: Matrix, truth: Array) -> float:
    """c: the smallest, over the classes, second eigenvalue of the class's normalised Laplacian."""
    codes = _codes_for(np.shape(affinity)[0], truth)
    affinity = sparse.csr_array(affinity) if sparse.issparse(affinity) else np.asarray(affinity, np.float64)
    classes = [subgraph(affinity, np.flatnonzero(codes == code)) for code in range(codes.max() + 1)]
    if any(weights.shape[0] == 1 or len(components(weights)) > 1 for weights in classes):
        return 0.0
    return max(0.0, float(min(1 - nontrivial_spectrum(weights, 1, 1e-7)[0][0] for weights in classes)))


def _labelled(labels: Array, truth: Array) -> tuple[Array, Array]:
    found = class_codes(labels)
    codes = _codes_for(len(found), truth)
    return found[codes >= 0], codes[codes >= 0]


def accuracy_pct(labels: Array, truth: Array) -> float:
    """a%: the share of points labelled correctly under the best matching of clusters to classes."""
    counts = contingency_matrix(*_labelled(labels, truth))
    return float(100 * counts[linear_sum_assignment(counts, maximize=True)].sum() / counts.sum())


def placed_accuracy_pct(labels: Array, truth: Array) -> float:
    """The same, where a point labelled −1 is wrong."""
    found, classes = _labelled(labels, truth)
    placed = np.ravel(labels)[class_codes(truth) >= 0] != -1
    return accuracy_pct(found[placed], classes[placed]) * float(placed.mean()) if placed.any() else 0.0


def purity_pct(labels: Array, truth: Array) -> float:
    """The share of points in their cluster's commonest class. A point labelled −1 is in none.

    Several clusters may count the same class, so this is never below the accuracy.
    """
    found, classes = _labelled(labels, truth)
    placed = np.ravel(labels)[class_codes(truth) >= 0] != -1
    if not placed.any():
        return 0.0
    return float(100 * contingency_matrix(found[placed], classes[placed]).max(axis=1).sum() / len(found))


def evaluate(model: Any, truth: Array) -> dict[str, float]:
    """Every measure of a fitted clusterer, under the column names of ``trials.csv``.

    Those that need ``representation_`` and ``affinity_`` are left out if the model has none. A point labelled −1
    is wrong for the accuracy, and NMI and ARI take all such points for one cluster.
    """
    scores = {}
    if hasattr(model, "representation_"):
        scores["preserving_pct"] = preserving_pct(model.representation_, truth)
        scores["error_pct"] = error_pct(model.representation_, truth)
        is_all_labelled = class_codes(truth).min() >= 0  # a class may be joined up through points that have no label
        if is_all_labelled and hasattr(model, "affinity_"):
            scores["connectivity"] = connectivity(model.affinity_, truth)
    return scores | label_scores(model.labels_, truth)


def label_scores(labels: Array, truth: Array) -> dict[str, float]:
    found, classes = _labelled(labels, truth)
    return {
        "accuracy_pct": placed_accuracy_pct(labels, truth),
        "nmi": float(normalized_mutual_info_score(classes, found)),
        "ari": float(adjusted_rand_score(classes, found)),
        "purity_pct": purity_pct(labels, truth),
    }
