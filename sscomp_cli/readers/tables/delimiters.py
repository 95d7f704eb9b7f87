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

DELIMITERS = "\t;|, "  # the comma comes late, as it may be a decimal mark. A space stands for any run of them
UNSPLIT = "\x1f"  # in place of a delimiter, where each line is one cell
_SAMPLE_ROWS = 60
_SAMPLE_LINES = 1000  # at most, comments included
_END = "\x1a"  # follows the last line, and is missed if a quotation mark is left open
Record = tuple[int, list[str]]  # a line number, and the cells


@dataclass(frozen=True)
class Splitter:
    path: Path
    lines: list[str]
    delimiter: str
    of_words: bool = False  # texts or labels, and not numbers
    has_quotes: bool = True  # otherwise quotation marks are punctuation

    def records(self, empty: bool = False, trimmed: bool = True) -> Iterator[Record]:
        """The rows that are not blank; with ``empty``, also those whose cells are all empty."""
        reader, last = self._reader(chain(self.lines, [_END]), skipinitialspace=self.delimiter != "\t"), 0
        for row in reader:
            first, last = last + 1, reader.line_num
            if last > first and self._hides_rows(row, self.lines[first - 1 : last]):
                raise InputError(
                    f"{self.path}, row {first}: a quotation mark is left open, and hides the rows below. Close it, or "
                    "within a text, double it."
                )
            cells = [cell.strip() for cell in row] or [""]
            if last <= len(self.lines) and (any(cells) or (empty and (len(cells) > 1 or self.of_words))):
                if not trimmed:  # spaces before a quotation mark are part of the delimiter, and stay out
                    written: list[str] = next(self._reader(self.lines[first - 1 : last]), [])
                    cells = written if [cell.strip() for cell in written] == cells else cells
                yield first if self.of_words else last, cells

    def sample(self) -> list[Record]:
        """Enough rows to judge by, however many comments come first."""
        rows, n_plain = [], 0
        for line, cells in islice(self.records(), _SAMPLE_LINES):
            rows.append((line, cells))
            if (n_plain := n_plain + (not opens_comment(cells))) == _SAMPLE_ROWS:
                break
        return rows

    def is_well_quoted(self, lines: list[str]) -> bool:
        try:
            list(self._reader(lines, strict=True, skipinitialspace=self.delimiter != "\t"))
        except csv.Error:
            return False
        return True

    def _reader(self, lines: Iterable[str], **options: Any) -> Any:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_TEXT_BYTES))  # a cell may hold a document or a long list
        source = (f"{' '.join(line.split()) if self.delimiter == ' ' else line}\n" for line in lines)
        return csv.reader(source, delimiter=self.delimiter, quotechar='"' if self.has_quotes else None, **options)

    def _hides_rows(self, row: list[str], lines: list[str]) -> bool:
        """Whether a record of several lines has swallowed others."""
        if row[-1].rstrip().endswith(_END) or self.of_words:
            return not self.is_well_quoted(lines)
        inner = (
            line.split(self.delimiter) for cell in row if not is_list(cell.strip()) for line in cell.split("\n")[1:]
        )
        return any(len(cells) == len(row) and sum(map(is_numeric, cells)) >= 2 for cells in inner)


def splitter_of_numbers(path: Path, source: Lines) -> Splitter:
    """By the first delimiter that splits most rows and leaves numbers."""
    is_list_per_line = is_list(max(source.text[1:3], default="", key=len).strip())
    if source.delimiter or is_list_per_line:
        return Splitter(path, source.text, source.delimiter or "\t")
    splitters = (Splitter(path, source.text, mark) for mark in DELIMITERS)
    return next(filter(_leaves_numbers, splitters), Splitter(path, source.text, ","))


def splitter_of_words(path: Path, source: Lines, marks: str, names: Sequence[str] = ()) -> Splitter:
    """By the first of ``marks`` that splits the header and most rows. ``names`` are columns that the user asked for."""
    samples = {mark: _sample(Splitter(path, source.text, mark, of_words=True)) for mark in marks}
    possible = [mark for mark in marks if _splits_most(samples[mark], names)]
    # A mark within every text would make the header look like a title. But only the right one leaves the names whole.
    named = [mark for mark in possible if mark != " " and header_place(samples[mark], names) is not None]
    delimiter = source.delimiter or [*named, *possible, UNSPLIT][0]
    found = Splitter(path, source.text, delimiter, of_words=True)
    # Commas within a text need quotation marks. Tabs do not, so there the marks count only if they are used throughout.
    return replace(found, has_quotes=delimiter not in ("\t", UNSPLIT) or found.is_well_quoted(source.text))


def header_place(rows: list[list[str]], names: Sequence[str]) -> int | None:
    """The first row that holds one of the names, and is fuller than any titles above it."""
    for place, cells in enumerate(rows[:TITLE_LINES]):
        is_named = any(columns_named(name, cells) for name in names)
        if is_named and all(n_filled(title) < n_filled(cells) for title in rows[:place]):
            return place
    return None


def n_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def is_value(cell: str) -> bool:
    return is_numeric(cell) or is_list(cell)


def opens_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not re.fullmatch(r"#\w+", cells[0]) and not is_missing(cells[0])


def _leaves_numbers(splitter: Splitter) -> bool:
    try:
        rows = [cells for _, cells in splitter.sample() if not opens_comment(cells)]
    except InputError:  # with the wrong delimiter, quotation marks need not pair up
        return False
    if splitter.delimiter in ";|" and rows and _hides_numbers(rows[-1]):
        return False
    n_split = sum(n_filled(cells) > 1 and any(map(is_value, cells)) for cells in rows[len(rows) // 2 :])
    return n_split > 0 and 4 * n_split >= len(rows)


def _hides_numbers(cells: list[str]) -> bool:
    """Whether commas part more numbers within the cells than the cells are, as when only a text has semicolons."""
    texts = [cell for cell in cells if not is_value(cell)]
    return sum(is_numeric(piece) for text in texts for piece in text.split(",")) > max(2, len(cells) - len(texts))


def _sample(splitter: Splitter) -> list[list[str]]:
    try:
        return [cells for _, cells in splitter.sample()]
    except InputError:  # if this is the delimiter all the same, reading the rows names the fault
        return [cells for _, cells in replace(splitter, has_quotes=False).sample()]


def _splits_most(rows: list[list[str]], names: Sequence[str]) -> bool:
    """A first row that is not split is believed to be a title only if the table below it is even."""
    if (place := header_place(rows, names)) is not None:
        rows = rows[place:]
    elif len({len(cells) for cells in rows[len(rows) // 2 :]}) == 1 and len(rows) > 2:
        rows = list(dropwhile(lambda cells: len(cells) == 1, rows))
    return bool(rows) and len(rows[0]) > 1 and 2 * sum(len(cells) > 1 for cells in rows) > len(rows)
