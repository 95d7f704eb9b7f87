"""Clusters that a Python program gives as an array or a Series."""

import numpy as np
import pandas as pd

from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.joining import comparable


def in_order_of_items(given: Array | pd.Series, items: Items, source: object) -> Array:
    """An entry for each item, which is None where ``given`` is masked."""
    if not isinstance(given, pd.Series):
        if np.ma.is_masked(given):
            return np.array(given.tolist(), object)
        return np.asarray(given)
    if isinstance(source, pd.DataFrame):
        return _for_frame(given, items, source).to_numpy()
    return _for_file(given, items).to_numpy()


def _for_frame(given: pd.Series, items: Items, frame: pd.DataFrame) -> pd.Series:
    """As pandas assigns a column, unless the Series' index only numbers its entries."""
    assert items.reading.cells is not None
    rows = items.reading.cells.rows - 1
    if given.index.equals(frame.index):
        return given.iloc[rows]

    keys = frame.index[rows]
    if given.index.is_unique and keys.is_unique and keys.isin(given.index).all():
        items.reading.notes.append("Matched the clusters to the rows by their index.")
        return given.reindex(keys)
    if _only_counts(given):
        return given
    by_ids = _by_ids(given, items)
    if by_ids is None:
        raise InputError(
            "clusters: the index of the Series does not match that of the DataFrame, "
            "row for row. Give both the same index. Or, if they are in one order, add "
            ".to_numpy() to the Series."
        )
    return by_ids


def _for_file(given: pd.Series, items: Items) -> pd.Series:
    """A file has no index, but its items may have ids, and its rows have numbers."""
    if _only_counts(given):
        return given
    by_ids = _by_ids(given, items)
    if by_ids is not None:
        return by_ids

    if set(given.index) == set(range(len(given))):
        items.reading.notes.append("Took the Series' index for the rows' numbers.")
        return given.sort_index()
    items.reading.notes.append(
        "The Series' index matches no ids, so its entries were taken in their order."
    )
    return given


def _by_ids(given: pd.Series, items: Items) -> pd.Series | None:
    """In the order of the ids that name the items, if the index has all of those."""
    ids = items.identity.ids.get(items.identity.id_title, [])
    keys = pd.Index([comparable(name) for name in ids])
    index = pd.Index([comparable(str(key)) for key in given.index])
    are_unique = index.is_unique and keys.is_unique
    if not ids or not are_unique or not keys.isin(index).all():
        return None
    items.reading.notes.append(
        f"Matched the Series' index to the ids in {items.identity.id_title!r}."
    )
    return given.set_axis(index).reindex(keys)


def _only_counts(given: pd.Series) -> bool:
    return given.index.equals(pd.RangeIndex(len(given)))
