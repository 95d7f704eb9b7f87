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
from sscomp_cli.readers.arrays.variables import listing, usual_labels
from sscomp_cli.readers.options import ReadOptions, sized
from sscomp_cli.readers.tables.lines import read_lines

_FILE_NAME = re.compile(r"(?i).*\.(txt|[ct]sv|dat|gz|np[yz]|mat|mtx|h5|hdf5|xls.?|ods|parquet|lab(el)?s?)|[~/].*/.*")


class LabelFile(NamedTuple):
    """An array; or text, as single cells with the blank ones kept, or as rows of several of which one is an id."""

    path: Path
    column: str | None
    array: Array | None = None
    cells: list[str] = []  # noqa: RUF012
    rows: list[list[str]] = []  # noqa: RUF012


def locate(options: ReadOptions, folder: Path = Path()) -> tuple[Path, str | None] | None:
    """The file that `labels` names as FILE or FILE:COLUMN, unless it names a column or a variable."""
    name, _, column = str(options.labels).rpartition(":")
    for given, part in ((str(options.labels), None), (name, column)):
        path = folder / os.path.expanduser(given)
        if (path.suffix or "/" in given) and os.path.isfile(path):
            return path, part
    return None


def is_file_name(reference: str | int | None) -> bool:
    return bool(_FILE_NAME.fullmatch(str(reference)))


def read_label_file(path: Path, column: str | None, options: ReadOptions) -> LabelFile:
    if holds_arrays(path):
        variables = read_variables(path)
        names = [column] if column else list(variables) if len(variables) == 1 else usual_labels(variables)
        if not names or names[0] not in variables:
            raise InputError(f"{path} holds {listing(variables)}. Name the labels, as in --labels {path}:NAME.")
        return LabelFile(path, column, dense(sized(variables[names[0]], path)).squeeze())
    lines = read_lines(path, options.model_copy(update={"sheet": None})).text
    lines = lines[:-1] if lines and not lines[-1] else lines
    filled = [line for line in lines if line.strip()]
    for delimiter in "\t,; ":
        with suppress(csv.Error):
            source = (" ".join(line.split()) for line in filled) if delimiter == " " else filled
            rows = [[cell.strip() for cell in row] for row in csv.reader(source, delimiter=delimiter)]
            if len(rows) == 1 and len(rows[0]) > 1:
                return LabelFile(path, column, cells=rows[0])
            if _is_keyed(rows):
                rows[0] = [""] * (len(rows[-1]) - len(rows[0])) + rows[0]  # R has no cell above the row names
                return LabelFile(path, column, rows=rows)
    return LabelFile(path, column, cells=[line.strip().strip('"') for line in lines])


def _is_keyed(rows: list[list[str]]) -> bool:
    """Otherwise a delimiter is part of the labels, as in "T cell"."""
    if len(rows) < 3 or len(rows[1]) < 2 or {len(row) for row in rows[1:]} != {len(rows[1])}:
        return False
    return len(rows[0]) <= len(rows[1]) and any(
        len(set(column)) > 0.8 * len(column) for column in zip(*rows[1:], strict=True)
    )
