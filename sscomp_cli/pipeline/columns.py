"""The features as the user knows them: with their gaps, flags and dates."""

import numpy as np

from sscomp_cli.numerics.arrays import Array, dense
from sscomp_cli.pipeline.preparation import Featured
from sscomp_cli.readers.items import Items
from sscomp_cli.readers.options import Kind
from sscomp_cli.readers.references import column_title


def observed(featured: Featured, places: list[int]) -> Array:
    """These features with NaN for their gaps, also where a category's cell is empty."""
    items = featured.items
    values = dense(featured.content[:, places])
    if items.categories is None:
        return values

    for name, cells in zip(items.category_names, items.categories.T, strict=True):
        prefix = f"{name} = "
        encodes_it = [items.feature_name(place).startswith(prefix) for place in places]
        values[np.ix_(cells == "", encodes_it)] = np.nan
    return values


def are_binary(values: Array) -> Array:
    """For each column, whether it holds only 0, 1 and gaps."""
    return ((values == 0) | (values == 1) | np.isnan(values)).all(axis=0)


def stated_kinds(items: Items) -> dict[str, Kind]:
    """The kinds of a table's columns, by their titles."""
    columns = items.reading.settled.columns
    if columns is None:
        return {}
    names = columns.names or [""] * len(columns.places)
    titles = map(column_title, names, columns.places)
    return dict(zip(titles, columns.kinds, strict=True))
