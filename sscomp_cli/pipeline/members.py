"""How a model knows items: by their column of ids, and fitted ones by their content."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.numerics.arrays import Array, Matrix, row_blocks
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.references import columns_named

_BLOCK = 256  # rows
_DROPPED_BITS = np.uint64(29)  # a float64 has 52 bits of fraction, and a float32 has 23
_HALF_OF_DROPPED = np.uint64(2**28)


class Ids(NamedTuple):
    """The column that named the fitted items. No other column names later items."""

    title: str  # empty if no column did
    place: int | None  # if the user asked for the column, so that the output gives it

    def naming(self, items: Items, columns: dict[str, Any] | None) -> Items:
        """A later file's items, named by this column.

        ``columns`` describes the fitted table. Where either table has no header, the
        ids are found by their place.
        """
        cells = items.reading.cells
        titles = cells.titles() if cells else []
        found = columns_named(self.title, titles)

        if self.place is not None:
            if found:
                return items.named_by(found[0])
            if self._is_in_its_place(items, columns):
                return items.named_by(self.place)

        if not items.reading.is_table:  # its format says what the ids are
            return items
        if self.place is not None:
            items.reading.notes.append(
                f"It lacks the fitted file's ids, {self.title!r}. Name its own with "
                "--id."
            )
        if found:
            return items.with_identity(id_title=titles[found[0]])
        return items.with_identity(id_title="")

    def _is_in_its_place(self, items: Items, columns: dict[str, Any] | None) -> bool:
        """Whether the column at the fitted ids' place can be taken for the ids."""
        cells = items.reading.cells
        if cells is None or self.place is None or self.place >= len(cells.names):
            return False
        if cells.titles()[self.place] not in items.identity.ids:
            return False
        is_unnamed = not any(cells.names) or self.title == f"column {self.place + 1}"
        is_as_wide = not columns or columns["table_width"] == len(cells.names)
        return is_unnamed and is_as_wide


class Members(NamedTuple):
    fingerprints: Array  # ascending
    labels: Array

    def relabel(self, content: Matrix, labels: Array) -> Array:
        """The labels, except that an item that was fitted gets its fitted label."""
        last = len(self.fingerprints) - 1
        for is_rounded in (True, False):  # an exact match has the last word
            fingerprints = fingerprints_of(content, is_rounded)
            places = np.minimum(np.searchsorted(self.fingerprints, fingerprints), last)
            was_fitted = self.fingerprints[places] == fingerprints
            labels = np.where(was_fitted, self.labels[places], labels)
        return labels


def content_of(items: Items) -> Matrix:
    """A row for each item that is the same on any machine.

    It holds the item's numbers with their gaps, or the digest of its text or picture.
    """
    if items.digests is None:
        return items.points
    return items.digests


def members_of(content: Matrix, labels: Array) -> Members:
    """The fitted items, known by their exact content and by its first seven digits.

    Seven digits survive a spreadsheet. They are not used where they fit two clusters.
    """
    rounded = fingerprints_of(content, is_rounded=True)
    _, firsts, groups = np.unique(rounded, return_index=True, return_inverse=True)
    mixed_groups = groups[labels != labels[firsts][groups]]
    is_clear = ~np.isin(groups, mixed_groups)

    exact = fingerprints_of(content, is_rounded=False)
    all_fingerprints = np.concatenate([exact, rounded[is_clear]])
    all_labels = np.concatenate([labels, labels[is_clear]])
    fingerprints, firsts = np.unique(all_fingerprints, return_index=True)
    return Members(fingerprints, all_labels[firsts])


def fingerprints_of(content: Matrix, is_rounded: bool) -> Array:
    """64 bits for each row, the same whether the row is dense or sparse.

    Saved models hold fingerprints, so this function must not change.
    """
    column_numbers = np.arange(1, content.shape[1] + 1, dtype=np.uint64)
    odd_factors = _scrambled(column_numbers) | np.uint64(1)
    if sparse.issparse(content):
        bits = _bits(content.data, is_rounded)
        rows = sparse.csr_array((bits, content.indices, content.indptr), content.shape)
        return rows @ odd_factors

    blocks = row_blocks(len(content), _BLOCK)
    parts = [_bits(content[block], is_rounded) @ odd_factors for block in blocks]
    return np.concatenate(parts)


def _bits(values: Array, is_rounded: bool) -> Array:
    if values.dtype.kind != "f":
        return _scrambled(values)

    # Every NaN gets the same bits, and so do 0 and −0.
    bits = np.where(np.isnan(values), np.inf, values + 0.0).view(np.uint64)
    if is_rounded:  # to a float32's precision, but without its narrower range
        bits = (bits + _HALF_OF_DROPPED) >> _DROPPED_BITS << _DROPPED_BITS
    return _scrambled(bits)


def _scrambled(bits: Array) -> Array:
    """A mixing of the bits that is one to one, and in which 0 stays 0."""
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(29))
