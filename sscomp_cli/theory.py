"""The conditions of sections 3 and 4 of the paper, evaluated on noiseless labelled points."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import svdvals
from sklearn.utils import check_array

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, row_blocks, row_norms, unit_rows
from sscomp_cli.solvers import inradius as hulls
from sscomp_cli.solvers import pursuit
from sscomp_cli.solvers.omp import omp

__all__ = ["Analysis", "Condition", "Subspace", "analyse", "inradius", "theorem3_bound"]

MAX_POINTS = 20_000
_FLAT = 1e-3  # a direction in which a class of unit points extends less than this is rounding error
_ZERO = 1e-9


class Condition(NamedTuple):
    """``holds`` is None if bounds on the inradius leave it open; ``margin`` then uses the lower bound."""

    holds: bool | None
    margin: float


@dataclass(frozen=True)
class Subspace:
    """One class. Unless it is ``exact``, its inradius r_i lies between ``inradius`` and ``inradius_upper``."""

    label: Any
    n_points: int
    dimension: int
    inradius: float
    inradius_upper: float
    exact: bool


@dataclass(frozen=True)
class Analysis:
    """Entry [i, k] of each matrix is for ``subspaces[i]`` and ``subspaces[k]``; the diagonals are NaN."""

    subspaces: list[Subspace]
    independent: bool
    angles: Array  # the smallest principal angles, in degrees
    point_coherence: Array  # μ(Xⁱ, Xᵏ)
    residual_coherence: Array  # μ(Wⁱ, Xᵏ)
    conditions: dict[str, Condition]  # theorem1, lemma1, theorem2, corollary1, dyer
    n_preserved: int  # points whose OMP representation is in fact subspace preserving
    distance: float  # the furthest that a unit point was moved to put it on its subspace

    @property
    def preserving(self) -> bool:
        return self.n_preserved == sum(subspace.n_points for subspace in self.subspaces)


def analyse(points: ArrayLike, labels: ArrayLike) -> Analysis:
    """Which of the paper's sufficient conditions hold, and whether OMP is subspace preserving.

    As in the paper, the points are scaled to unit norm and OMP runs until the residual is zero.

    Parameters
    ----------
    points : array of shape (n_points, n_features)
        Noiseless, up to rounding to about four digits. Other data is refused with a ValueError.
    labels : array of shape (n_points,)
        Each point's subspace.
    """
    points, labels = _checked(points), np.asarray(labels)
    names, classes = np.unique(labels, return_inverse=True)
    if labels.shape != points.shape[:1] or len(names) < 2:
        raise InputError("The conditions compare subspaces, so they need a label for every point, and two classes.")
    bases = [_basis(points[classes == i], name) for i, name in enumerate(names.tolist())]
    given = points.copy()
    for i, basis in enumerate(bases):
        points[classes == i] = unit_rows(points[classes == i] @ basis.T) @ basis
    distance = float(row_norms(points - given).max())
    subspaces, probes = [], []
    for i, (name, basis) in enumerate(zip(names.tolist(), bases, strict=True)):
        probes.append(_probe(points @ basis.T, classes, i))
        subspaces.append(_subspace(name, points[classes == i] @ basis.T, probes[-1].weakest_pick))
    off_diagonal = np.where(np.eye(len(names)), np.nan, 1)
    cosines = off_diagonal * [[min(1, svdvals(left @ right.T)[0]) for right in bases] for left in bases]
    point_coherence = off_diagonal * [probe.point_coherence for probe in probes]
    residual_coherence = off_diagonal * [probe.residual_coherence for probe in probes]
    mu_x, mu_w, cosine = (np.nanmax(matrix, axis=1) for matrix in (point_coherence, residual_coherence, cosines))
    stacked = np.vstack(bases)
    separation = float(svdvals(stacked)[-1]) if len(stacked) <= points.shape[1] else 0.0
    independent = separation > max(1e-6, 10 * distance)
    # Theorem 1 also assumes that no point is needed to span its subspace, which is to say r_i > 0.
    theorem1 = independent and all(subspace.inradius > _ZERO for subspace in subspaces)
    lemma1 = min(probe.margin for probe in probes)
    conditions = {
        "theorem1": Condition(theorem1, separation * theorem1),
        "lemma1": Condition(lemma1 > _ZERO, lemma1),
        "theorem2": _condition(subspaces, lambda r: r - mu_w),
        "corollary1": _condition(subspaces, lambda r: r**2 - mu_x),
        "dyer": _condition(subspaces, lambda r: r - 2 * np.sqrt(1 - r**2) / 12**0.25 * cosine - mu_x),
    }
    angles, n_preserved = np.degrees(np.arccos(cosines)), _count_preserved(points, classes, stacked)
    return Analysis(
        subspaces, independent, angles, point_coherence, residual_coherence, conditions, n_preserved, distance
    )


def inradius(points: ArrayLike, *, leave_one_out: bool = False) -> float:
    """The exact inradius of conv(±X) within the span of X, after scaling the rows to unit norm.

    With ``leave_one_out`` it is the paper's r_i, the least that is left when one point is taken away. Raises a
    ValueError if the hull is too large to compute.
    """
    points = _checked(points)
    coordinates = points @ _span(points).T
    if not hulls.is_within_limits(coordinates):
        raise InputError(
            f"The hull of {len(points)} points in {coordinates.shape[1]} dimensions is too large. The limits on "
            f"points, by dimension, are {hulls.HULL_LIMITS}; `analyse` gives bounds beyond them."
        )
    return (hulls.leave_one_out_inradius if leave_one_out else hulls.inradius)(coordinates)


def theorem3_bound(n_subspaces: int, subspace_dim: int, ambient_dim: int, n_points: int) -> float:
    """The probability that Theorem 3 guarantees for random subspaces, or 0 where its condition fails.

    It takes c²(ρ) = 1/8, which the paper gives for densities ρ above an unspecified threshold.
    """
    density = (n_points / n_subspaces - 1) / subspace_dim
    if density <= 1 or subspace_dim >= np.log(density) / (8 * 12) * ambient_dim / np.log(n_points):
        return 0.0
    return max(0.0, float(1 - 2 * subspace_dim / n_points - n_points * np.exp(-np.sqrt(density) * subspace_dim)))


def _checked(given: ArrayLike) -> Array:
    points = check_array(given, dtype=np.float64, order="C")
    if len(points) > MAX_POINTS:
        raise InputError(
            f"The conditions are computed for up to {MAX_POINTS:,} points, not {len(points):,}. Sample some."
        )
    if not (nonzero := points.any(axis=1)).all():
        raise InputError(f"Point {nonzero.argmin() + 1} is zero, and the theory is about unit points. Remove it.")
    return unit_rows(points)


def _span(rows: Array) -> Array:
    _, singular, right = np.linalg.svd(rows, full_matrices=False)
    return right[singular > _ZERO * singular[0]]


def _basis(members: Array, name: Any) -> Array:
    _, singular, right = np.linalg.svd(members, full_matrices=False)
    extents = singular / np.sqrt(len(members))
    dimension = int(np.sum(extents > _FLAT))
    if dimension == len(extents) or extents[dimension - 1] < 20 * extents[dimension]:
        raise InputError(
            f"This data is not close to a union of subspaces: the {len(members)} points of class {name!r} spread "
            f"over {dimension} dimensions, of {len(extents)} possible, without flattening out. The theorems are about "
            "noiseless data with more points than dimensions in each class. `sscomp cluster --labels` measures how "
            "subspace preserving a method is on any data."
        )
    return right[:dimension]


class _Probe(NamedTuple):
    point_coherence: Array
    residual_coherence: Array
    margin: float  # of Lemma 1
    weakest_pick: float  # an upper bound on r_i, by Lemma 2


def _probe(coordinates: Array, classes: Array, own: int) -> _Probe:
    """Run OMP within one subspace, and compare its residual directions, the points included, with every class."""
    members, others = np.ascontiguousarray(coordinates[classes == own]), range(classes.max() + 1)
    coherences, margin, weakest = np.zeros((2, len(others))), np.inf, 1.0
    for block in row_blocks(len(members), 512):
        state, step = pursuit.begin(members[block], members.shape[1], _ZERO), 0
        while len(rows := np.flatnonzero(state.active)):
            directions = unit_rows(state.residuals[rows])
            within = np.abs(directions @ members.T)
            within[np.arange(len(rows)), block.start + rows] = 0
            peaks = np.array([np.abs(directions @ coordinates[classes == k].T).max(axis=1) for k in others])
            peaks[own] = 0
            coherences[min(step, 1)] = np.maximum(coherences[min(step, 1)], peaks.max(axis=1))
            margin = min(margin, (within.max(axis=1) - peaks.max(axis=0)).min())
            weakest, step = min(weakest, within.max(axis=1).min()), step + 1
            pursuit.add_atoms(state, rows, members, within.argmax(axis=1))
    return _Probe(coherences[0], coherences.max(axis=0), float(margin), float(weakest))


def _subspace(name: Any, coordinates: Array, upper_bound: float) -> Subspace:
    if hulls.is_within_limits(coordinates):
        radius = min(1.0, hulls.leave_one_out_inradius(coordinates))
        return Subspace(name, len(coordinates), coordinates.shape[1], radius, radius, exact=True)
    lower_bound = hulls.leave_one_out_lower_bound(coordinates)
    return Subspace(name, len(coordinates), coordinates.shape[1], lower_bound, upper_bound, exact=False)


def _condition(subspaces: list[Subspace], margins: Callable[[Array], Array]) -> Condition:
    """For a condition whose margins, one per subspace, grow with the inradii."""
    low = margins(np.array([subspace.inradius for subspace in subspaces])).min()
    high = margins(np.array([subspace.inradius_upper for subspace in subspaces])).min()
    return Condition(True if low > _ZERO else False if high <= _ZERO else None, float(low))


def _count_preserved(points: Array, classes: Array, bases: Array) -> int:
    span = _span(bases)
    entries = omp(points @ span.T, k_max=len(span), tol=_ZERO).tocoo()
    foreign = (classes[entries.row] != classes[entries.col]) & (np.abs(entries.data) > 1e-7)
    return len(points) - len(np.unique(entries.row[foreign]))
