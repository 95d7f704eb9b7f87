"""Guessing which of a table's columns are features, with a note on every guess."""

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.classes import bare_form
from sscomp_cli.readers.limits import check_count
from sscomp_cli.readers.options import Kind
from sscomp_cli.readers.tables import column_roles as roles
from sscomp_cli.readers.tables.dates import are_dates, read_dates
from sscomp_cli.readers.tables.summary_rows import leave_out_summaries
from sscomp_cli.readers.tables.table import Table

_MOST_CATEGORIES = 1000
_MOST_NOTES = 10  # of one sort

Reasons = dict[int, str]  # for each column that is no feature, why it is none


def guessed_columns(
    table: Table, label_column: int | None, *, ignored: set[int], kept: set[int]
) -> dict[int, Kind]:
    """The features, with numbers first, then lists, then categories.

    The user has ruled out the ``ignored`` columns, and asked for the ``kept`` ones.
    """
    width = table.numbers.shape[1]
    candidates = [i for i in range(width) if i != label_column and i not in ignored]
    reasons = _reasons_to_leave_out(table, candidates)
    reasons = {i: reasons[i] for i in candidates if i in reasons and i not in kept}
    used = [i for i in candidates if i not in reasons]
    if not used:
        raise InputError(
            f"{table.path} has no column of numbers to use as features. For texts, "
            "give --text COLUMN."
        )

    has_labels = label_column is not None
    _note_left_out(table, reasons, has_labels)
    _note_doubtful_features(table, [i for i in used if i not in kept], has_labels)
    return _read_features(table, used)


def _reasons_to_leave_out(table: Table, candidates: list[int]) -> Reasons:
    """By a column's kind, then by its name, and last by its values.

    Rows that summarise the others are left out before the values are judged.
    """
    reasons = {}
    for column, kind in enumerate(table.kinds):
        if kind in roles.REASONS_BY_KIND:
            reasons[column] = roles.REASONS_BY_KIND[kind]
    lists = [i for i in candidates if i in table.lists]
    numeric = [i for i in candidates if i not in reasons and i not in table.lists]

    by_name = _reasons_by_name(table, numeric)
    for column, reason in by_name.items():
        if reason == roles.INDEX:
            table.kinds[column] = "id"
    numeric = [i for i in numeric if i not in by_name]

    if not table.lists:
        leave_out_summaries(table, [i for i in numeric if table.kinds[i] != "flag"])
    by_values = _reasons_by_values(table, numeric)
    numeric = [i for i in numeric if i not in by_values]

    by_lists = _reasons_by_lists(table, lists=lists, numeric=numeric)
    return reasons | by_name | by_values | by_lists


def _reasons_by_name(table: Table, columns: list[int]) -> Reasons:
    if not table.names:
        return {}
    is_whole = roles.whole_columns(table.numbers)
    reasons = {}
    for column in columns:
        reason = roles.reason_by_name(table.names, column, is_whole[column])
        if reason:
            reasons[column] = reason
    return reasons


def _reasons_by_values(table: Table, columns: list[int]) -> Reasons:
    names = [table.name(column) for column in columns]
    by_place = roles.reasons_by_values(table.numbers[:, columns], names)
    return {columns[place]: reason for place, reason in by_place.items()}


def _reasons_by_lists(table: Table, lists: list[int], numeric: list[int]) -> Reasons:
    """The longest lists are the points, if they outnumber the columns of numbers.

    Any other column of lists is a feature only if all its cells are in order.
    """
    reasons = {}
    longest = max((table.lists[column].shape[1] for column in lists), default=0)
    lists_are_points = longest > len(numeric)
    if lists_are_points:
        reasons = dict.fromkeys(numeric, "the lists are the points")

    for column in lists:
        values = table.lists[column]
        holds_the_points = lists_are_points and values.shape[1] == longest
        if not holds_the_points and np.isinf(values).any():
            reasons[column] = "its lists differ in length"
    return reasons


def _note_left_out(table: Table, reasons: Reasons, has_labels: bool) -> None:
    for column in sorted(reasons)[:_MOST_NOTES]:
        if _is_blank(table, column):
            continue
        note = f"Left out {table.describe(column)}: {reasons[column]}"
        hints = _hints(table, column, has_labels)
        if hints:
            note += f" ({'; '.join(hints)})"
        table.notes.append(f"{note}.")

    if len(reasons) > _MOST_NOTES:
        n_more = len(reasons) - _MOST_NOTES
        table.notes.append(f"Left out {n_more} more columns of the kind.")


def _is_blank(table: Table, column: int) -> bool:
    """Whether nothing at all is written in the column, not even a name."""
    if table.kinds[column] != "empty" or table.name(column):
        return False
    return not any(table.text(column))


def _hints(table: Table, column: int, has_labels: bool) -> list[str]:
    """The flags that would put a column that was left out to use."""
    number = column + 1
    if _may_be_categories(table, column):
        as_labels = f"--labels {number} takes it for the true classes"
        as_categories = f"--keep {number} encodes it one-hot"
        if has_labels:
            return [as_categories]
        return [as_labels, as_categories]
    if table.kinds[column] == "date" or _begins_with_number(table, column):
        return [f"--keep {number} uses it as a feature"]
    return []


def _may_be_categories(table: Table, column: int) -> bool:
    """Whether the column holds a few texts that come again and again."""
    if table.kinds[column] not in ("text", "category"):
        return False
    n_distinct = len(set(table.text(column)))
    return n_distinct <= min(len(table.rows) / 2, _MOST_CATEGORIES)


def _begins_with_number(table: Table, column: int) -> bool:
    return bool(np.isfinite(table.numbers[0, column]))


def _note_doubtful_features(table: Table, unasked: list[int], has_labels: bool) -> None:
    """Point out whole numbers among fractions, if they look like ids or labels."""
    numeric = [i for i in unasked if table.kinds[i] == "number"]
    for place in roles.whole_among_fractions(table.numbers[:, numeric])[:_MOST_NOTES]:
        column = numeric[place]
        distinct = np.unique(table.numbers[:, column])
        distinct_share = len(distinct) / len(table.rows)
        opening = f"Used {table.describe(column)} as a feature, but it looks like"
        if distinct_share > 0.9:
            table.notes.append(f"{opening} an id: see --ignore {column + 1}.")
        elif distinct_share <= 1 / 3 and _are_codes(distinct) and not has_labels:
            table.notes.append(f"{opening} labels: see --labels {column + 1}.")


def _are_codes(distinct: Array) -> bool:
    """Codes are few, or nearly consecutive. A measurement leaves holes in its range."""
    are_few = len(distinct) <= 10
    return are_few or bool(np.ptp(distinct) < 1.2 * len(distinct))


def _read_features(table: Table, used: list[int]) -> dict[int, Kind]:
    """Settle the kind of each feature, and note how any but numbers were read."""
    dates = [i for i in used if _holds_dates(table, i)]
    read_dates(table, dates)
    flags = [i for i in used if table.kinds[i] == "flag"]
    lists = [i for i in used if i in table.lists]
    categories = [i for i in used if i not in dates and _holds_words(table, i)]

    # Flags and dates keep their places among the numbers.
    numbers = [i for i in used if i not in table.lists and i not in categories]
    kinds: dict[int, Kind] = dict.fromkeys(numbers, "number")
    kinds.update(dict.fromkeys(flags, "flag"))
    kinds.update(dict.fromkeys(dates, "date"))
    _note_reading(table, flags, "0 and 1")
    _note_reading(table, dates, "the days since 1970")

    for column in lists:
        kinds[column] = "list"
        length = table.lists[column].shape[1]
        _note_reading(table, [column], f"lists of {length:,} numbers")
    for column in categories:
        kinds[column] = "category"
        _check_categories(table, column)
    return kinds


def _holds_dates(table: Table, column: int) -> bool:
    """A format's kind "date" also covers durations and times of day, which are none."""
    if table.kinds[column] != "date":
        return False
    return are_dates([cell for cell in table.text(column) if cell])


def _holds_words(table: Table, column: int) -> bool:
    if table.kinds[column] in ("number", "flag", "list"):
        return False
    return not _begins_with_number(table, column)  # as ids may


def _note_reading(table: Table, columns: list[int], reading: str) -> None:
    if not columns:
        return
    described = table.describe(columns[0])
    if len(columns) > 1:
        described += f" and {len(columns) - 1} more"
    table.notes.append(f"Read {described} as {reading}.")


def _check_categories(table: Table, column: int) -> None:
    n_rows = len(table.rows)
    n_distinct = len(set(table.text(column)) - {""})
    if n_distinct > _MOST_CATEGORIES or n_distinct in (0, n_rows):
        raise InputError(
            f"{table.path}, {table.describe(column)} has {n_distinct:,} different "
            f"values in {n_rows:,} rows, so they are no categories to encode. "
            "Leave out --keep."
        )
    check_count(n_distinct * n_rows, table.path)
    table.notes.append(
        f"Encoded {table.describe(column)} one-hot, as {n_distinct} features of 0 or 1."
    )
    _note_variants(table, column)


def _note_variants(table: Table, column: int) -> None:
    """South and SOUTH may be one category, but the genotypes Aa and AA are two."""
    first_spellings: dict[str, str] = {}
    for category in sorted(set(table.text(column)) - {""}):
        first = first_spellings.setdefault(bare_form(category), category)
        if first != category:
            table.notes.append(
                f"In {table.describe(column)}, categories such as {first[:40]!r} and "
                f"{category[:40]!r} differ only in case or form. They are kept apart, "
                "so spell them alike if they are one."
            )
            return
