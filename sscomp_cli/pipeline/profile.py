"""What each cluster holds, and what sets it apart, in the user's own words and units."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import kl_div

from sscomp_cli.features.words import Words
from sscomp_cli.numerics.arrays import Array, Matrix, dense, inverse_or_zero
from sscomp_cli.pipeline.preparation import Featured
from sscomp_cli.readers.items import Items, Partition
from sscomp_cli.readers.references import column_title
from sscomp_cli.system.text import isolated, printable

_SAMPLE = 20_000  # points that the traits are read from, at least
_N_WORDS, _N_COLUMNS = 8, 4
_NOTABLE = 0.3  # standard deviations
_NOTABLE_SHARE = 0.2


class Trait(NamedTuple):
    short: str  # for a title
    long: str


def profile_of(featured: Featured, partition: Partition) -> pd.DataFrame:
    """A row for each cluster, and last for −1. Gaps are left out of the medians, not filled."""
    items = featured.items
    labels = items.of_points(partition.labels)
    sizes = pd.Series(partition.labels).value_counts()
    numbers = sorted(sizes.index, key=lambda number: (number < 0, number))
    profile = pd.DataFrame({"cluster": numbers}, numbers)
    profile["name"] = [partition.names.get(number, "") for number in numbers]
    profile["size"] = sizes
    if items.pictures is not None:
        return profile.reset_index(drop=True)
    traits = traits_of(featured, labels)
    heading = "traits" if items.texts is None else "words"
    profile[heading] = [", ".join(trait.short for trait in traits.get(number, [])) for number in numbers]
    columns = []
    if items.texts is None and not sparse.issparse(featured.content):
        kinds = _stated_kinds(items)
        for place, values in enumerate(featured.content.T):
            name = items.feature_name(place)
            groups = pd.Series(values).groupby(labels)
            if _is_binary(values):
                columns.append(groups.mean().round(4).rename(f"{name} (share)"))
            elif kinds.get(name) == "date":
                columns.append(groups.median().map(_date, "ignore").rename(f"{name} (median)"))
            elif kinds.get(name.rpartition("[")[0]) != "list":
                columns.append(groups.median().map(lambda value: float(f"{value:.14g}")).rename(f"{name} (median)"))
    return pd.concat([profile, *columns], axis=1).loc[numbers].reset_index(drop=True)


def traits_of(featured: Featured, labels: Array) -> dict[int, list[Trait]]:
    """For each cluster, and for −1: the words or columns in which its points differ most from all the points."""
    items = featured.items
    if items.pictures is not None:
        return {}
    numbers, groups, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    chances = np.maximum(_SAMPLE / len(groups), 100 / sizes[groups])
    draws = np.random.default_rng(0).random(len(groups))
    rows = np.flatnonzero(draws < chances)
    members = {number: np.flatnonzero(labels[rows] == number) for number in numbers.tolist()}
    if items.texts is not None:
        step = Words(keeps_common=True)
        table = step.fit_transform([text[:2000] for text in items.texts[rows]])
        whole = table.mean(axis=0)
        return {number: _words(table[own].mean(axis=0), whole, step.words_) for number, own in members.items()}
    table = items.points[rows]  # its gaps are filled, which will do for finding the columns worth a look
    whole = table.mean(axis=0)
    inverse = inverse_or_zero(_deviations(table, whole))
    everyone = np.flatnonzero(draws < _SAMPLE / len(groups))
    kinds, traits = _stated_kinds(items), {}
    for number, own in members.items():
        found = []
        for place in _largest(np.abs(table[own].mean(axis=0) - whole) * inverse - _NOTABLE, 3 * _N_COLUMNS):
            name, values = items.feature_name(place), dense(featured.content[:, [place]])[:, 0]
            found.append(_column_trait(name, values[rows[own]], values[everyone], kinds.get(name) == "date"))
        traits[number] = list(filter(None, found))[:_N_COLUMNS]
    return traits


def _deviations(table: Matrix, means: Array) -> Array:
    if sparse.issparse(table):
        return np.sqrt(np.maximum((table * table).mean(axis=0) - means**2, 0))
    return table.std(axis=0)


def _words(means: Array, whole: Array, words: list[str]) -> list[Trait]:
    """By a plain difference, words such as "the" would win with a small relative excess."""
    telling = [printable(words[place], 40) for place in _largest(kl_div(means, whole) * (means > whole), _N_WORDS)]
    return [Trait(word, isolated(word)) for word in telling]


def _column_trait(column: str, own: Array, everyone: Array, is_date: bool) -> Trait | None:
    """None unless it holds for the cluster's middle member, or for a notable share. A few members can move a mean."""
    own, everyone = own[~np.isnan(own)], everyone[~np.isnan(everyone)]
    if not len(own) or not len(everyone):
        return None
    name = printable(column, 60)
    if _is_binary(everyone) and _is_binary(own):
        share, usual = own.mean(), everyone.mean()
        if abs(share - usual) < _NOTABLE_SHARE:
            return None
        if share > usual:
            level = "mostly" if share > 0.5 else "more often"
        else:
            level = "seldom" if share < _NOTABLE_SHARE else "less often"
        return Trait(f"{level} {name}", f"{isolated(name)}: {share:.0%}, against {usual:.0%}")
    median, usual = np.median(own), np.median(everyone)
    if np.sign(median - usual) * np.sign(own.mean() - everyone.mean()) <= 0:
        return None
    higher, lower = ("late", "early") if is_date else ("high", "low")
    figures = (_date(median), _date(usual)) if is_date else _told_apart(median, usual)
    return Trait(f"{higher if median > usual else lower} {name}", f"{isolated(name)}: {', against '.join(figures)}")


def _told_apart(first: float, second: float) -> tuple[str, str]:
    """With four digits, or as many as it takes to show two of the difference."""
    digits = np.log10(max(abs(first), abs(second)) / abs(first - second))
    digits = int(np.clip(np.ceil(digits) + 2, 4, 15))
    return _number(first, digits), _number(second, digits)


def _number(value: float, digits: int) -> str:
    if 10**digits <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}" if abs(value) >= 10_000 else f"{value:.{digits}g}"  # a year has no comma


def _date(days: float) -> str:
    return str(np.datetime64(round(days * 86_400), "s")).replace("T", " ").removesuffix(" 00:00:00")


def _is_binary(values: Array) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def _stated_kinds(items: Items) -> dict[str, Any]:
    """Of a table's columns, by their titles."""
    columns = items.settled.get("columns")
    if columns is None:
        return {}
    titles = map(column_title, columns.names or [""] * len(columns.places), columns.places)
    return dict(zip(titles, columns.kinds, strict=True))


def _largest(scores: Array, count: int) -> list[int]:
    places = np.flatnonzero(scores > 0)
    return places[np.argsort(-scores[places], kind="stable")[:count]].tolist()
