"""What the tables and figures call each column of trials.csv."""

import math
from typing import NamedTuple

from sscomp_cli.reporting.tables.table import Pick


class Measure(NamedTuple):
    title: str
    axis: str
    decimals: int
    points: str = ""  # what a difference in the measure is counted in
    name: str = ""  # in a sentence


MEASURES = {
    "preserving_pct": Measure(
        title="p%: subspace-preserving representations",
        axis="Subspace-preserving points (%)",
        decimals=2,
    ),
    "error_pct": Measure(
        title="e%: subspace-preserving representation error",
        axis="Subspace-preserving error (%)",
        decimals=2,
    ),
    "connectivity": Measure(
        title="c: connectivity",
        axis="Connectivity",
        decimals=3,
    ),
    "accuracy_pct": Measure(
        title="a%: clustering accuracy",
        axis="Clustering accuracy (%)",
        decimals=2,
        points="accuracy",
        name="accuracy",
    ),
    "seconds": Measure(
        title="t: running time in seconds",
        axis="Time (s)",
        decimals=2,
    ),
    "nmi": Measure(
        title="NMI: normalised mutual information",
        axis="NMI",
        decimals=3,
        points="100 × NMI",
        name="NMI",
    ),
    "ari": Measure(
        title="ARI: adjusted Rand index",
        axis="ARI",
        decimals=3,
        points="100 × ARI",
        name="ARI",
    ),
    "purity_pct": Measure(
        title="Purity: points in their cluster's commonest class, %",
        axis="Purity (%)",
        decimals=2,
        points="purity",
        name="purity",
    ),
}
# The five panels of the paper's Figure 1.
FIGURE_ONE = ("preserving_pct", "error_pct", "connectivity", "accuracy_pct", "seconds")


def measure_of(column: str) -> Measure:
    """A user's own metric goes by its column's name."""
    own = Measure(title=column, axis=column, decimals=3, name=column)
    return MEASURES.get(column, own)


def short_decimals(column: str) -> int:
    """For the tables that have many columns."""
    if column.endswith("_pct"):
        return 1
    return measure_of(column).decimals


def best_of(column: str) -> Pick:
    """Of a user's own metric nothing is marked, since more may be better or worse."""
    if column not in MEASURES:
        return lambda _: math.nan
    if column in ("error_pct", "seconds"):
        return min
    return max
