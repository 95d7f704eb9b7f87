"""Filling missing entries from a Gaussian of low rank plus noise."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_array, check_random_state

from sscomp_cli.errors import InputError
from sscomp_cli.features.step import Step
from sscomp_cli.numerics.arrays import Array, Matrix, dense, without_torch
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.solvers.masked_ridge import masked_ridge
from sscomp_cli.system.notices import warn

_RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96)
_SAMPLE = 4000  # rows that the model is fitted to
_HELD_OUT = 0.05
_FEWEST_HELD_OUT = 20  # entries. Fewer are predicted well by luck alone
_ROUNDS = 4  # of fitting and refilling, for each rank
_POOR = 0.1


class Filling(NamedTuple):
    share: float  # of all entries
    rank: int
    explained: float  # 1 if held-out entries were predicted exactly; 0 if untested, or no better than column means

    def __str__(self) -> str:
        if not self.share:
            return "There were no gaps to fill."
        filled = f"Filled {100 * self.share:.3g}% of the entries, with rank {self.rank}."
        if self.explained == 0:
            return f"{filled} There is too little to test that on, so it may be little better than column means."
        tested = f"{filled} That predicted {max(0, self.explained):.0%} of the variance of held-out entries"
        return f"{tested}, so it is little better than column means." if self.explained < _POOR else f"{tested}."


class Gaussian(NamedTuple):
    mean: Array
    axes: Array  # orthonormal columns
    variances: Array  # along them, beyond the noise
    noise: float


@overload
def fill_gaps(X: ArrayLike, *, random_state: Any = 0, return_report: Literal[False] = False) -> Any: ...
@overload
def fill_gaps(X: ArrayLike, *, random_state: Any = 0, return_report: Literal[True]) -> tuple[Any, Filling]: ...
def fill_gaps(X: ArrayLike, *, random_state: Any = 0, return_report: bool = False) -> Any:
    """A float64 copy of X in which each gap, NaN or masked, holds its expected value given the rest of its row.

    The rank of the model is the one that best predicts a hidden twentieth of the seen entries. Seen entries never
    change. A row or column with nothing observed becomes zeros, with a warning. A DataFrame stays a DataFrame.

    Parameters
    ----------
    X : array of shape (n_points, n_features)
        The points, as rows.
    random_state : int, RandomState, or None
        Seeds the choice of the hidden entries.
    return_report : bool, default=False
        Also return the ``share`` that was filled, the ``rank``, and the held-out variance ``explained``.
    """
    given = dense(without_torch(X))
    if np.ma.isMaskedArray(given):
        given = np.ma.asarray(given, np.float64).filled(np.nan)
    points = check_array(given, dtype=np.float64, order="C", copy=True, ensure_all_finite="allow-nan")
    seen = ~np.isnan(points)
    report = Filling(0.0, 0, 0.0)
    if not seen.any():
        raise InputError("Every entry is a gap, so there is nothing to fill them from. Check the data.")
    if not seen.all():
        filler = GapFiller(random_state).fit(points)
        report = filler.report(points)
        filler.fill(points)
    for lines, is_seen, kind in ((points, seen.any(axis=1), "points"), (points.T, seen.any(axis=0), "columns")):
        if not is_seen.all():
            lines[~is_seen] = 0
            warn(f"{np.sum(~is_seen)} of the {kind} have nothing observed, and are now zeros. Leave them out.")
    filled = pd.DataFrame(points, X.index, X.columns) if isinstance(X, pd.DataFrame) else points
    return (filled, report) if return_report else filled


@dataclass(repr=False, eq=False)
class GapFiller(Step):
    """`fill_gaps` as a step, which fills later rows from the same Gaussian. NaN is a gap."""

    random_state: Any = 0
    centre_: Array = field(init=False)
    scale_: Array = field(init=False)
    gaussian_: Gaussian = field(init=False)
    explained_: float = field(init=False)

    def fit(self, X: Array, y: object = None) -> Self:
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        seen = ~np.isnan(X)
        rows = rng.permutation(np.flatnonzero(seen.any(axis=1)))[:_SAMPLE]
        self.centre_ = X.sum(axis=0, where=seen) / np.maximum(seen.sum(axis=0), 1)
        sample = np.where(seen[rows], X[rows] - self.centre_, 0)
        spreads = np.sqrt(np.square(sample).sum(axis=0) / np.maximum(seen[rows].sum(axis=0), 1))
        # Columns may be in different units. But z-scores would blow up any that barely vary, like an image's corners.
        self.scale_ = spreads + (np.median(spreads[spreads > 0]) if spreads.any() else 1)
        self.gaussian_, self.explained_ = _selected(sample / self.scale_, seen[rows], rng)
        return self

    def transform(self, X: Matrix) -> Array:
        if not np.isnan(X.sum()):
            return X
        points = np.array(dense(X), np.float64, order="C")
        self.fill(points)
        return points

    def fill(self, points: Array) -> None:
        """In place."""

        def fill_block(start: int, stop: int) -> None:
            rows = start + np.flatnonzero(np.isnan(points[start:stop]).any(axis=1))
            block = points[rows]
            seen = ~np.isnan(block)
            expected = _expected(self.gaussian_, (block - self.centre_) / self.scale_, seen)
            points[rows] = np.where(seen, block, expected * self.scale_ + self.centre_)

        map_threads(fill_block, len(points), 1024)

    def report(self, X: Array) -> Filling:
        return Filling(float(np.isnan(X).mean()), self.gaussian_.axes.shape[1], self.explained_)


def _selected(table: Array, seen: Array, rng: np.random.Generator) -> tuple[Gaussian, float]:
    """Raise the rank until twice running it predicts held-out entries no better, and finish on all that are seen."""
    share = np.clip(2 * _FEWEST_HELD_OUT / seen.sum(), _HELD_OUT, 0.2)
    hidden = seen & (rng.random(seen.shape) < share)
    shown, baseline, most = seen & ~hidden, np.square(table[hidden]).sum(), max(1, min(table.shape) - 1)
    filled, axes, best, n_worse = table * shown, np.empty((table.shape[1], 0)), None, 0
    for rank in sorted({min(rank, most) for rank in _RANKS}):
        axes = np.hstack([axes, rng.standard_normal((len(axes), rank - axes.shape[1]))])
        model, filled = _fitted(filled, shown, axes, _ROUNDS)
        axes, error = model.axes, np.square((filled - table)[hidden]).sum()
        best, n_worse = ((error, axes, filled), 0) if not best or error < 0.995 * best[0] else (best, n_worse + 1)
        if n_worse == 2:
            break
    assert best
    error, axes, filled = best
    explained = float(1 - error / baseline) if baseline and hidden.sum() >= _FEWEST_HELD_OUT else 0.0
    return _fitted(np.where(seen, table, filled), seen, axes, 2 * _ROUNDS)[0], explained


def _fitted(filled: Array, seen: Array, axes: Array, n_rounds: int) -> tuple[Gaussian, Array]:
    """In turn: a step of subspace iteration towards the filled points' principal axes, and filling them anew."""
    rank, n_seen = axes.shape[1], seen.sum()
    freedom = max(n_seen - rank * (sum(seen.shape) - rank), n_seen / 10, 1)

    def refill(start: int, stop: int) -> Array:
        block, is_seen = filled[start:stop], seen[start:stop]
        return np.where(is_seen, block, _expected(model, block, is_seen))

    for _ in range(n_rounds):
        mean = filled.mean(axis=0)
        centred = filled - mean
        axes = np.linalg.qr(centred.T @ (centred @ axes))[0]
        coordinates = centred @ axes
        squares, rotation = np.linalg.eigh(coordinates.T @ coordinates)
        noise = np.square((centred - coordinates @ axes.T) * seen).sum() / freedom + 1e-10
        axes = axes @ rotation
        model = Gaussian(mean, axes, np.maximum(squares / len(filled) - noise, noise / 100), noise)
        filled = np.concatenate(map_threads(refill, len(filled), 512))
    return model, filled


def _expected(model: Gaussian, table: Array, seen: Array) -> Array:
    """Each row's mean given its seen entries."""
    weights = masked_ridge(table - model.mean, seen, model.axes, model.noise / model.variances)
    return model.mean + weights @ model.axes.T
