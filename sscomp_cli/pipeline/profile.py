"""A row for each cluster, which says what it holds in the user's words and units."""

import numpy as np
import pandas as pd
from scipy import sparse

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.pipeline.columns import are_binary, observed, stated_kinds
from sscomp_cli.pipeline.preparation import Featured
from sscomp_cli.pipeline.traits import Trait, traits_of
from sscomp_cli.readers.items import Partition
from sscomp_cli.readers.tables.dates import as_date


def profile_of(featured: Featured, partition: Partition) -> pd.DataFrame:
    """A row for each cluster, and last for −1."""
    items = featured.items
    sizes = pd.Series(partition.labels).value_counts()
    numbers = sorted(sizes.index, key=lambda number: (number < 0, number))
    profile = pd.DataFrame({"cluster": numbers}, index=numbers)
    profile["name"] = [partition.names.get(number, "") for number in numbers]
    profile["size"] = sizes
    profile = profile.reset_index(drop=True)
    if items.pictures is not None:
        return profile

    labels = items.of_points(partition.labels)
    traits = traits_of(featured, labels)
    heading = "traits" if items.texts is None else "words"
    profile[heading] = [_listed(traits.get(number, [])) for number in numbers]
    if items.texts is not None or sparse.issparse(featured.content):
        return profile

    return pd.concat([profile, _figures(featured, labels, numbers)], axis=1)


def _listed(traits: list[Trait]) -> str:
    return ", ".join(trait.short for trait in traits)


def _figures(featured: Featured, labels: Array, numbers: list[int]) -> pd.DataFrame:
    """Each feature's median in each of these clusters, or a flag's share.

    Gaps are left out, not filled.
    """
    items = featured.items
    kinds = stated_kinds(items)
    places = []
    for place in range(featured.content.shape[1]):
        # The entries of a column of lists are called name[0], name[1] and so on.
        list_name, _, _ = items.feature_name(place).rpartition("[")
        if kinds.get(list_name) != "list":
            places.append(place)

    values = observed(featured, places)
    is_binary = are_binary(values)
    clusters = pd.DataFrame(values).groupby(labels)
    means = clusters.mean().reindex(numbers).to_numpy()
    medians = clusters.median().reindex(numbers).to_numpy()

    headings = []
    columns = []
    for column, name in enumerate(map(items.feature_name, places)):
        if is_binary[column]:
            headings.append(f"{name} (share)")
            columns.append(means[:, column].round(4).tolist())
        elif kinds.get(name) == "date":
            headings.append(f"{name} (median)")
            columns.append([_date_if_any(days) for days in medians[:, column]])
        else:
            headings.append(f"{name} (median)")
            columns.append([float(f"{value:.14g}") for value in medians[:, column]])
    rows = list(zip(*columns, strict=True))
    return pd.DataFrame(rows, columns=headings)


def _date_if_any(days: float) -> str | None:
    if np.isnan(days):
        return None
    return as_date(days)
