"""Finding, in a later table, the columns that were an earlier one's features."""

from pathlib import Path

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.readers.options import Columns, Kind
from sscomp_cli.readers.tables.dates import read_dates
from sscomp_cli.readers.tables.kinds import as_numbers
from sscomp_cli.readers.tables.numbers import units_in
from sscomp_cli.readers.tables.table import Table

_MOST_LISTED = 10  # columns that an error names


def described_columns(table: Table, kinds: dict[int, Kind]) -> Columns:
    names = []
    if any(table.names):
        names = [table.name(column) for column in kinds]
    return Columns(
        names=names,
        places=list(kinds),
        kinds=list(kinds.values()),
        table_width=len(table.kinds),
        day_first=table.day_first,
        notations=list(map(table.notation, kinds)),
    )


def matched_columns(table: Table, wanted: Columns) -> dict[int, Kind]:
    """The place and kind of each wanted column, which is read as it was in the fit."""
    kinds = dict(zip(_places(table, wanted), wanted.kinds, strict=True))
    for column, kind in kinds.items():
        if kind == "list" and column not in table.lists:
            raise InputError(
                f"{table.path}, {table.describe(column)} should hold lists of numbers, "
                "as in the fit."
            )
        # Cells that were not read as numbers must not pass for gaps.
        if kind in ("number", "flag") and not _is_read_as_numbers(table, column):
            cells = table.text(column)
            table.numbers[:, column] = as_numbers(cells, kind, table.decimal)
            if units_in(cells):
                table.with_units.add(column)

    dates = [column for column, kind in kinds.items() if kind == "date"]
    read_dates(table, dates, wanted.day_first)
    return kinds


def _is_read_as_numbers(table: Table, column: int) -> bool:
    if table.kinds[column] not in ("number", "flag"):
        return False
    return not np.isinf(table.numbers[:, column]).any()


def _places(table: Table, wanted: Columns) -> list[int]:
    """By name if both tables have names, and otherwise by position."""
    names = wanted.names
    if not names or not any(table.names):
        return _places_by_position(table, wanted)

    width = len(table.names)
    in_same_places = [table.names[place] for place in wanted.places if place < width]
    if in_same_places == names:
        return wanted.places

    are_distinct = all(names) and len(set(names)) == len(names)
    if not are_distinct:
        raise InputError(
            "The fitted file's columns had names that repeat or are empty, so "
            f"{table.path} needs the same names in the same places. Order its columns "
            "so, or give each a name of its own and fit again."
        )
    return places_by_name(table.names, names, table.path)


def places_by_name(present: list[str], names: list[str], path: Path) -> list[int]:
    """Where each of ``names`` is among the ``present`` ones.

    A name that is not there exactly may differ in case and spacing.
    """
    wanted = set(names)
    exact: dict[str, list[int]] = {}
    loose: dict[tuple[str, ...], list[int]] = {}
    for place, name in enumerate(present):
        if name in wanted:
            exact.setdefault(name, []).append(place)
        else:
            loose.setdefault(_words_of(name), []).append(place)

    found = {}
    for name in names:
        if name in exact:
            found[name] = exact[name]
        else:
            found[name] = loose.get(_words_of(name), [])

    _refuse_absent([name for name in names if not found[name]], path)
    for name, places in found.items():
        if len(places) > 1:
            raise InputError(
                f"{path} has several columns {name!r}. Keep the one that is the "
                "model's feature."
            )
    return [places[0] for places in found.values()]


def _words_of(name: str) -> tuple[str, ...]:
    return tuple(name.casefold().split())


def _refuse_absent(absent: list[str], path: Path) -> None:
    if not absent:
        return
    listed = ", ".join(map(repr, absent[:_MOST_LISTED]))
    if len(absent) > _MOST_LISTED:
        listed += f" and {len(absent) - _MOST_LISTED:,} more"
    raise InputError(
        f"{path} lacks {len(absent):,} of the columns that the model was fitted on: "
        f"{listed}. Add them, or give them these names."
    )


def _places_by_position(table: Table, wanted: Columns) -> list[int]:
    if wanted.names or any(table.names):
        table.notes.append(
            "It or the fitted file has no names to match, so the columns were matched "
            "by position."
        )

    width = table.numbers.shape[1]
    if width == wanted.table_width:
        return wanted.places
    has_only_features = width == len(wanted.places)
    if has_only_features:
        ranks = np.argsort(np.argsort(wanted.places))
        return ranks.tolist()
    raise InputError(
        f"{table.path} has {width:,} columns, where the fitted file had "
        f"{wanted.table_width:,}, of which {len(wanted.places):,} were features. "
        "Without names on both sides they are matched by position, so give it either "
        "all of those or the features alone."
    )
