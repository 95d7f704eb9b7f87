"""Filling missing entries from a Gaussian of low rank plus noise.

The model takes a point to be x = μ + Aw + ε. The r columns of A are orthonormal axes,
the weights w along them are independent and normal, and the noise ε has the same
variance in every feature. A gap is filled with its mean under that model, given the
seen entries of its row. The steps are:

1. Centre and scale each column of a sample of the rows (`GapFiller.fit`).
2. Hide some seen entries, and find the rank r that predicts them best (`_best_rank`).
3. At that rank, fit the model to all the sample's seen entries (`_selected`). A fit
   estimates the model from the filled table and refills the table, in turn (`_fitted`).
4. Fill the gaps of every row from the model (`GapFiller.fill`).

Below, a table has shape (n_points, n_features), and ``seen`` is a mask of that shape
which is False at the gaps.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self, TypeAlias, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from sscomp_cli.errors import InputError
from sscomp_cli.features.arguments import float_copy, require_rows_of_points
from sscomp_cli.features.step import Step
from sscomp_cli.numerics.arrays import Array, Matrix, dense, without_torch
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.solvers.masked_ridge import masked_ridge
from sscomp_cli.system.notices import warn

_Seed: TypeAlias = int | np.random.RandomState | None

_SAMPLE_ROWS = 4000  # the most that the model is fitted to
_ROUNDS = 4  # of fitting and refilling, for each rank
_SMALLEST_NOISE = 1e-10

# A rank is better than the best so far if it has less than this share of that one's
# error. The search ends when so many ranks in a row have been no better.
_RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96)
_BETTER_ERROR = 0.995
_PATIENCE = 2

# Of the seen entries. A small table has more than the usual share held out.
_USUAL_HELD_OUT_SHARE = 0.05
_LARGEST_HELD_OUT_SHARE = 0.2
_FEWEST_HELD_OUT = 20  # fewer entries are predicted well by luck alone
_POORLY_EXPLAINED = 0.1


class Filling(NamedTuple):
    """A report on how gaps were filled.

    Attributes
    ----------
    share : float
        The share of all the entries that were gaps.
    rank : int
        The rank of the model.
    explained : float
        1 if held-out entries were predicted exactly. 0 if they were predicted no
        better than by column means, or were too few for a test.
    """

    share: float
    rank: int
    explained: float

    def __str__(self) -> str:
        if self.share == 0:
            return "There were no gaps to fill."

        percent = 100 * self.share
        filled = (
            f"Filled {percent:.3g}% of the entries, from a model of rank {self.rank}."
        )
        if self.explained == 0:
            return (
                f"{filled} There is too little to test that on, so it may be little "
                "better than column means."
            )

        explained = max(0, self.explained)
        tested = (
            f"In a test on hidden entries, that model predicted {explained:.0%} of "
            "the variance"
        )
        if self.explained < _POORLY_EXPLAINED:
            return f"{filled} {tested}, so it is little better than column means."
        return f"{filled} {tested}."


class Gaussian(NamedTuple):
    """The normal distribution with covariance A diag(variances) Aᵀ + noise · I."""

    mean: Array  # μ, of shape (n_features,)
    axes: Array  # A, of shape (n_features, rank), with orthonormal columns
    variances: Array  # along the axes and beyond the noise, of shape (rank,)
    noise: float


@overload
def fill_gaps(
    X: ArrayLike, *, random_state: _Seed = 0, return_report: Literal[False] = False
) -> Any: ...
@overload
def fill_gaps(
    X: ArrayLike, *, random_state: _Seed = 0, return_report: Literal[True]
) -> tuple[Any, Filling]: ...
def fill_gaps(
    X: ArrayLike, *, random_state: _Seed = 0, return_report: bool = False
) -> Any:
    """A float64 copy of X in which each gap, NaN or masked, is filled.

    A gap gets its expected value given the rest of its row, under a Gaussian of low
    rank plus noise. The rank is the one that best predicts a hidden twentieth of the
    seen entries. Seen entries never change. A row or column with nothing observed
    becomes zeros, with a warning. A DataFrame stays a DataFrame.

    Parameters
    ----------
    X : array of shape (n_points, n_features)
        The points, as rows.
    random_state : int, RandomState, or None
        Seeds the choice of the hidden entries.
    return_report : bool, default=False
        Also return the ``share`` that was filled, the ``rank``, and the held-out
        variance ``explained``.
    """
    points = _checked_copy(X)
    seen = ~np.isnan(points)
    if not seen.any():
        raise InputError(
            "Every entry is a gap, so there is nothing to fill them from. "
            "Check the data."
        )

    if seen.all():
        report = Filling(share=0.0, rank=0, explained=0.0)
    else:
        filler = GapFiller(_checked_seed(random_state)).fit(points)
        report = filler.report(points)
        filler.fill(points)
    _zero_unseen_rows(points, seen, called="points")
    _zero_unseen_rows(points.T, seen.T, called="columns")

    filled = points
    if isinstance(X, pd.DataFrame):
        filled = pd.DataFrame(points, X.index, X.columns)
    if return_report:
        return filled, report
    return filled


def _checked_copy(X: ArrayLike) -> Array:
    """X in C-ordered float64, with NaN at every gap."""
    points = float_copy(dense(without_torch(X)), "X")
    require_rows_of_points(points, "X")
    if points.size == 0:
        raise InputError(
            f"X must have at least one point and feature, not the shape {points.shape}."
        )

    n_infinite = np.count_nonzero(np.isinf(points))
    if n_infinite > 0:
        raise InputError(
            f"X must be finite apart from its gaps, but has infinity in {n_infinite:,} "
            "of its entries. Make those NaN to have them filled."
        )
    return points


def _checked_seed(random_state: _Seed) -> np.random.RandomState:
    try:
        return check_random_state(random_state)
    except ValueError:
        raise InputError(
            "random_state must be a whole number from 0 to 2**32 - 1, a RandomState or "
            f"None, not {random_state!r:.60}."
        ) from None


def _zero_unseen_rows(table: Array, seen: Array, called: str) -> None:
    """In place, and with a warning that says what the rows are ``called``."""
    is_unseen = ~seen.any(axis=1)
    if is_unseen.any():
        table[is_unseen] = 0
        warn(
            f"{is_unseen.sum()} of the {called} have nothing observed, and are now "
            "zeros. Leave them out."
        )


@dataclass(repr=False, eq=False)
class GapFiller(Step):
    """`fill_gaps` as a step, which fills later rows from the same Gaussian.

    NaN is a gap. ``gaussian_`` describes the rows of (X − centre_) / scale_.
    """

    random_state: _Seed = 0
    centre_: Array = field(init=False)
    scale_: Array = field(init=False)
    gaussian_: Gaussian = field(init=False)
    explained_: float = field(init=False)

    def fit(self, X: Array, y: object = None) -> Self:
        seed = check_random_state(self.random_state).randint(2**31 - 1)
        rng = np.random.default_rng(seed)
        seen = ~np.isnan(X)
        usable_rows = np.flatnonzero(seen.any(axis=1))
        rows = rng.permutation(usable_rows)[:_SAMPLE_ROWS]
        sample_seen = seen[rows]

        self.centre_ = X.sum(axis=0, where=seen) / _counts_by_column(seen)
        sample = np.where(sample_seen, X[rows] - self.centre_, 0)
        self.scale_ = _column_scales(sample, sample_seen)

        table = sample / self.scale_
        self.gaussian_, self.explained_ = _selected(table, sample_seen, rng)
        return self

    def transform(self, X: Matrix) -> Array:
        has_gaps = np.isnan(X.sum())
        if not has_gaps:
            return X
        points = np.array(dense(X), np.float64, order="C")
        self.fill(points)
        return points

    def fill(self, points: Array) -> None:
        """Fill the gaps of float64 points in place."""

        def fill_block(start: int, stop: int) -> None:
            has_gaps = np.isnan(points[start:stop]).any(axis=1)
            rows = start + np.flatnonzero(has_gaps)
            block = points[rows]
            seen = ~np.isnan(block)
            scaled = (block - self.centre_) / self.scale_
            expected = _expected(self.gaussian_, scaled, seen)
            points[rows] = np.where(seen, block, expected * self.scale_ + self.centre_)

        map_threads(fill_block, len(points), max_block=1024)

    def report(self, X: Array) -> Filling:
        """The report for points whose gaps have not yet been filled."""
        return Filling(
            share=float(np.isnan(X).mean()),
            rank=self.gaussian_.axes.shape[1],
            explained=self.explained_,
        )


def _counts_by_column(seen: Array) -> Array:
    """The number of seen entries in each column, but at least 1, to divide by."""
    return np.maximum(seen.sum(axis=0), 1)


def _column_scales(centred: Array, seen: Array) -> Array:
    """Each column's spread plus the median spread, for a table with 0 at its gaps.

    Columns may be in different units, so they need scaling. But the spread alone would
    blow up a column that barely varies, such as a pixel in the corner of images.
    """
    spreads = np.sqrt(np.square(centred).sum(axis=0) / _counts_by_column(seen))
    if not spreads.any():
        return np.ones_like(spreads)
    return spreads + np.median(spreads[spreads > 0])


class _RankFit(NamedTuple):
    """A fit at one rank, to the seen entries that are not held out."""

    error: float  # the sum of squared errors on the held-out entries
    axes: Array
    filled: Array


def _selected(
    table: Array, seen: Array, rng: np.random.Generator
) -> tuple[Gaussian, float]:
    """The model at the best rank, and the share of held-out variance that it explains.

    ``table`` is centred and scaled, and has 0 at its gaps.
    """
    # Aim at twice the fewest entries that a test needs, since the draw is random.
    share = 2 * _FEWEST_HELD_OUT / seen.sum()
    share = np.clip(share, _USUAL_HELD_OUT_SHARE, _LARGEST_HELD_OUT_SHARE)
    hidden = seen & (rng.random(seen.shape) < share)
    best = _best_rank(table, seen, hidden, rng)

    # The table is centred, so its column means would predict 0.
    error_of_means = np.square(table[hidden]).sum()
    explained = 0.0
    if error_of_means != 0 and hidden.sum() >= _FEWEST_HELD_OUT:
        explained = float(1 - best.error / error_of_means)

    # Go on from the best fit, with the held-out entries put back.
    filled = np.where(seen, table, best.filled)
    model, _ = _fitted(filled, seen, best.axes, 2 * _ROUNDS)
    return model, explained


def _best_rank(
    table: Array, seen: Array, hidden: Array, rng: np.random.Generator
) -> _RankFit:
    """Raise the rank until that stops improving the prediction of ``hidden`` entries.

    Each rank starts from the filled table and the axes of the rank before it, and its
    further axes start at random.
    """
    n_features = table.shape[1]
    highest = max(1, min(table.shape) - 1)
    ranks = sorted({min(rank, highest) for rank in _RANKS})

    shown = seen & ~hidden
    filled = table * shown
    axes = np.empty((n_features, 0))
    best = None
    n_no_better = 0
    for rank in ranks:
        further_axes = rng.standard_normal((n_features, rank - axes.shape[1]))
        axes = np.hstack([axes, further_axes])
        model, filled = _fitted(filled, shown, axes, _ROUNDS)
        axes = model.axes

        error = np.square((filled - table)[hidden]).sum()
        if best is None or error < _BETTER_ERROR * best.error:
            best = _RankFit(error, axes, filled)
            n_no_better = 0
        else:
            n_no_better += 1
        if n_no_better == _PATIENCE:
            break
    assert best is not None
    return best


def _fitted(
    filled: Array, seen: Array, axes: Array, n_rounds: int
) -> tuple[Gaussian, Array]:
    """The model and the filled table, after some rounds of improving each in turn.

    ``filled`` has a first guess at each gap. ``axes``, of shape (n_features, rank), is
    a first guess at A, and need not be orthonormal.
    """
    # The noise's degrees of freedom are the seen entries, less the parameters of a
    # matrix of this rank. Those can be more than the entries, so a tenth always counts.
    n_points, n_features = seen.shape
    rank = axes.shape[1]
    n_seen = seen.sum()
    n_parameters = rank * (n_points + n_features - rank)
    freedom = max(n_seen - n_parameters, n_seen / 10, 1)

    for _ in range(n_rounds):
        model = _estimated(filled, seen, axes, freedom)
        axes = model.axes
        filled = _refilled(model, filled, seen)
    return model, filled


def _estimated(filled: Array, seen: Array, axes: Array, freedom: float) -> Gaussian:
    """The model of a filled table, with axes one step nearer to its principal ones."""
    mean = filled.mean(axis=0)
    centred = filled - mean

    # Take one step of subspace iteration, and find the principal axes within that span.
    basis, _ = np.linalg.qr(centred.T @ (centred @ axes))
    coordinates = centred @ basis
    squares, rotation = np.linalg.eigh(coordinates.T @ coordinates)

    # The noise is what the span leaves unexplained in the seen entries.
    residuals = (centred - coordinates @ basis.T) * seen
    noise = np.square(residuals).sum() / freedom + _SMALLEST_NOISE

    # Each axis keeps some variance, since `_expected` divides by the variances.
    variances = np.maximum(squares / len(filled) - noise, noise / 100)
    return Gaussian(mean, axes=basis @ rotation, variances=variances, noise=noise)


def _refilled(model: Gaussian, filled: Array, seen: Array) -> Array:
    """A copy of the table, with the model's expected value at each gap."""

    def refill_block(start: int, stop: int) -> Array:
        block = filled[start:stop]
        block_seen = seen[start:stop]
        return np.where(block_seen, block, _expected(model, block, block_seen))

    return np.concatenate(map_threads(refill_block, len(filled), max_block=512))


def _expected(model: Gaussian, table: Array, seen: Array) -> Array:
    """For each row, the mean of μ + Aw given the row's seen entries.

    The mean of w is a ridge regression of those entries on the axes, in which each
    axis's ridge is the noise over its variance.
    """
    ridges = model.noise / model.variances
    weights = masked_ridge(table - model.mean, seen, model.axes, ridges)
    return model.mean + weights @ model.axes.T
