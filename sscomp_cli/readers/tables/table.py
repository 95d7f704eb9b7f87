"""A table as every format delivers it.

Each column has a name, a kind and its cells, but as yet no role.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.cells import Cells, Written
from sscomp_cli.readers.options import Kind, Notation
from sscomp_cli.readers.references import (
    Reference,
    column_title,
    find_column,
    find_columns,
)
from sscomp_cli.readers.tables.numbers import units_in

_MOST_ID_COLUMNS = 50


@dataclass
class Table:
    """A file's columns, as numbers where they have any, and as text on demand.

    In ``numbers`` and ``lists``, NaN marks a gap. Infinity marks a bad cell, which is
    neither a gap nor of its column's kind.
    """

    path: Path
    names: list[str]  # empty if there is no header
    rows: Array  # the number by which a user finds each row
    numbers: Array  # a column for each of the file's
    written: Callable[[list[int]], Written]  # may take a pass over the file
    openings: list[str]  # the first text of each row
    kinds: list[Kind]
    cells: dict[int, list[str]] = field(default_factory=dict)  # the texts read so far
    lists: dict[int, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    n_left_out: int = 0  # rows that could have been points
    day_first: bool | None = None
    decimal: str | None = None  # the mark, if the cells are text and bear one out
    with_units: set[int] = field(default_factory=set)  # columns such as $5 or 5%
    # The columns of a sheet that hold fractions, and show them as percentages.
    fractions: frozenset[int] = frozenset()
    notations: dict[int, Notation] = field(default_factory=dict)  # once they are read

    def put(self, column: int, kind: Kind, values: Array | None) -> None:
        self.kinds[column] = kind
        if values is None:
            return
        if values.ndim == 2:
            self.lists[column] = values
        else:
            self.numbers[:, column] = values

    def note_units(self, column: int) -> None:
        """For a column whose numbers came from text."""
        if self.kinds[column] == "number" and units_in(self.text(column)):
            self.with_units.add(column)

    def notation(self, column: int) -> Notation:
        return self.notations.get(column, Notation())

    def title(self, column: int) -> str:
        return column_title(self.name(column), column)

    def name(self, column: int) -> str:
        if not self.names:
            return ""
        return self.names[column]

    def describe(self, column: int) -> str:
        name = self.name(column)
        if not name:
            return f"column {column + 1}"
        return f"column {column + 1} ({name!r})"

    def find(self, reference: str | int) -> int:
        return find_column(reference, self.names, self.numbers.shape[1], self.path)

    def find_all(self, references: list[Reference]) -> set[int]:
        width = self.numbers.shape[1]
        return set(find_columns(references, self.names, width, self.path))

    def text(self, column: int) -> list[str]:
        return self.texts([column])[0]

    def texts(self, columns: list[int]) -> list[list[str]]:
        unread = [column for column in columns if column not in self.cells]
        if unread:
            written = self.written(unread).of_rows(self.rows)
            for column, cells in zip(unread, written, strict=True):
                self.cells[column] = [cell.strip() for cell in cells]
        return [self.cells[column] for column in columns]

    def ids(self, columns: list[int]) -> dict[str, list[str]]:
        """The cells of columns that may name the points, by their titles.

        Of columns with equal titles, the first counts.
        """
        columns = columns[:_MOST_ID_COLUMNS]
        found: dict[str, list[str]] = {}
        for column, cells in zip(columns, self.texts(columns), strict=True):
            found.setdefault(self.title(column), cells)
        return found

    def ids_first(self, columns: list[int]) -> list[int]:
        ids = [column for column in columns if self.kinds[column] == "id"]
        others = [column for column in columns if self.kinds[column] != "id"]
        return ids + others

    def as_cells(self) -> Cells:
        names = [self.name(column) for column in range(self.numbers.shape[1])]
        return Cells(path=self.path, names=names, rows=self.rows, read=self.written)

    def leave_out(self, places: list[int]) -> None:
        """Remove the rows at these places, which are counted from 0."""
        kept = np.delete(np.arange(len(self.rows)), places)
        self.rows = self.rows[kept]
        self.numbers = self.numbers[kept]
        self.lists = {column: values[kept] for column, values in self.lists.items()}
        self.openings = [self.openings[place] for place in kept]
        for column, cells in self.cells.items():
            self.cells[column] = [cells[place] for place in kept]
        self.n_left_out += len(places)
