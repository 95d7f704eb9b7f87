"""The rules by which a fitted method labels new points. They hold only arrays, so that they can be saved."""

from typing import NamedTuple, Protocol

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances

from sscomp_cli.numerics.arrays import Array, Matrix, homogeneous, inverse_or_zero, row_blocks, unit_rows
from sscomp_cli.numerics.subspaces import NearestSubspace


class Rule(Protocol):
    def assign(self, points: Matrix) -> tuple[Array, Array]:
        """A label for each point, and the confidence in it, from 0 to 1."""


class OnUnitRows(NamedTuple):
    """Another rule, for a method that scaled its points first."""

    rule: Rule

    def assign(self, points: Matrix) -> tuple[Array, Array]:
        return self.rule.assign(unit_rows(points))


class Renumbered(NamedTuple):
    """Another rule, whose clusters go by these numbers."""

    rule: Rule
    numbers: Array

    def assign(self, points: Matrix) -> tuple[Array, Array]:
        labels, confidence = self.rule.assign(points)
        return self.numbers[labels], confidence


class NearestFlat(NamedTuple):
    """Affine flats are subspaces once a constant is appended to the points."""

    subspaces: NearestSubspace
    constant: float

    def assign(self, points: Matrix) -> tuple[Array, Array]:
        return self.subspaces.assign(homogeneous(points, self.constant))


class NearestCentre(NamedTuple):
    """The confidence is 0 midway between two centres, and 1 on one."""

    centres: Array

    def assign(self, points: Matrix) -> tuple[Array, Array]:
        labels, confidence = np.empty(points.shape[0], np.int64), np.ones(points.shape[0])
        for block in row_blocks(len(labels), 4096):
            distances = euclidean_distances(points[block], self.centres)
            labels[block] = distances.argmin(axis=1)
            if len(self.centres) > 1:
                nearest, second = np.partition(distances, 1, axis=1)[:, :2].T
                confidence[block] = 1 - nearest * inverse_or_zero(second)
        return labels, confidence
