"""Labels that come in a file of their own."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.arrays.containers import holds_arrays, read_variables
from sscomp_cli.readers.arrays.variables import (
    labels_in,
    listing,
    resolved,
    usual_labels,
)
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.references import Reference, find_column, is_number
from sscomp_cli.readers.tables import open_table
from sscomp_cli.readers.tables.delimiters import (
    DELIMITERS,
    header_place,
    splitter_of_words,
)
from sscomp_cli.readers.tables.layout import fitted
from sscomp_cli.readers.tables.lines import Lines
from sscomp_cli.readers.tables.table import Table

Row: TypeAlias = list[str]

_ENDINGS = (
    r"txt|[ct]sv|dat|gz|np[yz]|mat|mtx|h5|hdf5|xls.?|ods|parquet|jsonl?|lab(el)?s?"
)
_FILE_NAME = re.compile(
    rf"(?i).*\.({_ENDINGS})(:.*)?"  # FILE or FILE:COLUMN, with a usual ending
    r"|[~/].*/.*"  # a path from the home or the root
)
_FRACTION = re.compile(r"[-+]?\d*\.\d*[1-9]\d*([eE][-+]?\d+)?")
# A column may hold ids if more than this share of its cells differ.
_DISTINCT_SHARE = 0.8


class LabelFile(NamedTuple):
    """A file of labels, in each of the ways in which it can be read.

    A file of arrays gives an ``array``. Text gives ``cells``, one for each line and
    with the blank ones kept, and also ``rows`` if it can be a table.
    """

    path: Path
    flag: str  # that named the file
    place: int | None = None  # of the labels' column, if the user named it
    array: Array | None = None
    cells: Sequence[str] = ()
    rows: Sequence[Row] = ()
    rows_with_blanks: Sequence[Row] = ()  # if any row has nothing but delimiters
    has_heading: bool = False  # for certain: the format or the user says so

    @property
    def is_partial(self) -> bool:
        """Whether the file may leave points out."""
        return self.flag == "--known"

    def n_rows(self, likely: list[int]) -> int:
        """The number of rows below the heading.

        A doubtful first row is no heading if counting it gives a ``likely`` number.
        """
        if not self.has_heading and len(self.rows) in likely:
            return len(self.rows)
        return len(self.rows) - 1


class Location(NamedTuple):
    path: Path
    column: str | None  # or a variable, in a file of arrays


def locate(reference: Reference | None, folder: Path = Path()) -> Location | None:
    """The file that is named as FILE or FILE:COLUMN.

    None if there is no such file, as when a column or a variable is named.
    """
    whole = str(reference)
    before_colon, _, after_colon = whole.rpartition(":")
    for name, column in ((whole, None), (before_colon, after_colon)):
        path = folder / os.path.expanduser(name)
        if (path.suffix or "/" in name) and os.path.isfile(path):
            return Location(path, column)
    return None


def is_file_name(reference: Reference | None) -> bool:
    """Whether the reference looks like a file's name, be there such a file or not."""
    return bool(_FILE_NAME.fullmatch(str(reference)))


def read_label_file(
    path: Path, column: str | None, flag: str, options: ReadOptions
) -> LabelFile:
    given = LabelFile(path, flag)
    if holds_arrays(path):
        return _of_arrays(given, column)

    content = open_table(path, options.model_copy(update={"sheet": None}))
    if isinstance(content, Table):
        given = _of_table(given, content)
    else:
        given = _of_lines(given, content, column)
    if not given.rows and not any(given.cells):
        raise InputError(f"{path} is empty. It should hold a label for each point.")

    if column:
        return _with_column(given, column)
    return given


def _with_column(given: LabelFile, column: str) -> LabelFile:
    """With the place of the column that the user named."""
    if given.rows:
        first_row = given.rows[0]
    else:
        first_row = [next(cell for cell in given.cells if cell)]
    width = len(first_row)

    if is_number(column) and int(column) != 0 and not given.has_heading:
        # The first row may be data, so a number in it must not pass for a name.
        return given._replace(place=find_column(column, [], width, given.path))
    place = find_column(column, first_row, width, given.path)
    return given._replace(place=place, has_heading=True)


def _of_arrays(given: LabelFile, variable: str | None) -> LabelFile:
    path = given.path
    variables = read_variables(path, notes=[])
    if variable:
        names = [resolved(variable, variables)]
    elif len(variables) == 1:
        names = list(variables)
    else:
        names = usual_labels(variables)

    if not names or names[0] not in variables:
        raise InputError(
            f"{path} holds {listing(variables)}. Name the labels, as in {given.flag} "
            f"{path}:NAME."
        )
    return given._replace(array=labels_in(variables[names[0]], path))


def _of_table(given: LabelFile, table: Table) -> LabelFile:
    columns = [[name, *table.text(place)] for place, name in enumerate(table.names)]
    if len(columns) == 1:
        return given._replace(has_heading=True, cells=columns[0])
    rows = [list(row) for row in zip(*columns, strict=True)]
    return given._replace(has_heading=True, rows=rows)


def _of_lines(given: LabelFile, lines: Lines, column: str | None) -> LabelFile:
    if not lines.text[-1]:  # the end of the last line opens no further line
        lines = lines._replace(text=lines.text[:-1])
    names = []
    if column and not is_number(column):
        names.append(column)
    splitter = splitter_of_words(given.path, lines, DELIMITERS, names)
    rows = [cells for _, cells in splitter.records()]
    if len(rows) == 1 and len(rows[0]) > 2:  # all the labels are on one line
        return given._replace(cells=rows[0])

    if splitter.width == 1:
        cells = [row[0] for _, row in splitter.records(empty=True)]
        return given._replace(cells=cells)
    given = given._replace(cells=_whole_lines(given.path, lines))
    n_titles = header_place(rows, names)
    if n_titles:
        rows = rows[n_titles:]
    width = max(map(len, rows), default=0)
    if width < 2:
        return given

    if _has_row_names(rows, width):
        rows[0].insert(0, "")
    is_by_number = column is not None and is_number(column)
    if splitter.delimiter == " " and not is_by_number and _has_phrases(rows):
        rows = [[name, " ".join(words)] for name, *words in rows]
        width = 2
    rows = [fitted(row, width) for row in rows]

    every_row = [cells for _, cells in splitter.records(empty=True)]
    if any(len(cells) > 1 and not any(cells) for cells in every_row):
        rows_with_blanks = [fitted(cells, width) for cells in every_row]
        return given._replace(rows=rows, rows_with_blanks=rows_with_blanks)
    if column or _is_table(rows, splitter.delimiter):
        return given._replace(rows=rows)
    return given


def _whole_lines(path: Path, lines: Lines) -> list[str]:
    """Each line as one cell, since a label such as "T cell" may hold a delimiter."""
    splitter = splitter_of_words(path, lines._replace(delimiter=None), marks="")
    return [cells[0] for _, cells in splitter.records(empty=True)]


def _is_table(rows: list[Row], delimiter: str) -> bool:
    """Whether the delimiter parts columns. Any but a tab may be part of a label."""
    if delimiter == "\t" or len(rows) == 1:
        return True
    if delimiter != " " and names_columns(rows):
        return True
    return has_ids(rows)


def _has_phrases(rows: list[Row]) -> bool:
    """Whether rows are longer only by further words of a class.

    "7 T cell" is such a row, beside "8 NK".
    """
    whole_classes = {row[1] for row in rows if len(row) == 2}
    first_words = {row[1] for row in rows if len(row) > 2}
    first, *below = rows
    has_wide_header = len(first) > 2 and not any(first[1] in row for row in below)
    return (
        min(map(len, rows)) == 2
        and whole_classes.isdisjoint(first_words)
        and not has_wide_header
    )


def _has_row_names(rows: list[Row], width: int) -> bool:
    """Whether the header lacks a cell above the row names, as R writes it.

    A title is a short row too, but has a header below it.
    """
    first, *below = rows
    if len(first) != width - 1:
        return False
    if not all(len(row) == width and row[-1] for row in below):
        return False
    return width > 2 or not names_columns(below)


def has_ids(rows: Sequence[Row]) -> bool:
    """Whether some column's cells nearly all differ, and are not measurements."""
    below = rows[1:]
    for column in zip(*below, strict=True):
        distinct = set(column)
        if len(distinct) > _DISTINCT_SHARE * len(below) and not are_fractions(distinct):
            return True
    return False


def are_fractions(cells: Iterable[str]) -> bool:
    return all(map(_FRACTION.fullmatch, cells))


def names_columns(rows: Sequence[Row]) -> bool:
    """Whether none of the first row's cells comes again in its column."""
    if len(rows) <= 2:
        return False
    columns = zip(*rows, strict=True)
    return all(name not in cells for name, *cells in columns if name)
