"""Telling a table's features from its text, ids, times and labels."""

import re
from typing import NamedTuple

import numpy as np

from sscomp_cli.numerics.arrays import Array

_ID_NAME = re.compile(r"(?i:(.*[ _.-])?id)|.*[a-z](Id|ID)")
_COUNTER_NAME = re.compile(
    r"(?i)#|level_0|unnamed: ?0.*|idx|index|row|(.*[ _.-])?(id|no|nr)\.?"
)
_LABEL_NAME = re.compile(
    r"(?i)(.*[ _.-])?"
    r"(labels?|class|target|cluster|category|group|subject|digit|gnd|truth)"
)
_UNIT_NAME = re.compile(  # of what was studied, and not of a measurement
    r"(?i)(patient|participant|person|individual|donor|animal|mouse|user|customer"
    r"|specimen|sample|case|batch|plate|session|visit|run|trial|replicate|site)"
    r"([ _.-]?(number|num|code))?"
)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")  # also within a name in camel case
_TIME_WORD = re.compile(
    r"(?i)(unix|date|start|end|[acm])?time(stamp)?|(start|end)?date|epoch|created|updated"
)
_LAST_TIME_WORDS = ("t", "ts", "at")

# Why a column is no feature, in the words of the note on it.
INDEX = "it is an index or id"
_TIMES = "it holds times"
_COUNTER = "it numbers the rows"
REASONS_BY_KIND = {
    "text": "it holds text",
    "category": "it holds text",
    "empty": "it is empty",
    "id": INDEX,
    "date": _TIMES,
}

_HEAD_ROWS = 100  # these pick the few columns that are then checked in full
_TOO_MANY_WHOLE = 100  # to check each of them in full
_INDEX_COLUMNS = 2  # an index stands in one of the first two columns
_ROWS_BEYOND_CHANCE = 8  # fewer rows may hold consecutive numbers by chance
_HUGE = 1e8  # every Unix time is above this
_MOST_HUGE_COLUMNS = 20
_SECONDS_TO_1990 = 6.3e8
_SECONDS_TO_2040 = 2.2e9
_TICKS_PER_SECOND = (1, 1e3, 1e6, 1e9)


def reason_by_name(names: list[str], column: int, is_whole: bool) -> str | None:
    """Why a column of numbers is no feature, if its name says so."""
    name = names[column]
    is_unnamed = not name or name.startswith("Unnamed: 0")
    if is_unnamed and column < _INDEX_COLUMNS:
        return INDEX
    if _ID_NAME.fullmatch(name):
        return INDEX

    # A measurement may have any of the remaining names, but would have fractions.
    if not is_whole:
        return None
    if _COUNTER_NAME.fullmatch(name) or _UNIT_NAME.fullmatch(name):
        return INDEX
    is_y_without_x = name == "y" and "x" not in names
    if is_label_name(name) or is_y_without_x:
        return "it looks like labels, for --labels"
    return None


def is_label_name(name: str) -> bool:
    return bool(_LABEL_NAME.fullmatch(name))


def whole_columns(values: Array) -> Array:
    """Which columns hold no fractions.

    If very many columns begin without any, their first rows are believed.
    """
    with np.errstate(invalid="ignore"):
        is_whole = np.count_nonzero(values[:_HEAD_ROWS] % 1 > 0, axis=0) == 0
        if is_whole.sum() < _TOO_MANY_WHOLE:
            for place in np.flatnonzero(is_whole):
                is_whole[place] = not (values[:, place] % 1 > 0).any()
    return is_whole


def whole_among_fractions(values: Array) -> list[int]:
    """The columns of varying whole numbers, if nearly all the others have fractions."""
    width = values.shape[1]
    whole = np.flatnonzero(whole_columns(values)).tolist()
    n_with_fractions = width - len(whole)
    if n_with_fractions <= 0.8 * (width - 1):
        return []
    return [place for place in whole if values[:, place].max() > values[:, place].min()]


class _Suspect(NamedTuple):
    """A column of finite numbers that may be no measurement."""

    values: Array
    name: str
    place: int
    may_count_rows: bool  # it is at an edge of the table, or begins by counting
    is_among_fractions: bool  # while its own numbers are whole
    dwarfs_the_rest: bool


def reasons_by_values(values: Array, names: list[str]) -> dict[int, str]:
    """Why columns are no features, if no measurement would give their numbers.

    ``names`` has an entry for each column, which may be empty.
    """
    n_rows, width = values.shape
    if n_rows < 4 or width == 0:
        return {}

    head = np.nan_to_num(values[:_HEAD_ROWS], posinf=0)
    peaks = np.abs(head).max(axis=0)
    edges = {0, 1, width - 1} & set(range(width))
    counters = edges.union(_counting_columns(head))
    among_fractions = whole_among_fractions(values)
    huge = np.flatnonzero(head.min(axis=0) > _HUGE)[:_MOST_HUGE_COLUMNS].tolist()

    reasons = {}
    for place in counters.union(among_fractions, huge):
        column = values[:, place]
        if not np.isfinite(column).all():
            continue
        peak_of_rest = np.delete(peaks, [place, *among_fractions]).max(initial=0)
        suspect = _Suspect(
            values=column,
            name=names[place],
            place=place,
            may_count_rows=place in counters,
            is_among_fractions=place in among_fractions,
            dwarfs_the_rest=column.min() > 10 * peak_of_rest,
        )
        reason = _reason_against(suspect)
        if reason:
            reasons[place] = reason
    return reasons


def _counting_columns(head: Array) -> list[int]:
    """The columns that go up by one from each row to the next."""
    if len(head) < _ROWS_BEYOND_CHANCE:
        return []
    is_counting = (np.diff(head, axis=0) == 1).all(axis=0)
    return np.flatnonzero(is_counting).tolist()


def _reason_against(column: _Suspect) -> str | None:
    if _holds_times(column):
        return _TIMES
    if _numbers_the_rows(column) or _is_filtered_index(column):
        return _COUNTER
    if _is_long_id(column):
        return "it is an id, which dwarfs the rest and barely varies"
    if _numbers_groups(column):
        return "it numbers groups of rows"
    return None


def _holds_times(column: _Suspect) -> bool:
    if not _are_unix_times(column.values):
        return False
    if _names_a_time(column.name):
        return True
    never_falls = (np.diff(column.values) >= 0).all()
    return column.dwarfs_the_rest and bool(never_falls)


def _names_a_time(name: str) -> bool:
    """By whole words, since "lifetime value" and "candidate votes" are no times."""
    words = _WORD.findall(name)
    if any(map(_TIME_WORD.fullmatch, words)):
        return True
    return bool(words) and words[-1].lower() in _LAST_TIME_WORDS


def _numbers_the_rows(column: _Suspect) -> bool:
    """Whether it holds consecutive whole numbers, which may have been shuffled."""
    values = column.values
    if not column.may_count_rows or not _are_whole_and_distinct(values):
        return False
    if np.ptp(values) != len(values) - 1:
        return False
    is_in_order = (np.diff(values) == 1).all()
    return len(values) >= _ROWS_BEYOND_CHANCE or bool(is_in_order)


def _is_filtered_index(column: _Suspect) -> bool:
    """Whether it is what is left of an index once some rows are filtered out."""
    stands_as_index = column.place < _INDEX_COLUMNS and not column.name
    if not stands_as_index or not column.is_among_fractions:
        return False
    always_rises = (np.diff(column.values) > 0).all()
    return bool(always_rises) and _are_whole_and_distinct(column.values)


def _is_long_id(column: _Suspect) -> bool:
    if not column.is_among_fractions or not column.dwarfs_the_rest:
        return False
    barely_varies = column.values.min() > 10 * np.ptp(column.values)
    return bool(barely_varies)


def _numbers_groups(column: _Suspect) -> bool:
    """Whether it goes as 1, 1, 1, 2, 2, 3, 3, 3 does."""
    values = column.values
    if not column.is_among_fractions or values[0] not in (0, 1):
        return False
    has_several_long_runs = 2 <= np.ptp(values) < len(values) / 2
    stays_or_adds_one = np.isin(np.diff(values), (0, 1)).all()
    return bool(has_several_long_runs and stays_or_adds_one)


def _are_whole_and_distinct(values: Array) -> bool:
    has_fractions = (values % 1).any()
    return not has_fractions and len(np.unique(values)) == len(values)


def _are_unix_times(values: Array) -> bool:
    """From 1990 to 2040, in seconds, milliseconds, microseconds or nanoseconds."""
    earliest = values.min()
    latest = values.max()
    return any(
        earliest > _SECONDS_TO_1990 * ticks and latest < _SECONDS_TO_2040 * ticks
        for ticks in _TICKS_PER_SECOND
    )
