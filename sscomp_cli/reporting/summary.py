"""Means over trials, beside the paper's values."""

import csv
import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from sscomp_cli.experiments.results import COLUMNS, METRICS, SEQUENCE, Results, Row
from sscomp_cli.methods import METHODS
from sscomp_cli.numerics.arrays import Array

AGREEMENT_FLOORS = {"error_pct": 1.0, "accuracy_pct": 3.0}
PAPER_COLUMNS = ("error_pct", "accuracy_pct", "seconds")


@dataclass(frozen=True)
class Summary:
    results: Results
    cells: dict[tuple[str, int], Row]  # the rows of summary.csv, by method and size
    columns: list[str]

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(method for method, _ in self.cells))

    @property
    def sizes(self) -> list[int]:
        return sorted({size for _, size in self.cells})

    @property
    def has_sequences(self) -> bool:
        return SEQUENCE in self.results.record["columns"]

    def values(self, method: str, size: int | None, column: str) -> Array:
        """Of the finished trials of one size, or of all."""
        rows = self.results.finished().items()
        return np.array([row[column] for key, row in rows if key.method == method and size in (None, key.size)])

    def value(self, method: str, size: int, column: str) -> float:
        return self.cells.get((method, size), {}).get(column, math.nan)

    def series(self, method: str, column: str) -> Array:
        return np.array([self.value(method, size, column) for size in self.sizes])

    def has(self, column: str) -> bool:
        return any(not math.isnan(self.value(*key, column)) for key in self.cells)

    def misses(self, method: str, size: int, column: str) -> bool:
        return self.cells.get((method, size), {}).get(f"{column}_agrees") is False

    def verdicts(self) -> list[bool]:
        verdicts = (cell.get(f"{name}_agrees") for cell in self.cells.values() for name in AGREEMENT_FLOORS)
        return [verdict for verdict in verdicts if verdict is not None]


def title_of(label: str) -> str:
    return METHODS[label].title if label in METHODS else label


def agrees(mean: float, sd: float, trials: int, paper: float, floor: float) -> bool:
    """The √2 is there because the paper's mean is as noisy as ours."""
    return bool(abs(mean - paper) <= max(floor, 3 * math.sqrt(2) * sd / math.sqrt(trials)))


@cache
def _paper_values() -> dict[tuple[str, str, int], dict[str, float]]:
    lines = (resources.files("sscomp_cli.reporting") / "paper_tables.csv").read_text().splitlines()
    return {
        (row["experiment"], row["method"], int(row["size"])): {n: float(row[n]) for n in PAPER_COLUMNS if row[n]}
        for row in csv.DictReader(lines)
    }


def summarise(results: Results) -> Summary:
    record = results.record
    measures = [*METRICS, "seconds", *(name for name in record["columns"] if name not in (*COLUMNS, SEQUENCE))]
    groups: dict[tuple[str, int], list[Row]] = {}
    for key in sorted(results.planned(), key=lambda key: (list(record["planned"]).index(key.method), key)):
        groups.setdefault(key[:2], [])
    for key, row in results.finished().items():
        groups.setdefault(key[:2], []).append(row)
    cells = {}
    for (method, size), rows in groups.items():
        cell: Row = {"method": method, "size": size, "trials": len(rows)}
        for name in ["n_points", *measures] if rows else []:
            values = np.array([row.get(name, math.nan) for row in rows], float)
            cell[name] = float(values.mean())
            cell[f"{name}_sd"] = float(values.std(ddof=1)) if len(rows) > 1 else math.nan
        for name, paper in _paper_values().get((record["config"]["paper"], method, size), {}).items():
            cell[f"paper_{name}"] = paper
            if name in AGREEMENT_FLOORS and len(rows) > 1:
                floor = AGREEMENT_FLOORS[name]
                cell[f"{name}_agrees"] = agrees(cell[name], cell[f"{name}_sd"], len(rows), paper, floor)
        cells[method, size] = cell
    columns = ["method", "size", "trials", "n_points", *measures, *(f"{name}_sd" for name in measures)]
    columns += [
        *(f"paper_{name}" for name in PAPER_COLUMNS),
        *(f"{name}_agrees" for name in AGREEMENT_FLOORS),
    ]
    return Summary(results, cells, columns)


def notes(summary: Summary) -> list[str]:
    """What a reader must know to read the tables."""
    results, counts = summary.results, sorted({cell["trials"] for cell in summary.cells.values()})
    span = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else f"{counts[0]}"
    what = "Shares" if results.record["config"]["theory"] else "Mean ± standard deviation"
    lines = [f"{what} over {span} trial{'s' * (span != '1')}, seed {results.record['seed']}."]
    if summary.has_sequences:
        lines = _sequence_notes(summary)
    if verdicts := summary.verdicts():
        lines.append(
            f"{sum(verdicts)} of {len(verdicts)} e% and accuracy cells agree with the paper: the means differ by "
            "at most 4.24 standard errors, or by at most 1 (e%) or 3 (accuracy). † marks those that do not."
        )
    elif summary.has("paper_error_pct"):
        lines.append("Agreement with the paper is judged only from two trials up.")
    if summary.has("paper_seconds"):
        lines.append(
            "The paper's times include PCA and are from MATLAB on an unnamed machine: context, not a speed-up."
        )
    n_failed, n_missing = (
        len(results.rows) - len(results.finished()),
        len(set(results.planned()) - set(results.rows)),
    )
    if n_failed or n_missing:
        lines.append(f"Incomplete: {n_failed} trials failed (trials.csv says why), and {n_missing} have not run.")
    warned = Counter(
        (name, key.method) for key, row in results.rows.items() for name in row.get("warnings", "").split()
    )
    for category in sorted({name for name, _ in warned}):
        where = ", ".join(f"{title_of(method)} {n}" for (name, method), n in warned.items() if name == category)
        lines.append(f"Trials in which {_MEANINGS.get(category, f'there was a {category}')}: {where}.")
    return lines


def _sequence_notes(summary: Summary) -> list[str]:
    record = summary.results.record
    counts = (
        f"{max(summary.cells.get((m, s), {}).get('trials', 0) for m in summary.methods)} with {s}"
        for s in summary.sizes
    )
    lines = [
        f"Error is 100 - accuracy. A trial is one sequence: {' and '.join(counts)} motions. Seed {record['seed']}."
    ]
    if record["config"]["paper"] == "hopkins":
        lines.append(
            "Published figures are for all 155 sequences: those of Elhamifar and Vidal (2013) for SSC-BP and of Liu et "
            "al. (2013) for LRR, as tabulated by Xu, Cheong and Li (2018)."
        )
    return lines


_MEANINGS = {
    "CollapseWarning": "leading eigenvectors sat on small groups of points, which can crowd out clusters",
    "ConvergenceWarning": "a solver stopped at its iteration limit",
    "UserWarning": "the data drew a warning (zero points, only a few directions, or doubtful clusters)",
}
