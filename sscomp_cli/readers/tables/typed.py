"""Tables whose format says what each column holds."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.cells import as_text, written_values
from sscomp_cli.readers.limits import check_count
from sscomp_cli.readers.options import Kind
from sscomp_cli.readers.tables.kinds import read_values
from sscomp_cli.readers.tables.table import Table


class Column(NamedTuple):
    name: str
    values: Array | list[Any]  # numbers, or else Python's objects with None for a gap
    kind: Kind | None = None  # if the format says more than the values' types do
    # The values again, if making numbers of them has lost how they are written.
    exact: list[Any] | None = None

    def original(self) -> Array | list[Any]:
        if self.exact is None:
            return self.values
        return self.exact


def as_strings(values: Iterable[object]) -> list[str | None]:
    """Categories as text, so that none passes for a number. A gap stays None."""
    return [None if value is None else str(value) for value in values]


def typed_table(path: Path, columns: list[Column]) -> Table:
    if not columns or len(columns[0].values) == 0:
        raise InputError(f"{path} has no rows. It needs a row per point.")
    n_rows = len(columns[0].values)
    check_count(n_rows * len(columns), path)

    rows = np.arange(1, n_rows + 1)
    originals = [column.original() for column in columns]
    table = Table(
        path=path,
        names=[as_text(column.name) for column in columns],
        rows=rows,
        numbers=np.full((n_rows, len(columns)), np.nan),
        written=partial(written_values, rows, originals),
        openings=[""] * n_rows,
        kinds=["empty"] * len(columns),
    )
    for place, column in enumerate(columns):
        kind, values = read_values(column.values)
        if column.kind is not None:
            kind = column.kind
        if column.kind == "category":
            values = None
        table.put(place, kind, values)

    of_words = [
        place
        for place, column in enumerate(columns)
        if place not in table.lists and _holds_words(column)
    ]
    for place in of_words:
        table.note_units(place)
    if of_words:
        table.openings = table.text(table.ids_first(of_words)[0])
    return table


def _holds_words(column: Column) -> bool:
    return isinstance(column.values, list) and str in map(type, column.values)
