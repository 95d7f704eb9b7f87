"""Numbers as spreadsheets in different countries write them."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np
import regex

from sscomp_cli.numerics.arrays import Array


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}([{thousands} ']\d{{3}})+"  # 1,234,567 or 1'234'567
    as_in_india = r"[1-9]\d?(,\d\d)+,\d{3}"  # 12,34,567
    whole_part = rf"(\d+|{in_threes}|{as_in_india})"
    unsigned = rf"({whole_part}([{decimal}]\d*)?|[{decimal}]\d+)"
    exponent = r"([eE][-+]?\d+)?"
    return re.compile(rf"[-+]?{unsigned}{exponent}")


# For each decimal mark: a number, and the marks that part its thousands.
_NUMBER = {
    ".": _number_pattern(decimal=".", thousands=","),
    ",": _number_pattern(decimal=",", thousands="."),
}
_THOUSANDS_MARK = {".": re.compile("[, ']"), ",": re.compile("[. ']")}

_TO_ASCII = str.maketrans(
    {"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
)
_AMOUNT = regex.compile(
    r"(?P<sign>[-−+])?(?P<opening>\()? *"
    r"(?P<unit>[A-Z]{0,2}\p{Sc})? *"  # a currency, such as US$
    r"(?P<opening>\()? *"
    r"(?P<number>.*?\d\.?|[-–])\s*"  # accounts write a dash for 0
    r"(?P<closing>\))? *"
    r"(?P<unit>\p{Sc}|%)?"
    r"(?P<closing>\))?"
)
_TOO_LONG_FOR_AMOUNT = 40
CURRENCIES_WITH_DECIMAL_POINT = ("$", "£")

_SPREADSHEET_ERRORS = {
    "#n/a",
    "#div/0!",
    "#value!",
    "#ref!",
    "#name?",
    "#num!",
    "#null!",
}
_GAPS = {"", "na", "n/a", "nan", "<na>", "null", "none", "?", "-", "."}
_MISSING = _GAPS | _SPREADSHEET_ERRORS | {"inf", "-inf"}


def parse(cell: str, decimal: str) -> float:
    """NaN if the cell is not a number with this decimal mark."""
    cell = cell.translate(_TO_ASCII).strip()
    if not _NUMBER[decimal].fullmatch(cell):
        return math.nan
    ungrouped = _THOUSANDS_MARK[decimal].sub("", cell)
    try:
        return float(ungrouped.replace(",", "."))
    except ValueError:
        return math.nan


def without_unit(cell: str) -> tuple[str, str]:
    """The number in a price or a percentage, and its sign of currency or %.

    Any other cell comes back whole, with an empty unit.
    """
    if len(cell) >= _TOO_LONG_FOR_AMOUNT:
        return cell, ""
    amount = _AMOUNT.fullmatch(cell)
    if not amount:
        return cell, ""

    units = amount.captures("unit")
    n_brackets = len(amount.captures("opening"))
    if len(units) != 1 or n_brackets != len(amount.captures("closing")):
        return cell, ""

    if amount["number"] in "-–":
        if units == ["%"]:
            return cell, ""
        return "0", units[0]
    sign = amount["sign"] or ""
    if n_brackets:  # accounts put a loss in brackets
        sign += "-"
    return sign + amount["number"], units[0]


def units_in(cells: Iterable[str]) -> set[str]:
    return {unit for _, unit in map(without_unit, set(cells)) if unit}


def parse_any_mark(cell: str) -> float:
    """For cells read without the table's decimal mark: a comma counts as a point."""
    return parse(cell.replace(",", "."), ".")


def parse_row(cells: list[str], decimal: str) -> Array:
    """NaN for a gap, and infinity for any other cell that is not a finite number."""
    # Nearly every row takes the quick way, through NumPy. But NumPy would accept
    # 1_000, and would take a point that parts thousands for a decimal mark.
    joined = "".join(cells)
    may_be_misread = "_" in joined or (decimal != "." and "." in joined)
    if not may_be_misread:
        plain = cells
        if decimal != ".":
            plain = [cell.replace(",", ".") for cell in plain]
        if "" in plain:
            plain = [cell or "nan" for cell in plain]
        with suppress(ValueError):
            return np.array(plain, np.float64)

    values = np.array([parse(cell, decimal) for cell in cells])
    for place in np.flatnonzero(np.isnan(values)):
        cell = cells[place]
        is_gap = is_missing(cell) and "inf" not in cell.lower()
        if not is_gap:
            values[place] = math.inf
    return values


def is_numeric(cell: str) -> bool:
    """Whether the cell is a number or an amount, with either decimal mark."""
    number, _ = without_unit(cell)
    return any(not math.isnan(parse(number, mark)) for mark in ".,")


def are_plain(cells: list[str]) -> bool:
    """Whether some cells are numbers, and none of the first few numbers has a unit."""
    first_few = list(islice(filter(is_numeric, cells), 3))
    if not first_few:
        return False
    return not any(unit for _, unit in map(without_unit, first_few))


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def decimal_mark(cells: Iterable[str], delimiter: str) -> tuple[str | None, str | None]:
    """The mark that the cells bear out, and a cell that either mark could read.

    An example of such a cell is 1,234. Each is None if there is none.
    """
    votes = {".": 0, ",": 0}
    doubtful = None
    marked = (cell for cell in cells if "," in cell or "." in cell)
    for number, unit in map(without_unit, marked):
        possible = [mark for mark in ".," if not math.isnan(parse(number, mark))]
        if not possible:
            continue
        has_comma = "," in number
        if len(possible) == 1:
            votes[possible[0]] += 1
        elif has_comma and unit in CURRENCIES_WITH_DECIMAL_POINT:
            votes["."] += 1
        elif has_comma or delimiter == ";":  # without semicolons, 1.234 is a fraction
            doubtful = number

    if not any(votes.values()):
        return None, doubtful
    if votes[","] > votes["."]:
        return ",", doubtful
    return ".", doubtful
