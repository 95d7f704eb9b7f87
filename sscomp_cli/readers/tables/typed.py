"""Tables whose format says what each column holds."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.options import check_count
from sscomp_cli.readers.tables import column_roles as roles
from sscomp_cli.readers.tables.lists import stacked
from sscomp_cli.readers.tables.table import Table


class Column(NamedTuple):
    name: str
    values: Array | list[Any]  # numbers, rows of numbers, or else Python's objects with None for a gap
    reason: str | None = None  # why the format rules it out as a feature


def typed_table(path: Path, columns: list[Column]) -> Table:
    if not columns or not (n_rows := len(columns[0].values)):
        raise InputError(f"{path} has no rows. It needs a row per point.")
    check_count(n_rows * len(columns), path)
    numbers = np.full((n_rows, len(columns)), np.nan)
    names, rows = [column.name for column in columns], np.arange(1, n_rows + 1)
    table = Table(path, names, rows, numbers, lambda row, i: _text(columns[i].values[row - 1]), [""] * n_rows)
    for i, (_, values, reason) in enumerate(columns):
        if isinstance(values, np.ndarray) and values.ndim == 2:
            table.lists[i] = values
        elif isinstance(values, np.ndarray):
            numbers[:, i] = values
            if values.dtype.kind in "iu" and np.abs(numbers[:, i]).max() >= 2**53:  # an id, which a float would change
                table.cells[i] = list(map(str, values.tolist()))
        else:
            _add_objects(table, i, values)
        if reason:
            table.reasons[i] = reason
    if texts := sorted(table.cells, key=lambda i: table.reasons.get(i) != roles.INDEX):
        table.openings = table.cells[texts[0]]
    return table


def _add_objects(table: Table, column: int, values: list[Any]) -> None:
    if set(map(type, values)) - {type(None)} == {float}:  # their text can be had from the numbers
        table.numbers[:, column] = np.array(values, float)
        return
    is_gap = [value is None for value in values]
    if (lists := stacked(values, is_gap)) is not None:
        table.lists[column] = lists
        return
    is_number = [type(value) in (int, float) for value in values]
    table.cells[column] = list(map(_text, values))
    if 2 * sum(is_number) > len(values) - sum(is_gap):
        kinds = zip(values, is_number, is_gap, strict=True)
        table.numbers[:, column] = [value if number else np.nan if gap else np.inf for value, number, gap in kinds]
    else:
        table.reasons[column] = roles.MISSING if all(is_gap) else roles.TEXT


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value.tolist() if isinstance(value, np.ndarray) else value)
