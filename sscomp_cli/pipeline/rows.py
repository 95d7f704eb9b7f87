"""The rows that are written out: each item's cluster, beside the user's own cells."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers import Source, cells_for, path_of
from sscomp_cli.readers.cells import Written
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.references import find_columns
from sscomp_cli.readers.tables.frames import index_levels
from sscomp_cli.system.csv_text import free_name

Copy = str | int | Sequence[str | int] | None

_DECIMALS = 4  # of confidences, scores and places on the map


class Assignment(NamedTuple):
    """A label for each of a file's items, and details if they were asked for.

    The details cover only the items that gave a point.
    """

    labels: Array
    confidence: Array | None = None
    outlier_scores: Array | None = None
    places: Array | None = None  # on the map


class Output:
    """Which columns to give.

    Making an `Output` checks the user's references, so make it before any long work.
    """

    def __init__(self, items: Items, source: Source, copy: Copy) -> None:
        path = path_of(source)
        self.suffix = path.suffix.lower()
        self._frame: pd.DataFrame | None = None
        if isinstance(source, pd.DataFrame):
            self._frame = source.copy(deep=False)

        self._cells = items.reading.cells
        self._names = self._cells.titles() if self._cells else []
        self._copied = _chosen_columns(items, path, copy)
        self._id = items.identity.id_column
        self._wanted = list(self._copied)
        if self._id is not None:
            self._wanted.append(self._id)

        # These are read only once, since a corrected table must not depend on the file.
        self._written: Written | None = None

    def table(
        self, items: Items, assignment: Assignment, names: list[str]
    ) -> pd.DataFrame:
        """A row for each item.

        With ids or copies, or for a DataFrame, the rows that the reader left out are
        there too, with cluster −1.
        """
        ours = self._our_columns(items, assignment, names)
        cells = self._cells
        if cells is None or (not self._wanted and self._frame is None):
            return pd.DataFrame(ours)

        if self._written is None:
            self._written = cells.read(self._wanted)
        if self._frame is None:
            rows = _without_empty_end(self._written, last_item=cells.rows[-1])
            columns = [column[: len(rows)] for column in self._written.columns]
        else:
            rows = self._written.rows
            columns = _typed_columns(self._frame, self._wanted)
        theirs = dict(zip(self._wanted, columns, strict=True))

        table = pd.DataFrame(ours, index=cells.rows).reindex(rows)
        table["cluster"] = table["cluster"].fillna(-1).astype(np.int64)
        if self._id is not None:
            table["id"] = theirs[self._id]
        table = self._with_copies(table, theirs, items)

        if self._frame is None:
            return table.reset_index(drop=True)
        return table.set_axis(self._frame.index)

    def _our_columns(
        self, items: Items, assignment: Assignment, names: list[str]
    ) -> dict[str, Any]:
        def expanded(values: Array) -> list[float]:
            return items.expand(values.round(_DECIMALS), np.nan)

        labels = assignment.labels.astype(np.int64)
        columns = items.identity.places | {"cluster": labels}
        if assignment.confidence is not None or self._id is not None:
            columns["id"] = items.names()
        if assignment.confidence is not None:
            columns["confidence"] = expanded(assignment.confidence.astype(float))
        if assignment.outlier_scores is not None:
            columns["outlier_score"] = expanded(assignment.outlier_scores.astype(float))
        if names:
            name_of = dict(enumerate(names))
            columns["name"] = [name_of.get(label, "") for label in labels.tolist()]
        if assignment.places is not None:
            columns["map_x"] = expanded(assignment.places[:, 0])
            columns["map_y"] = expanded(assignment.places[:, 1])
        return columns

    def _with_copies(
        self, table: pd.DataFrame, theirs: dict[int, Any], items: Items
    ) -> pd.DataFrame:
        """``theirs`` are the user's columns, by their places in the file."""
        copies: dict[str, Any] = {}
        for place in self._copied:
            name = self._names[place]
            is_our_id = name == "id" and place == self._id
            is_our_file = name == "file" and name in items.identity.places
            if not is_our_id and not is_our_file:
                copies[free_name(name, {*table, *copies})] = theirs[place]
        return pd.concat([table, pd.DataFrame(copies, index=table.index)], axis=1)


def _chosen_columns(items: Items, path: Path, copy: Copy) -> list[int]:
    """The places of the columns to copy. A text may name several, parted by commas."""
    if isinstance(copy, str | int):
        copy = [copy]
    references = list(copy or [])
    if not references:
        return []

    cells = cells_for("--copy", references[0], items, path)
    chosen: list[int] = []
    for reference in references:
        if reference == "all":
            chosen += range(len(cells.names))
        else:
            chosen += find_columns([reference], cells.names, len(cells.names), path)
    return list(dict.fromkeys(chosen))


def _typed_columns(frame: pd.DataFrame, places: list[int]) -> list[Any]:
    """These columns of a frame, which keep their types. Its index counts first."""
    columns = [values for _, values in index_levels(frame)]
    columns += [values for _, values in frame.items()]
    return [columns[place].array for place in places]


def _without_empty_end(written: Written, last_item: int) -> Array:
    """The rows' numbers, without the empty rows that spreadsheets leave at the end."""
    count = len(written.rows)
    while written.rows[count - 1] > last_item:
        if any(column[count - 1] for column in written.columns):
            break
        count -= 1
    return written.rows[:count]
