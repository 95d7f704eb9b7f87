"""Trial-by-trial comparison of a run with stored results."""

import math
from dataclasses import dataclass

from sscomp_cli.experiments.plan import Key
from sscomp_cli.experiments.results import METRICS, Results, Row

# (floor, how many points' worth). Another BLAS or thread count can flip a near-tie in a point's picks, or
# move a point at a cluster's edge. A change of method moves e% on most points, by far more than this.
TOLERANCES = {
    "preserving_pct": (0.1, 200),
    "error_pct": (0.02, 25),
    "connectivity": (0.002, 0),
    "accuracy_pct": (1.0, 200),
    "nmi": (0.01, 6),
    "ari": (0.02, 8),
}
_EXACT = (1e-6, 0)  # for counts and the theory's columns


@dataclass(frozen=True)
class Comparison:
    n_compared: int
    problems: list[str]
    largest: dict[str, float]  # the largest change of each metric


def compare(stored: Results, run: Results) -> Comparison:
    """Every trial that ``run`` planned or holds must be finished in both, and equal within the tolerances."""
    problems, largest, n_compared = [], dict.fromkeys(METRICS, 0.0), 0
    for key in dict.fromkeys([*run.planned(), *run.rows]):
        if absences := [text for results in (run, stored) if (text := _absence(results, key))]:
            problems.append(f"{key}: {absences[0]}")
            continue
        n_compared += 1
        old, new = stored.rows[key], run.rows[key]
        for name in _compared_columns(old):
            before, after = old[name], new.get(name, math.nan)
            if before == after or (math.isnan(before) and math.isnan(after)):
                continue
            floor, points = TOLERANCES.get(name, _EXACT)
            allowed, change = max(floor, points / old["n_points"]), abs(after - before)
            if name in largest:
                largest[name] = max(largest[name], change)
            if not change <= allowed:
                problems.append(f"{key}: {name} moved from {before:.6g} to {after:.6g} (allowed: {allowed:.2g})")
    if not n_compared:
        problems.append("There is nothing to compare: the folders share no finished trial.")
    return Comparison(n_compared, problems, largest)


def _absence(results: Results, key: Key) -> str | None:
    if key not in results.rows:
        return f"missing from {results.folder}"
    row = results.rows[key]
    return None if row["status"] == "ok" else f"failed in {results.folder} ({row.get('reason')})"


def _compared_columns(row: Row) -> list[str]:
    numbers = (name for name, value in row.items() if not isinstance(value, str))
    return [name for name in numbers if "seconds" not in name and name != "reused"]
