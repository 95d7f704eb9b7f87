"""A table as every format delivers it: numbers, text and lists by column, before any column has a role."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError, suggest
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.options import column_number, is_number


@dataclass
class Table:
    """In ``numbers`` and ``lists``, NaN is a gap, and infinity a cell that is neither a gap nor what its column is."""

    path: Path
    names: list[str]  # empty if there is no header
    rows: Array  # the number by which a user finds each row
    numbers: Array  # a column for each of the file's
    written: Callable[[int, int], str]  # any one cell, for a message; it may be slow
    openings: list[str]  # the first text of each row
    cells: dict[int, list[str]] = field(default_factory=dict)  # the columns that may be wanted as text
    lists: dict[int, Array] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)  # why a column is no feature, by its type or its cells
    notes: list[str] = field(default_factory=list)
    n_left_out: int = 0  # rows that could have been points

    def name(self, column: int) -> str:
        return self.names[column] if self.names else ""

    def describe(self, column: int) -> str:
        return f"column {column + 1}" + (f" ({self.name(column)!r})" if self.name(column) else "")

    def find(self, reference: str | int) -> int:
        return find_column(reference, self.names, self.numbers.shape[1], self.path)

    def text(self, column: int) -> list[str]:
        if column in self.cells:
            return self.cells[column]
        return [repr(value).removesuffix(".0") if value == value else "" for value in self.numbers[:, column].tolist()]

    def leave_out(self, places: list[int]) -> None:
        kept = np.delete(np.arange(len(self.rows)), places)
        self.rows, self.numbers = self.rows[kept], self.numbers[kept]
        self.lists = {column: values[kept] for column, values in self.lists.items()}
        self.openings = [self.openings[place] for place in kept]
        self.cells = {column: [cells[place] for place in kept] for column, cells in self.cells.items()}
        self.n_left_out += len(places)


def find_column(reference: str | int, names: list[str], width: int, path: Path) -> int:
    """A name in the header comes before a position."""
    for same in (str, str.casefold):
        found = [i for i, name in enumerate(names) if same(name.strip()) == same(str(reference).strip())]
        if len(found) > 1:
            raise InputError(f"{path} has several columns {reference!r}. Give its number, as {found[0] + 1}.")
        if found:
            return found[0]
    if is_number(reference):
        return column_number(reference, width, path)
    hint = suggest(reference, filter(None, names)) if names else "It has no header: give a number."
    raise InputError(f"{path} has no column {reference!r}. {hint}")
