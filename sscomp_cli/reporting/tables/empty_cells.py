"""The notes that say why a cell has no number."""

import math
from collections.abc import Iterable, Iterator

from sscomp_cli.experiments.results.folder import Results
from sscomp_cli.reporting.contest.ranking import Ranking
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.table import ABSENT, TOO_LARGE, family_titles

_OF_THE_GRAPH = ("preserving_pct", "error_pct", "connectivity")


def on_many_sets(rankings: list[Ranking], columns: Iterable[str]) -> Iterator[str]:
    results = rankings[0].results
    for limit, methods in _limits(results).items():
        yield f"A set is '{TOO_LARGE}' beyond {limit:,} points for {methods}."
    if any(_lacks_a_mean(ranking) for ranking in rankings):
        yield (
            f"A method that lacks any of the sets has {ABSENT} for its mean, its rank "
            "and its total time."
        )
    if rankings[0].by_labels:
        yield "A row that is chosen by labels is not ranked, and so has empty cells."
    yield from _on_missing_measures(results, columns)


def on_one_set(summary: Summary, columns: Iterable[str]) -> Iterator[str]:
    results = summary.results
    for limit, methods in _limits(results).items():
        if limit < max(summary.sizes):
            yield f"{ABSENT} marks the sizes above {limit:,}, the limit for {methods}."

    for method in summary.methods:
        largest = results.record.standing_of(method).max_size or math.inf
        sizes = [size for size in summary.sizes if size <= largest]
        if any(_is_not_run(summary, method, size) for size in sizes):
            yield f"{ABSENT} marks a size at which a method was not run."
            break
    yield from _on_missing_measures(results, columns)


def _is_not_run(summary: Summary, method: str, size: int) -> bool:
    return not summary.n_finished(method, size) and not summary.has_failed(method, size)


def _lacks_a_mean(ranking: Ranking) -> bool:
    return bool(ranking.means(ranking.column).isna().any())


def _limits(results: Results) -> dict[int, str]:
    """For each `max_size`, the methods that have it."""
    labels: dict[int, list[str]] = {}
    for label, standing in results.record.standing.items():
        if standing.max_size:
            labels.setdefault(standing.max_size, []).append(label)
    return {limit: ", ".join(family_titles(results, labels[limit])) for limit in labels}


def _on_missing_measures(results: Results, columns: Iterable[str]) -> Iterator[str]:
    """Of the trials that finished."""
    finished = results.frame.query("status == 'ok'")
    shown = list(columns)

    def lacking(names: list[str]) -> str:
        labels = finished["method"][finished[names].isna().any(axis=1)]
        return ", ".join(family_titles(results, labels))

    without_graph = lacking([name for name in shown if name in _OF_THE_GRAPH])
    if without_graph:
        yield (
            "p%, e% and connectivity need a graph of all the points, and "
            f"connectivity also needs every point's class. So there is {ABSENT} for "
            f"{without_graph}."
        )
    for name in shown:
        if name not in (*_OF_THE_GRAPH, "seconds") and lacking([name]):
            yield f"{name} was not computed for {lacking([name])}."
