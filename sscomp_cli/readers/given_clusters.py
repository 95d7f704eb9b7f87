"""Clusters that are given in a file.

The file is our own labels.csv, perhaps edited and sorted, or another tool's.
"""

from contextlib import suppress
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.arrays.containers import holds_arrays
from sscomp_cli.readers.cells import Cells
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.joining import comparable, find_key
from sscomp_cli.readers.label_file import LabelFile, Row, locate, read_label_file
from sscomp_cli.readers.labels import paired
from sscomp_cli.readers.options import ReadOptions
from sscomp_cli.readers.references import Reference, columns_named
from sscomp_cli.readers.shared_columns import SURVIVING_SHARE, rows_by_shared_columns
from sscomp_cli.system.csv_text import unquote_formula


def read_cluster_file(
    path: Path, column: str | None, options: ReadOptions
) -> LabelFile:
    """Without a ``column``, the one that we write, `cluster`, is tried first."""
    # We write UTF-8, so the code page of the data is only a second choice.
    if options.encoding and _is_utf8(path):
        options = options.model_copy(update={"encoding": None})
    if not column:
        with suppress(InputError):
            return read_label_file(path, "cluster", "--clusters", options)
    return read_label_file(path, column, "--clusters", options)


def our_labels_file(reference: Reference | None) -> Path | None:
    """The file that --clusters names, if that may be a table that we once wrote."""
    location = locate(reference)
    if location is None or location.column not in (None, "cluster"):
        return None
    if holds_arrays(location.path):
        return None
    return location.path


def _is_utf8(path: Path) -> bool:
    try:
        path.read_bytes().decode()
    except UnicodeError:
        return False
    return True


def cluster_cells(given: LabelFile, items: Items) -> tuple[Array, list[str] | None]:
    """Each item's cell of the clusters' column, and of the file's own column `name`.

    The names are None if the file has no such column.
    """
    has_named_column = (
        bool(given.rows) and given.has_heading and given.place is not None
    )
    rows = None
    if has_named_column:
        rows = rows_by_shared_columns(given, items)
    if rows is None:
        _check_ids_are_no_row_numbers(given, items)

    cells = _column(given, rows, items)
    if not has_named_column:
        return cells, None
    return cells, _row_names(given, rows, items)


def _column(given: LabelFile, rows: list[Row] | None, items: Items) -> Array:
    """Each item's cell at ``given.place``, from its row if the ``rows`` are joined."""
    place = given.place
    if rows is None or place is None:
        return np.ravel(paired(given, items))
    return np.array([row[place] for row in rows])


def _row_names(
    given: LabelFile, rows: list[Row] | None, items: Items
) -> list[str] | None:
    """Each item's cell of the column `name`, if that may name the clusters."""
    places = columns_named("name", given.rows[0])
    if not places or places[0] == given.place:
        return None

    unnoted = items.with_reading(notes=[])  # the clusters' column has told of the join
    try:
        cells = _column(given._replace(place=places[0]), rows, unnoted)
    except InputError:  # the column holds the ids, and nothing joins without it
        return None

    names = [unquote_formula(name.strip()) for name in cells.tolist()]
    if names and items.reading.cells and _are_copied(names, items.reading.cells):
        return None
    return names


def _are_copied(names: list[str], input_cells: Cells) -> bool:
    """Whether the names only repeat the input's own column `name`."""
    places = columns_named("name", input_cells.names)
    if not places:
        return False
    pairs = zip(names, input_cells.at(places[0]), strict=False)
    n_alike = sum(name == cell.strip() for name, cell in pairs)
    return n_alike > SURVIVING_SHARE * len(names)


def _check_ids_are_no_row_numbers(given: LabelFile, items: Items) -> None:
    """Refuse a column that could hold either the points' ids or their rows' numbers.

    Other tools number their rows. If the points' ids are those same numbers in another
    order, both readings fit.
    """
    key = find_key(given, items)
    if key is None or key.naming.is_by_row_number or key.bears_title():
        return

    ids = list(map(comparable, key.naming.ids))
    for start in (0, 1):
        numbers = [str(start + row) for row in range(len(ids))]
        if ids != numbers and set(ids) == set(numbers):
            raise InputError(
                f"Column {key.place + 1} of {given.path} could hold the points' ids, "
                "or the numbers of their rows. If they are ids, head it "
                f"{key.naming.title!r}. If not, sort by it, and remove it."
            )
