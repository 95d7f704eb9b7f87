"""The work that a worker does. Tasks carry their data, so workers need neither state nor a shared disk."""

import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba.core.event import install_timer

from sscomp_cli import methods, metrics
from sscomp_cli.errors import InputError
from sscomp_cli.experiments.config import theory_columns
from sscomp_cli.features import fill_gaps, uncentred_pca
from sscomp_cli.methods.code import Code
from sscomp_cli.methods.self_expressive import Filtering
from sscomp_cli.numerics.arrays import Array, Solution, inverse_or_zero, row_norms
from sscomp_cli.numerics.copies import Copies, repeated
from sscomp_cli.solvers.closed_form import Spectrum
from sscomp_cli.system.notices import Notice, collecting


@dataclass
class Timing:
    seconds: float = 0.0


@contextmanager
def stopwatch() -> Iterator[Timing]:
    """Wall time, without numba's warm-up: compiling a kernel, or loading it from the cache."""
    timing, warm_up, started = Timing(), [0.0], time.perf_counter()
    with install_timer("numba:compiler_lock", warm_up.append):
        yield timing
    timing.seconds = max(0.0, time.perf_counter() - started - sum(warm_up))


@dataclass(frozen=True)
class Representation:
    """C, with what it cost and what was said about it, for trials that differ only after that step."""

    solution: Solution
    copies: Copies | None
    seconds: float
    warnings: list[Notice]


@dataclass(frozen=True)
class Decomposition:
    """The same for the points' spectrum, for trials that differ only in how they filter it."""

    spectrum: Spectrum
    copies: Copies | None
    seconds: float
    warnings: list[Notice]


class Shared(NamedTuple):
    """What an earlier trial has worked out, and which of this one's own work later trials want."""

    decomposition: Decomposition | None = None
    representation: Representation | None = None
    wants_decomposition: bool = False
    wants_representation: bool = False


@dataclass(frozen=True)
class Outcome:
    values: dict[str, Any]
    warnings: list[Notice]
    decomposition: Decomposition | None
    representation: Representation | None


def reduce(points: Array, n_components: int | None, whiten: bool, has_gaps: bool) -> tuple[Array, float]:
    """The stages that all methods share."""
    with stopwatch() as timing, collecting():  # a point that lost every entry is only to be expected
        if has_gaps:
            points = fill_gaps(points)
        if n_components:
            points = uncentred_pca(points, n_components)
        if whiten:
            lengths = row_norms(points.T)
            points = points * inverse_or_zero(np.where(lengths > 1e-7 * lengths[0], lengths, 0))
    return points, timing.seconds


class Failure(Exception):
    """An exception as two strings, its reason and its traceback. A user's own may not survive the way from a worker."""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        details = "" if isinstance(error, InputError) else "".join(traceback.format_exception(error))
        return cls(" ".join(f"{type(error).__name__}: {error}".split())[:1000], details)


def guarded_fit(*arguments: Any) -> Outcome:
    try:
        return fit(*arguments)
    except (Exception, SystemExit) as error:
        raise Failure.of(error) from None


def _represented(
    model: Any, points: Array | None, given: Decomposition | None
) -> tuple[Decomposition | None, Representation]:
    if given is None:
        with collecting() as notices, stopwatch() as timing:
            prepared = model.prepare(points)
            found = Spectrum(prepared.points) if isinstance(model, Filtering) else model.represent(prepared.points)
        if isinstance(found, Solution):
            return None, Representation(found, prepared.copies, timing.seconds, notices)
        given = Decomposition(found, prepared.copies, timing.seconds, notices)
    with collecting() as notices, stopwatch() as timing:
        solution = model.filtered(given.spectrum)
    return given, Representation(solution, given.copies, given.seconds + timing.seconds, given.warnings + notices)


def fit(
    method: tuple[str, dict[str, Any], Code | None], points: Array | None, truth: Array, shared: Shared, theory: bool
) -> Outcome:
    """Fit and score one method, from ``points`` or from what is ``shared``. Its time includes the shared work."""
    model = methods.build(*method)
    decomposition, known = shared.decomposition, shared.representation
    if known is None and model.representation_settings() is not None:
        decomposition, known = _represented(model, points, decomposition)
    if not shared.wants_decomposition:
        decomposition = None
    with collecting() as notices:
        with stopwatch() as fitting:
            if known:
                model.labels_ = repeated(model.partition(known.solution, known.copies), known.copies)
            else:
                model.fit(points)
        with stopwatch() as scoring:
            values: dict[str, Any] = metrics.evaluate(model, truth)
            if theory and points is not None:
                values |= theory_columns.observed(points, truth)
    values |= {"seconds": fitting.seconds, "metrics_seconds": scoring.seconds}
    if known:
        values["seconds"] += known.seconds
        values |= {"representation_seconds": known.seconds, "reused": int(shared.representation is not None)}
    warnings = known.warnings + notices if known else notices
    return Outcome(values, warnings, decomposition, known if shared.wants_representation else None)
