"""Who competes, and which pairs are tested. A grid is one method, however many settings it has."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from sscomp_cli.experiments.config.grids import described, label_of
from sscomp_cli.experiments.results.folder import Results
from sscomp_cli.reporting.contest.statistics import tied


class Contender(NamedTuple):
    """A method under one condition of the data set's grid."""

    family: str
    condition: str
    settings: dict[str, str]  # by the entry's label
    source: int  # which of the joined folders it is from


def contenders_of(results: Results) -> dict[str, Contender]:
    found: dict[str, Contender] = {}
    sources = results.record.joined.of if results.record.joined else {}
    for label in results.record.planned:
        grid = results.record.grid(label)
        family, condition = grid.family, described(grid.conditions)
        new = Contender(family, condition, {}, sources.get(label, 0))
        found.setdefault(label_of(family, condition), new).settings[label] = described(grid.choices)
    return found


def control_of(results: Results) -> str | None:
    """The config's, if it has any trials here."""
    control = results.record.config.control
    return control if any(results.family(label) == control for label in results.record.planned) else None


def tested_pairs(results: Results, names: Iterable[str]) -> list[tuple[str, str]]:
    """The control against each other; or later folders' methods against earlier ones'; or else every pair.

    Methods that met different conditions are never a pair.
    """
    contenders, control = contenders_of(results), control_of(results)
    has_sources = len({contender.source for contender in contenders.values()}) > 1
    pairs = []
    for first, second in combinations(names, 2):
        one, other = contenders[first], contenders[second]
        if one.condition != other.condition:
            continue
        if control is not None:
            if control in (one.family, other.family):
                pairs.append((first, second) if one.family == control else (second, first))
        elif one.source != other.source:
            pairs.append((first, second) if one.source > other.source else (second, first))
        elif not has_sources:
            pairs.append((first, second))
    return pairs


def best_column(scores: pd.DataFrame) -> str:
    """The one that has most scores, and then the best mean. With nothing to go by, the first."""
    means = dict(zip(scores, tied(scores.mean().fillna(0).values), strict=True))
    return max(scores, key=lambda label: (scores[label].count(), means[label]))


def chosen_elsewhere(scores: pd.DataFrame) -> dict[object, str]:
    """For each row, the column that did best on the other rows."""
    if scores.shape[1] == 1:
        return dict.fromkeys(scores.index, scores.columns[0])
    return {row: best_column(scores.drop(row)) for row in scores.index}


def judged_column(results: Results) -> str:
    """The metric that settings are chosen by and methods are tested on. Not every method has a graph to measure."""
    of_labels = [name for name in results.metrics() if name in ("accuracy_pct", "purity_pct", "nmi", "ari")]
    return (of_labels or ["accuracy_pct"])[0]


def in_points(values: Any, column: str) -> Any:
    """On a scale of 100, in which ties are judged and differences are given."""
    return values if column.endswith("_pct") else 100 * values
