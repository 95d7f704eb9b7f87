"""The points' positions, as unit rows, so that the search by cosine finds the nearest."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.numerics.arrays import (
    Array,
    Matrix,
    dense,
    homogeneous,
    inverse_or_zero,
    row_blocks,
    row_norms,
    row_peaks,
    unit_rows,
)
from sscomp_cli.numerics.parallel import joined, map_threads
from sscomp_cli.numerics.principal import principal_axes
from sscomp_cli.search.neighbours import positive_part, strongest_neighbours

DIMENSIONS = 128  # leading directions, of positions and in the score
_COLUMNS = 1024  # the most varied are kept, since centring makes sparse data dense
_VOTERS = 12


class Frame(NamedTuple):
    """Centres the columns, perhaps takes z-scores, reduces them, and scales them to a mean squared length of 1.

    It then appends a 1. Near points then have a cosine near 1, and opposite ones are no longer on one line.
    """

    columns: Array
    centre: Array
    axes: Array

    def rows(self, points: Matrix) -> Array:
        rows = np.empty((points.shape[0], self.axes.shape[1] + 1), np.float32)
        for block in row_blocks(len(rows), 4096):
            rows[block] = unit_rows(homogeneous((_columns(points[block], self.columns) - self.centre) @ self.axes, 1))
        return rows


def _columns(points: Matrix, columns: Array) -> Array:
    return dense(points if len(columns) == points.shape[1] else points[:, columns])


def frame_of(points: Matrix, standardise: bool) -> Frame:
    columns = np.arange(points.shape[1])
    if len(columns) > _COLUMNS:
        squares = row_norms(sparse.csr_array(points.T) if sparse.issparse(points) else points.T) ** 2
        columns = np.sort(np.argsort(points.shape[0] * points.mean(axis=0) ** 2 - squares, kind="stable")[:_COLUMNS])
    table = _columns(points, columns)
    centre, peaks = table.mean(axis=0), row_peaks(table.T)
    if not standardise:
        peaks = np.full_like(peaks, peaks.max())
    table = (table - centre) * inverse_or_zero(peaks)  # so that squares cannot overflow
    spreads = table.std(axis=0)
    weights = inverse_or_zero(spreads * (spreads > 1e-12))  # less is rounding
    if not standardise:
        weights = np.sign(weights)
    squares, axes = principal_axes(table * weights, DIMENSIONS)
    scale = inverse_or_zero(np.sqrt(np.maximum(squares, 0).sum(keepdims=True) / len(table)))
    return Frame(columns, centre, axes * (scale * weights * inverse_or_zero(peaks))[:, None])


class Landmarks(NamedTuple):
    """Fitted points in a frame, and their labels."""

    frame: Frame
    rows: Array
    labels: Array

    def assign(self, points: Matrix) -> tuple[Array, Array]:
        """The cluster that most of each point's links would go to, tapered as in the graphs, and its share of them."""

        def of_block(start: int, stop: int) -> tuple[Array, Array]:
            votes = self._votes(self.frame.rows(points[start:stop]))
            return votes.argmax(axis=1), votes.max(axis=1) / votes.sum(axis=1)

        return joined(map_threads(of_block, points.shape[0], 512))

    def share_returned(self) -> float:
        """Of the landmarks, each left out in turn: the share that the others vote back into its cluster."""
        tried = slice(None, None, len(self.rows) // 2000 + 1)
        return float(np.mean(self._votes(self.rows[tried], n_skipped=1).argmax(axis=1) == self.labels[tried]))

    def _votes(self, rows: Array, n_skipped: int = 0) -> Array:
        count = min(_VOTERS + 1 + n_skipped, len(self.rows))
        voters, near = (part[:, n_skipped:] for part in strongest_neighbours(rows, count, self.rows, positive_part))
        votes = np.zeros((len(voters), self.labels.max() + 1))
        np.add.at(votes, (np.arange(len(voters))[:, None], self.labels[voters]), near - near[:, -1:] + 1e-9)
        return votes
