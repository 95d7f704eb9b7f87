"""From a table to points: which rows are points, and which columns their features."""

from collections.abc import Collection

import numpy as np

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.items import Identity, Items, Reading
from sscomp_cli.readers.options import FILL_HINT, Kind, ReadOptions, Settled
from sscomp_cli.readers.tables.amounts import (
    read_amounts,
    read_amounts_as_fitted,
    refuse_bare_fractions,
)
from sscomp_cli.readers.tables.guessing import guessed_columns
from sscomp_cli.readers.tables.lists import is_truncated
from sscomp_cli.readers.tables.matching import described_columns, matched_columns
from sscomp_cli.readers.tables.numbers import is_numeric
from sscomp_cli.readers.tables.summary_rows import leave_out_summaries
from sscomp_cli.readers.tables.table import Table


def points_of(table: Table, options: ReadOptions) -> Items:
    label_column = None
    if options.labels is not None:
        label_column = table.find(options.labels)
    _skip_rows(table, options.skip_rows)
    if options.text is not None:
        return _texts_of(table, options, label_column)

    kinds = _features(table, options, label_column)
    refuse_bare_fractions(table, kinds)
    points, names = _numbers(table, kinds, options.takes_gaps)
    if options.points == "columns":
        if label_column is not None:
            raise InputError(
                "With the points as columns, no column can hold labels. Give --labels "
                "a file instead."
            )
        return _columns_as_points(table, points, names)

    settled = Settled(
        columns=described_columns(table, kinds),
        header=any(map(is_numeric, table.names)),
        decimal=table.decimal,
    )
    categories = _of_kind(kinds, "category")
    return Items(
        points,
        _identity(table, label_column, features=kinds),
        _reading(table, settled),
        feature_names=names,
        categories=_category_cells(table, categories),
        category_names=[table.name(i) or str(i + 1) for i in categories],
    )


def _skip_rows(table: Table, rows: list[int]) -> None:
    if not rows:
        return
    absent = set(rows) - set(table.rows.tolist())
    if absent:
        raise InputError(
            f"--skip-rows: {table.path} has no point in row {min(absent)}, only in "
            f"rows {table.rows[0]} to {table.rows[-1]}."
        )
    table.leave_out(np.flatnonzero(np.isin(table.rows, rows)).tolist())


def _features(
    table: Table, options: ReadOptions, label_column: int | None
) -> dict[int, Kind]:
    """The place and kind of each feature: as in the fitted file, or else by guessing.

    Either way, the table loses the rows that summarise the others.
    """
    ignored = table.find_all(options.no_features())
    if not options.columns:
        read_amounts(table, options.decimal)
        kept = table.find_all(options.keep)
        return guessed_columns(table, label_column, ignored=ignored, kept=kept)

    kinds = matched_columns(table, options.columns)
    if options.columns.notations:  # an earlier release's model reads as it did then
        fitted = dict(zip(kinds, options.columns.notations, strict=True))
        read_amounts_as_fitted(table, fitted, options.decimal)
    if not table.lists:
        leave_out_summaries(table, _of_kind(kinds, "number"))
    return kinds


def _of_kind(kinds: dict[int, Kind], *wanted: Kind) -> list[int]:
    return [column for column, kind in kinds.items() if kind in wanted]


def _columns_as_points(table: Table, values: Array, names: list[str]) -> Items:
    ids = {}
    if table.names:
        ids["name"] = names
    reading = Reading(table.notes, Settled(points="columns"))
    return Items(values.T, Identity(ids=ids), reading)


def _category_cells(table: Table, columns: list[int]) -> Array | None:
    if not columns:
        return None
    return np.array(table.texts(columns), object).T


def _texts_of(table: Table, options: ReadOptions, label_column: int | None) -> Items:
    """Each row's text: its cells in the columns of --text, each on a new line."""
    columns = list(dict.fromkeys(map(table.find, options.text_columns())))
    for column in columns:
        if column in table.lists or column == label_column:
            raise InputError(
                f"{table.path}: {table.describe(column)} holds lists or the labels. "
                "Give --text another column."
            )
    rows = zip(*table.texts(columns), strict=True)
    texts = ["\n".join(filter(None, cells)) for cells in rows]

    described = " and ".join(map(table.describe, columns))
    table.notes.append(f"The points are the texts of {described}.")
    unused = set(range(len(table.kinds))) - {*columns, label_column}
    if unused:
        table.notes.append("No other column is a feature.")

    references = [table.name(column) or column + 1 for column in columns]
    settled = Settled(text=references, header=bool(table.names))
    return Items(
        np.empty((len(texts), 0)),
        _identity(table, label_column, features=columns),
        _reading(table, settled),
        texts=np.array(texts, object),
    )


def _identity(
    table: Table, label_column: int | None, features: Collection[int]
) -> Identity:
    """Any column that has no other use may hold ids. Known ids come first."""
    labels = None
    if label_column is not None:
        labels = np.array(table.text(label_column))

    used = {*features, *table.lists, label_column}
    others = [column for column in range(len(table.kinds)) if column not in used]
    return Identity(labels=labels, ids=table.ids(table.ids_first(others)))


def _reading(table: Table, settled: Settled) -> Reading:
    return Reading(
        notes=table.notes,
        settled=settled,
        cells=table.as_cells(),
        is_table=True,
        n_left_out=table.n_left_out,
    )


def _numbers(
    table: Table, kinds: dict[int, Kind], takes_gaps: bool
) -> tuple[Array, list[str]]:
    """The columns of numbers, then the entries of lists, and the name of each."""
    plain = _of_kind(kinds, "number", "flag", "date")
    values = table.numbers[:, plain]
    _check_cells(table, values, columns=plain, kinds=kinds, takes_gaps=takes_gaps)
    parts = [values]
    names = list(map(table.title, plain))

    for column in _of_kind(kinds, "list"):
        lists = table.lists[column]
        width = lists.shape[1]
        columns = [column] * width
        _check_cells(table, lists, columns=columns, kinds=kinds, takes_gaps=takes_gaps)
        parts.append(lists)
        names += [f"{table.name(column)}[{entry}]" for entry in range(width)]

    if len(parts) == 1:
        return values, names
    return np.hstack(parts), names


def _check_cells(
    table: Table,
    values: Array,
    *,
    columns: list[int],
    kinds: dict[int, Kind],
    takes_gaps: bool,
) -> None:
    """Name the first cell that gave no usable number.

    ``columns`` says from which of the table's columns each column of ``values`` came.
    """
    is_bad = np.isinf(values) if takes_gaps else ~np.isfinite(values)
    if not is_bad.any():
        return
    place, feature = np.unravel_index(is_bad.argmax(), is_bad.shape)
    row = int(table.rows[place])
    column = columns[feature]
    cell = table.text(column)[place]
    where = f"{table.path}, row {row}, {table.describe(column)}"

    if is_truncated(cell):
        raise InputError(
            f"{where}: the list was truncated to '...' when it was printed, so most of "
            "its numbers are lost. Save the lists again with .tolist(), or save the "
            "array with numpy.save."
        )

    problem = "the cell is empty"
    if cell:
        expected = _expected(table, column, kinds[column], width=values.shape[1])
        problem = f"{cell[:40]!r} is not {expected}"
    advice = (
        f"Correct it, leave the row out with --skip-rows {row}, or the column with "
        f"--ignore {column + 1}."
    )
    if place == 0 and not table.names:
        advice += " If that row names the columns, say --header."
    is_gap = np.isnan(values[place, feature])
    if is_gap:
        advice += f" {FILL_HINT}"
    raise InputError(f"{where}: {problem}. {advice}")


def _expected(table: Table, column: int, kind: Kind, width: int) -> str:
    """What a cell of the column should hold, in the words of an error."""
    if kind == "flag":
        return "a flag, such as yes or no"
    if kind == "date":
        return "a date, such as 2024-01-31"
    if column in table.lists:
        return f"a list of {width} finite numbers"
    return "a finite number"
