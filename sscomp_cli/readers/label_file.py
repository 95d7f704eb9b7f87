"""Labels that come in a file of their own."""

import csv
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, dense
from sscomp_cli.readers.arrays.containers import holds_arrays, read_variables
from sscomp_cli.readers.arrays.variables import listing, resolved, usual_labels
from sscomp_cli.readers.limits import sized
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.references import find_column
from sscomp_cli.readers.tables import open_table
from sscomp_cli.readers.tables.table import Table

_FILE_NAME = re.compile(
    r"(?i).*\.(txt|[ct]sv|dat|gz|np[yz]|mat|mtx|h5|hdf5|xls.?|ods|parquet|jsonl?|lab(el)?s?)(:.*)?|[~/].*/.*"
)


class LabelFile(NamedTuple):
    """An array; or text, as single cells with the blank ones kept, or as rows of several."""

    path: Path
    column: str | None
    array: Array | None = None
    cells: list[str] = []  # noqa: RUF012
    rows: list[list[str]] = []  # noqa: RUF012
    has_heading: bool = False  # for certain: the format or the user says so

    def n_rows(self, likely: list[int]) -> int:
        """Below the heading. A first row that may be one is a label if that gives one of the ``likely`` counts."""
        has_heading = self.has_heading or len(self.rows) not in likely
        return len(self.rows) - 1 if has_heading else len(self.rows)


def locate(reference: str | int | None, folder: Path = Path()) -> tuple[Path, str | None] | None:
    """The file that is named as FILE or FILE:COLUMN, unless it names a column or a variable."""
    name, _, column = str(reference).rpartition(":")
    for given, part in ((str(reference), None), (name, column)):
        path = folder / os.path.expanduser(given)
        if (path.suffix or "/" in given) and os.path.isfile(path):
            return path, part
    return None


def is_file_name(reference: str | int | None) -> bool:
    return bool(_FILE_NAME.fullmatch(str(reference)))


def read_label_file(path: Path, column: str | None, options: ReadOptions) -> LabelFile:
    if holds_arrays(path):
        variables = read_variables(path, [])
        names = [column] if column else list(variables) if len(variables) == 1 else usual_labels(variables)
        if not names or (name := resolved(names[0], variables)) not in variables:
            raise InputError(f"{path} holds {listing(variables)}. Name the labels, as in --labels {path}:NAME.")
        return LabelFile(path, column, dense(sized(variables[name], path)).squeeze())
    source = open_table(path, options.model_copy(update={"sheet": None}))
    if isinstance(source, Table):
        columns = [[name, *source.text(i)] for i, name in enumerate(source.names)]
        given = LabelFile(path, column, rows=list(map(list, zip(*columns, strict=True))), has_heading=True)
        given = given if len(columns) > 1 else given._replace(rows=[], cells=columns[0])
    else:
        given = _of_lines(source.text[:-1] if source.text and not source.text[-1] else source.text, path, column)
    if not given.rows and not any(given.cells):
        raise InputError(f"{path} is empty. It should hold a label for each point.")
    if not column:
        return given
    first = given.rows[0] if given.rows else [next(filter(None, given.cells))]
    name = first[find_column(column, first, len(first), path)]
    return given._replace(has_heading=given.has_heading or name.casefold() == column.strip().casefold())


def _of_lines(lines: list[str], path: Path, column: str | None) -> LabelFile:
    filled = [line for line in lines if line.strip()]
    for delimiter in "\t,; " if filled and filled[0].strip() != column else "":
        with suppress(csv.Error):
            source = (" ".join(line.split()) for line in filled) if delimiter == " " else filled
            rows = [[cell.strip() for cell in row] for row in csv.reader(source, delimiter=delimiter)]
            if len(rows) == 1 and len(rows[0]) > 1:
                return LabelFile(path, column, cells=rows[0])
            if _is_even(rows) and (column or has_ids(rows) or (delimiter != " " and names_columns(rows))):
                rows[0] = [""] * (len(rows[-1]) - len(rows[0])) + rows[0]  # R has no cell above the row names
                return LabelFile(path, column, rows=rows)
    return LabelFile(path, column, cells=list(map(_unquoted, lines)))  # any delimiter is part of a label: "T cell"


def _unquoted(line: str) -> str:
    line = line.strip()
    return line[1:-1].replace('""', '"') if len(line) > 1 and line[0] == line[-1] == '"' else line


def _is_even(rows: list[list[str]]) -> bool:
    return len(rows) >= 3 and {len(row) for row in rows[1:]} == {len(rows[1])} and 1 < len(rows[1]) >= len(rows[0])


def has_ids(rows: list[list[str]]) -> bool:
    """Whether a column's cells nearly all differ, and are not measurements."""
    columns = (set(column) for column in zip(*rows[1:], strict=True))
    return any(len(cells) > 0.8 * (len(rows) - 1) and not all(map(_is_fraction, cells)) for cells in columns)


def _is_fraction(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*\.\d*[1-9]\d*([eE][-+]?\d+)?", cell))


def names_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is full, and none of its cells comes again in its column."""
    columns = zip(*rows[1:], strict=True)
    return len(rows[0]) == len(rows[1]) and all(name not in cells for name, cells in zip(rows[0], columns, strict=True))
