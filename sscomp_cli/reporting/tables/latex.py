"""table.tex, which compiles both on its own and through \\input, and tabular.tex, which is bare."""

import textwrap
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from sscomp_cli.numerics.arrays import row_blocks
from sscomp_cli.reporting.summary import Summary
from sscomp_cli.reporting.tables import many_sets, ranking_notes
from sscomp_cli.reporting.tables.layouts import tables_of
from sscomp_cli.reporting.tables.notes import flattered, lead, notes
from sscomp_cli.reporting.tables.table import Cell, ReportTable, title_of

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
    | {"–": "--", "—": "---", "ß": r"\ss{}", "ø": r"\o{}", "‡": r"$^\ddagger$", "“": "``", "”": "''"}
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

_PACKAGES = r"\IfFileExists{booktabs.sty}{\usepackage{booktabs}}{}\usepackage{graphicx}"
_STAND_INS = r"""% Load booktabs for its rules, and graphicx to shrink it to the page. It compiles without them too.
\providecommand{\toprule}{\hline}\providecommand{\midrule}{\hline}\providecommand{\bottomrule}{\hline}
\providecommand{\resizebox}[3]{#3}"""


def _character(character: str) -> str:
    if character in _SYMBOLS or " " <= character <= "~":
        return _SYMBOLS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(character):04X})"  # pdfLaTeX has no glyph for it


def escape(text: str) -> str:
    return "".join(map(_character, " ".join(text.split())))


def _name(summary: Summary, text: str) -> str:
    """A row's label or a column's heading. A method's `latex` takes the place of its title, as it is written."""
    results = summary.results
    spellings = {title_of(results.family(x)): results.record.standing_of(x).latex for x in results.record.planned}
    titles = [title for title in spellings if f"{text} ".startswith((f"{title} ", f"{title},"))]
    title = max(titles, key=len, default="")
    if not spellings.get(title):
        return escape(text)
    rest = text.removeprefix(title)
    return f"{{{spellings[title]}}}{' ' if rest.startswith(' ') else ''}{escape(rest)}"


def _ours(cell: Cell, with_sd: bool = True) -> str:
    text = escape(cell.text(with_sd))
    return rf"\textbf{{{text}}}" if cell.best else text


def _marked(cell: Cell) -> str:
    return _ours(cell) + r"$^\dagger$" if cell.miss else _ours(cell)


def _with_published(cell: Cell) -> str:
    return f"{_marked(cell)} ({cell.paper})" if cell.paper else _marked(cell)


def _body(table: ReportTable, name: Callable[[str], str], text: Callable[[Cell], str], rule: str) -> Iterator[str]:
    yield " & ".join([table.corner, *map(name, table.grouped_headings())]) + r" \\"
    for block in table.blocks:
        yield rf"{rule}\multicolumn{{{len(table.headings) + 1}}}{{l}}{{\textsl{{{escape(block.title)}}}}} \\"
        for label, cells in block.rows:
            yield " & ".join([name(label), *map(text, cells)]) + r" \\"


def _tabulars(table: ReportTable, name: Callable[[str], str]) -> Iterator[str]:
    texts = [cell.text() for block in table.blocks for _, cells in block.rows for cell in cells]
    widest = max(map(len, [*texts, *table.grouped_headings()]))
    for part in row_blocks(len(table.headings), max(1, min(_MOST_COLUMNS, _MOST_CHARACTERS // widest))):
        headings = [escape(str(heading)) for heading in table.headings[part]]
        yield rf"\begin{{tabular}}{{l|{'c' * len(headings)}}}\hline"
        yield " & ".join([table.corner, *headings]) + r" \\ \hline"
        for block in table.blocks:
            yield rf"\multicolumn{{{len(headings) + 1}}}{{l}}{{\textsl{{{escape(block.title)}}}}} \\ \hline"
            for label, cells in block.rows:
                yield " & ".join([name(label), *map(_marked, cells[part])]) + r" \\"
                if any(cell.paper for cell in cells):
                    yield " & ".join([rf"\quad {table.source}", *(cell.paper for cell in cells[part])]) + r" \\"
            yield r"\hline"
        yield r"\end{tabular}\par\medskip"


def _whole_tabular(table: ReportTable, name: Callable[[str], str]) -> Iterator[str]:
    """One tabular, which shrinks if it is wider than the line, or taller than most of the page."""
    # A tabular is centred on its line, so \height is half of it.
    yield r"\resizebox{!}{\ifdim\height>0.4\textheight0.4\textheight\else\height\fi}{%"
    yield r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{\setlength{\tabcolsep}{4pt}%"
    yield rf"\begin{{tabular}}{{l{'c' * len(table.headings)}}}\toprule"
    yield from _body(table, name, _with_published, r"\midrule")
    yield r"\bottomrule\end{tabular}}}\par\medskip"


def render(summary: Summary) -> str:
    name, opening = partial(_name, summary), _OPENING
    if summary.rankings:
        opening = opening.replace(r"\begin{document}", _PACKAGES + "\n" + r"\begin{document}") + "\n" + _STAND_INS
    lines = [opening, rf"\begin{{center}}\small\textbf{{{escape(summary.results.record.title)}}}\par\medskip"]
    for ranking in summary.rankings:
        lines += _whole_tabular(many_sets.scores_table(ranking, many_sets.columns_of(ranking)).upright(), name)
    if not summary.rankings:
        lines += [line for table in tables_of(summary) for line in _tabulars(table, name)]
    remarks = escape(" ".join([lead(summary), *notes(summary)]))
    lines += [r"\end{center}", rf"{{\footnotesize\noindent {remarks}\par}}", r"\sscompend"]
    return "\n".join(lines) + "\n"


def render_bare(summary: Summary) -> str:
    """The first table's means as one tabular that needs no package, with the notes that it must not go without."""
    remarks = list(flattered(summary))
    if summary.rankings:
        ranking = replace(summary.rankings[0], group="")  # the other sets are not in the paper
        table = many_sets.scores_table(ranking, many_sets.columns_of(ranking), with_times=False).upright()
        remarks += ranking_notes.key(ranking)
    else:
        table = tables_of(summary)[0]
    count, texts = len(table.headings), [[table.corner, *table.grouped_headings()]]
    texts += [[label, *(cell.text(False) for cell in cells)] for block in table.blocks for label, cells in block.rows]
    width = sum(1 + max(map(len, column)) for column in zip(*texts, strict=True))  # in characters
    gap = r"@{\hspace{0.4em}}" if count > _MOST_COLUMNS else r"@{\hspace{0.8em}}"
    lines = [rf"\begin{{tabular}}{{@{{}}l*{{{count}}}{{{gap}r}}@{{}}}}\hline"]
    lines += [*_body(table, partial(_name, summary), partial(_ours, with_sd=False), r"\hline"), r"\hline"]
    for line in textwrap.wrap(" ".join(remarks), max(55, width)):
        lines.append(rf"\multicolumn{{{count + 1}}}{{@{{}}l}}{{\scriptsize {escape(line)}}} \\[-0.5ex]")
    return "\n".join([*lines, r"\end{tabular}"]) + "\n"
