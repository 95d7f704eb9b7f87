"""From lines to rows of cells. This is the one place that finds a delimiter."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import Any

from sscomp_cli.errors import InputError
from sscomp_cli.readers.limits import MAX_TEXT_BYTES
from sscomp_cli.readers.references import columns_named
from sscomp_cli.readers.tables.lines import TITLE_LINES, Lines
from sscomp_cli.readers.tables.lists import is_list
from sscomp_cli.readers.tables.numbers import is_missing, is_numeric

# In the order in which they are tried. The comma comes late, as it may be a decimal
# mark. A space stands for any run of spaces.
DELIMITERS = "\t;|, "
UNSPLIT = "\x1f"  # in place of a delimiter, where each line is one cell
SAMPLE_COLUMNS = 200  # enough of a row's cells to judge it by
_SAMPLE_ROWS = 60
_SAMPLE_LINES = 1000  # at most, comments included
_END = "\x1a"  # a line after the last, which a quotation mark left open swallows

Record = tuple[int, list[str]]  # a line number, and the cells


@dataclass(frozen=True)
class Splitter:
    """A file's lines, and how to split them into cells."""

    path: Path
    lines: list[str]
    delimiter: str
    of_words: bool = False  # texts or labels, and not numbers
    has_quotes: bool = True  # otherwise quotation marks are punctuation
    width: int | None = None  # if any cell beyond it only follows a last delimiter

    def records(self, empty: bool = False, trimmed: bool = True) -> Iterator[Record]:
        """The rows that are not blank, each with its line number.

        With ``empty``, rows whose cells are all empty come too. Among words a blank
        line is such a row, but among numbers it is none.
        """
        reader = self._reader(chain(self.lines, [_END]))
        last_line = 0
        for row in reader:
            first_line = last_line + 1
            last_line = reader.line_num
            if last_line > first_line:
                self._refuse_hidden_rows(row, first_line, last_line)
            if last_line > len(self.lines):
                return

            cells = [cell.strip() for cell in row]
            if not cells:
                cells = [""]
            if not any(cells):
                is_row = len(cells) > 1 or self.of_words
                if not (empty and is_row):
                    continue

            if not trimmed:
                # Spaces before a quotation mark are part of the delimiter. Read with
                # them, the cells come out different, and so they stay trimmed.
                lines = self.lines[first_line - 1 : last_line]
                written: list[str] = next(self._reader(lines, keeps_spaces=True), [])
                if [cell.strip() for cell in written] == cells:
                    cells = written

            cells = cells[: self.width]
            if self.of_words:
                yield first_line, cells
            else:
                yield last_line, cells

    def sample(self) -> list[Record]:
        """Enough rows to judge by, however many comments come first."""
        rows = []
        n_without_comment = 0
        for line, cells in islice(self.records(), _SAMPLE_LINES):
            rows.append((line, cells))
            if not opens_comment(cells):
                n_without_comment += 1
            if n_without_comment == _SAMPLE_ROWS:
                break
        return rows

    def is_well_quoted(self, lines: list[str]) -> bool:
        try:
            list(self._reader(lines, strict=True))
        except csv.Error:
            return False
        return True

    def _reader(
        self, lines: Iterable[str], *, strict: bool = False, keeps_spaces: bool = False
    ) -> Any:
        """A `csv.reader`, whose type has no public name."""
        # A cell may hold a document or a long list.
        csv.field_size_limit(max(csv.field_size_limit(), MAX_TEXT_BYTES))
        if self.delimiter == " ":
            source = (" ".join(line.split()) + "\n" for line in lines)
        else:
            source = (line + "\n" for line in lines)
        quotation_mark = '"' if self.has_quotes else None
        return csv.reader(
            source,
            delimiter=self.delimiter,
            quotechar=quotation_mark,
            skipinitialspace=self.delimiter != "\t" and not keeps_spaces,
            strict=strict,
        )

    def _refuse_hidden_rows(
        self, row: list[str], first_line: int, last_line: int
    ) -> None:
        """A row of several lines may have swallowed other rows."""
        reaches_the_end = row[-1].rstrip().endswith(_END)
        if reaches_the_end or self.of_words:
            lines = self.lines[first_line - 1 : last_line]
            hides_rows = not self.is_well_quoted(lines)
        else:
            hides_rows = self._has_row_within(row)
        if hides_rows:
            raise InputError(
                f"{self.path}, row {first_line}: a quotation mark is left open, and "
                "hides the rows below. Close it, or within a text, double it."
            )

    def _has_row_within(self, row: list[str]) -> bool:
        """Whether a line within one of the cells looks like a whole row of numbers."""
        for cell in row:
            if is_list(cell.strip()):
                continue
            for line in cell.split("\n")[1:]:
                inner = line.split(self.delimiter)
                if len(inner) == len(row) and sum(map(is_numeric, inner)) >= 2:
                    return True
        return False


def splitter_of_numbers(path: Path, source: Lines) -> Splitter:
    """By the first delimiter that splits most rows and leaves numbers."""
    if source.delimiter:
        return Splitter(path, source.text, source.delimiter)
    if _has_a_list_per_line(source.text):
        return Splitter(path, source.text, "\t")
    for mark in DELIMITERS:
        splitter = Splitter(path, source.text, mark)
        if _leaves_numbers(splitter):
            return splitter
    return Splitter(path, source.text, ",")


def splitter_of_words(
    path: Path, source: Lines, marks: str, names: Sequence[str] = ()
) -> Splitter:
    """By the first of ``marks`` that splits the header and most rows.

    ``names`` are columns that the user asked for.
    """
    samples = {}
    for mark in marks:
        samples[mark] = _sample_cells(Splitter(path, source.text, mark, of_words=True))
    delimiter = source.delimiter or _delimiter_of_words(samples, names)
    splitter = Splitter(path, source.text, delimiter, of_words=True)

    # Commas within a text need quotation marks. With tabs there is no such need, so
    # there the marks count only if they are well used throughout.
    needs_quotes = delimiter not in ("\t", UNSPLIT)
    has_quotes = needs_quotes or splitter.is_well_quoted(source.text)
    return _without_last_delimiter(replace(splitter, has_quotes=has_quotes))


def _without_last_delimiter(splitter: Splitter) -> Splitter:
    """Some programs end each line with the delimiter, which opens no further column."""
    sample = _sample_cells(splitter)
    width = max(map(len, sample), default=0)
    rows = chain(sample, (cells for _, cells in splitter.records()))
    if width < 2 or any(any(cells[width - 1 :]) for cells in rows):
        return splitter
    return replace(splitter, width=width - 1)


def header_place(rows: list[list[str]], names: Sequence[str]) -> int | None:
    """The first row that holds one of the names, and is fuller than all above it."""
    for place, cells in enumerate(rows[:TITLE_LINES]):
        if not any(columns_named(name, cells) for name in names):
            continue
        if all(n_filled(title) < n_filled(cells) for title in rows[:place]):
            return place
    return None


def n_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def is_value(cell: str) -> bool:
    return is_numeric(cell) or is_list(cell)


def opens_comment(cells: list[str]) -> bool:
    """Whether the row begins with #, other than in an id such as #7, or in #N/A."""
    first = cells[0]
    if not first.startswith("#"):
        return False
    is_id = re.fullmatch(r"#\w+", first)
    return not is_id and not is_missing(first)


def _has_a_list_per_line(lines: list[str]) -> bool:
    below_header = lines[1:3]
    longest = max(below_header, default="", key=len)
    return is_list(longest.strip())


def _leaves_numbers(splitter: Splitter) -> bool:
    """Whether at least half of the later rows are split, and then hold a value."""
    try:
        rows = [cells for _, cells in splitter.sample() if not opens_comment(cells)]
    except InputError:  # with the wrong delimiter, quotation marks need not pair up
        return False
    if not rows:
        return False
    if splitter.delimiter in ";|" and _hides_numbers(rows[-1]):
        return False
    if splitter.delimiter in ";|" and all(map(_is_one_value, _later_half(rows))):
        return True
    n_split = sum(map(_is_split_into_values, _later_half(rows)))
    return 4 * n_split >= len(rows)


def _later_half(rows: list[list[str]]) -> list[list[str]]:
    """The rows that are least likely to be titles."""
    return rows[len(rows) // 2 :]


def _is_split_into_values(cells: list[str]) -> bool:
    return n_filled(cells) > 1 and any(map(is_value, cells))


def _is_one_value(cells: list[str]) -> bool:
    """Whether the row is a value and a last delimiter, as in a table of one column."""
    return len(cells) == 2 and is_value(cells[0]) and not cells[1]


def _hides_numbers(cells: list[str]) -> bool:
    """Whether splitting the texts at commas gives more numbers than the row has now.

    That happens in a file with commas, in which only a text has semicolons.
    """
    texts = [cell for cell in cells if not is_value(cell)]
    n_values = len(cells) - len(texts)
    n_hidden = sum(sum(map(is_numeric, text.split(","))) for text in texts)
    return n_hidden > max(2, n_values)


def _sample_cells(splitter: Splitter) -> list[list[str]]:
    try:
        records = splitter.sample()
    except InputError:
        # If this is the delimiter all the same, reading the rows names the fault.
        records = replace(splitter, has_quotes=False).sample()
    return [cells for _, cells in records]


def _delimiter_of_words(
    samples: dict[str, list[list[str]]], names: Sequence[str]
) -> str:
    """``samples`` has the first rows as each mark splits them."""
    possible = [mark for mark, rows in samples.items() if _splits_most(rows, names)]
    if not possible:
        return UNSPLIT

    # A mark within every text would make the header look like a title. But only the
    # right mark leaves the names whole.
    for mark in possible:
        if mark != " " and header_place(samples[mark], names) is not None:
            return mark
    return possible[0]


def _splits_most(rows: list[list[str]], names: Sequence[str]) -> bool:
    """Whether the first row below any titles is split, and most of the others too."""
    rows = _below_titles(rows, names)
    if not rows or len(rows[0]) < 2:
        return False
    n_split = sum(len(cells) > 1 for cells in rows)
    return 2 * n_split > len(rows)


def _below_titles(rows: list[list[str]], names: Sequence[str]) -> list[list[str]]:
    place = header_place(rows, names)
    if place is not None:
        return rows[place:]

    # Rows that are not split are believed to be titles only above an even table.
    widths = {len(cells) for cells in _later_half(rows)}
    if len(widths) == 1 and len(rows) > 2:
        return list(dropwhile(lambda cells: len(cells) == 1, rows))
    return rows
