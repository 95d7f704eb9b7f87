"""Means over trials, beside the paper's values."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sscomp_cli.experiments.results.folder import DATASET, METRICS, SEQUENCE, SETTING, Results, Row, other_columns
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.reporting.contest.contenders import control_of
from sscomp_cli.reporting.contest.differences import differences
from sscomp_cli.reporting.contest.ranking import Ranking, rankings
from sscomp_cli.reporting.published import published

AGREEMENT_FLOORS = {"error_pct": 1.0, "accuracy_pct": 3.0}
FEWEST_TRIALS = 10  # with fewer, the standard error is so large that almost anything would agree
PAPER_COLUMNS = ("error_pct", "accuracy_pct", "seconds")


@dataclass(frozen=True)
class Summary:
    results: Results
    cells: dict[tuple[Any, ...], Row]  # the rows of summary.csv: by method and size, and then by set if there are many
    columns: list[str]
    rankings: list[Ranking]  # of many sets
    differences: list[Row]  # of joined results

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(key[0] for key in self.cells))

    @property
    def sizes(self) -> list[int]:
        return sorted({key[1] for key in self.cells})

    @property
    def has_sequences(self) -> bool:
        return SEQUENCE in self.results.record.columns

    def values(self, method: str, size: int | None, column: str) -> Array:
        """Of the finished trials of one size, or of all."""
        trials = self.results.frame.query("method == @method and status == 'ok'")
        return (trials if size is None else trials[trials["size"] == size])[column].to_numpy()

    def value(self, method: str, size: int, column: str) -> float:
        return self.cells.get((method, size), {}).get(column, math.nan)

    def series(self, method: str, column: str) -> Array:
        return np.array([self.value(method, size, column) for size in self.sizes])

    def has(self, column: str) -> bool:
        return any(not math.isnan(cell.get(column, math.nan)) for cell in self.cells.values())

    def has_failed(self, method: str, size: int) -> bool:
        """Whether it was tried there, and no trial finished."""
        was_tried = any(key[:2] == (method, size) for key in self.results.rows)
        return was_tried and not self.cells.get((method, size), {}).get("trials")

    def misses(self, method: str, size: int, column: str) -> bool:
        return self.cells.get((method, size), {}).get(f"{column}_agrees") is False

    def sources(self) -> dict[str, list[str]]:
        """Of the published figures, each with the methods that it speaks for."""
        sources: dict[str, list[str]] = {}
        for method in self.methods:
            if source := published(self.results.record.config.paper, method).source:
                sources.setdefault(source, []).append(method)
        return sources

    def verdicts(self) -> list[bool]:
        verdicts = (cell.get(f"{name}_agrees") for cell in self.cells.values() for name in AGREEMENT_FLOORS)
        return [verdict for verdict in verdicts if verdict is not None]


def agrees(mean: float, sd: float, trials: int, paper: float, floor: float) -> bool:
    """The √2 is there because the paper's mean is as noisy as ours."""
    return bool(abs(mean - paper) <= max(floor, 3 * math.sqrt(2) * sd / math.sqrt(trials)))


def _is_cut(results: Results, method: str) -> bool:
    """Whether a comparison has dropped some of the trials of this method's folder."""
    joined = results.record.joined
    return joined is not None and joined.held[joined.of[method]] > joined.common


def summarise(results: Results) -> Summary:
    record = results.record
    measures = [name for name in METRICS if name in record.columns]
    measures += ["seconds", *(name for name in other_columns(record) if name not in (SEQUENCE, DATASET))]
    groups: dict[tuple[Any, ...], list[Row]] = {}
    order = {label: place for place, label in enumerate(record.planned)}
    for key in sorted(results.record.planned_keys(), key=lambda key: (order[key.method], key.dataset, key)):
        groups.setdefault(key.cell, [])
    for key, row in results.finished().items():
        groups.setdefault(key.cell, []).append(row)
    cells = {}
    for place, rows in groups.items():
        method, size = place[:2]
        cell: Row = dict(zip(("method", "size", DATASET), place, strict=False)) | {"trials": len(rows)}
        for name in ["n_points", *measures] if rows else []:
            values = np.array([row.get(name, math.nan) for row in rows], float)
            cell[name] = float(values.mean())
            cell[f"{name}_sd"] = float(values.std(ddof=1)) if len(rows) > 1 else math.nan
        figures = published(record.config.paper, method).on(size)
        for name in figures.keys() & PAPER_COLUMNS:
            cell[f"paper_{name}"] = paper = figures[name]
            if name in AGREEMENT_FLOORS and len(rows) >= FEWEST_TRIALS and not _is_cut(results, method):
                floor = AGREEMENT_FLOORS[name]
                cell[f"{name}_agrees"] = agrees(cell[name], cell[f"{name}_sd"], len(rows), paper, floor)
        cells[place] = cell
    columns = ["method", "size", "trials", "n_points", *measures, *(f"{name}_sd" for name in measures)]
    columns += [
        *(f"paper_{name}" for name in PAPER_COLUMNS),
        *(f"{name}_agrees" for name in AGREEMENT_FLOORS),
        *(name for name in record.columns if name in (DATASET, SETTING, *record.grid_columns.values())),
    ]
    if DATASET in record.columns:
        return Summary(results, cells, columns, rankings(results), [])
    return Summary(results, cells, columns, [], differences(results) if record.joined or control_of(results) else [])
