"""Filling missing entries from a Gaussian of low rank plus noise."""

from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_array, check_random_state

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, dense, inverse_or_zero
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.system.notices import warn

_RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96)
_SAMPLE = 4000  # rows that the model is fitted to
_HELD_OUT = 0.05
_ROUNDS = 4  # of fitting and refilling, for each rank
_POOR = 0.1


class Filling(NamedTuple):
    share: float  # of all entries
    rank: int
    explained: float  # 1 if held-out entries were predicted exactly, and 0 if no better than by column means

    def __str__(self) -> str:
        return (
            f"Filled {100 * self.share:.3g}% of the entries, with rank {self.rank}. That predicted "
            f"{max(0, self.explained):.0%} of the variance of held-out entries"
        ) + (", so it is little better than column means." if self.explained < _POOR else ".")


class _Model(NamedTuple):
    mean: Array
    axes: Array  # orthonormal columns
    variances: Array  # along them, beyond the noise
    noise: float


@overload
def fill_gaps(X: ArrayLike, *, random_state: Any = 0, return_report: Literal[False] = False) -> Array: ...
@overload
def fill_gaps(X: ArrayLike, *, random_state: Any = 0, return_report: Literal[True]) -> tuple[Array, Filling]: ...
def fill_gaps(X: ArrayLike, *, random_state: Any = 0, return_report: bool = False) -> Array | tuple[Array, Filling]:
    """A float64 copy of X in which each gap, NaN or masked, holds its expected value given the rest of its row.

    The rank of the model is the one that best predicts a hidden twentieth of the seen entries. Seen entries never
    change. A row or column with nothing observed becomes zeros, with a warning.

    Parameters
    ----------
    X : array of shape (n_points, n_features)
    random_state : int, RandomState or None
    return_report : bool, default=False
        Also return the ``share`` that was filled, the ``rank``, and the held-out variance ``explained``.
    """
    given = np.ma.asarray(X, np.float64).filled(np.nan) if np.ma.isMaskedArray(X) else dense(X)
    points = check_array(given, dtype=np.float64, order="C", copy=True, ensure_all_finite="allow-nan")
    seen, report = ~np.isnan(points), Filling(0.0, 0, 1.0)
    if not seen.any():
        raise InputError("Every entry is a gap, so there is nothing to fill them from. Check the data.")
    if not seen.all():
        report = _fill(points, seen, np.random.default_rng(check_random_state(random_state).randint(2**31 - 1)))
    for lines, is_seen, kind in ((points, seen.any(axis=1), "points"), (points.T, seen.any(axis=0), "columns")):
        if not is_seen.all():
            lines[~is_seen] = 0
            warn(f"{np.sum(~is_seen)} of the {kind} have nothing observed, and are now zeros. Leave them out.")
    return (points, report) if return_report else points


def _fill(points: Array, seen: Array, rng: np.random.Generator) -> Filling:
    rows = rng.permutation(np.flatnonzero(seen.any(axis=1)))[:_SAMPLE]
    counts = seen.sum(axis=0)
    centre = points.sum(axis=0, where=seen) / np.maximum(counts, 1)
    sample, known = np.where(seen[rows], points[rows] - centre, 0), seen[rows]
    spreads = np.sqrt(np.square(sample).sum(axis=0) / np.maximum(known.sum(axis=0), 1))
    # Columns may be in different units. But z-scores would blow up those that barely vary, as an image's corners do.
    scale = spreads + (np.median(spreads[spreads > 0]) if spreads.any() else 1)
    model, explained = _selected(sample / scale, known, rng)

    def fill_block(start: int, stop: int) -> None:
        block, is_seen = points[start:stop], seen[start:stop]
        expected = _expected(model, np.where(is_seen, (block - centre) / scale, 0), is_seen)
        np.copyto(block, expected * scale + centre, where=~is_seen)

    map_threads(fill_block, len(points), 1024)
    return Filling(float(1 - counts.sum() / seen.size), model.axes.shape[1], explained)


def _selected(table: Array, seen: Array, rng: np.random.Generator) -> tuple[_Model, float]:
    """Raise the rank until twice running it predicts held-out entries no better, and finish on all that are seen."""
    hidden = seen & (rng.random(seen.shape) < _HELD_OUT)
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
    return _fitted(np.where(seen, table, filled), seen, axes, 2 * _ROUNDS)[0], float(1 - error / (baseline or 1))


def _fitted(filled: Array, seen: Array, axes: Array, n_rounds: int) -> tuple[_Model, Array]:
    """In turn: a step of subspace iteration towards the filled points' principal axes, and filling them anew."""
    rank, n_seen = axes.shape[1], seen.sum()
    freedom = max(n_seen - rank * (sum(seen.shape) - rank), n_seen / 10, 1)

    def refill(start: int, stop: int) -> Array:
        block, is_seen = filled[start:stop], seen[start:stop]
        return np.where(is_seen, block, _expected(model, block, is_seen))

    for _ in range(n_rounds):
        centred = filled - (mean := filled.mean(axis=0))
        axes = np.linalg.qr(centred.T @ (centred @ axes))[0]
        coordinates = centred @ axes
        squares, rotation = np.linalg.eigh(coordinates.T @ coordinates)
        noise = np.square((centred - coordinates @ axes.T) * seen).sum() / freedom + 1e-10
        axes = axes @ rotation
        model = _Model(mean, axes, np.maximum(squares / len(filled) - noise, noise / 100), noise)
        filled = np.concatenate(map_threads(refill, len(filled), 512))
    return model, filled


def _expected(model: _Model, table: Array, seen: Array) -> Array:
    """Each row's mean given its seen entries. Every row has its own ridge regression, and all go by conjugate gradients
    together, which takes only products with the axes."""
    axes, ridges, mask = model.axes, model.noise / model.variances, seen.astype(np.float64)
    residuals, diagonals = ((table - model.mean) * mask) @ axes, mask @ np.square(axes) + ridges
    solutions, steps = np.zeros_like(residuals), residuals / diagonals
    sizes = first = np.einsum("ij,ij->i", residuals, steps)
    for _ in range(2 * len(ridges)):
        products = ((steps @ axes.T) * mask) @ axes + ridges * steps
        lengths = (sizes * inverse_or_zero(np.einsum("ij,ij->i", steps, products)))[:, None]
        solutions, residuals = solutions + lengths * steps, residuals - lengths * products
        before, sizes = sizes, np.einsum("ij,ij->i", residuals, residuals / diagonals)
        if (sizes <= min(1e-4, model.noise) * first).all():
            break
        steps = residuals / diagonals + (sizes * inverse_or_zero(before))[:, None] * steps
    return model.mean + solutions @ axes.T
