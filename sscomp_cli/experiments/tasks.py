"""The work that a worker does. Tasks carry their data, so workers need neither state nor a shared disk."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from numba.core.event import install_timer

from sscomp_cli import methods, metrics
from sscomp_cli.arrays import Array, Matrix
from sscomp_cli.experiments import theory_columns
from sscomp_cli.features import uncentred_pca
from sscomp_cli.methods.self_expressive import SelfExpressive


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

    matrix: Matrix
    seconds: float
    warnings: list[tuple[str, str]]


@dataclass(frozen=True)
class Outcome:
    values: dict[str, Any]
    warnings: list[tuple[str, str]]  # category and message
    representation: Representation | None


def reduce(points: Array, n_components: int) -> tuple[Array, float]:
    with stopwatch() as timing:
        reduced = uncentred_pca(points, n_components)
    return reduced, timing.seconds


def fit(
    name: str,
    parameters: dict[str, Any],
    points: Array | None,
    truth: Array,
    known: Representation | None,
    share: bool,
    theory: bool,
) -> Outcome:
    """Fit and score one method, from ``points`` or from a ``known`` representation. ``share`` returns that."""
    model, reused = methods.build(name, parameters), known is not None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if isinstance(model, SelfExpressive) and known is None and points is not None:
            with stopwatch() as timing:
                matrix = model._fit_representation(points)
            known = Representation(matrix, timing.seconds, _described(caught))
            caught.clear()
        with stopwatch() as fitting:
            if known:
                model._fit_labels(known.matrix)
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
    return Outcome(values, (known.warnings if known else []) + _described(caught), known if share else None)


def _described(caught: list[warnings.WarningMessage]) -> list[tuple[str, str]]:
    return [(warning.category.__name__, str(warning.message)) for warning in caught]
