"""The classes that a user knows for a few of the items."""

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.classes import UNLABELLED, spelt_alike
from sscomp_cli.readers.items import Items, as_text
from sscomp_cli.readers.label_file import LabelFile
from sscomp_cli.readers.labels import comparable_id, label_column
from sscomp_cli.readers.tables.column_roles import is_label_name


def known_classes(cells: list[str], notes: list[str]) -> Array:
    """Masked where a cell is empty. A file with no empty cell may use −1 instead, as Python does."""
    if not any(cell.strip() in UNLABELLED for cell in cells):
        cells = ["" if cell.strip() in ("-1", "-1.0") else cell for cell in cells]
    known = spelt_alike(np.array(cells), notes)
    if not known.count():
        raise InputError("--known names no class: all its cells are empty. Fill in a few, or leave it out.")
    notes.append(f"{known.count():,} points are known, of {len(np.unique(known.compressed())):,} classes.")
    return known


def cells_in_file(given: LabelFile, items: Items) -> list[str]:
    """A cell for each item, from a file that has one for each, or that lists some of them by id."""
    n_items = items.points.shape[0]
    if given.rows:
        if (cells := _joined(given, items)) is not None:
            return cells
        has_heading = given.has_heading or len(given.rows) == n_items + 1
        place = label_column(given, None, has_heading)
        cells = [row[place] for row in given.rows]
    elif given.array is not None:
        cells, has_heading = [as_text(value) for value in given.array.ravel()], False
    else:
        cells = given.cells
        is_named = is_label_name(cells[0]) or cells[0].lower() in ("known", "name")
        has_heading = given.has_heading or (len(cells) != n_items and is_named) or len(cells) == n_items + 1
    cells = cells[1:] if has_heading else cells
    if len(cells) != n_items:
        raise InputError(
            f"{given.path} has {len(cells):,} entries for {n_items:,} points, and no column of it holds their ids. "
            "Give it an entry for each point, empty if unknown; or two columns, an id and a class."
        )
    return cells


def _joined(given: LabelFile, items: Items) -> list[str] | None:
    """None unless one of the file's columns holds ids of the items."""
    columns = [[comparable_id(cell) for cell in column] for column in zip(*given.rows, strict=True)]
    n_items = items.points.shape[0]
    namings = [names for names in items.ids if len(set(names)) > n_items / 2]
    if not namings and len(given.rows) >= n_items:
        return None  # its ids may count from 0 or from 1, and the order says it all
    namings = [[comparable_id(name) for name in names] for names in namings or [items.names()]]
    pairs = [(place, ids) for place in range(len(columns)) for ids in namings]
    key, ids = max(pairs, key=lambda pair: len(set(columns[pair[0]]) & set(pair[1])))
    present = set(ids)
    has_heading = given.has_heading or columns[key][0] not in present
    keys, rows = (columns[key][1:], given.rows[1:]) if has_heading else (columns[key], given.rows)
    if 2 * len(set(keys) & present) < len(keys):
        return None
    place, by_id = label_column(given, key, has_heading), dict[str, str]()
    for name, row in zip(keys, rows, strict=True):
        if name not in present:
            raise InputError(f"{given.path} has the id {row[key]!r}, which no point has. Correct or remove that row.")
        if by_id.setdefault(name, row[place]) != row[place]:
            raise InputError(f"{given.path} gives the id {row[key]!r} two classes. Keep one of them.")
    items.notes.append(f"Joined the known classes in column {place + 1} of {given.path.name} on its column {key + 1}.")
    return [by_id.get(name, "") for name in ids]
