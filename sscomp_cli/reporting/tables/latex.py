"""table.tex, which needs no package, and compiles both on its own and through \\input."""

import unicodedata
from collections.abc import Iterator

from sscomp_cli.numerics.arrays import row_blocks
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables.layouts import tables_of
from sscomp_cli.reporting.tables.notes import notes
from sscomp_cli.reporting.tables.table import Cell, Table

_MOST_COLUMNS, _MOST_CHARACTERS = 5, 100  # side by side on a page
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau "
    "upsilon phi chi psi omega"
)
_SYMBOLS = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {chr(0x3B1 + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split()) if name != "-"}
    | {character: f"${character}$" for character in "<>|"}
    | {character: f"{{{character}}}" for character in "[]*"}  # after \\ these would be read as its argument
    | {"\\": r"$\backslash$", "~": r"\~{}", "^": r"\^{}", "±": r"$\pm$", "†": r"$\dagger$", "×": r"$\times$"}
    | {"–": "--", "—": "---", "ß": r"\ss{}", "ø": r"\o{}"}
)
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u0327": "c",
    "\u030c": "v",
}
_OPENING = r"""% Compile this file, or \input it into a document.
\expandafter\ifx\csname @nodocument\endcsname\relax\let\sscompend\relax\else
\documentclass{article}\pagestyle{empty}\textwidth=18cm\oddsidemargin=-1cm\textheight=24cm\topmargin=-2cm
\begin{document}\def\sscompend{\end{document}}\fi"""


def _character(character: str) -> str:
    if character in _SYMBOLS or " " <= character <= "~":
        return _SYMBOLS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(character):04X})"  # pdfLaTeX has no glyph for it


def escape(text: str) -> str:
    return "".join(map(_character, " ".join(text.split())))


def _ours(cell: Cell) -> str:
    return (rf"\textbf{{{escape(cell.ours)}}}" if cell.best else escape(cell.ours)) + r"$^\dagger$" * cell.miss


def _tabulars(table: Table) -> Iterator[str]:
    texts = [cell.ours for block in table.blocks for _, cells in block.rows for cell in cells]
    widest = max(map(len, [*texts, *table.grouped_headings()]))
    for part in row_blocks(len(table.headings), max(1, min(_MOST_COLUMNS, _MOST_CHARACTERS // widest))):
        headings = [escape(str(heading)) for heading in table.headings[part]]
        yield rf"\begin{{tabular}}{{l|{'c' * len(headings)}}}\hline"
        yield " & ".join([table.corner, *headings]) + r" \\ \hline"
        for block in table.blocks:
            yield rf"\multicolumn{{{len(headings) + 1}}}{{l}}{{\textsl{{{escape(block.title)}}}}} \\ \hline"
            for label, cells in block.rows:
                yield " & ".join([escape(label), *map(_ours, cells[part])]) + r" \\"
                if any(cell.paper for cell in cells):
                    yield " & ".join([rf"\quad {table.source}", *(cell.paper for cell in cells[part])]) + r" \\"
            yield r"\hline"
        yield r"\end{tabular}\par\medskip"


def render(summary: Summary) -> str:
    lines = [_OPENING, rf"\begin{{center}}\small\textbf{{{escape(summary.results.record['title'])}}}\par\medskip"]
    lines += [line for table in tables_of(summary) for line in _tabulars(table)]
    lines += [
        r"\end{center}",
        rf"{{\footnotesize\noindent {escape(' '.join(notes(summary)))}\par}}",
        r"\sscompend",
    ]
    return "\n".join(lines) + "\n"
