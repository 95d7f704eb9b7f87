"""table.md"""

import re

from sscomp_cli.reporting.summary import Summary, notes
from sscomp_cli.reporting.tables import MISS, Cell, blocks


def escape(text: str) -> str:
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|#~$]|:(?=//))", r"\\\1", text)


def _cell(cell: Cell) -> str:
    ours = f"**{cell.ours}** {MISS}" if cell.miss else cell.ours
    return f"{ours} (paper {cell.paper})" if cell.paper else ours


def render(summary: Summary) -> str:
    record = summary.results.record
    lines = [f"# {escape(record['title'])}", "", *(f"- {escape(note)}" for note in notes(summary))]
    for block in blocks(summary):
        lines += ["", f"## {block.title}", ""]
        lines.append(f"| {record['size_title']} | {' | '.join(f'{size:,}' for size in summary.sizes)} |")
        lines.append("|---|" + "--:|" * len(summary.sizes))
        lines += [f"| {escape(label)} | {' | '.join(map(_cell, cells))} |" for label, cells in block.rows]
    return "\n".join(lines) + "\n"
