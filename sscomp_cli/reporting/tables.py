"""The paper's table layout, as plain text that each format then escapes: a block per measure."""

import math
from typing import NamedTuple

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


class Cell(NamedTuple):
    ours: str
    paper: str  # empty if this is not a table of the paper
    miss: bool


class Block(NamedTuple):
    title: str
    rows: list[tuple[str, list[Cell]]]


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


def blocks(summary: Summary) -> list[Block]:
    return [
        Block(
            title,
            [(title_of(m), [cell(summary, m, size, column) for size in summary.sizes]) for m in summary.methods],
        )
        for column, title in titles(summary).items()
    ]
