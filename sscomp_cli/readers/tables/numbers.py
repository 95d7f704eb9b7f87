"""Numbers as spreadsheets in different countries write them."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np
import regex

from sscomp_cli.numerics.arrays import Array

_SPELLINGS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other} ']\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}})([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_AMOUNT = regex.compile(r"([-−+(]?) *([A-Z]{0,2}\p{Sc})? *(.*?\d\.?)\s*(\p{Sc}|%)?(\))?")
_SPREADSHEET_ERRORS = {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
_MISSING = {"", "na", "n/a", "nan", "<na>", "null", "none", "?", "-", ".", "inf", "-inf", *_SPREADSHEET_ERRORS}


def parse(cell: str, decimal: str) -> float:
    """NaN if the cell is not a number with this decimal mark."""
    cell = cell.translate(_SPELLINGS).strip()
    if not _PATTERNS[decimal].fullmatch(cell):
        return math.nan
    try:
        return float(re.sub("[, ']" if decimal == "." else "[. ']", "", cell).replace(",", "."))
    except ValueError:
        return math.nan


def without_unit(cell: str) -> tuple[str, str]:
    """The number in a price or a percentage, and its sign of currency or %. Accounts put a loss in brackets."""
    found = _AMOUNT.fullmatch(cell) if len(cell) < 40 else None
    if not found or bool(found[2]) == bool(found[4]) or (found[1] == "(") != bool(found[5]):
        return cell, ""
    return found[1].replace("(", "-") + found[3], found[2] or found[4]


def parse_any_mark(cell: str) -> float:
    """For cells read before, or apart from, the table's decimal mark: a comma counts as a point."""
    return parse(cell.replace(",", "."), ".")


def parse_row(cells: list[str], decimal: str) -> Array:
    """NaN for a gap, and infinity for any other cell that is not a finite number."""
    if "_" not in (joined := "".join(cells)) and (decimal == "." or "." not in joined):
        with suppress(ValueError):  # nearly every row takes this quicker way
            plain = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
            return np.array([cell or "nan" for cell in plain] if "" in plain else plain, np.float64)
    values = np.array([parse(cell, decimal) for cell in cells])
    for place in np.flatnonzero(np.isnan(values)):
        values[place] = math.nan if is_missing(cells[place]) and "inf" not in cells[place].lower() else math.inf
    return values


def is_numeric(cell: str) -> bool:
    number, _ = without_unit(cell)
    return any(not math.isnan(parse(number, mark)) for mark in ".,")


def are_plain(cells: list[str]) -> bool:
    """Whether some are numbers, and none of the first few has a unit."""
    first_few = list(islice(filter(is_numeric, cells), 3))
    return bool(first_few) and not any(without_unit(cell)[1] for cell in first_few)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def decimal_mark(cells: Iterable[str], delimiter: str) -> tuple[str | None, str | None]:
    """The mark that the cells bear out, if any; and a cell such as 1,234, which either mark could read."""
    votes, doubtful = {".": 0, ",": 0}, None
    for cell, unit in map(without_unit, (cell for cell in cells if "," in cell or "." in cell)):
        marks = [mark for mark in ".," if not math.isnan(parse(cell, mark))]
        if len(marks) == 1:
            votes[marks[0]] += 1
        elif marks and "," in cell and unit in ("$", "£"):  # where these are the currency, commas part thousands
            votes["."] += 1
        elif marks and ("," in cell or delimiter == ";"):  # outside semicolon files, 1.234 is a fraction
            doubtful = cell
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None, doubtful
