"""Tables that come as lines of text, where a column's kind is told from its cells."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.readers.cells import Written
from sscomp_cli.readers.limits import check_count
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.references import find_columns
from sscomp_cli.readers.tables import numbers
from sscomp_cli.readers.tables.column_roles import reason_by_name
from sscomp_cli.readers.tables.delimiters import (
    DELIMITERS,
    Record,
    Splitter,
    is_value,
    splitter_of_numbers,
    splitter_of_words,
)
from sscomp_cli.readers.tables.kinds import read_cells
from sscomp_cli.readers.tables.layout import (
    Layout,
    fitted,
    is_remark,
    layout_of_numbers,
    layout_of_words,
)
from sscomp_cli.readers.tables.lines import Lines
from sscomp_cli.readers.tables.table import Table

_OPENING_LENGTH = 40  # of a row's first text, as the table keeps it
_SAMPLE_CHARACTERS = 10_000  # of a line, to tell whether its cells are all empty
_SAMPLE_CELLS = 5000  # to tell the decimal mark


def text_table(path: Path, source: Lines, options: ReadOptions) -> Table:
    body = _body(path, source, options)
    layout = body.layout
    columns = range(body.width)
    no_features = _likely_no_features(body, options)

    decimal: str | None = options.decimal
    if decimal is None:
        voters = [i for i in columns if layout.numeric[i] and i not in no_features]
        decimal = body.decimal_mark(voters, options.fitted_decimal)

    # A column that starts with text or gaps is judged on all its cells, so that its
    # bad cells are named, and not dropped.
    plain = [i for i in columns if _begins_with_plain_numbers(layout, i)]
    doubtful = sorted(set(columns) - set(plain))
    keeps_empty_rows = options.takes_gaps or body.is_of_words
    table = _read_rows(
        body,
        as_numbers=plain,
        as_text=no_features.union(doubtful),
        decimal=decimal,
        keeps_empty_rows=keeps_empty_rows,
    )
    for column in doubtful:
        kind, values = read_cells(table.text(column), decimal)
        table.put(column, kind, values)
        table.note_units(column)

    table.fractions = source.fractions
    table.notes = source.notes + layout.notes
    if not keeps_empty_rows:
        between = source.text[layout.first_line : table.rows[-1]]
        table.notes += _notes_on_empty_rows(between, body.splitter.delimiter)
    return table


def _likely_no_features(body: "_Body", options: ReadOptions) -> set[int]:
    """The columns that a flag rules out, or whose names suggest ids or labels."""
    names = body.layout.names
    references = options.no_features()
    if options.labels is not None:
        references.append(options.labels)
    columns = set(find_columns(references, names, body.width, body.splitter.path))
    for column in range(len(names)):
        if reason_by_name(names, column, is_whole=True):
            columns.add(column)
    return columns


def _begins_with_plain_numbers(layout: Layout, column: int) -> bool:
    if not layout.numeric[column]:
        return False
    return numbers.are_plain([cells[column] for cells in layout.sample])


def _read_rows(
    body: "_Body",
    *,
    as_numbers: list[int],
    as_text: set[int],
    decimal: str | None,
    keeps_empty_rows: bool,
) -> Table:
    """One pass over the file, which parses some columns, and keeps others as text."""
    path = body.splitter.path
    width = body.width
    mark = decimal or "."
    rows = []
    lines = []
    openings = []
    texts: dict[int, list[str]] = {column: [] for column in as_text}
    for line, cells in body.rows(keeps_empty_rows):
        rows.append(numbers.parse_row([cells[i] for i in as_numbers], mark))
        lines.append(line)
        first_text = next(filter(None, cells), "")
        openings.append(first_text[:_OPENING_LENGTH])
        for column, text in texts.items():
            text.append(cells[column])
        check_count(len(rows) * width, path)
    if not rows:
        raise InputError(f"{path} has a header, but no rows below it.")

    values = np.full((len(rows), width), np.nan)
    values[:, as_numbers] = rows
    return Table(
        path=path,
        names=body.layout.names,
        rows=np.array(lines),
        numbers=values,
        written=body.written,
        openings=openings,
        kinds=["number"] * width,
        cells=texts,
        n_left_out=body.layout.n_guessed_rows,
        decimal=decimal,
    )


def _notes_on_empty_rows(lines: list[str], delimiter: str) -> list[str]:
    """A note on the lines that hold nothing but delimiters, if there are any."""
    heads = (line[:_SAMPLE_CHARACTERS] for line in lines if line[:1] == delimiter)
    n_empty = sum(set(head.strip()) == {delimiter} for head in heads)
    if n_empty == 0:
        return []
    return [
        f"Skipped {n_empty:,} row(s) of empty cells. With --missing fill, they keep "
        "their place."
    ]


def _body(path: Path, source: Lines, options: ReadOptions) -> "_Body":
    if options.text is not None:
        return _body_of_words(path, source, options)

    splitter = splitter_of_numbers(path, source)
    if _has_only_words(splitter):
        return _body_of_words(path, source, options)
    if options.decimal == "," and _has_a_number_per_line(source.text):
        splitter = replace(splitter, delimiter="\t")  # the commas are decimal marks
    return _Body(splitter, layout_of_numbers(splitter, options), options.takes_gaps)


def _has_only_words(splitter: Splitter) -> bool:
    """Whether the first rows are several, and hold neither a number nor a list."""
    rows = [cells for _, cells in splitter.sample()]
    return len(rows) >= 2 and not any(map(is_value, chain.from_iterable(rows)))


def _has_a_number_per_line(lines: list[str]) -> bool:
    below_header = lines[1:]
    return all(numbers.is_numeric(line) or not line for line in below_header)


def _body_of_words(path: Path, source: Lines, options: ReadOptions) -> "_Body":
    """For texts, and for flags, categories and dates without any number."""
    lines = source.text.copy()
    while lines and not lines[-1].strip():
        lines.pop()
    source = source._replace(text=lines)
    names = options.column_names()

    is_prose = ".txt" in path.suffixes[-2:] and options.header is False
    if is_prose:  # commas, quotation marks and the like are then punctuation
        splitter = splitter_of_words(path, source, marks="\t", names=names)
        splitter = replace(splitter, has_quotes=False)
    else:
        marks = DELIMITERS.replace(" ", "")
        splitter = splitter_of_words(path, source, marks=marks, names=names)
    return _Body(splitter, layout_of_words(splitter, options), takes_gaps=False)


class _Body:
    """The rows below the header, each with a cell for every column."""

    def __init__(self, splitter: Splitter, layout: Layout, takes_gaps: bool) -> None:
        self.splitter = splitter
        self.layout = layout
        self.width = len(layout.numeric)
        self.is_of_words = splitter.of_words

        # Where gaps are filled, rows of empty cells are points, even the first rows.
        self._first = layout.first_line
        if takes_gaps:
            while self._first > 1 and self._has_only_delimiters(self._first - 1):
                self._first -= 1

    def _has_only_delimiters(self, line: int) -> bool:
        text = self.splitter.lines[line - 1]  # line numbers count from 1
        return set(text.strip(" ")) == {self.splitter.delimiter}

    def rows(self, empty: bool, trimmed: bool = True) -> Iterator[Record]:
        """The points. The arguments are those of `Splitter.records`."""
        for line, written in self.splitter.records(empty, trimmed):
            is_blank_line = written == [""] and self.width > 1
            if line < self._first or is_blank_line:
                continue

            cells = fitted(written, self.width)
            if not self.is_of_words:
                bare = cells
                if not trimmed:
                    bare = [cell.strip() for cell in cells]
                if self._is_no_point(bare):
                    continue

            if any(map(str.strip, cells[self.width :])):
                raise InputError(
                    f"{self.splitter.path}, row {line} has {len(cells)} cells, where "
                    f"the others have {self.width}. Look for a stray delimiter in it. "
                    "A text that holds one belongs in quotation marks."
                )
            yield line, cells

    def _is_no_point(self, cells: list[str]) -> bool:
        """Whether the row is a comment, or the header again, as in joined files."""
        if cells == self.layout.names and not all(map(numbers.is_numeric, cells)):
            return True
        return is_remark(cells, self.width)

    def written(self, chosen: list[int]) -> Written:
        """With the rows of empty cells, so that the output lines up with the file."""
        lines = []
        columns: list[list[str]] = [[] for _ in chosen]
        for line, cells in self.rows(empty=True, trimmed=False):
            lines.append(line)
            for column, place in zip(columns, chosen, strict=True):
                column.append(cells[place])
        return Written(np.array(lines), columns)

    def decimal_mark(self, columns: list[int], fitted_mark: str | None) -> str | None:
        """The mark that these columns bear out, or else that of the fitted file."""
        if not columns:
            return fitted_mark
        delimiter = self.splitter.delimiter
        sample = islice(self._cells_with_a_mark(columns), _SAMPLE_CELLS)
        mark, doubtful = numbers.decimal_mark(sample, delimiter)
        if mark is not None:
            return mark

        if doubtful is None and delimiter == ",":
            return None  # here 1.234 is a fraction, whatever the fitted file's mark was
        if doubtful is not None and fitted_mark is None:
            raise InputError(
                f"{self.splitter.path}: {doubtful!r} could have decimals or thousands, "
                "and no other cell settles it. Give the decimal mark with --decimal . "
                "or --decimal , (in a config, `decimal`)."
            )
        return fitted_mark

    def _cells_with_a_mark(self, columns: list[int]) -> Iterator[str]:
        """The cells with a comma or a point, however far down the file they are."""
        for _, cells in self.rows(empty=False):
            for column in columns:
                cell = cells[column]
                if "," in cell or "." in cell:
                    yield cell
