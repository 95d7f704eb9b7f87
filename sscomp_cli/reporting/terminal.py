"""The table for standard output: a row per method and size, so that it fits a terminal."""

from rich.table import Table
from rich.text import Text

from sscomp_cli.reporting.summary import Summary, notes, title_of
from sscomp_cli.reporting.tables import MISS, cell, table_of, titles
from sscomp_cli.system.console import new_table, print_table

_SHORT = {"seconds": "t (s)", "omp_preserving_pct": "Preserving", "theorem3_bound_pct": "Theorem 3"}


def print_summary(summary: Summary) -> None:
    print(summary.results.record["title"])
    print_table(_by_method(summary) if summary.has_sequences else _by_method_and_size(summary))
    print("\n".join(notes(summary)))


def _by_method(summary: Summary) -> Table:
    _, headings, (means, medians, seconds), source = table_of(summary)
    table = new_table(
        "Error, %", *(f"{kind}, {h}".lower() for kind in ("mean", "median") for h in headings), "t (s)", source
    )
    for (label, mean), (_, median), (_, time) in zip(means.rows, medians.rows, seconds.rows, strict=True):
        table.add_row(Text(label), *(cell.ours for cell in [*mean, *median, time[-1]]), mean[-1].paper)
    return table


def _by_method_and_size(summary: Summary) -> Table:
    record, headings = summary.results.record, []
    columns = {column: _SHORT.get(column) or title.partition(":")[0] for column, title in titles(summary).items()}
    compared = [column for column in columns if column != "seconds" and summary.has(f"paper_{column}")]
    for column, heading in columns.items():
        headings += [heading, *["paper"] * (column in compared)]
    table = new_table("Method", record["size_title"], *headings)
    for method, size in summary.cells:
        texts = []
        for column in columns:
            ours, paper, miss = cell(summary, method, size, column)
            ours = ours.partition(" ")[0] if column in ("seconds", "connectivity") else ours
            texts += [
                Text(f"{MISS} {ours}", "bold") if miss else Text(ours),
                *[Text(paper)] * (column in compared),
            ]
        table.add_row(Text(title_of(method)), f"{size:,}", *texts)
    return table
