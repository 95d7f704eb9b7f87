"""The card that the page has for each cluster."""

from typing import NamedTuple

import numpy as np

from sscomp_cli.explorer.layout import Layout
from sscomp_cli.explorer.members import Members, examples
from sscomp_cli.explorer.relations import Nearest, nearest_clusters
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.pipeline.fitting import Clustering
from sscomp_cli.pipeline.traits import Trait, traits_of
from sscomp_cli.readers.classes import class_shares
from sscomp_cli.system.text import isolated, printable, shortened

_MOST_CARDS = 400
_MOST_EXAMPLES = 1200  # on all the cards together
_MOST_TYPICAL = 12  # on one card
_MOST_TYPICAL_TEXTS = 4
_MOST_CLASSES = 4

# Members as `Members.shown` gives them.
Group = list[dict[str, str]]


class Card(NamedTuple):
    label: int
    title: str
    size: int  # in items
    dimension: int | None
    confidence: float | None
    classes: list[tuple[str, float]]  # the commonest true classes, with their shares
    traits: list[str]
    nearest: Nearest
    groups: dict[str, Group]  # of examples, by their headings


def cards_of(
    result: Clustering, layout: Layout, members: Members, confidence: Array
) -> list[Card]:
    """A card for each of the largest clusters, and last for the items in none."""
    item_labels, names = result.partition
    point_labels = result.estimator.labels_
    truth = result.truth()
    traits = traits_of(result.featured, point_labels)
    nearest = nearest_clusters(point_labels, layout.neighbours)
    shown = _shown_labels(item_labels)
    count = _n_typical(len(shown), has_texts=result.featured.items.texts is not None)

    # In a dense graph no point has much confidence, so what counts as sure depends on
    # the fit.
    sureness = np.nan_to_num(confidence, nan=1)
    least_sure = np.quantile(sureness, 0.9) / 2

    def groups_of(label: int, rows: Array) -> dict[str, Group]:
        def group(items: Array) -> Group:
            return [members.shown(item) for item in items]

        if label < 0 or not len(rows):
            return {"Some of them": group(np.flatnonzero(item_labels == label)[:count])}
        typical, unsure = examples(
            result,
            layout,
            label,
            sureness=sureness[rows],
            least_sure=least_sure,
            count=count,
        )
        return {
            "Most typical": group(members.places[typical]),
            "Least certain": group(members.places[unsure]),
        }

    cards = []
    for label in shown:
        rows = np.flatnonzero(point_labels == label)
        own_traits = traits.get(label, [])
        card = Card(
            label=label,
            title=_title(label, names.get(label), own_traits),
            size=int(np.sum(item_labels == label)),
            dimension=result.dimensions.get(label),
            confidence=_mean_confidence(label, confidence[rows]),
            classes=_main_classes(truth, rows),
            traits=[trait.long for trait in own_traits],
            nearest=nearest.get(label, []),
            groups=groups_of(label, rows),
        )
        cards.append(card)
    return cards


def _shown_labels(labels: Array) -> list[int]:
    """The commonest labels, ascending, but with −1 last."""
    numbers, sizes = np.unique(labels, return_counts=True)
    largest = numbers[np.argsort(-sizes, kind="stable")[:_MOST_CARDS]]
    return sorted(largest.tolist(), key=lambda label: (label < 0, label))


def _n_typical(n_cards: int, has_texts: bool) -> int:
    """The number of typical members on a card. They are two thirds of its examples."""
    room = 2 * _MOST_EXAMPLES // (3 * n_cards)
    if has_texts:
        return min(_MOST_TYPICAL_TEXTS, room)
    return min(_MOST_TYPICAL, room)


def _title(label: int, name: str | None, traits: list[Trait]) -> str:
    if label < 0:
        return "In no cluster"
    if name:
        parts = [printable(name, 80)]
    elif traits:
        parts = [shortened(trait.short, 40) for trait in traits[:3]]
    else:
        return f"Cluster {label}"
    return f"{label}: {', '.join(map(isolated, parts))}"


def _mean_confidence(label: int, confidence: Array) -> float | None:
    if label < 0 or not len(confidence) or np.isnan(confidence).any():
        return None
    return confidence.mean()


def _main_classes(truth: Array | None, rows: Array) -> list[tuple[str, float]]:
    if truth is None:
        return []
    commonest = class_shares(truth[rows])[:_MOST_CLASSES]
    return [(isolated(name), share) for name, share in commonest]
