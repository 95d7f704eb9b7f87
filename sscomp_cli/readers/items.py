"""What a reader gives: the items of a file, with their ids, their labels and their cells."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sscomp_cli.numerics.arrays import Array, Matrix
from sscomp_cli.readers.references import column_title, find_column


class Written(NamedTuple):
    """Columns as the user wrote them. They have every row of the file, also those that are no items."""

    rows: Array  # the number by which a user finds each row, ascending
    columns: list[list[str]]

    def of_rows(self, rows: Array) -> list[list[str]]:
        places = np.searchsorted(self.rows, rows).tolist()
        return [[column[place] for place in places] for column in self.columns]


class Cells(NamedTuple):
    """The way to a file's cells. They are read only when they are asked for."""

    path: Path
    names: list[str]  # one for each column, empty if it has none
    rows: Array  # of the items
    read: Callable[[list[int]], Written]

    def titles(self) -> list[str]:
        return [column_title(name, place) for place, name in enumerate(self.names)]

    def find(self, reference: str | int) -> int:
        return find_column(reference, self.names, len(self.names), self.path)

    def of_items(self, reference: str | int) -> list[str]:
        return self.read([self.find(reference)]).of_rows(self.rows)[0]


def cells_of(path: Path, columns: dict[str, Any], n_items: int) -> Cells:
    """For files that are no tables, but have a value of some kind for each item."""
    rows, values = np.arange(1, n_items + 1), list(columns.values())

    def read(chosen: list[int]) -> Written:
        return Written(rows, [[as_text(value) for value in values[column]] for column in chosen])

    return Cells(path, list(columns), rows, read)


def as_text(value: Any) -> str:
    """A typed value as a cell would hold it."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, str):  # JSON can hold half of a character, which nothing else can
        return value if value.isascii() else value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if isinstance(value, np.ndarray):
        return str(value.tolist())
    is_gap = value is None or (isinstance(value, float | np.floating) and np.isnan(value))
    return "" if is_gap else str(value)


class Partition(NamedTuple):
    """A cluster for each of a file's items, even for those that give no point; and the clusters' names."""

    labels: Array
    names: dict[int, str]

    def sizes(self) -> dict[int, int]:
        numbers, sizes = np.unique(self.labels[self.labels >= 0], return_counts=True)
        return dict(zip(numbers.tolist(), sizes.tolist(), strict=True))


@dataclass(frozen=True)
class Items:
    """Numbers, texts or pictures. From a reader, ``points`` has NaN in its gaps, and may have no columns at all."""

    points: Matrix
    labels: Array | None = None  # masked where an item is unlabelled
    notes: list[str] = field(default_factory=list)  # every choice that was made on the user's behalf
    places: dict[str, list[Any]] = field(default_factory=dict)  # columns for the output: files, or pixels
    ids: dict[str, list[str]] = field(default_factory=dict)  # ways to name the items, on which labels can be joined
    image_shape: tuple[int, ...] | None = None  # height and width, if the points are flattened images
    feature_names: list[str] = field(default_factory=list)
    n_left_out: int = 0  # rows or images that could have been items
    marks_gaps: bool = False  # whether the format names a value for no data
    texts: Array | None = None
    pictures: Array | None = None  # their paths, or their pixels
    categories: Array | None = None  # a column of text for each of `category_names`
    category_names: list[str] = field(default_factory=list)
    known: Array | None = None  # places among `known_names`, and −1 where the user gave no class
    known_names: list[str] = field(default_factory=list)
    clusters: Partition | None = None  # if they were given
    cells: Cells | None = None
    settled: dict[str, Any] = field(default_factory=dict)  # the options that would read a later file as this one was
    texts_set_aside: dict[int, str] = field(default_factory=dict)  # by their items' places in the file
    digests: Array | None = None  # of the texts or pictures from which a step made the points
    kept: Array | None = None  # which of the file's items are here, if not all. The places, ids and cells are of all

    def set_aside(self, is_kept: Array, fault: str) -> "Items":
        """The others keep their rows in the output, with cluster −1."""
        if is_kept.all():
            return self
        faulty = list(compress(self.names(), self.spread(~is_kept, False)))
        listed = ", ".join(repr(name[:60]) for name in faulty[:10]) + (" and more" if len(faulty) > 10 else "")
        outcome = "only keep the cluster that they were given" if self.clusters else "get cluster -1"
        self.notes.append(f"{len(faulty):,} of the points {fault}, and {outcome}: {listed}.")
        names = ("points", "labels", "texts", "pictures", "categories", "known", "digests")
        parts = {name: getattr(self, name)[is_kept] for name in names if getattr(self, name) is not None}
        if self.texts is not None:
            places = self.item_numbers()[~is_kept].tolist()
            parts["texts_set_aside"] = self.texts_set_aside | dict(zip(places, self.texts[~is_kept], strict=True))
        return replace(self, **parts, kept=np.array(self.spread(is_kept, False)))

    def spread(self, values: Array, filler: Any) -> list[Any]:
        """From a value for each item that is here, one for each of the file's."""
        if self.kept is None:
            return values.tolist()
        found = iter(values.tolist())
        return [next(found) if is_kept else filler for is_kept in self.kept]

    def of_points(self, values: Array) -> Array:
        """The other way round."""
        return values if self.kept is None else values[self.kept]

    def item_numbers(self) -> Array:
        """Each point's place among all the file's items."""
        return np.arange(self.points.shape[0]) if self.kept is None else np.flatnonzero(self.kept)

    def names(self) -> list[str]:
        """Each item's id, or else its number from 1."""
        size = self.points.shape[0] if self.kept is None else len(self.kept)
        return self.ids.get(self.settled.get("id_title", "")) or [str(row + 1) for row in range(size)]

    def named_by(self, column: int) -> "Items":
        """With this column of the file for their ids, which the output then gives."""
        assert self.cells is not None
        title = self.cells.titles()[column]
        ids = {title: self.cells.read([column]).of_rows(self.cells.rows)[0]}
        return replace(self, ids=ids | self.ids | ids, settled=self.settled | {"id": column, "id_title": title})

    def feature_name(self, place: int) -> str:
        return self.feature_names[place] if self.feature_names else f"column {place + 1}"
