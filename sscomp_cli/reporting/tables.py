"""The paper's table layout, as plain text that each format then escapes: a block per measure."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.reporting.summary import Summary, title_of

MISS = "†"
ABSENT = "–"


class Measure(NamedTuple):
    title: str
    axis: str
    decimals: int


MEASURES = {
    "preserving_pct": Measure("p%: subspace-preserving representations", "Subspace-preserving points (%)", 2),
    "error_pct": Measure("e%: subspace-preserving representation error", "Subspace-preserving error (%)", 2),
    "connectivity": Measure("c: connectivity", "Connectivity", 3),
    "accuracy_pct": Measure("a%: clustering accuracy", "Clustering accuracy (%)", 2),
    "seconds": Measure("t: running time in seconds", "Time (s)", 2),
}


THEORY = {
    "omp_preserving_pct": "OMP is subspace preserving",
    "theorem1_pct": "Theorem 1",
    "lemma1_pct": "Lemma 1",
    "theorem2_pct": "Theorem 2",
    "corollary1_pct": "Corollary 1",
    "dyer_pct": "Dyer et al.",
    "theorem3_bound_pct": "Theorem 3's bound",
}


# The table that these come from gives LRR 4.98 for three motions, which does not fit its own mean.
_PUBLISHED_MEANS: dict[str, dict[int | None, float]] = {
    "ssc-bp": {2: 1.52, 3: 4.40, None: 2.18},
    "lrr": {2: 1.33, None: 1.59},
}


class Cell(NamedTuple):
    ours: str
    paper: str  # empty if there is no published figure to show
    miss: bool


class Block(NamedTuple):
    title: str
    rows: list[tuple[str, list[Cell]]]


class Table(NamedTuple):
    corner: str
    headings: list[int | str]
    blocks: list[Block]
    source: str  # what to call the figures beside ours

    def grouped_headings(self) -> list[str]:
        return [heading if isinstance(heading, str) else f"{heading:,}" for heading in self.headings]


def cell(summary: Summary, method: str, size: int, column: str) -> Cell:
    decimals = MEASURES[column].decimals if column in MEASURES else 0
    mean, sd, paper = (summary.value(method, size, name) for name in (column, f"{column}_sd", f"paper_{column}"))
    ours = ABSENT if math.isnan(mean) else f"{mean:.{decimals}f}"
    if not math.isnan(sd) and column in MEASURES:
        ours += f" ± {sd:.{decimals}f}"
    theirs = "" if not summary.has(f"paper_{column}") else "NA"
    if not math.isnan(paper):
        theirs = f"{paper:g}" if column == "seconds" else f"{paper:.2f}"
    return Cell(ours, theirs, summary.misses(method, size, column))


def titles(summary: Summary) -> dict[str, str]:
    """The columns to tabulate, with their headings."""
    if summary.results.record["config"]["theory"]:
        return {
            column: f"{title}: {'probability in %' if 'bound' in column else '% of trials'}"
            for column, title in THEORY.items()
            if summary.has(column)
        }
    columns = ["error_pct", "accuracy_pct", "seconds"] if summary.results.record["config"]["paper"] else MEASURES
    return {column: MEASURES[column].title for column in columns if summary.has(column)}


def table_of(summary: Summary) -> Table:
    if summary.has_sequences:
        return _motion_table(summary)
    blocks = [
        Block(
            title, [(title_of(m), [cell(summary, m, size, column) for size in summary.sizes]) for m in summary.methods]
        )
        for column, title in titles(summary).items()
    ]
    return Table(summary.results.record["size_title"], list(summary.sizes), blocks, "paper")


def _motion_table(summary: Summary) -> Table:
    """As motion segmentation reports it: the mean and the median error, by the number of motions and over all."""
    published = _PUBLISHED_MEANS if summary.results.record["config"]["paper"] == "hopkins" else {}

    def block(
        title: str, column: str, average: Callable[[Array], float], theirs: dict[str, dict[int | None, float]]
    ) -> Block:
        rows = []
        for method in summary.methods:
            cells, known = [], theirs.get(method, {})
            for size in [*summary.sizes, None]:
                values = summary.values(method, size, column)
                ours = f"{average(values):.2f}" if len(values) else ABSENT
                cells.append(Cell(ours, f"{known[size]:.2f}" if size in known else "", False))
            rows.append((title_of(method), cells))
        return Block(title, rows)

    blocks = [
        block("Mean error, %", "accuracy_pct", lambda values: 100 - values.mean(), published),
        block("Median error, %", "accuracy_pct", lambda values: 100 - np.median(values), {}),
        block("Mean time in seconds", "seconds", np.mean, {}),
    ]
    return Table(summary.results.record["size_title"], [*summary.sizes, "All"], blocks, "published")
