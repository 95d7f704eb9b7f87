"""An experiment's tables. The first has the paper's layout, a block per measure."""

import math
from collections.abc import Callable

import numpy as np

from sscomp_cli.experiments.config.theory_columns import THEORY_COLUMNS
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.reporting.published import published
from sscomp_cli.reporting.summary import PAPER_COLUMNS, Summary
from sscomp_cli.reporting.tables import many_sets, paired_tables
from sscomp_cli.reporting.tables.measures import FIGURE_ONE, MEASURES, best_of
from sscomp_cli.reporting.tables.table import FAILED, Block, Cell, ReportTable, mark_best, title_of


def cell(summary: Summary, method: str, size: int, column: str) -> Cell:
    decimals = MEASURES[column].decimals if column in MEASURES else 0
    mean, sd, paper = (summary.value(method, size, name) for name in (column, f"{column}_sd", f"paper_{column}"))
    theirs = ""
    if not math.isnan(paper):
        theirs = f"{paper:g}" if column == "seconds" else f"{paper:.2f}"
    elif summary.has(f"paper_{column}") and published(summary.results.record.config.paper, method).figures:
        theirs = "NA"
    if math.isnan(mean) and summary.has_failed(method, size):
        return Cell(FAILED, paper=theirs)
    return Cell(mean, decimals, sd if column in MEASURES else math.nan, theirs, summary.misses(method, size, column))


def titles(summary: Summary) -> dict[str, str]:
    """The columns to tabulate, with their headings."""
    if summary.results.record.config.theory:
        return {
            column: f"{title}: {'probability in %' if 'bound' in column else '% of trials'}"
            for column, title in THEORY_COLUMNS.items()
            if summary.has(column)
        }
    columns = list(PAPER_COLUMNS) if summary.results.record.config.paper else list(FIGURE_ONE)
    if chosen := summary.results.metrics():
        columns = [*chosen, "seconds"]
    return {column: MEASURES[column].title for column in columns if summary.has(column)}


def tables_of(summary: Summary) -> list[ReportTable]:
    if summary.rankings:
        return list(many_sets.tables(summary.rankings))
    first = _motion_table(summary) if summary.has_sequences else _paper_table(summary)
    return [first, *paired_tables.tables(summary.results, summary.differences)]


def _paper_table(summary: Summary) -> ReportTable:
    blocks = []
    for column, title in titles(summary).items():
        rows = {method: [cell(summary, method, size, column) for size in summary.sizes] for method in summary.methods}
        blocks.append(_block(summary, title, rows, best_of(column) if column in MEASURES else None))
    return ReportTable(summary.results.record.size_title, summary.sizes, blocks, "paper")


def _block(summary: Summary, title: str, rows: dict[str, list[Cell]], pick: Callable[..., float] | None) -> Block:
    """Marks the best in each column, of each group of methods that met the same condition of the data set's grid."""
    if pick:
        conditions = {method: str(summary.results.record.grid(method).conditions) for method in rows}
        for condition in set(conditions.values()):
            mark_best([rows[method] for method in rows if conditions[method] == condition], pick)
    return Block(title, [(title_of(method), cells) for method, cells in rows.items()])


def _motion_table(summary: Summary) -> ReportTable:
    """As motion segmentation reports it: the mean and the median error, by the number of motions and over all."""
    record = summary.results.record

    def block(title: str, column: str, average: Callable[[Array], float], theirs: str = "") -> Block:
        rows: dict[str, list[Cell]] = {method: [] for method in summary.methods}
        for method, cells in rows.items():
            for size in [*summary.sizes, None]:
                values = summary.values(method, size, column)
                figures = published(record.config.paper, method).on(size or "All")
                paper = f"{figures[theirs]:.2f}" if theirs in figures else ""
                cells.append(Cell(average(values) if len(values) else math.nan, 2, paper=paper))
        return _block(summary, title, rows, min)

    blocks = [
        block("Mean error, %", "accuracy_pct", lambda values: 100 - values.mean(), "misclustered_pct"),
        block("Median error, %", "accuracy_pct", lambda values: 100 - np.median(values)),
    ]
    if summary.has("seconds"):
        blocks.append(block("Mean time in seconds", "seconds", np.mean))
    return ReportTable(record.size_title, [*summary.sizes, "All"], blocks, "published")
