"""Working out a table's delimiter, title lines and header from its first rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, compress, islice, pairwise
from pathlib import Path

from sscomp_cli.errors import InputError
from sscomp_cli.readers.limits import MAX_TEXT_BYTES
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.references import is_number
from sscomp_cli.readers.tables.column_roles import TEXT, reason_by_cells
from sscomp_cli.readers.tables.lists import is_list
from sscomp_cli.readers.tables.numbers import is_missing, is_numeric, parse_any_mark

_SAMPLE_ROWS = 60
_SAMPLE_LINES = 1000  # at most, comments included
_SAMPLE_COLUMNS = 200
_END = "\x1a"  # follows the last line, and is missed if a quotation mark is left open
Record = tuple[int, list[str]]  # a line number, and the cells


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: list[str] | None
    first_line: int  # of the data
    sample: list[list[str]]  # the first rows of data, all of the same width
    numeric: list[bool]
    notes: list[str]
    n_guessed_rows: int  # 1 if a row of numbers was taken for the header unasked


def records(lines: list[str], delimiter: str, path: Path, empty: bool = False) -> Iterator[Record]:
    """The rows that are not blank, with their cells trimmed; with ``empty``, also those of nothing but delimiters.

    A space as delimiter stands for any run of them.
    """
    source = (f"{' '.join(line.split()) if delimiter == ' ' else line}\n" for line in lines)
    reader = csv.reader(chain(source, [_END]), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    csv.field_size_limit(max(csv.field_size_limit(), MAX_TEXT_BYTES))  # a cell may hold a document or a long list
    last = 0
    for row in reader:
        first, last = last + 1, reader.line_num
        if last > first and (row[-1].endswith(_END) or any(_holds_rows(cell, delimiter, len(row)) for cell in row)):
            raise InputError(f"{path}, row {first}: a quotation mark is left open, and hides the rows below. Close it.")
        if last <= len(lines) and (any(cells := [cell.strip() for cell in row]) or (empty and len(row) > 1)):
            yield last, cells


def untrimmed(lines: list[str], delimiter: str, cells: list[str]) -> list[str]:
    """The cells of a record with the spaces at their ends, unless those are part of the delimiter."""
    written = next(csv.reader((f"{line}\n" for line in lines), delimiter=delimiter), [])
    return written if [cell.strip() for cell in written] == cells else cells


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines has swallowed a row of numbers."""
    rows = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(len(row) == width and sum(map(is_numeric, row)) >= 2 for row in rows) and not is_list(cell.strip())


def _is_value(cell: str) -> bool:
    return is_numeric(cell) or is_list(cell)


def fitted(cells: list[str], width: int) -> list[str]:
    """Padded to the width, or rid of the empty cells beyond it."""
    return cells if any(cells[width:]) else cells[:width] + [""] * (width - len(cells))


def is_remark(cells: list[str], width: int) -> bool:
    """A comment, as opposed to a point whose first cell is an id such as #7 or a spreadsheet's #N/A."""
    if not cells[0].startswith("#") or is_missing(cells[0]):
        return False
    n_numbers = sum(map(_is_value, cells[:_SAMPLE_COLUMNS]))
    is_whole_row = n_numbers and not _opens_comment(cells) and 2 * _n_filled(cells) > width
    return not is_whole_row and n_numbers < min(width, _SAMPLE_COLUMNS) / 2


def _opens_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not re.fullmatch(r"#\w+", cells[0]) and not is_missing(cells[0])


def _first_rows(lines: list[str], delimiter: str, path: Path) -> list[Record]:
    """Enough rows to judge by, however many comments come first."""
    rows, n_plain = [], 0
    for line, cells in islice(records(lines, delimiter, path), _SAMPLE_LINES):
        rows.append((line, cells))
        if (n_plain := n_plain + (not _opens_comment(cells))) == _SAMPLE_ROWS:
            break
    return rows


def detect(lines: list[str], path: Path, options: ReadOptions, delimiter: str | None) -> Layout:
    delimiter = delimiter or _delimiter(lines, path)
    rows = _first_rows(lines, delimiter, path)
    if rows and re.fullmatch(r"sep=.?", rows[0][1][0]):
        rows = rows[1:]
    body = [cells for _, cells in rows if any(map(_is_value, cells)) and not _opens_comment(cells)]
    body = body[len(body) // 3 :]  # past any titles that happen to hold a number
    if not body:
        raise InputError(
            f"{path} has no rows of numbers. It needs a row per point and a column per feature, or --text COLUMN."
        )
    width = Counter(map(len, body)).most_common(1)[0][0]
    while not any(any(cells[width - 1 : width]) for _, cells in rows):
        width -= 1  # trailing delimiters
    columns = zip(*(fitted(cells, width)[:width] for cells in body), strict=True)
    numeric = [reason_by_cells(c[:20]) != TEXT or is_list(c[-1]) for c in columns]  # gaps do not count against one
    rows = [(line, fitted(cells, width)) for line, cells in rows]
    start = _first_point([cells for _, cells in rows], numeric)
    above = [
        cells
        for _, cells in rows[:start]
        if 2 * _n_filled(cells) >= max(width, 3 - bool(cells[-1])) and len(cells) <= width + 1
    ]
    if header := _choose_header(above, options):
        below = [cells is header for _, cells in rows].index(True) + 1
        start = next((i for i in range(below, start) if _is_point(rows[i][1], numeric)), start)
    notes, n_guessed = [], 0
    if not header and _is_numeric_header(rows[start:], numeric, path, options):
        notes.append(f"The numbers in row {rows[start][0]} name the columns (--no-header says otherwise).")
        header, start, n_guessed = rows[start][1], start + 1, int(options.header is None)
    if start == len(rows):
        raise InputError(f"{path} has a header, but no rows below it.")
    if n_skipped := start - bool(header):
        notes.append(
            f"Skipped {n_skipped} line{'s' * (n_skipped > 1)} of text, such as a title or units, above the data."
        )
    if not header:
        notes.append(f"There is no header: row {rows[start][0]} is the first point (--header says otherwise).")
    sample = [cells for _, cells in rows[start:] if len(cells) == width and not is_remark(cells, width)]
    if header:
        line = next(line for line, cells in rows if cells is header)
        header = _aligned(header, next(records([lines[line - 1]], delimiter, path), (0, []))[1], sample)
    return Layout(delimiter, header, rows[start][0], sample, numeric, notes, n_guessed)


def _n_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_point(cells: list[str], numeric: list[bool]) -> bool:
    """Below the header, a row with any number is a point, however damaged, and so is one with nothing but gaps."""
    tested = list(compress(cells, numeric))
    return not is_remark(cells, len(numeric)) and (any(map(_is_value, tested)) or not any(tested))


def _delimiter(lines: list[str], path: Path) -> str:
    """The first that splits most rows and leaves numbers. The comma comes late, as it may be a decimal mark."""
    if lines and is_list(max(lines[1:3], default="", key=len).strip()):
        return "\t"  # each line is one list
    for delimiter in "\t;|, ":
        try:
            rows = [cells for _, cells in _first_rows(lines, delimiter, path) if not _opens_comment(cells)]
        except InputError:  # with the wrong delimiter, quotation marks need not pair up
            continue
        if delimiter in ";|" and rows and _hides_numbers(rows[-1]):
            continue
        split = sum(_n_filled(cells) > 1 and any(map(_is_value, cells)) for cells in rows[len(rows) // 2 :])
        if split and 4 * split >= len(rows):
            return delimiter
    return ","


def _hides_numbers(cells: list[str]) -> bool:
    """Whether commas part more numbers within the cells than the cells are, as when only a text has semicolons."""
    texts = [cell for cell in cells if not _is_value(cell)]
    return sum(is_numeric(piece) for text in texts for piece in text.split(",")) > max(2, len(cells) - len(texts))


def _is_data(cells: list[str], numeric: list[bool]) -> bool:
    if is_remark(cells, len(numeric)):
        return False
    tested = list(compress(cells, numeric))[:_SAMPLE_COLUMNS]
    n_numbers = sum(map(_is_value, tested))
    n_words = sum(not _is_value(cell) and not is_missing(cell) for cell in tested)
    if n_numbers == 0:
        return n_words == 0 and not set(tested) <= {"", "-"}  # a dash is also a unit
    return n_numbers >= n_words and (n_numbers > 1 or all(tested) or (n_words == 0 and len(tested) <= 2))


def _first_point(rows: list[list[str]], numeric: list[bool]) -> int:
    """A few numbers with a line of text below them are a title."""
    for place, cells in enumerate(rows):
        tested = rows[place : place + 2] if 2 * _n_filled(cells) < len(numeric) else [cells]
        if all(_is_data(row, numeric) for row in tested):
            return place
    return 0


def _names_labels(cells: list[str], options: ReadOptions) -> bool:
    wanted = options.labels
    return wanted is not None and not is_number(wanted) and str(wanted).casefold() in map(str.casefold, cells)


def _choose_header(candidates: list[list[str]], options: ReadOptions) -> list[str] | None:
    """Of several lines above the data (a title, names, units), the fullest, and of equals the first."""
    return max(candidates, key=lambda cells: (_names_labels(cells, options), _n_filled(cells)), default=None)


def _is_numeric_header(rows: list[Record], numeric: list[bool], path: Path, options: ReadOptions) -> bool:
    """Whether a first row that looks like data is a header, as with column numbers, years or wavelengths."""
    line, cells = rows[0]
    if options.header is not None:
        return options.header
    if _names_labels(cells, options):
        return True
    numbers = [cell for cell in cells if is_numeric(cell)]
    counts_up = any(numbers == [str(i + first) for i in range(len(numbers))] for first in (0, 1))
    if not (counts_up or _is_scale(cells, [row for _, row in rows[1:]])) or len(numbers) < 2:
        return False
    below = (cell for _, row in rows[1:] for cell in compress(row, numeric))
    if len(numbers) >= 6 or not cells[0] or not all(map(is_number, below)):
        return True
    raise InputError(
        f"{path}, row {line} ({', '.join(cells)}) could be column numbers or a point. "
        "Say which with --header or --no-header (in a config, `header: true` or `false`)."
    )


def _is_scale(cells: list[str], below: list[list[str]]) -> bool:
    """Whether this row alone goes in even steps; or alone rises all the way, outside the range of the rest."""
    if _are_even(_steps(cells)):
        return not any(_are_even(_steps(row)) for row in below)
    if not _all_rise(_steps(cells)) or any(_all_rise(_steps(row)) for row in below):
        return False
    rest = [value for row in below for value in _values(row)]
    return bool(rest) and (min(_values(cells)) > max(rest) or max(_values(cells)) < min(rest))


def _values(cells: list[str]) -> list[float]:
    return [parse_any_mark(cell) for cell in cells[:_SAMPLE_COLUMNS] if is_numeric(cell)]


def _steps(cells: list[str]) -> list[float]:
    return [after - before for before, after in pairwise(_values(cells))]


def _are_even(steps: list[float]) -> bool:
    return len(steps) >= 3 and all(abs(step - steps[0]) < 1e-6 * abs(steps[0]) for step in steps)


def _all_rise(steps: list[float]) -> bool:
    return len(steps) >= 11 and all(step > 0 for step in steps)


def _aligned(header: list[str], written: list[str], sample: list[list[str]]) -> list[str]:
    """Without NumPy's comment mark, and shifted if it has no cell above the row names, as in R."""
    width = len(sample[0]) if sample else len(header)
    if header[0] == "#" and len(header) > width:
        return header[1:]
    if len(written) == width - 1 and all(is_number(row[0]) or not is_numeric(row[0]) for row in sample):
        return ["", *header[:-1]]
    return [header[0].lstrip("# ") or header[0], *header[1:]]
