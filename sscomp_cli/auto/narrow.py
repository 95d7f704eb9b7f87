"""Preparing a table, so that no unit, long tail or flag decides the clusters.

A narrow table is always prepared. A wider one is prepared only if it shows that it
holds measurements, since pixels, embeddings and counts of words are better as they are.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.stats import skew

from sscomp_cli.numerics.arrays import (
    Array,
    Matrix,
    dense,
    inverse_or_zero,
    row_norms,
    row_peaks,
    unit_rows,
)

MOST_COLUMNS = 40  # of a narrow table, in which a category counts as one
_MOST_ENCODED = 1000  # columns, up to which they may be those of a few categories
_SKEWED = 1.5
_REPEATS = 4  # a column is discrete if it has this many rows for each of its values
_MANY_ZEROS = 0.25  # of a column's entries

# How a wide table shows that it holds measurements.
_INSPECTED_ROWS = 2000
_VERY_SKEWED = 2.5
_UNLIKE_UNITS = 30  # the ratio of a large spread to a small one


class Scaling(NamedTuple):
    """Each column becomes x, or log(1 + x / knee), and is then scaled.

    It is not centred, since that would spoil subspaces.
    """

    knees: Array  # 0 where there is no logarithm
    factors: Array
    steps: Any  # between a discrete column's values, or else 0. Only a fit has them

    def transform(self, X: Matrix) -> Array:
        points = dense(X)
        in_knees = np.abs(points) * inverse_or_zero(self.knees)
        logarithms = np.sign(points) * np.log1p(in_knees)
        return np.where(self.knees > 0, logarithms, points) * self.factors

    def as_step(self) -> "Scaling":
        """What later points need of it."""
        return self._replace(steps=None)

    def __str__(self) -> str:
        text = (
            f"Scaled each of the {len(self.factors)} column(s) to the same standard "
            "deviation, so that units do not matter."
        )
        if self.knees.any():
            n_skewed = np.count_nonzero(self.knees)
            text += f" Took the logarithm of {n_skewed} column(s) with a long tail."
        if self.steps.any():
            text += (
                f" For the fit, added noise to {np.count_nonzero(self.steps)} "
                "column(s) with few distinct values, so that each value does not look "
                "like a cluster."
            )
        return text


class Preparation(NamedTuple):
    """A table's `Scaling`, and the noise that blurs its repeated values in a fit.

    A column of 0 and 1 would otherwise cut any graph in two, whatever it means. So
    would an amount that is often 0.
    """

    scaling: Scaling
    zero_reaches: Array  # how far a column's zeros move, before it is scaled
    n_columns: int  # with a category as one
    has_categories: bool

    def blurs(self) -> bool:
        return bool(self.scaling.steps.any() or self.zero_reaches.any())

    def without_noise(self) -> "Preparation":
        none = np.zeros_like(self.zero_reaches)
        scaling = self.scaling._replace(steps=none)
        return self._replace(scaling=scaling, zero_reaches=none)

    def drawn(self, table: Matrix, rng: np.random.Generator) -> Array:
        """The scaled table, with one draw of the noise."""
        table = dense(table)
        noise = rng.uniform(-0.5, 0.5, table.shape)
        points = self.scaling.transform(table + self.scaling.steps * noise)
        if self.zero_reaches.any():
            widths = 2 * self.zero_reaches * self.scaling.factors
            points += np.where(table == 0, widths * noise, 0)
        return points


def preparation_of(points: Matrix, blurs_categories: bool = True) -> Preparation | None:
    """None for data that is no table of measurements, or was prepared already."""
    sizes = _category_sizes(points)
    n_columns = round(np.sum(1 / sizes))
    if n_columns > MOST_COLUMNS and not _are_measurements(points):
        return None
    table = dense(points)
    if _are_unit_rows(table) or _are_principal(table):
        return None

    knees, steps, zero_reaches = np.transpose([_treatment(col) for col in table.T])
    if blurs_categories:
        # Two columns change from one category to the next, so one step leaves a dip.
        steps[sizes > 1] *= 2
        shared_among = np.sqrt(sizes)
    else:
        steps[sizes > 1] = 0
        shared_among = np.ones(len(sizes))

    # The first factors only keep the squares from overflowing.
    by_peak = np.where(knees > 0, 1, inverse_or_zero(row_peaks(table.T)))
    scaling = Scaling(knees, by_peak, steps)
    unscaled = Preparation(scaling, zero_reaches, n_columns, bool(sizes.max() > 1))
    spreads = unscaled.drawn(table, np.random.default_rng(0)).std(axis=0)
    divisors = np.where(spreads > 1e-12, spreads * shared_among, 1)
    return unscaled._replace(scaling=scaling._replace(factors=by_peak / divisors))


class _Treatment(NamedTuple):
    """Of one column. Each is 0 if the column needs none."""

    knee: float = 0.0
    step: float = 0.0
    zero_reach: float = 0.0


def _treatment(column: Array) -> _Treatment:
    values = _distinct_values(column)
    step = 0.0
    if 1 < len(values) <= len(column) / _REPEATS:
        step = float(np.median(np.diff(values)))

    may_have_tail = len(values) > 2 and values[0] >= 0
    if not may_have_tail or skew(column / values[-1]) <= _SKEWED:
        return _Treatment(step=step)
    positive = column[column > 0]
    median = float(np.median(positive))
    knee = median / 4

    # Many zeros, below amounts that come in all sizes, are scattered up to the median.
    has_many_zeros = len(positive) <= (1 - _MANY_ZEROS) * len(column)
    has_small_amounts = np.quantile(positive, 0.1) < 0.7 * median
    if not has_many_zeros or not has_small_amounts:
        return _Treatment(knee, step)

    # The zeros are one value, so they do not make the column discrete.
    if len(values) > len(positive) / _REPEATS:
        return _Treatment(knee, zero_reach=np.log1p(median / knee))
    return _Treatment(knee, step)


def _distinct_values(column: Array) -> Array:
    """Ascending, and without those that differ only by rounding."""
    values = np.unique(column)
    return values[np.diff(values, prepend=-np.inf) > 1e-9 * np.ptp(values)]


def _category_sizes(points: Matrix) -> Array:
    """For each column, how many columns encode one category with it. For most, 1."""
    n_points, n_columns = points.shape
    sizes = np.ones(n_columns)
    if n_columns > _MOST_ENCODED:
        return sizes
    # A row of a narrow table has no more entries than it has columns.
    first_rows = dense(points[:100])
    if np.count_nonzero(first_rows, axis=1).max() > MOST_COLUMNS:
        return sizes

    start = 0
    row_sums = np.zeros(n_points)  # over the columns from `start` on
    if sparse.issparse(points):
        points = sparse.csc_array(points)
    for column in range(n_columns):
        values = _column(points, column)
        if not np.isin(values, (0, 1)).all():
            start = column + 1
            row_sums[:] = 0
            continue
        row_sums += values
        while row_sums.max() > 1:
            row_sums -= _column(points, start)
            start += 1
        if row_sums.mean() > 0.9:  # a few cells may be empty
            sizes[start : column + 1] = column + 1 - start
    return sizes


def _column(points: Matrix, place: int) -> Array:
    return dense(points[:, [place]]).ravel()


def _are_measurements(points: Matrix) -> bool:
    """Whether a wide table's columns have long tails, or are in unlike units."""
    if sparse.issparse(points):
        return False
    stride = len(points) // _INSPECTED_ROWS + 1
    table = points[::stride] / np.abs(points[::stride]).max(initial=1e-300)

    # Counts of words are mostly 0, as are many pixels and rectified features.
    if np.mean(table == 0) > _MANY_ZEROS:
        return False
    peaks = row_peaks(table.T)
    spreads = table.std(axis=0)
    is_varied = spreads > 1e-9 * peaks
    if not is_varied.any():
        return False

    # Pixels share one range. Even a dark one reaches the first of 255 levels.
    many_reach_top = np.mean(peaks > 0.5) > 0.25
    if many_reach_top and np.quantile(peaks[is_varied], 0.1) > 1e-3:
        return False

    small, large = np.quantile(spreads[is_varied], [0.1, 0.9])
    if large > _UNLIKE_UNITS * small:
        return True

    table = table[:, is_varied] / peaks[is_varied]
    has_long_tail = (table.min(axis=0) >= 0) & (skew(table) > _VERY_SKEWED)
    return bool(has_long_tail.mean() > 0.25)


def _are_unit_rows(table: Array) -> bool:
    if table.shape[1] == 1:
        return False
    return bool(np.allclose(row_norms(np.clip(table, -2, 2)), 1, atol=1e-2))


def _are_principal(table: Array) -> bool:
    """Whether the columns are orthogonal and ever shorter, as principal components are.

    The rows may be only a sample of those that the components were found on.
    """
    n_rows, n_columns = table.shape
    if n_columns <= 3:
        return False
    lengths = row_norms(table.T / np.abs(table).max())
    never_rise = (lengths[1:] < 1.2 * lengths[:-1]).all()
    if not never_rise or lengths[0] <= 1.2 * lengths[-1]:
        return False

    columns = unit_rows(table.T)
    cosines = (columns @ columns.T)[np.triu_indices(n_columns, 1)]
    return bool(np.sqrt(np.mean(cosines**2)) < 1 / np.sqrt(n_rows))
