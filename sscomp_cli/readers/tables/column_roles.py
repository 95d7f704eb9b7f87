"""Telling a table's features from its text, ids and labels."""

import re
from collections.abc import Sequence

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.tables import numbers

_ID_NAME = re.compile(r"(?i:(.*[ _.-])?id)|.*[a-z](Id|ID)")
_COUNTER_NAME = re.compile(r"(?i)#|level_0|unnamed: ?0.*|idx|index|row|(.*[ _.-])?(id|no|nr)\.?")
_LABEL_NAME = re.compile(r"(?i)(.*[ _.-])?(labels?|class|target|cluster|category|group|subject|digit|gnd|truth)")
_UNIT_NAME = re.compile(
    r"(?i)(patient|participant|person|individual|donor|animal|mouse|user|customer|specimen|sample|case|batch|plate"
    r"|session|visit|run|trial|replicate|site)([ _.-]?(number|num|code))?"
)
TEXT, EMPTY, MISSING = "it holds text", "it is empty", "all its values are missing"


def reason_by_cells(cells: Sequence[str]) -> str | None:
    """Why a column with these cells is no feature, if it is none."""
    present = [cell for cell in cells if not numbers.is_missing(cell)]
    if not present:
        return MISSING if any(cells) else EMPTY
    return TEXT if 2 * sum(map(numbers.is_numeric, present)) < len(present) else None


def reason_by_name(names: list[str], column: int, cells: list[str]) -> str | None:
    """The same for a column of numbers, from its name and its first cells."""
    name, is_whole = names[column], all(numbers.parse_any_mark(cell).is_integer() for cell in cells)
    is_unnamed = column < 2 and (not name or name.startswith("Unnamed: 0"))
    if (
        is_unnamed
        or _ID_NAME.fullmatch(name)
        or ((_COUNTER_NAME.fullmatch(name) or _UNIT_NAME.fullmatch(name)) and is_whole)
    ):
        return "it is an index or id"
    if is_whole and (_LABEL_NAME.fullmatch(name) or (name == "y" and "x" not in names)):
        return "it looks like labels, for --labels"
    return None


def counters(values: Array) -> list[int]:
    """Columns of distinct whole numbers: any that counts up, and at the edges, any that is plainly no measurement."""
    if len(values) < 4:
        return []
    edges, alone = {0, 1, values.shape[1] - 1} & set(range(values.shape[1])), whole_among_fractions(values)
    counting = np.flatnonzero((np.diff(values[:100], axis=0) == 1).all(axis=0) & (len(values) >= 8)).tolist()
    found = []
    for place in edges.union(counting):
        column = values[:, place]
        is_distinct = not (column % 1).any() and len(np.unique(column)) == len(column)
        if is_distinct and (np.ptp(column) == len(column) - 1 or (np.diff(column) > 0).all() or place in alone):
            found.append(place)
    return found


def repeating_ids(values: Array) -> list[int]:
    """Whole numbers among fractions that come in runs, one for each, or that dwarf every fraction and barely vary."""
    whole, found = whole_among_fractions(values), []
    largest = np.abs(np.delete(values[:100], whole, axis=1)).max(initial=0)
    for place in whole:
        column = values[:, place]
        count, n_runs = len(np.unique(column)), 1 + np.count_nonzero(np.diff(column))
        if 3 <= count <= len(column) / 2 and (n_runs == count or column.min() > max(10 * largest, np.ptp(column))):
            found.append(place)
    return found


def is_label_name(name: str) -> bool:
    return bool(_LABEL_NAME.fullmatch(name))


def whole_among_fractions(values: Array) -> list[int]:
    """The columns of whole numbers, not all the same, if nearly all the others have fractions."""
    has_fractions = (values[:100] % 1).any(axis=0)
    if has_fractions.sum() <= 0.8 * (values.shape[1] - 1):
        return []
    places = np.flatnonzero(~has_fractions).tolist()
    return [place for place in places if np.ptp(values[:, place]) and not (values[:, place] % 1).any()]
