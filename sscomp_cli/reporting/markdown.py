"""table.md"""

import re

from sscomp_cli.reporting.summary import Summary, notes
from sscomp_cli.reporting.tables import MISS, Cell, table_of


def escape(text: str) -> str:
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|#~$]|:(?=//))", r"\\\1", text)


def _cell(cell: Cell, source: str) -> str:
    ours = f"**{cell.ours}** {MISS}" if cell.miss else cell.ours
    return f"{ours} ({source} {cell.paper})" if cell.paper else ours


def render(summary: Summary) -> str:
    record, table = summary.results.record, table_of(summary)
    lines = [f"# {escape(record['title'])}", "", *(f"- {escape(note)}" for note in notes(summary))]
    for block in table.blocks:
        lines += ["", f"## {block.title}", ""]
        lines.append(f"| {table.corner} | {' | '.join(table.grouped_headings())} |")
        lines.append("|---|" + "--:|" * len(table.headings))
        for label, cells in block.rows:
            lines.append(f"| {escape(label)} | {' | '.join(_cell(cell, table.source) for cell in cells)} |")
    return "\n".join(lines) + "\n"
