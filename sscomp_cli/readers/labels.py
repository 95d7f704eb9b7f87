"""The one place where labels are paired with points, and their spellings made into classes."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from sscomp_cli.errors import InputError, suggest
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.label_file import LabelFile
from sscomp_cli.readers.options import PointFile, column_number, is_number
from sscomp_cli.readers.tables.column_roles import is_label_name
from sscomp_cli.readers.tables.numbers import is_numeric, parse_any_mark

_UNLABELLED = {"", "NA", "N/A", "n/a", "<NA>", "#N/A", "NaN", "nan", "NAN", "NULL", "null"}


def in_order(given: LabelFile, counts: Collection[int], notes: list[str]) -> Array:
    """The labels as they stand, for one of these ``counts`` of points."""
    if given.array is not None:
        return given.array
    if given.rows:
        return np.array([row[0] for row in given.rows[len(given.rows) not in counts :]])  # only their number is used
    filled = [cell for cell in given.cells if cell]
    if len(set(filled)) == len(filled):
        raise InputError(f"{given.path} should hold a label for each point, but no two of its lines are alike.")
    # A blank line is an unlabelled point if that makes the count right, and otherwise just a blank line.
    inner = given.cells[: len(given.cells) - given.cells[::-1].index(filled[-1])]
    is_unique = filled.count(filled[0]) == 1
    for cells in (given.cells, inner, filled) if is_unique else (inner, filled, given.cells):
        if (
            len(cells) - 1 in counts
            and len(cells) not in counts
            and (is_unique or (cells[0] == "0" and "" not in cells))
        ):
            notes.append("The labels are one more than the points, so the first was taken as their heading.")
            return np.array(cells[1:])  # pandas heads an unnamed column 0
        is_heading = (
            is_unique and not is_numeric(cells[0]) and cells[0] not in _UNLABELLED and all(map(is_numeric, filled[1:]))
        )
        if len(cells) in counts and not is_heading:
            return np.array(cells)
    return np.array(filled[is_heading:])


def paired(given: LabelFile, found: PointFile) -> Array:
    """A label for each point: joined on an id if the file has one, and otherwise by position."""
    n_points = found.points.shape[0]
    if not given.rows:
        return in_order(given, [n_points], found.notes)
    columns = [[_id(cell) for cell in column] for column in zip(*given.rows, strict=True)]
    named = [[_id(name) for name in names] for names in found.ids if len(set(names)) > n_points / 2]
    pairs = [(place, ids) for place in range(len(columns)) for ids in named]
    key, ids = max(pairs, key=lambda pair: len(set(columns[pair[0]]) & set(pair[1])), default=(0, []))
    if len(set(columns[key]) & set(ids)) < n_points and (numbers := _row_numbers(given.rows, columns[0], bool(named))):
        key, ids = 0, numbers
    if not ids:
        raise InputError(
            f"{given.path} gives its labels by id, but the points have no ids to match. Add a column of ids to the "
            "points, or give the labels alone, in the points' order."
        )
    has_heading = columns[key][0] not in set(ids)
    keys, place = columns[key][has_heading:], _label_column(given, key, has_heading)
    _check_match(ids, keys, given)
    found.notes.append(f"Joined the labels in column {place + 1} of {given.path.name} on its column {key + 1}.")
    by_id = dict(zip(keys, given.rows[has_heading:], strict=True))
    return np.array([by_id[name][place] for name in ids])


def _id(cell: str) -> str:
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


def _label_column(given: LabelFile, key: int, has_heading: bool) -> int:
    names, others = given.rows[0], [place for place in range(len(given.rows[0])) if place != key]
    if given.column in names:
        return names.index(given.column)
    if given.column:
        if is_number(given.column):
            return column_number(given.column, len(names), given.path)
        raise InputError(f"{given.path} has no column {given.column!r}. {suggest(given.column, names)}")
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


def classes_of(labels: Array, notes: list[str]) -> Array:
    """A masked array of numbers or text, with one spelling for each class."""
    values = np.ma.getdata(labels)
    if values.dtype.kind in "SUO":
        spellings, codes = np.unique(values.astype(str), return_inverse=True)
        is_gap = np.array([spelling.strip() in _UNLABELLED for spelling in spellings.tolist()])
        names = _merged(spellings[~is_gap].tolist(), np.bincount(codes)[~is_gap].tolist(), notes)
        table = np.zeros(len(spellings), names.dtype)
        table[~is_gap] = names
        classes = np.ma.array(table[codes], mask=is_gap[codes])
    else:
        classes = np.ma.masked_invalid(labels)
    if not classes.count():
        raise InputError("Every label is empty or NA. Check --labels, or leave it out.")
    sizes, n_unlabelled = np.unique(classes.compressed(), return_counts=True)[1], len(classes) - classes.count()
    notes.append(f"Found {len(sizes):,} class{'es' * (len(sizes) > 1)}, of {sizes.min():,} to {sizes.max():,} points.")
    if n_unlabelled:
        notes.append(f"{n_unlabelled:,} points are unlabelled. They are clustered, but not scored.")
    return classes


def _merged(spellings: Sequence[str], counts: Sequence[int], notes: list[str]) -> Array:
    """1 and 1.0 are one class, but 1.1 and 1.10 are two. Of spellings that differ in form alone, the commonest."""
    numbers = np.array([parse_any_mark(spelling) for spelling in spellings])
    keys = [
        f"{number:.0f}"
        if abs(number) < 2**53 and number.is_integer()
        else "".join(unicodedata.normalize("NFKC", spelling).casefold().split()).rstrip(".")
        for spelling, number in zip(spellings, numbers.tolist(), strict=True)
    ]
    if (np.abs(numbers) < 2**53).all() and len(set(keys)) == len(set(numbers)):
        return numbers
    commonest = {key: spelling for _, key, spelling in sorted(zip(counts, keys, spellings, strict=True))}
    for spelling, key in zip(spellings, keys, strict=True):
        if spelling != commonest[key]:
            notes.append(f"Merged labels that differ only in form, such as {spelling!r} and {commonest[key]!r}.")
            break
    return np.array([commonest[key] for key in keys])
