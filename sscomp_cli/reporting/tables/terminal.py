"""The tables for standard output, turned so that they fit a terminal."""

from rich.text import Text

from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.layouts import tables_of, titles
from sscomp_cli.reporting.tables.many_sets import columns_of
from sscomp_cli.reporting.tables.notes import lead, notes
from sscomp_cli.reporting.tables.table import (
    METHOD_CORNER,
    MISS,
    Block,
    Cell,
    ReportTable,
    TableRow,
    title_of,
)
from sscomp_cli.system.console import new_table, print_table

_SHORT_HEADINGS = {
    "seconds": "t (s)",
    "omp_preserving_pct": "Preserving",
    "theorem3_bound_pct": "Theorem 3",
}
_WITHOUT_SD = ("seconds", "connectivity")
_MOST_COLUMNS = 10
_KEY = {
    "preserving_pct": "p%: points linked only within their class.",
    "error_pct": "e%: weight on links between classes (lower is better).",
    "connectivity": "c: how well the worst class is linked; 0 if it is in pieces.",
    "accuracy_pct": "a%: points clustered correctly.",
}


def print_summary(summary: Summary) -> None:
    print(summary.results.record.title)
    tables = tables_of(summary)
    opening = lead(summary)
    if opening:
        print(opening)

    if summary.rankings:
        for table in tables:
            narrow = _narrowed(table)
            if narrow is not None:
                _print_blocks(narrow)
    elif summary.has_sequences:
        for table in tables:
            _print_blocks(table)
    else:
        _print_by_method_and_size(summary, tables[0])
        _print_blocks(_rows_apart(tables[0]))
        for table in tables[1:]:
            _print_blocks(table)

    print("\n".join([*_key(summary, tables), *notes(summary)]))


def _key(summary: Summary, tables: list[ReportTable]) -> list[str]:
    """What the headings and the marks mean."""
    lines = []
    if summary.rankings:
        columns = columns_of(summary.rankings[0])
        lines += [_KEY[column] for column in columns if column in _KEY]
    elif summary.has_sequences:
        if summary.sources():
            lines.append("Published figures stand in brackets.")
    else:
        lines += [_KEY[column] for column in titles(summary) if column in _KEY]

    blocks = [block for table in tables for block in table.blocks]
    if any(cell.best for block in blocks for cell in block.cells()):
        lines.append("* marks the best score. On a difference, it means significant.")
    return lines


def _narrowed(table: ReportTable) -> ReportTable | None:
    """Turn a table of too many sets, or else keep only its summaries.

    If it has no summaries, nothing is left. The files have the whole table.
    """
    is_of_sets = table.corner == METHOD_CORNER or table.n_summaries
    if not is_of_sets or len(table.headings) <= _MOST_COLUMNS:
        return table
    n_summaries = table.n_summaries
    if n_summaries == 0:
        return None

    upright = table.upright()
    if len(upright.headings) <= _MOST_COLUMNS:
        return upright

    blocks = []
    for block in table.blocks:
        rows = [TableRow(label, cells[:n_summaries]) for label, cells in block.rows]
        blocks.append(Block(block.title, rows))
    return table._replace(headings=table.headings[:n_summaries], blocks=blocks)


def _rows_apart(table: ReportTable) -> ReportTable:
    with_any = [block for block in table.blocks if block.n_apart]
    blocks = [Block(block.title, block.rows[-block.n_apart :]) for block in with_any]
    return table._replace(blocks=blocks)


def _print_blocks(table: ReportTable) -> None:
    for block in table.blocks:
        shown = new_table(table.corner, *table.grouped_headings())
        for label, cells in block.rows:
            shown.add_row(Text(label), *map(_with_published, cells))
        print(f"\n{block.title}")
        print_table(shown)


def _print_by_method_and_size(summary: Summary, table: ReportTable) -> None:
    """Print the paper's table with a column, in place of a block, for each measure."""
    columns = titles(summary)
    compared = [column for column in columns if _is_compared(summary, column)]
    headings = []
    for column, title in columns.items():
        abbreviation = title.partition(":")[0]
        headings.append(_SHORT_HEADINGS.get(column, abbreviation))
        if column in compared:
            headings.append("paper")

    shown = new_table("Method", table.corner, *headings)
    methods = summary.methods
    sizes = summary.sizes
    for method, size in summary.cells:
        texts = []
        for column, block in zip(columns, table.blocks, strict=True):
            row = block.rows[methods.index(method)]
            cell = row.cells[sizes.index(size)]
            texts.append(_marked(cell, with_sd=column not in _WITHOUT_SD))
            if column in compared:
                texts.append(Text(cell.paper))
        shown.add_row(Text(title_of(method)), f"{size:,}", *texts)
    print_table(shown)


def _is_compared(summary: Summary, column: str) -> bool:
    """Whether the paper's values get a column beside ours."""
    return column != "seconds" and summary.has(f"paper_{column}")


def _marked(cell: Cell, with_sd: bool = True) -> Text:
    text = cell.text(with_sd)
    style = ""
    if cell.best:
        text = f"* {text}"
        style = "bold"
    if cell.miss:
        text = f"{MISS} {text}"
    return Text(text, style)


def _with_published(cell: Cell) -> Text:
    text = _marked(cell)
    if cell.paper:
        text.append(f" ({cell.paper})")
    return text
