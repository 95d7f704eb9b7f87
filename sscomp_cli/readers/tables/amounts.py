"""Columns of prices and percentages: their own notation, and that of a later file."""

import re
from collections.abc import Iterable

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.options import Notation
from sscomp_cli.readers.tables import numbers
from sscomp_cli.readers.tables.kinds import as_numbers
from sscomp_cli.readers.tables.table import Table
from sscomp_cli.system.notices import warn

# The unit of a sheet's cell that holds 0.117, and shows 11.7%.
_FRACTION = "fractions shown as percentages"
# From a later file's unit and the fitted one, the factor that converts.
_FACTORS = {(_FRACTION, "%"): 100, ("%", _FRACTION): 0.01}
_TENS_OR_HUNDREDS = re.compile(r"[-−+]?[1-9]\d\d?")
_OTHER_MARK = {".": ",", ",": "."}


def read_amounts(table: Table, stated_mark: str | None) -> None:
    """Settle the numbers and the notation of each column that has a unit."""
    for column in sorted(table.with_units | table.fractions):
        table.notations[column] = _read(table, column, stated_mark, Notation())


def read_amounts_as_fitted(
    table: Table, fitted: dict[int, Notation], stated_mark: str | None
) -> None:
    """For a later file. ``fitted`` has the notation of each feature in the fit."""
    for column, notation in fitted.items():
        table.notations[column] = _read(table, column, stated_mark, notation)
        _convert(table, column, table.notations[column].unit, notation.unit)


def refuse_bare_fractions(table: Table, features: Iterable[int]) -> None:
    for column in features:
        if table.notation(column).unit == "%":
            _refuse_bare_fraction(table, column)


def _read(
    table: Table, column: int, stated_mark: str | None, fitted: Notation
) -> Notation:
    """An amount is often formatted by its currency, and not as the rest of the file."""
    if column in table.fractions:
        return Notation(unit=_FRACTION)
    if column not in table.with_units:
        return Notation()

    cells = table.text(column)
    unit = " and ".join(sorted(numbers.units_in(cells)))
    proven_mark, _ = numbers.decimal_mark(cells, delimiter=";")
    mark = stated_mark or proven_mark or fitted.decimal or _mark_by_sizes(cells, unit)
    if mark is None:
        return Notation(unit=unit)
    values = as_numbers(cells, "number", mark)
    _note_other_reading(table, column, values)
    table.numbers[:, column] = values
    return Notation(unit=unit, decimal=mark)


def _mark_by_sizes(cells: list[str], unit: str) -> str | None:
    """The decimal mark of prices in which every mark has three digits after it.

    Beside 577 €, 2.523 € is thousands. Beside 2 €, it may be the price of a litre.
    """
    if unit == "%" or unit in numbers.CURRENCIES_WITH_DECIMAL_POINT:
        return None
    amounts = [number for number, _ in map(numbers.without_unit, cells)]
    marks = set("".join(filter(numbers.is_numeric, amounts))) & {".", ","}
    if len(marks) == 1 and any(map(_TENS_OR_HUNDREDS.fullmatch, amounts)):
        return _OTHER_MARK[marks.pop()]
    return None


def _note_other_reading(table: Table, column: int, values: Array) -> None:
    """Say so, if the table's own decimal mark would give other numbers."""
    by_table = table.numbers[:, column]
    differs = np.isfinite(by_table) & np.isfinite(values) & (by_table != values)
    if differs.any():
        place = int(differs.argmax())
        table.notes.append(
            f"Read {table.text(column)[place]!r} in {table.describe(column)} as "
            f"{values[place]:.15g} (--decimal says otherwise)."
        )


def _refuse_bare_fraction(table: Table, column: int) -> None:
    """Beside 5%, 0.07 could be 7% or 0.07%. A 7 has only lost its sign."""
    for place, cell in enumerate(table.text(column)):
        size = abs(numbers.parse_any_mark(cell))
        if 0 < size <= 1:
            raise InputError(
                f"{table.path}, row {table.rows[place]}, {table.describe(column)}: "
                f"{cell!r} stands among percentages, so it could be "
                f"{size * 100:.15g}% or {size:.15g}%. Write all of the "
                f"column with %, or leave it out with --ignore {column + 1}."
            )


def _convert(table: Table, column: int, unit: str, fitted_unit: str) -> None:
    """Bring a later file's column to the fitted unit, or else warn."""
    described = table.describe(column)
    if (unit, fitted_unit) in _FACTORS:
        table.numbers[:, column] *= _FACTORS[unit, fitted_unit]
        table.notes.append(f"Read the percentages in {described} as in the fit.")
    elif _may_be_on_another_scale(table, column, unit, fitted_unit):
        warn(
            f"{table.path}, {described} is in {unit or 'plain numbers'}, where the "
            f"fitted file was in {fitted_unit or 'plain numbers'}. Its numbers were "
            "taken as they stand. Convert them, if the scale differs."
        )


def _may_be_on_another_scale(
    table: Table, column: int, unit: str, fitted_unit: str
) -> bool:
    """A price often loses its currency on the way, which does no harm."""
    if unit == fitted_unit:
        return False
    if fitted_unit == "%" and not unit:
        sizes = np.abs(table.numbers[:, column])
        return bool((sizes > 0).any() and not (sizes > 1).any())
    return unit == "%" or bool(unit and fitted_unit)
