"""The prepare stage: normalise the points and merge duplicates, and later spread the results over them again."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, Matrix, first_multiples, homogeneous, row_peaks, unit_rows
from sscomp_cli.system.notices import warn


class Copies(NamedTuple):
    """Point i is ``factors[i]`` times distinct point ``sources[i]``, and distinct point j is point ``firsts[j]``."""

    firsts: Array
    sources: Array
    factors: Array


class Prepared(NamedTuple):
    points: Matrix
    copies: Copies | None = None


def normalised(points: Matrix, normalize: bool) -> Matrix:
    n_points, n_zero = points.shape[0], np.count_nonzero(row_peaks(points) == 0)
    if n_zero == n_points:
        raise InputError("Every point is zero, so there is nothing to cluster. Check the data.")
    if n_zero:
        warn(
            f"{n_zero} of the {n_points} points are all zero. They lie in every subspace, so their "
            "labels are arbitrary; remove them if that matters."
        )
    return unit_rows(points) if normalize else points


def merge_duplicates(points: Matrix, n_clusters: int | str, affine: bool = False) -> Prepared:
    """Keep the first of each set of multiples, which lie in the same subspaces and would express only each other.

    On ``affine`` flats only equal points are duplicates. Data that is nothing but a few lines is left whole,
    since there the multiples are the clusters.
    """
    compared = homogeneous(points, row_peaks(points).max()) if affine else points
    firsts, sources = np.unique(first_multiples(compared), return_inverse=True)
    if len(firsts) == len(sources):
        return Prepared(points)
    if len(firsts) < (10 if n_clusters == "auto" else 3 * int(n_clusters)):
        warn(
            f"{len(sources) - len(firsts)} of the {len(sources)} points duplicate another, up to sign and scale. "
            f"That leaves only {len(firsts)} directions, so they were all kept, and the clusters will be lines."
        )
        return Prepared(points)
    rows, columns = np.arange(len(sources)), np.asarray(abs(points).argmax(axis=1)).ravel()
    own, original = (np.asarray(points[chosen, columns]).ravel() for chosen in (rows, firsts[sources]))
    factors = np.divide(own, original, out=np.ones(len(own)), where=original != 0)
    return Prepared(points[firsts], Copies(firsts, sources, factors))


def spread_labels(labels: Array, copies: Copies | None) -> Array:
    return labels if copies is None else labels[copies.sources]


def spread_coefficients(coefficients: Matrix, copies: Copies | None) -> Matrix:
    """A duplicate takes its original's row, scaled so that X ≈ CX still holds."""
    if copies is None:
        return coefficients
    takers, originals = _selections(copies)
    return sparse.diags_array(copies.factors) @ takers @ coefficients @ originals


def spread_affinity(weights: Matrix, copies: Copies | None) -> Matrix:
    """A duplicate links to its original's neighbours. It has no link to their duplicates, which could take N²."""
    if copies is None:
        return weights
    takers, originals = _selections(copies)
    links = takers @ weights @ originals
    return links.maximum(links.T).tocsr() if sparse.issparse(links) else np.maximum(links, links.T)


def _selections(copies: Copies) -> tuple[Matrix, Matrix]:
    identity = sparse.eye_array(len(copies.sources), format="csr")
    return sparse.eye_array(len(copies.firsts), format="csr")[copies.sources], identity[copies.firsts]
