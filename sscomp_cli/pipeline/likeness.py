"""How like the fitted points a new point is, and a new batch."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.stats import hypergeom

from sscomp_cli.numerics.arrays import Array, Matrix, dense, inverse_or_zero, row_norms, unit_rows
from sscomp_cli.numerics.parallel import map_threads

_SAMPLE = 2000
_CLOSEST = 10
_MOST_DEVIATIONS = 10  # a column that barely varied must not decide alone
_STRANGE = 0.05  # the share of the fitted points that counts as strange
_NOTABLE, _FALSE_ALARM = 0.25, 1e-3


class Likeness(NamedTuple):
    """A sample of the fitted points. Only z-scores are learnt from them, so their own scores are a fair yardstick."""

    rows: Matrix
    centre: Any  # with `weights`, the z-scores, if positions count and not only directions
    weights: Any
    own_scores: Array

    def scores(self, points: Matrix, n_skipped: int = 0) -> Array:
        """From 0 to 1, where larger is stranger. They grow with the distance to the ten nearest of the sample."""
        count = min(_CLOSEST + n_skipped, self.rows.shape[0])
        squares = row_norms(self.rows) ** 2

        def of_block(start: int, stop: int) -> Array:
            block = _rows(points[start:stop], self.centre, self.weights)
            products = dense(block @ self.rows.T)
            if self.centre is None:
                distances = 1 - np.abs(products)
            else:
                distances = row_norms(block)[:, None] ** 2 + squares - 2 * products
            nearest = np.sort(np.partition(distances, count - 1, axis=1)[:, :count], axis=1)[:, n_skipped:]
            means = np.maximum(nearest.mean(axis=1, dtype=np.float64), 0)
            return means if self.centre is None else means / (means + 2)

        return np.concatenate(map_threads(of_block, points.shape[0], 512))

    def warning(self, scores: Array) -> str | None:
        """If notably more of these are strange than of the fitted points, by Fisher's test."""
        limit = np.quantile(self.own_scores, 1 - _STRANGE) + 1e-5
        n_new, n_own = int(np.sum(scores > limit)), int(np.sum(self.own_scores > limit))
        p_value = hypergeom.sf(n_new - 1, len(scores) + len(self.own_scores), n_new + n_own, len(scores))
        if n_new < _NOTABLE * len(scores) or not p_value < _FALSE_ALARM:
            return None
        return (
            f"This data is unlike the fitted data: {n_new / len(scores):.0%} of its points lie further from the fitted "
            f"ones than {1 - _STRANGE:.0%} of those do from each other. Their clusters may mean little. Check the "
            "columns and their units, or fit again."
        )


def likeness_of(points: Matrix, members: Array, by_position: bool) -> Likeness:
    chosen = np.sort(np.random.default_rng(0).permutation(members)[:_SAMPLE])
    sample, centre, weights = points[chosen], None, None
    if by_position and not sparse.issparse(sample):
        centre, spreads = sample.mean(axis=0), sample.std(axis=0)
        varies = spreads > 1e-12 * np.abs(centre)
        weights = inverse_or_zero(np.where(varies, spreads, 0))
    likeness = Likeness(_rows(sample, centre, weights), centre, weights, np.empty(0))
    return likeness._replace(own_scores=likeness.scores(sample, n_skipped=1))


def _rows(points: Matrix, centre: Array | None, weights: Any) -> Matrix:
    """With a mean squared length of 1."""
    if centre is None:
        return unit_rows(points).astype(np.float32)
    scores = np.clip((dense(points) - centre) * weights, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    return (scores / np.sqrt(np.count_nonzero(weights) or 1)).astype(np.float32)
