"""What the tables and figures call each column of trials.csv."""

from collections.abc import Callable
from typing import NamedTuple


class Measure(NamedTuple):
    title: str
    axis: str
    decimals: int
    points: str = ""  # what a difference in it is counted in
    name: str = ""  # in a sentence


MEASURES = {
    "preserving_pct": Measure("p%: subspace-preserving representations", "Subspace-preserving points (%)", 2),
    "error_pct": Measure("e%: subspace-preserving representation error", "Subspace-preserving error (%)", 2),
    "connectivity": Measure("c: connectivity", "Connectivity", 3),
    "accuracy_pct": Measure("a%: clustering accuracy", "Clustering accuracy (%)", 2, "a%", "accuracy"),
    "seconds": Measure("t: running time in seconds", "Time (s)", 2),
    "nmi": Measure("NMI: normalised mutual information", "NMI", 3, "100 × NMI", "NMI"),
    "ari": Measure("ARI: adjusted Rand index", "ARI", 3, "100 × ARI", "ARI"),
    "purity_pct": Measure("Purity: points in their cluster's commonest class, %", "Purity (%)", 2, "purity", "purity"),
}
FIGURE_ONE = ("preserving_pct", "error_pct", "connectivity", "accuracy_pct", "seconds")


def best_of(column: str) -> Callable[..., float]:
    return min if column in ("error_pct", "seconds") else max
