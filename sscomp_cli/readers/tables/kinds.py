"""What a column holds, told from its cells."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import compress, filterfalse, islice
from types import NoneType
from typing import Any

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.cells import as_text
from sscomp_cli.readers.options import Kind
from sscomp_cli.readers.tables import numbers
from sscomp_cli.readers.tables.dates import are_dates
from sscomp_cli.readers.tables.lists import stacked

_FLAGS = (
    ("false", "true"),
    ("no", "yes"),
    ("n", "y"),
    ("f", "t"),
    ("off", "on"),
    ("falsch", "wahr"),
    ("nein", "ja"),
    ("faux", "vrai"),
    ("non", "oui"),
    ("falso", "verdadero"),
    ("no", "sí"),
    ("no", "si"),
)
_DIGITS = {no: "0" for no, _ in _FLAGS} | {yes: "1" for _, yes in _FLAGS}
_SAMPLE_CELLS = 5000

# A column's kind, and its numbers if it has any, marked as in a `Table`.
Content = tuple[Kind, Array | None]


def are_words(cells: Sequence[str]) -> bool:
    """Whether most of the cells that are no gaps are no numbers either."""
    present = list(islice(filterfalse(numbers.is_missing, cells), _SAMPLE_CELLS))
    n_numbers = sum(map(numbers.is_numeric, present))
    return 2 * n_numbers < len(present)


def read_cells(cells: list[str], decimal: str | None) -> Content:
    """The content of a column of text. Dates get their numbers later."""
    is_gap = list(map(numbers.is_missing, cells))
    present = [cell for cell, gap in zip(cells, is_gap, strict=True) if not gap]
    if not present:
        return "empty", None

    lists = stacked(cells, is_gap)
    if lists is not None:
        return "list", lists
    if _are_flags(present):
        return "flag", as_numbers(cells, "flag", decimal)
    if are_words(cells):
        if are_dates(present):
            return "date", None
        return "text", None
    if len(numbers.units_in(present)) > 1:  # dollars and euros are not on one scale
        return "text", None
    return "number", as_numbers(cells, "number", decimal)


def _are_flags(cells: list[str]) -> bool:
    """Whether one pair of words, such as no and yes, accounts for every cell."""
    return any(all(cell.casefold() in pair for cell in cells) for pair in _FLAGS)


def as_numbers(cells: list[str], kind: Kind, decimal: str | None) -> Array:
    """The values of a column of numbers, or of flags in any spelling."""
    if kind == "flag":
        cells = [_DIGITS.get(cell.casefold(), cell) for cell in cells]
    bare = [number for number, _ in map(numbers.without_unit, cells)]
    return numbers.parse_row(bare, decimal or ".")


def read_values(values: Array | list[Any]) -> Content:
    """The content of a column whose format states each value's type. None is a gap."""
    if isinstance(values, np.ndarray):
        if np.isnan(values).all():
            return "empty", values
        return "number", values

    types = set(map(type, values)) - {NoneType}
    if types == {float}:
        return "number", np.array(values, float)
    if types == {bool}:
        return "flag", np.array(values, float)

    is_gap = [value is None for value in values]
    if types:
        lists = stacked(values, is_gap)
        if lists is not None:
            return "list", lists

    is_number = [type(value) in (int, float, Decimal) for value in values]
    n_present = len(values) - sum(is_gap)
    if 2 * sum(is_number) > n_present:
        marked = np.where(is_gap, np.nan, np.inf)
        marked[is_number] = np.array(list(compress(values, is_number)), float)
        return "number", marked
    return _read_strings([as_text(value).strip() for value in values])


def _read_strings(cells: list[str]) -> Content:
    """The content of a column of strings, in a format that has numbers too.

    There a string of digits is a code. Only an amount, such as $5, is a number.
    """
    sample = cells[:_SAMPLE_CELLS]
    decimal, doubtful = numbers.decimal_mark(sample, ",")
    kind, values = read_cells(cells, decimal)

    has_units = any(unit for _, unit in map(numbers.without_unit, sample))
    is_mark_clear = decimal is not None or doubtful is None
    are_amounts = has_units and is_mark_clear
    if kind == "number" and not are_amounts:
        return "text", None
    return kind, values
