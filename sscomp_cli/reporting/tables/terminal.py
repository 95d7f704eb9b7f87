"""The tables for standard output, turned so that they fit a terminal."""

from rich.text import Text

from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.layouts import tables_of, titles
from sscomp_cli.reporting.tables.notes import lead, notes
from sscomp_cli.reporting.tables.table import MISS, Cell, ReportTable, title_of
from sscomp_cli.system.console import new_table, print_table

_SHORT = {"seconds": "t (s)", "omp_preserving_pct": "Preserving", "theorem3_bound_pct": "Theorem 3"}
_MOST_COLUMNS = 10
_KEY = {
    "preserving_pct": "p%: points linked only within their class.",
    "error_pct": "e%: weight on links between classes (lower is better).",
    "connectivity": "c: how well the worst class hangs together, from 0.",
    "accuracy_pct": "a%: points clustered correctly.",
}


def print_summary(summary: Summary) -> None:
    print(summary.results.record.title)
    tables, key = tables_of(summary), []
    if opening := lead(summary):
        print(opening)
    if summary.rankings:
        key = [_KEY["accuracy_pct"]]
        tables = [narrow for table in tables if (narrow := _narrowed(table))]
    elif summary.has_sequences:
        key = ["Published figures stand in brackets."] if summary.sources() else []
    else:
        _print_by_method_and_size(summary, tables.pop(0))
        key = [_KEY[column] for column in titles(summary) if column in _KEY]
    for table in tables:
        _print_blocks(table)
    marks = [] if summary.results.record.config.theory else ["* marks the best, or a significant difference."]
    print("\n".join([*key, *marks, *notes(summary)]))


def _narrowed(table: ReportTable) -> ReportTable | None:
    """A table of too many sets keeps its summaries, if it has any. The files have the whole."""
    if table.corner != "Method" or len(table.headings) <= _MOST_COLUMNS:
        return table
    if table.n_summaries and len(table.upright().headings) <= _MOST_COLUMNS:
        return table.upright()
    count = table.n_summaries
    blocks = [block._replace(rows=[(label, cells[:count]) for label, cells in block.rows]) for block in table.blocks]
    return table._replace(headings=table.headings[:count], blocks=blocks) if count else None


def _text(cell: Cell, with_spread: bool = True) -> Text:
    ours = cell.text(with_spread)
    if cell.best:
        ours = f"* {ours}"
    if cell.miss:
        ours = f"{MISS} {ours}"
    return Text(ours, "bold" if cell.best else "")


def _print_blocks(table: ReportTable) -> None:
    for block in table.blocks:
        shown = new_table(table.corner, *table.grouped_headings())
        for label, cells in block.rows:
            shown.add_row(Text(label), *(_text(cell) + (f" ({cell.paper})" if cell.paper else "") for cell in cells))
        print(f"\n{block.title}")
        print_table(shown)


def _print_by_method_and_size(summary: Summary, table: ReportTable) -> None:
    columns = {column: _SHORT.get(column) or title.partition(":")[0] for column, title in titles(summary).items()}
    compared = [column for column in columns if column != "seconds" and summary.has(f"paper_{column}")]
    headings = []
    for column, heading in columns.items():
        headings.append(heading)
        if column in compared:
            headings.append("paper")
    shown = new_table("Method", table.corner, *headings)
    methods = summary.methods
    sizes = summary.sizes
    for method, size in summary.cells:
        texts = []
        for column, block in zip(columns, table.blocks, strict=True):
            cell = block.rows[methods.index(method)][1][sizes.index(size)]
            texts.append(_text(cell, with_spread=column not in ("seconds", "connectivity")))
            if column in compared:
                texts.append(Text(cell.paper))
        shown.add_row(Text(title_of(method)), f"{size:,}", *texts)
    print_table(shown)
