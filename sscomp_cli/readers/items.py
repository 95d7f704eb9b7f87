"""What a reader gives: a file's items, who they are, and how they were read."""

import hashlib
from dataclasses import dataclass, field, fields, replace
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sscomp_cli.numerics.arrays import Array, Matrix
from sscomp_cli.readers.cells import Cells, Written
from sscomp_cli.readers.options import Settled

# Released pickles of a `Clustering` look for `Cells` and `Written` here.
__all__ = ["Cells", "Identity", "Items", "Partition", "Reading", "Written"]

_Ids: TypeAlias = dict[str, list[str]]  # by title, an id for each item

_MOST_LISTED = 10  # items that a note names


class Partition(NamedTuple):
    """A cluster for each of a file's items, even for those that give no point."""

    labels: Array
    names: dict[int, str]  # of the clusters that have one

    def sizes(self) -> dict[int, int]:
        numbers, sizes = np.unique(self.labels[self.labels >= 0], return_counts=True)
        return dict(zip(numbers.tolist(), sizes.tolist(), strict=True))

    def digest(self) -> str:
        """A short word that changes if any item's cluster does."""
        return hashlib.sha256(self.labels.astype("<i8").tobytes()).hexdigest()[:10]


@dataclass(frozen=True)
class Identity:
    """Who the items are: what they are called, and what the user says of them."""

    # These cover all the file's items, even those that were set aside.
    ids: _Ids = field(default_factory=dict)  # a file of labels can join on any
    id_title: str = ""  # which of the `ids` names the items, or empty if none does
    id_column: int | None = None  # its place in the file, if the user asked for it
    # Where each item is: its "file" in a folder, or its "row" and "column" in a cube.
    places: dict[str, list[Any]] = field(default_factory=dict)
    clusters: Partition | None = None  # if they were given
    kept: Array | None = None  # whether each gives a point, or None if all do
    texts_set_aside: dict[int, str] = field(default_factory=dict)  # by item number

    # These cover only the items that give a point.
    labels: Array | None = None  # the true classes, masked where an item has none
    known: Array | None = None  # places among `known_names`, or −1 for no class
    known_names: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Reading:
    """How the items were read."""

    notes: list[str] = field(default_factory=list)  # each choice made for the user
    settled: Settled = field(default_factory=Settled)
    cells: Cells | None = None
    is_table: bool = False  # with a row for each item. Other formats state their ids
    n_left_out: int = 0  # rows or images that could have been items
    marks_gaps: bool = False  # whether the format names a value for no data


@dataclass(frozen=True)
class Items:
    """Numbers, texts or pictures, with a row of ``points`` for each.

    From a reader, ``points`` has NaN in its gaps, and may have no columns at all. The
    steps in `pipeline/` make it finite, and may set some items aside.
    """

    points: Matrix
    identity: Identity = field(default_factory=Identity)
    reading: Reading = field(default_factory=Reading)
    feature_names: list[str] = field(default_factory=list)
    image_shape: tuple[int, ...] | None = None  # height and width of flattened images

    # What a step has yet to turn into points, or has turned into them.
    texts: Array | None = None
    pictures: Array | None = None  # their paths, or their pixels
    categories: Array | None = None  # a column of text for each of `category_names`
    category_names: list[str] = field(default_factory=list)
    digests: Array | None = None  # of the texts or pictures that gave the points

    def with_identity(self, **changes: Any) -> "Items":
        return replace(self, identity=replace(self.identity, **changes))

    def with_reading(self, **changes: Any) -> "Items":
        return replace(self, reading=replace(self.reading, **changes))

    def named_by(self, column: int) -> "Items":
        """With this column of the file for their ids, which the output then gives."""
        cells = self.reading.cells
        assert cells is not None
        title = cells.titles()[column]
        ids = _with_first(title, cells.at(column), self.identity.ids)
        return self.with_identity(ids=ids, id_title=title, id_column=column)

    def set_aside(self, is_kept: Array, fault: str) -> "Items":
        """Only the kept items. The others stay in the output, with cluster −1."""
        if is_kept.all():
            return self
        self.reading.notes.append(self._note_on(~is_kept, fault))

        texts_set_aside = dict(self.identity.texts_set_aside)
        if self.texts is not None:
            numbers = self.item_numbers()[~is_kept].tolist()
            texts_set_aside.update(zip(numbers, self.texts[~is_kept], strict=True))

        identity = replace(
            self.identity,
            kept=np.array(self.expand(is_kept, False)),
            texts_set_aside=texts_set_aside,
            labels=_rows_of(self.identity.labels, is_kept),
            known=_rows_of(self.identity.known, is_kept),
        )
        return replace(
            self,
            points=self.points[is_kept],
            identity=identity,
            texts=_rows_of(self.texts, is_kept),
            pictures=_rows_of(self.pictures, is_kept),
            categories=_rows_of(self.categories, is_kept),
            digests=_rows_of(self.digests, is_kept),
        )

    def _note_on(self, is_faulty: Array, fault: str) -> str:
        faulty = list(compress(self.names(), self.expand(is_faulty, False)))
        listed = ", ".join(repr(name[:60]) for name in faulty[:_MOST_LISTED])
        if len(faulty) > _MOST_LISTED:
            listed += " and more"
        outcome = "get cluster -1"
        if self.identity.clusters:
            outcome = "only keep the cluster that they were given"
        return f"{len(faulty):,} of the points {fault}, and {outcome}: {listed}."

    def expand(self, values: Array, filler: Any) -> list[Any]:
        """From a value for each point, one for each of the file's items."""
        if self.identity.kept is None:
            return values.tolist()
        expanded = [filler] * len(self.identity.kept)
        for number, value in zip(self.item_numbers(), values.tolist(), strict=True):
            expanded[number] = value
        return expanded

    def of_points(self, values: Array) -> Array:
        """From a value for each of the file's items, one for each point."""
        if self.identity.kept is None:
            return values
        return values[self.identity.kept]

    def item_numbers(self) -> Array:
        """Each point's place among all the file's items."""
        if self.identity.kept is None:
            return np.arange(self.points.shape[0])
        return np.flatnonzero(self.identity.kept)

    def names(self) -> list[str]:
        """Each item's id, or else its number from 1."""
        ids = self.identity.ids.get(self.identity.id_title)
        if ids:
            return ids
        n_items = self.points.shape[0]
        if self.identity.kept is not None:
            n_items = len(self.identity.kept)
        return [str(row + 1) for row in range(n_items)]

    def feature_name(self, place: int) -> str:
        if self.feature_names:
            return self.feature_names[place]
        return f"column {place + 1}"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "identity" not in state:
            state = _regrouped(state)
        self.__dict__.update(state)


def _with_first(title: str, cells: list[str], ids: _Ids) -> _Ids:
    """The ids with these cells first, in place of any that had their title."""
    others = {other: names for other, names in ids.items() if other != title}
    return {title: cells} | others


def _rows_of(values: Array | None, is_kept: Array) -> Array | None:
    if values is None:
        return None
    return values[is_kept]


def _regrouped(state: dict[str, Any]) -> dict[str, Any]:
    """The state of `Items` from a pickle of 0.4.0, in which it was one flat record."""
    settled = dict(state["settled"])
    flat = state | {
        "id_title": settled.pop("id_title"),
        "id_column": settled.pop("id", None),
        "is_table": "header" in settled,
    }
    flat["settled"] = Settled(**settled)

    def state_of(record: type) -> dict[str, Any]:
        return {part.name: flat[part.name] for part in fields(record)}

    flat["identity"] = Identity(**state_of(Identity))
    flat["reading"] = Reading(**state_of(Reading))
    return state_of(Items)
