"""The one place where labels are paired with points."""

import unicodedata
from collections import Counter
from collections.abc import Collection

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.classes import UNLABELLED
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.label_file import LabelFile, has_ids, names_columns
from sscomp_cli.readers.references import find_column
from sscomp_cli.readers.tables.column_roles import is_label_name
from sscomp_cli.readers.tables.numbers import is_numeric


def in_order(given: LabelFile, counts: Collection[int], notes: list[str], is_count_sure: bool = True) -> Array:
    """The labels as they stand, for one of these ``counts`` of points.

    The count may settle what the first line and the blank ones are, but only if it does not itself rest on a guess.
    """
    if given.array is not None:
        return given.array
    filled = [cell for cell in given.cells if cell]
    if len(set(filled)) == len(filled):
        raise InputError(f"{given.path} should hold a label for each point, but no two of its lines are alike.")
    first, is_unique = filled[0], filled.count(filled[0]) == 1
    is_word_over_numbers = not is_numeric(first) and first not in UNLABELLED and all(map(is_numeric, filled[1:]))
    is_heading = given.has_heading or (is_unique and (is_word_over_numbers or is_label_name(first)))
    # A blank line is an unlabelled point if that makes the count right, and otherwise just a blank line.
    inner = given.cells[: len(given.cells) - given.cells[::-1].index(filled[-1])]
    for cells in (given.cells, inner, filled) if is_unique else (inner, filled, given.cells):
        if len(cells) in counts and not is_heading:
            return np.array(cells)
        could_be_heading = is_count_sure and (is_unique or (first == "0" and "" not in cells))  # 0 is pandas's
        if len(cells) - 1 in counts and (is_heading or could_be_heading):
            if not is_heading:
                notes.append("The labels are one more than the points, so the first was taken as their heading.")
            return np.array(cells[1:])
    return np.array(filled[is_heading:])


def paired(given: LabelFile, found: Items) -> Array:
    """A label for each point: joined on an id if both files have one, and otherwise by position."""
    n_points = found.points.shape[0]
    if not given.rows:
        return in_order(given, [n_points], found.notes, not found.n_left_out)
    columns = [[comparable_id(cell) for cell in column] for column in zip(*given.rows, strict=True)]
    named = [[comparable_id(name) for name in names] for names in found.ids if len(set(names)) > n_points / 2]
    pairs = [(place, ids) for place in range(len(columns)) for ids in named]
    key, ids = max(pairs, key=lambda pair: len(set(columns[pair[0]]) & set(pair[1])), default=(0, []))
    if len(set(columns[key]) & set(ids)) < n_points and (numbers := _row_numbers(given.rows, columns[0], bool(named))):
        key, ids = 0, numbers
    if not has_ids(given.rows) or (given.column and not ids):
        has_heading = given.has_heading or names_columns(given.rows)
        place = label_column(given, None, has_heading)
        found.notes.append(f"Took the labels in column {place + 1} of {given.path.name}, in the order of its rows.")
        return np.array([row[place] for row in given.rows[has_heading:]])
    if not ids:
        raise InputError(
            f"{given.path} gives its labels by id, but the points have no ids to match. Add a column of ids to the "
            f"points; or if both are in one order, name the labels' column, as in --labels {given.path}:-1."
        )
    has_heading = given.has_heading or columns[key][0] not in set(ids)
    keys, place = columns[key][has_heading:], label_column(given, key, has_heading)
    _check_match(ids, keys, given)
    found.notes.append(f"Joined the labels in column {place + 1} of {given.path.name} on its column {key + 1}.")
    by_id = dict(zip(keys, given.rows[has_heading:], strict=True))
    return np.array([by_id[name][place] for name in ids])


def comparable_id(cell: str) -> str:
    """7, 007 and 7.0 are one id, since a spreadsheet turns one into another."""
    name = unicodedata.normalize("NFC", cell.strip()).replace("\\", "/").removeprefix("./")
    return str(int(name.removesuffix(".0"))) if name.removesuffix(".0").isdecimal() and len(name) < 100 else name


def _row_numbers(rows: list[list[str]], first: list[str], points_have_ids: bool) -> list[str]:
    """The points' ids if the first column just numbers the rows, as pandas and R write it."""
    has_heading = not first[0].isdecimal()
    if not all(map(str.isdecimal, first[has_heading:])):
        return []
    numbers = list(map(int, first[has_heading:]))
    counted = list(range(min(numbers), min(numbers) + len(numbers)))
    if points_have_ids:  # then a named or shuffled column is meant to match those
        is_index = numbers == counted and min(numbers) < 2 and not (has_heading and rows[0][0] not in ("", "index"))
    else:
        is_index = numbers == counted or (sorted(numbers) == counted and min(numbers) < 2)
    return list(map(str, counted)) if is_index else []


def label_column(given: LabelFile, key: int | None, has_heading: bool) -> int:
    names, others = given.rows[0], [place for place in range(len(given.rows[0])) if place != key]
    if given.column:
        return find_column(given.column, names, len(names), given.path)
    repeating = [place for place in others if 1 < len({row[place] for row in given.rows[1:]}) <= len(given.rows) / 2]
    for places in (others, repeating, [place for place in repeating if has_heading and is_label_name(names[place])]):
        if len(places) == 1:
            return places[0]
    example = f"{given.path}:{names[others[-1]] if has_heading else len(names)}"
    raise InputError(f"Several columns of {given.path} could be the labels. Name one, as in --labels {example}.")


def _check_match(ids: list[str], keys: list[str], given: LabelFile) -> None:
    problems = {
        "points have no row in it": sorted(set(ids) - set(keys)),
        "of its ids name no point": sorted(set(keys) - set(ids)),
        "ids are in it twice": [name for name, count in Counter(keys).items() if count > 1],
    }
    if found := [f"{len(names)} {problem}, such as {names[0]!r}" for problem, names in problems.items() if names]:
        raise InputError(
            f"The ids in {given.path} do not match the points': {'; '.join(found)}. Give each point one row, with "
            "NA if it has no label."
        )
