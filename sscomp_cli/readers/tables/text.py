"""Tables that come as lines of text, where each column's type is told from its cells."""

from collections.abc import Iterator
from itertools import dropwhile, islice
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.readers.items import Written
from sscomp_cli.readers.limits import check_count
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.references import find_column
from sscomp_cli.readers.tables import column_roles as roles
from sscomp_cli.readers.tables import numbers
from sscomp_cli.readers.tables.layout import Layout, Record, detect, fitted, is_remark, records, untrimmed
from sscomp_cli.readers.tables.lines import Lines
from sscomp_cli.readers.tables.lists import stacked
from sscomp_cli.readers.tables.table import Table


def text_table(path: Path, source: Lines, options: ReadOptions) -> Table:
    layout = detect(source.text, path, options, source.delimiter)
    body, width = _Body(path, source.text, layout, options.takes_gaps), len(layout.numeric)
    names = body.names
    others = [options.labels, options.id, options.known, *options.ignore]
    asked = {find_column(name, names, width, path) for name in others if name is not None}
    asked |= {i for i in range(len(names)) if roles.reason_by_name(names, i, is_whole=True)}
    # A column that starts with text or gaps is judged on all its cells, so that bad ones are named, not dropped.
    plain = [i for i in range(width) if layout.numeric[i] and any(numbers.is_numeric(row[i]) for row in layout.sample)]
    decimal = options.decimal or body.decimal_mark([i for i in range(width) if layout.numeric[i] and i not in asked])
    doubtful = sorted(set(range(width)) - set(plain))
    texts, lines, openings, rows = {i: list[str]() for i in asked.union(doubtful)}, [], [], []
    for line, cells in body:
        rows.append(numbers.parse_row([cells[i] for i in plain], decimal))
        lines.append(line)
        openings.append(next(filter(None, cells), "")[:40])
        for i, column in texts.items():
            column.append(cells[i])
        check_count(len(rows) * width, path)
    values = np.full((len(rows), width), np.nan)
    values[:, plain] = rows
    notes = source.notes + layout.notes
    between = source.text[layout.first_line : lines[-1] if lines and not options.takes_gaps else 0]
    if n_empty := sum(
        set(line[:10_000].strip("\r ")) == {layout.delimiter} for line in between if line[:1] == layout.delimiter
    ):
        notes.append(f"Skipped {n_empty:,} row(s) of empty cells. With --missing fill, they keep their place.")
    table = Table(path, names, np.array(lines), values, body.written, openings, texts, notes=notes)
    table.n_left_out = layout.n_guessed_rows
    for i in doubtful:
        if (lists := stacked(texts[i], list(map(numbers.is_missing, texts[i])))) is not None:
            table.lists[i] = lists
        elif reason := roles.reason_by_cells(texts[i]):
            table.reasons[i] = reason
        else:
            values[:, i] = numbers.parse_row(texts[i], decimal)
    return table


class _Body:
    """The rows below the header, each with a cell for every column."""

    def __init__(self, path: Path, lines: list[str], layout: Layout, takes_gaps: bool) -> None:
        self._path, self._lines, self._layout, self._takes_gaps = path, lines, layout, takes_gaps
        self._first = layout.first_line
        while takes_gaps and self._first > 1 and set(lines[self._first - 2].strip("\r ")) == {layout.delimiter}:
            self._first -= 1
        self.names = (layout.header or [])[: len(layout.numeric)]

    def __iter__(self) -> Iterator[Record]:
        width = len(self._layout.numeric)
        for line, written in records(self._lines, self._layout.delimiter, self._path, self._takes_gaps):
            cells = fitted(written, width)
            if not self._is_row(line, cells):
                continue
            if len(cells) > width:
                raise InputError(
                    f"{self._path}, row {line} has {len(cells)} cells, where the others have {width}. "
                    "Look for a stray delimiter in it."
                )
            yield line, cells

    def _is_row(self, line: int, cells: list[str]) -> bool:
        is_header_again = cells == self.names and not all(map(numbers.is_numeric, cells))  # where files were joined
        return line >= self._first and not is_header_again and not is_remark(cells, len(self._layout.numeric))

    def written(self, chosen: list[int]) -> Written:
        """With the rows of empty cells, so that the output lines up with the file."""
        delimiter, width = self._layout.delimiter, len(self._layout.numeric)
        rows, columns, start = [], [list[str]() for _ in chosen], 0
        for line, cells in records(self._lines, delimiter, self._path, empty=True):
            if self._is_row(line, fitted(cells, width)):
                lines = list(dropwhile(lambda text: not text.strip(" "), self._lines[start:line]))
                whole = fitted(untrimmed(lines, delimiter, cells), width)
                rows.append(line)
                for column, place in zip(columns, chosen, strict=True):
                    column.append(whole[place])
            start = line
        return Written(np.array(rows), columns)

    def decimal_mark(self, columns: list[int]) -> str:
        """From the first cells that have a mark at all, wherever in the file those are."""
        cells = (row[i] for _, row in self for i in columns)
        marked = list(islice((cell for cell in cells if "," in cell or "." in cell), 5000))
        mark, doubtful = numbers.decimal_mark(marked, self._layout.delimiter)
        if doubtful:
            raise InputError(
                f"{self._path}: {doubtful!r} could have decimals or thousands, and no other cell settles it. "
                "Give the decimal mark with --decimal . or --decimal , (in a config, `decimal`)."
            )
        return mark
