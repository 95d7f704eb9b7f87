"""Tables whose format says what each column holds."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.items import Written, as_text
from sscomp_cli.readers.limits import check_count
from sscomp_cli.readers.tables import column_roles as roles
from sscomp_cli.readers.tables.lists import stacked
from sscomp_cli.readers.tables.table import Table


class Column(NamedTuple):
    name: str
    values: Array | list[Any]  # numbers, rows of numbers, or else Python's objects with None for a gap
    reason: str | None = None  # why the format rules it out as a feature
    exact: Any = None  # the values again, if making numbers of them has lost how they are written


def typed_table(path: Path, columns: list[Column]) -> Table:
    if not columns or not (n_rows := len(columns[0].values)):
        raise InputError(f"{path} has no rows. It needs a row per point.")
    check_count(n_rows * len(columns), path)
    numbers = np.full((n_rows, len(columns)), np.nan)
    names, rows = [as_text(column.name) for column in columns], np.arange(1, n_rows + 1)

    def written(chosen: list[int]) -> Written:
        values = (columns[i].values if columns[i].exact is None else columns[i].exact for i in chosen)
        return Written(rows, [list(map(as_text, column)) for column in values])

    table = Table(path, names, rows, numbers, written, [""] * n_rows)
    for i, (_, values, reason, _) in enumerate(columns):
        if isinstance(values, np.ndarray) and values.ndim == 2:
            table.lists[i] = values
        elif isinstance(values, np.ndarray):
            numbers[:, i] = values
            if np.isnan(numbers[:, i]).all():
                table.reasons[i] = roles.MISSING
        else:
            _add_objects(table, i, values)
        if reason:
            table.reasons[i] = reason
    if texts := sorted(table.cells, key=lambda i: table.reasons.get(i) != roles.INDEX):
        table.openings = table.cells[texts[0]]
    return table


def _add_objects(table: Table, column: int, values: list[Any]) -> None:
    if set(map(type, values)) - {type(None)} == {float}:
        table.numbers[:, column] = np.array(values, float)
        return
    is_gap = [value is None for value in values]
    if (lists := stacked(values, is_gap)) is not None:
        table.lists[column] = lists
        return
    is_number = [type(value) in (int, float) for value in values]
    table.cells[column] = list(map(as_text, values))
    if 2 * sum(is_number) > len(values) - sum(is_gap):
        kinds = zip(values, is_number, is_gap, strict=True)
        table.numbers[:, column] = [value if number else np.nan if gap else np.inf for value, number, gap in kinds]
    else:
        table.reasons[column] = roles.MISSING if all(is_gap) else roles.TEXT
