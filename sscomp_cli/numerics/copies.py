"""Points that repeat another."""

from typing import NamedTuple

import numpy as np

from sscomp_cli.numerics.arrays import Array, Matrix, first_multiples, homogeneous, row_peaks


class Copies(NamedTuple):
    """Point i is ``factors[i]`` times distinct point ``sources[i]``, and distinct point j is point ``firsts[j]``."""

    firsts: Array
    sources: Array
    factors: Array


def find_copies(points: Matrix, affine: bool = False) -> Copies | None:
    """The points that are multiples of another, if any are; if ``affine``, only equal points count."""
    compared = homogeneous(points, row_peaks(points).max()) if affine else points
    firsts, sources = np.unique(first_multiples(compared), return_inverse=True)
    if len(firsts) == len(sources):
        return None
    rows, columns = np.arange(len(sources)), np.asarray(abs(points).argmax(axis=1)).ravel()
    own, original = (np.asarray(points[chosen, columns]).ravel() for chosen in (rows, firsts[sources]))
    return Copies(firsts, sources, np.divide(own, original, out=np.ones(len(own)), where=original != 0))


def distinct(rows: Matrix, copies: Copies | None) -> Matrix:
    """Of a row for every point, those of the distinct points."""
    return rows if copies is None else rows[copies.firsts]


def repeated(rows: Array, copies: Copies | None) -> Array:
    """From a row for each distinct point, one for every point."""
    return rows if copies is None else rows[copies.sources]
