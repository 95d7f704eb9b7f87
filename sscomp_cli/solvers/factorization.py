"""k-factorization subspace clustering (Fan 2021): a dictionary for each cluster, and group-sparse codes."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_random_state

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.numerics.arrays import Array, row_norms, unit_rows
from sscomp_cli.numerics.compiled import dot, kernel, subtract_multiple
from sscomp_cli.numerics.k_means import k_means
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.system.activity import tracked

_BLOCK = 1024
RIDGE = 1e-5
_MOMENTUM = 0.95
_DICTIONARY_STEPS = 5


class _Codes(NamedTuple):
    """By cluster, point and atom. After a few rounds most points use one or two clusters, and only those are read."""

    now: Array
    before: Array
    is_used_now: Array  # by cluster and point
    was_used: Array


def first_dictionaries(points: Array, n_clusters: int, n_atoms: int, n_starts: int, random_state: Any) -> Array:
    """As (cluster, atom, feature): the right singular vectors of the points nearest in angle to each k-means centre.

    That k-means does most of the method's work. It must go by cosine, and few starts find its best partition.
    """
    unit = unit_rows(points)
    rng = np.random.default_rng(check_random_state(random_state).randint(2**31))
    labels = k_means(unit, n_clusters, n_starts, rng, greedy=False)
    dictionaries = np.zeros((n_clusters, n_atoms, points.shape[1]))
    for label in np.unique(labels):
        nearest = np.argsort(-(unit @ unit[labels == label].mean(axis=0)).round(12), kind="stable")[:n_atoms]
        _, singular, atoms = np.linalg.svd(unit[nearest], full_matrices=False)
        atoms = atoms[singular > 1e-5 * singular[0]]  # any further ones would be rounding's choice
        dictionaries[label, : len(atoms)] = atoms
    return dictionaries


def factorized(
    points: Array, dictionaries: Array, alpha: float, n_rounds: int, device: Device = PROCESSOR
) -> tuple[Array, int]:
    """The dictionaries after so many rounds on ½‖X − Σ C_j D_j‖² + α Σ_j Σ_i ‖row i of C_j‖.

    Also gives the number of points that have a code. The first dictionaries must lie in the span of the points.
    """
    n_clusters, n_atoms, dimension = dictionaries.shape
    if dimension > len(points):  # the atoms never leave the points' span, so work within it
        basis = np.linalg.qr(points.T)[0]
        within, n_coded = factorized(points @ basis, dictionaries @ basis, alpha, n_rounds, device)
        return within @ basis.T, n_coded
    atoms = dictionaries.reshape(-1, dimension)
    coder = np.linalg.solve(atoms @ atoms.T + RIDGE * np.eye(len(atoms)), atoms).reshape(dictionaries.shape)
    codes: Any
    if device.uses_torch:
        from sscomp_cli.device.factorization import DeviceCodes

        codes = DeviceCodes(points, coder, alpha, device)
    else:
        codes = _ThreadedCodes(points, coder, alpha)
    history: list[Array] = []
    for _ in tracked(range(n_rounds), n_rounds):
        grams = dictionaries @ dictionaries.transpose(0, 2, 1)
        curvatures = np.maximum(np.linalg.eigvalsh(grams)[:, -1], 1e-12)
        momenta = _MOMENTUM * np.sqrt(history[-2] / history[-1]) if len(history) > 1 else np.zeros(n_clusters)
        history = [*history[-1:], curvatures]
        moments, targets = codes.improve(dictionaries, momenta, curvatures)
        atoms = _improved(dictionaries.reshape(-1, dimension), moments, targets)
        dictionaries = atoms.reshape(n_clusters, n_atoms, dimension)
    return dictionaries, codes.n_coded()


class _ThreadedCodes:
    def __init__(self, points: Array, coder: Array, alpha: float) -> None:
        """The first codes are the points' products with the ``coder``, which is shaped as the dictionaries are."""
        first = points @ coder.transpose(0, 2, 1)
        is_used = np.ones(first.shape[:2], bool)
        self._codes = _Codes(first, first.copy(), is_used, is_used.copy())
        self._points = points
        self._alpha = alpha

    def improve(self, dictionaries: Array, momenta: Array, curvatures: Array) -> tuple[Array, Array]:
        """One round for all the codes. Gives CᵀC and CᵀX."""
        points = self._points
        codes = self._codes
        parts = map_threads(
            _sweep, len(points), 8 * _BLOCK, points, dictionaries, codes, momenta, curvatures, self._alpha
        )
        self._codes = _Codes(codes.before, codes.now, codes.was_used, codes.is_used_now)
        moments, targets = zip(*parts, strict=True)
        return np.sum(moments, axis=0), np.sum(targets, axis=0)

    def n_coded(self) -> int:
        """The points that have a code in some cluster."""
        return int(self._codes.is_used_now.any(axis=0).sum())


def _improved(atoms: Array, moments: Array, targets: Array) -> Array:
    """Projected gradient steps, from CᵀC and CᵀX."""
    used = np.flatnonzero(moments.diagonal())  # the others have no gradient
    if not len(used):
        return atoms
    moments, moved = moments[np.ix_(used, used)], atoms[used]
    curvature = np.linalg.eigvalsh(moments)[-1]
    for _ in range(_DICTIONARY_STEPS):
        moved -= (moments @ moved - targets[used]) / curvature
        moved /= np.maximum(row_norms(moved), 1)[:, None]
    atoms = atoms.copy()
    atoms[used] = moved
    return atoms


def _sweep(
    start: int,
    stop: int,
    points: Array,
    dictionaries: Array,
    codes: _Codes,
    momenta: Array,
    curvatures: Array,
    alpha: float,
) -> tuple[Array, Array]:
    """One round for these points' codes, which go into ``codes.before``. Gives their parts of CᵀC and CᵀX."""
    n_clusters, n_atoms, dimension = dictionaries.shape
    moments, targets = np.zeros((n_clusters, n_atoms, n_clusters, n_atoms)), np.zeros(dictionaries.shape)
    for first in range(start, stop, _BLOCK):
        last = min(first + _BLOCK, stop)
        _update_codes(first, points[first:last].copy(), dictionaries, codes, momenta, curvatures, alpha)
        new, is_used = codes.before[:, first:last], codes.was_used[:, first:last]
        for j in range(n_clusters):
            rows = np.flatnonzero(is_used[j])
            own = new[j, rows]
            targets[j] += own.T @ points[first + rows]
            others = np.flatnonzero(is_used[: j + 1, rows].any(axis=1))
            moments[j, :, others] += own.T @ new[others[:, None], rows]
    lower = np.tril(moments.reshape(n_clusters * n_atoms, -1))
    return lower + np.tril(lower, -1).T, targets.reshape(-1, dimension)


@kernel
def _update_codes(
    first: int, residuals: Array, dictionaries: Array, codes: _Codes, momenta: Array, curvatures: Array, alpha: float
) -> None:
    """``residuals`` comes as the points, and is kept up to date as each cluster's codes change."""
    n_rows, n_atoms = len(residuals), dictionaries.shape[1]
    rows, changes = np.empty(n_rows, np.int64), np.empty((n_rows, n_atoms))
    for j in range(len(dictionaries)):
        count = 0
        for row in range(n_rows):
            if codes.is_used_now[j, first + row] or codes.was_used[j, first + row]:
                now, guess = codes.now[j, first + row], codes.before[j, first + row]
                for atom in range(n_atoms):
                    guess[atom] = changes[count, atom] = now[atom] + momenta[j] * (now[atom] - guess[atom])
                codes.was_used[j, first + row] = True
                rows[count] = row
                count += 1
        _take_off(residuals, rows[:count], changes[:count], dictionaries[j])
    for j in range(len(dictionaries)):
        steps, count = np.dot(residuals, dictionaries[j].T / curvatures[j]), 0
        for row in range(n_rows):
            moved, code, was_used = steps[row], codes.before[j, first + row], codes.was_used[j, first + row]
            if was_used:
                subtract_multiple(moved, -1.0, code)
            kept = max(0.0, 1 - alpha / (curvatures[j] * np.sqrt(dot(moved, moved)) + 1e-300))
            if was_used or kept > 0:
                for atom in range(n_atoms):
                    changes[count, atom] = kept * moved[atom] - code[atom]
                    code[atom] = kept * moved[atom]
                codes.was_used[j, first + row] = kept > 0
                rows[count] = row
                count += 1
        _take_off(residuals, rows[:count], changes[:count], dictionaries[j])


@kernel
def _take_off(residuals: Array, rows: Array, codes: Array, dictionary: Array) -> None:
    if len(rows):
        explained = np.dot(codes, dictionary)
        for place, row in enumerate(rows):
            subtract_multiple(residuals[row], 1.0, explained[place])
