"""What sets each cluster apart, in the user's own words and units."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from sscomp_cli.features.words import Words
from sscomp_cli.numerics.arrays import Array, Matrix, inverse_or_zero
from sscomp_cli.pipeline.columns import are_binary, observed, stated_kinds
from sscomp_cli.pipeline.preparation import Featured
from sscomp_cli.readers.tables.dates import as_date
from sscomp_cli.system.text import isolated, printable

_SAMPLE = 20_000  # points that the traits are read from, at least
_SAMPLE_OF_A_CLUSTER = 100  # likewise
_TEXT_LENGTH = 2000  # characters that are read of each text
_N_WORDS = 8
_N_COLUMNS = 4
_N_COLUMNS_TRIED = 3 * _N_COLUMNS
_N_COLUMNS_CACHED = 200
_NOTABLE = 0.3  # standard deviations
_NOTABLE_SHARE = 0.2


class Trait(NamedTuple):
    short: str  # for a title
    long: str


class Summary(NamedTuple):
    mean: float
    median: float
    is_binary: bool


class _Sample(NamedTuple):
    rows: Array  # of the points, with more than their share of small clusters
    members: dict[int, Array]  # each cluster's places among `rows`
    even_rows: Array  # of the points, all drawn with the same chance


def traits_of(featured: Featured, labels: Array) -> dict[int, list[Trait]]:
    """The words or columns in which each cluster differs most from all the points.

    The points that are labelled −1 count as a cluster.
    """
    items = featured.items
    if items.pictures is not None:
        return {}
    sample = _sample_of(labels)
    if items.texts is not None:
        return _traits_of_texts(items.texts, sample)
    return _traits_of_columns(featured, sample)


def _sample_of(labels: Array) -> _Sample:
    numbers, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    even_chance = _SAMPLE / len(labels)
    chances = np.maximum(even_chance, _SAMPLE_OF_A_CLUSTER / sizes[codes])
    draws = np.random.default_rng(0).random(len(labels))
    rows = np.flatnonzero(draws < chances)

    drawn = labels[rows]
    members = {number: np.flatnonzero(drawn == number) for number in numbers.tolist()}
    return _Sample(rows, members, even_rows=np.flatnonzero(draws < even_chance))


def _traits_of_texts(texts: Array, sample: _Sample) -> dict[int, list[Trait]]:
    words = Words(keeps_common=True)
    table = words.fit_transform([text[:_TEXT_LENGTH] for text in texts[sample.rows]])
    usual = table.mean(axis=0)

    traits = {}
    for number, members in sample.members.items():
        own = table[members].mean(axis=0)
        # By a plain difference, words such as "the" would win with a small relative
        # excess.
        excess = np.where(own > usual, kl_div(own, usual), 0)
        places = _largest_positive(excess, _N_WORDS)
        telling = [printable(words.words_[place], 40) for place in places]
        traits[number] = [Trait(word, isolated(word)) for word in telling]
    return traits


def _traits_of_columns(featured: Featured, sample: _Sample) -> dict[int, list[Trait]]:
    items = featured.items
    kinds = stated_kinds(items)
    # These points' gaps are filled, which will do for finding the columns worth a look.
    table = items.points[sample.rows]
    means = table.mean(axis=0)
    inverse_spreads = inverse_or_zero(_spreads(table, means))

    @lru_cache(_N_COLUMNS_CACHED)
    def column(place: int) -> tuple[Array, Summary | None]:
        """The sample's values with their gaps, and what is usual among all points."""
        values = observed(featured, [place])[:, 0]
        return values[sample.rows], _summary(values[sample.even_rows])

    def trait_at(place: int, members: Array) -> Trait | None:
        values, usual = column(place)
        own = _summary(values[members])
        if usual is None or own is None:
            return None
        name = items.feature_name(place)
        return _column_trait(name, own, usual, is_date=kinds.get(name) == "date")

    def traits_of_cluster(members: Array) -> list[Trait]:
        z_scores = np.abs(table[members].mean(axis=0) - means) * inverse_spreads
        traits = []
        for place in _largest_positive(z_scores - _NOTABLE, _N_COLUMNS_TRIED):
            trait = trait_at(place, members)
            if trait is not None:
                traits.append(trait)
            if len(traits) == _N_COLUMNS:
                break
        return traits

    return {number: traits_of_cluster(own) for number, own in sample.members.items()}


def _summary(values: Array) -> Summary | None:
    values = values[~np.isnan(values)]
    if not len(values):
        return None
    return Summary(values.mean(), np.median(values), bool(are_binary(values)))


def _spreads(table: Matrix, means: Array) -> Array:
    if sparse.issparse(table):
        variances = (table * table).mean(axis=0) - means**2
        return np.sqrt(np.maximum(variances, 0))
    return table.std(axis=0)


def _column_trait(
    column: str, own: Summary, usual: Summary, is_date: bool
) -> Trait | None:
    """None unless the trait holds for the cluster's median, or for a notable share.

    The mean alone will not do, since a few members can move it.
    """
    name = printable(column, 60)
    if own.is_binary and usual.is_binary:
        return _share_trait(name, own.mean, usual.mean)
    if np.sign(own.median - usual.median) * np.sign(own.mean - usual.mean) <= 0:
        return None

    is_above = own.median > usual.median
    if is_date:
        level = "late" if is_above else "early"
        own_text = as_date(own.median)
        usual_text = as_date(usual.median)
    else:
        level = "high" if is_above else "low"
        own_text, usual_text = _told_apart(own.median, usual.median)
    long = f"{isolated(name)}: {own_text}, against {usual_text}"
    return Trait(f"{level} {name}", long)


def _share_trait(name: str, share: float, usual: float) -> Trait | None:
    if abs(share - usual) < _NOTABLE_SHARE:
        return None
    long = f"{isolated(name)}: {share:.0%}, against {usual:.0%}"
    return Trait(f"{_how_often(share, usual)} {name}", long)


def _how_often(share: float, usual: float) -> str:
    if share > usual and share > 0.5:
        return "mostly"
    if share > usual:
        return "more often"
    if share < _NOTABLE_SHARE:
        return "seldom"
    return "less often"


def _told_apart(first: float, second: float) -> tuple[str, str]:
    """With four digits, or as many as it takes to show two digits of the difference."""
    shared_digits = np.log10(max(abs(first), abs(second)) / abs(first - second))
    digits = int(np.clip(np.ceil(shared_digits) + 2, 4, 15))
    return _number(first, digits), _number(second, digits)


def _number(value: float, digits: int) -> str:
    if 10**digits <= abs(value) < 1e15:
        return f"{value:,.0f}"
    if abs(value) >= 10_000:
        return f"{value:,.{digits}g}"
    return f"{value:.{digits}g}"  # a year has no comma


def _largest_positive(scores: Array, count: int) -> list[int]:
    """The places of at most so many scores above 0, the largest first."""
    places = np.flatnonzero(scores > 0)
    order = np.argsort(-scores[places], kind="stable")
    return places[order[:count]].tolist()
