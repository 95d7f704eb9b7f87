"""The algorithms written as plainly as they are published: baselines for the benchmarks, oracles for the tests.

Of sscomp_cli they use only `plain_omp`, which shares no code with the solvers.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans2
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from sscomp_cli.solvers.omp import plain_omp

Array = NDArray[Any]


def omp(points: Array, k_max: int, tol: float, rows: Iterable[int] | None = None) -> Array:
    return np.array([plain_omp(points, j, k_max, tol) for j in rows or range(len(points))])


def basis_pursuit_objective(points: Array, j: int) -> float:
    """The least ‖c‖₁ with x_j = cX and c_j = 0, by HiGHS."""
    others = np.delete(points, j, axis=0).T
    return linprog(np.ones(2 * others.shape[1]), A_eq=np.hstack([others, -others]), b_eq=points[j]).fun


def _soft(values: Array, threshold: float) -> Array:
    return np.sign(values) * np.maximum(np.abs(values) - threshold, 0)


def _smallest_peak(products: Array) -> float:
    magnitudes = np.abs(products)
    np.fill_diagonal(magnitudes, 0)
    return magnitudes.max(axis=0).min()


def noise_admm(points: Array, alpha: float, affine: bool = False) -> Array:
    gram = points @ points.T
    weighted = alpha / _smallest_peak(gram) * gram
    inverse = np.linalg.inv(weighted + alpha * np.eye(len(gram)) + alpha * affine)
    (c, u), offsets = np.zeros((2, *gram.shape)), np.zeros(len(gram))
    for _ in range(199):
        z = inverse @ (weighted + alpha * (c - u + affine * (1 - offsets)))
        np.fill_diagonal(z, 0)
        c = _soft(z + u, 1 / alpha)
        u += z - c
        offsets += (excess := affine * (z.sum(axis=0) - 1))
        if max(np.abs(z - c).max(), np.abs(excess).max()) <= 2e-4:
            break
    return c.T


def outliers_admm(points: Array, alpha: float) -> Array:
    y, (n, dimension) = points.T, points.shape
    p = np.hstack([y, np.eye(dimension) * np.abs(points).sum(axis=1).max() / alpha])
    mu = alpha / _smallest_peak(p.T @ y)
    inverse = np.linalg.inv(mu * p.T @ p + alpha * np.eye(n + dimension))
    (c, u), v = np.zeros((2, n + dimension, n)), np.zeros(y.shape)
    for _ in range(149):
        z = inverse @ (mu * (p.T @ (y + v)) + alpha * (c - u))
        np.fill_diagonal(z[:n], 0)
        c = _soft(z + u, 1 / alpha)
        v += y - p @ z
        u += z - c
        if np.abs(z - c).max() <= 2e-4:
            break
    return c[:n].T


def _k_means_from_far_apart(rows: Array, n_clusters: int) -> Array:
    seeds = [np.linalg.norm(rows - rows.mean(axis=0), axis=1).argmax()]
    while len(seeds) < n_clusters:
        squared = cdist(rows, rows[seeds], "sqeuclidean")
        seeds.append(np.where(squared.min(axis=1) > 1e-16, squared.sum(axis=1), -1).argmax())
    return kmeans2(rows, rows[seeds], iter=300, minit="matrix")[1]


def scc_round(points: Array, curvatures: Array, n_clusters: int, flat_dim: int) -> Array:
    """The labels from one round of SCC, given the curvatures of the points (rows) with the tuples."""
    ordered, outcomes = np.sort(curvatures[np.isfinite(curvatures)]), []
    for power in range(1, min(flat_dim + 1, int(np.log(len(ordered)) / np.log(n_clusters))) + 1):
        a = np.exp(-curvatures / (2 * ordered[int(np.ceil(len(ordered) / n_clusters**power)) - 1]))
        rows = np.linalg.svd(a / np.sqrt(a @ a.sum(axis=0))[:, None], full_matrices=False)[0][:, :n_clusters]
        labels = _k_means_from_far_apart(rows / np.linalg.norm(rows, axis=1, keepdims=True), n_clusters)
        flats = (points[labels == label] - points[labels == label].mean(axis=0) for label in set(labels))
        outcomes.append((sum((np.linalg.svd(f, compute_uv=False)[flat_dim:] ** 2).sum() for f in flats), labels))
    return min(outcomes, key=lambda outcome: outcome[0])[1]


def tsc(points: Array, q: int) -> Array:
    unit = points / np.linalg.norm(points, axis=1, keepdims=True)
    cosines = np.minimum(np.abs(unit @ unit.T), 1)
    np.fill_diagonal(cosines, 0)
    return np.where(cosines >= np.sort(cosines, axis=1)[:, [-q]], np.exp(-2 * np.arccos(cosines)), 0)


def trr(points: Array, alpha: float, n_kept: int) -> Array:
    """A ridge regression of each point on all the others."""
    coefficients = np.zeros((len(points), len(points)))
    for j, point in enumerate(points):
        others = np.delete(np.arange(len(points)), j)
        values = np.linalg.solve(
            points[others] @ points[others].T + alpha * np.eye(len(others)), points[others] @ point
        )
        kept = np.argsort(-np.abs(values))[:n_kept]
        coefficients[j, others[kept]] = values[kept]
    return coefficients


def trr_cut_last(points: Array, alpha: float, n_kept: int) -> Array:
    """The affinity, in the order of TRR's authors."""
    weights = np.abs(trr(points, alpha, len(points)))
    weights /= weights.max(axis=1, keepdims=True)
    weights = weights + weights.T
    weights[weights < np.sort(weights, axis=1)[:, [-n_kept]]] = 0
    return weights + weights.T


def agcsc(points: Array, alpha: float, beta: float) -> tuple[Array, int]:
    """C, and the number of rounds. F is MX."""
    gram, eye, ones = points @ points.T, np.eye(len(points)), np.ones((len(points), len(points)))
    m, z, y, y_sums, mu = eye, 0 * eye, 0 * eye, np.zeros((len(points), 1)), 1e-6
    for n_rounds in range(1, 1001):  # noqa: B007
        mg, rest = m @ gram, eye - z
        left = 2 * gram + 2 * alpha * (mg @ m.T) + 2 * beta * (rest @ rest.T) + mu * (eye + ones)
        right = 4 * mg - 2 * gram + 2 * alpha * mg.T + mu * (z + ones) - y - y_sums
        c = np.linalg.solve(left.T, right.T).T
        squared = c.T @ c
        m = np.linalg.solve(alpha * squared + 4 * eye, 2 * (c + eye) + alpha * c.T)
        z = np.linalg.solve(2 * beta * squared + mu * eye, 2 * beta * squared + y + mu * c)
        np.fill_diagonal(z, 0)
        z = np.maximum((z + z.T) / 2, 0)
        excess = c.sum(axis=1, keepdims=True) - 1
        if max(np.abs(c - z).max(), np.abs(excess).max()) <= 1e-7:
            break
        y, y_sums, mu = y + mu * (c - z), y_sums + mu * excess, 1.1 * mu
    return c, n_rounds


def bdr(points: Array, n_blocks: int, alpha: float, gamma: float) -> tuple[Array, Array, int]:
    """Z with a row for each point, B, and the number of rounds."""
    gram = points @ points.T
    inverse = np.linalg.inv(gram + alpha * np.eye(len(gram)))
    z, b, w = np.zeros((3, *gram.shape))
    for n_rounds in range(1, 1001):
        new_z = inverse @ (gram + alpha * b)
        a = new_z - gamma / alpha * (np.diag(w)[:, None] - w)
        new_b = np.maximum(a + a.T, 0) / 2
        np.fill_diagonal(new_b, 0)
        change = max(np.abs(new_z - z).max(), np.abs(new_b - b).max())
        z, b = new_z, new_b
        if change < 1e-3:
            return z.T, b, n_rounds
        vectors = np.linalg.eigh(np.diag(b.sum(axis=1)) - b)[1][:, :n_blocks]
        w = vectors @ vectors.T
    return z.T, b, 1000


def kfsc(points: Array, dictionaries: Array, alpha: float, n_rounds: int) -> Array:
    """The dictionaries, as (cluster, atom, feature), from these first ones."""
    n_clusters, n_atoms, dimension = dictionaries.shape
    atoms = dictionaries.reshape(-1, dimension)
    parts = [slice(j * n_atoms, (j + 1) * n_atoms) for j in range(n_clusters)]
    codes = before = points @ np.linalg.solve(atoms @ atoms.T + 1e-5 * np.eye(len(atoms)), atoms).T
    taus: list[Array] = []
    for _ in range(n_rounds):
        weights = 0.95 * np.sqrt(taus[-2] / taus[-1]) if len(taus) > 1 else np.zeros(n_clusters)
        codes, before = codes + np.repeat(weights, n_atoms) * (codes - before), codes
        taus.append(np.array([np.linalg.norm(atoms[part], 2) ** 2 for part in parts]))
        residuals = points - codes @ atoms
        for part, tau in zip(parts, taus[-1], strict=True):
            moved = codes[:, part] + residuals @ atoms[part].T / tau
            moved *= np.maximum(0, 1 - alpha / (tau * np.linalg.norm(moved, axis=1, keepdims=True) + 1e-300))
            residuals -= (moved - codes[:, part]) @ atoms[part]
            codes[:, part] = moved
        moments, targets = codes.T @ codes, codes.T @ points
        curvature = np.linalg.norm(moments, 2)
        for _ in range(5):
            atoms = atoms - (moments @ atoms - targets) / curvature
            atoms /= np.maximum(np.linalg.norm(atoms, axis=1, keepdims=True), 1)
    return atoms.reshape(dictionaries.shape)
