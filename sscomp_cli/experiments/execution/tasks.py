"""The work that a worker does. Tasks carry their data, so workers need neither state nor a shared disk."""

import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from numba.core.event import install_timer

from sscomp_cli import methods, metrics
from sscomp_cli.errors import InputError
from sscomp_cli.experiments.config import theory_columns
from sscomp_cli.features import fill_gaps, uncentred_pca
from sscomp_cli.methods.code import Code
from sscomp_cli.numerics.arrays import Array, Solution
from sscomp_cli.numerics.copies import Copies, repeated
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
class Outcome:
    values: dict[str, Any]
    warnings: list[Notice]
    representation: Representation | None


def reduce(points: Array, n_components: int | None, has_gaps: bool) -> tuple[Array, float]:
    """The stages that all methods share."""
    with stopwatch() as timing, collecting():  # a point that lost every entry is only to be expected
        points = fill_gaps(points) if has_gaps else points
        points = uncentred_pca(points, n_components) if n_components else points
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


def fit(
    method: tuple[str, dict[str, Any], Code | None],
    points: Array | None,
    truth: Array,
    known: Representation | None,
    share: bool,
    theory: bool,
) -> Outcome:
    """Fit and score one method, from ``points`` or from a ``known`` representation. ``share`` returns that."""
    model, reused = methods.build(*method), known is not None
    if points is not None and known is None and model.representation_settings() is not None:
        with collecting() as notices, stopwatch() as timing:
            prepared = model.prepare(points)
            solution = model.represent(prepared.points)
        known = Representation(solution, prepared.copies, timing.seconds, notices)
        del prepared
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
        values |= {"representation_seconds": known.seconds, "reused": int(reused)}
    return Outcome(values, (known.warnings if known else []) + notices, known if share else None)
