"""table.md"""

import re
from collections.abc import Iterator

from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.layouts import tables_of
from sscomp_cli.reporting.tables.notes import lead, notes
from sscomp_cli.reporting.tables.table import MISS, Cell, ReportTable


def escape(text: str) -> str:
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|#~$]|:(?=//))", r"\\\1", text)


def _cell(cell: Cell, source: str) -> str:
    ours = f"**{escape(cell.text())}**" if cell.best else escape(cell.text())
    if cell.miss:
        ours += f" {MISS}"
    return f"{ours} ({source} {cell.paper})" if cell.paper else ours


def _table(table: ReportTable) -> Iterator[str]:
    for block in table.blocks:
        yield from ["", f"## {escape(block.title)}", ""]
        yield f"| {table.corner} | {' | '.join(map(escape, table.grouped_headings()))} |"
        yield "|---|" + "--:|" * len(table.headings)
        for label, cells in block.rows:
            yield f"| {escape(label)} | {' | '.join(_cell(cell, table.source) for cell in cells)} |"


def render(summary: Summary) -> str:
    first, *others = tables_of(summary)
    lines = [f"# {escape(summary.results.record.title)}"]
    if opening := lead(summary):
        lines += ["", escape(opening)]
    lines += [*_table(first), "", *(f"- {escape(note)}" for note in notes(summary))]
    lines += [line for table in others for line in _table(table)]
    return "\n".join(lines) + "\n"
