"""table.tex, which needs no package, and compiles both on its own and through \\input."""

import unicodedata

from sscomp_cli.numerics.arrays import row_blocks
from sscomp_cli.reporting.summary import Summary, notes
from sscomp_cli.reporting.tables import Cell, table_of

_SIZES_PER_TABLE = 5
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
    return rf"\textbf{{{escape(cell.ours)}}}$^\dagger$" if cell.miss else escape(cell.ours)


def render(summary: Summary) -> str:
    record, table = summary.results.record, table_of(summary)
    lines = [_OPENING, rf"\begin{{center}}\small\textbf{{{escape(record['title'])}}}\par\medskip"]
    for part in row_blocks(len(table.headings), _SIZES_PER_TABLE):
        sizes = table.headings[part]
        lines.append(rf"\begin{{tabular}}{{l|{'c' * len(sizes)}}}\hline")
        lines.append(" & ".join([table.corner, *map(str, sizes)]) + r" \\ \hline")
        for block in table.blocks:
            lines.append(rf"\multicolumn{{{len(sizes) + 1}}}{{l}}{{\textsl{{{escape(block.title)}}}}} \\ \hline")
            for label, cells in block.rows:
                lines.append(" & ".join([escape(label), *map(_ours, cells[part])]) + r" \\")
                if any(cell.paper for cell in cells):
                    lines.append(" & ".join([rf"\quad {table.source}", *(cell.paper for cell in cells[part])]) + r" \\")
            lines.append(r"\hline")
        lines.append(r"\end{tabular}\par\medskip")
    lines += [
        r"\end{center}",
        rf"{{\footnotesize\noindent {escape(' '.join(notes(summary)))}\par}}",
        r"\sscompend",
    ]
    return "\n".join(lines) + "\n"
