"""One self-contained page, of bounded size however many the points or clusters."""

import math
import shlex
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageColor

from sscomp_cli import metrics
from sscomp_cli.explorer import Commands
from sscomp_cli.explorer.cards import Card, cards_of
from sscomp_cli.explorer.colours import colour_of, colours_on_map
from sscomp_cli.explorer.layout import Layout
from sscomp_cli.explorer.members import Entry, Members, as_json, encoded
from sscomp_cli.explorer.relations import alternatives_of
from sscomp_cli.methods.fitted import HasVerdict
from sscomp_cli.methods.given import GivenClusters
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.pipeline.fitting import Clustering
from sscomp_cli.readers.items import Items, Partition
from sscomp_cli.system.html import filled
from sscomp_cli.system.text import isolated

_CUBE = 1200  # pixels
_NAME_LENGTH = 1000  # of a cluster
_MEANINGS = {
    "clear": (
        "Different ways of linking the points give nearly the same clusters, and "
        "random data would divide far worse."
    ),
    "plausible": (
        "There is structure, but some points change cluster with the way of linking "
        "them. Look at the least certain ones."
    ),
    "doubtful": (
        "Different ways of linking the points disagree, or random data would divide "
        "about as well, or the points do not thin out between the clusters. Do not "
        "rely on the clusters' borders."
    ),
}


def render(title: str, result: Clustering, layout: Layout, commands: Commands) -> str:
    items = result.featured.items
    labels = result.partition.labels
    members = Members(items)
    confidence = result.estimator.confidence_per_point()
    cards = cards_of(result, layout, members, confidence)
    listed = members.listed(labels, layout.places, confidence)
    colours = {number: colour_of(number) for number in np.unique(labels).tolist()}
    colours |= colours_on_map(result.estimator.labels_, layout.places)
    data = _data_for_script(listed, cards, colours, result.partition, commands)

    return filled(
        "sscomp_cli.explorer",
        "clusters.html",
        title=isolated(title),
        n_items=len(labels),
        n_unplaced=int(np.sum(labels < 0)),
        shape=items.points.shape,
        n_clusters=len(result.partition.sizes()),
        n_hidden=len(np.unique(labels)) - len(cards),
        n_listed=len(listed),
        is_all_searched=members.is_all_searched,
        verdict=result.verdict,
        meaning=_meaning(result),
        accuracy=_accuracy(result),
        warnings=[notice.message for notice in result.warnings],
        notes=_notes(result),
        repeating=shlex.join(commands.repeating),
        colours=colours,
        cube=_cube(items, labels, colours),
        has_words=items.texts is not None,
        has_confidence=not np.isnan(confidence).all(),
        has_classes=bool(data["classes"]),
        has_dimensions=bool(result.dimensions),
        clusters=cards,
        alternatives=alternatives_of(result.estimator, result.points),
        counting=_counting(result),
        data=as_json(data),
    )


def _data_for_script(
    listed: list[Entry],
    cards: list[Card],
    colours: dict[int, str],
    partition: Partition,
    commands: Commands,
) -> dict[str, Any]:
    names = partition.names
    numbers = sorted({entry["cluster"] for entry in listed})
    named = [number for number in numbers if number in names]
    truths = {entry["truth"] for entry in listed if "truth" in entry}
    classes = sorted(truths, key=lambda name: (len(name), name))  # so 9 is before 10
    return {
        "members": listed,
        "titles": {card.label: card.title for card in cards},
        "sizes": {card.label: card.size for card in cards},
        "names": {number: names[number][:_NAME_LENGTH] for number in named},
        "colours": {number: colours[number] for number in numbers},
        "classes": [[name, colour_of(place)] for place, name in enumerate(classes)],
        "digest": partition.digest(),
        "repeating": commands.repeating,
        "command": commands.correcting,
    }


def _meaning(result: Clustering) -> str | None:
    """What the verdict means. Given clusters have their findings in its place."""
    if isinstance(result.estimator, GivenClusters):
        return " ".join(result.estimator.findings())
    if result.verdict is None:
        return None
    return _MEANINGS.get(result.verdict)


def _notes(result: Clustering) -> list[str]:
    if isinstance(result.estimator, GivenClusters):
        return [*result.notes, result.estimator.note_on_confidence()]
    return result.notes + result.findings()


class _Counting(NamedTuple):
    meaning: str
    scores: dict[int, float]
    chosen: int


def _counting(result: Clustering) -> _Counting | None:
    """How each number of clusters scored, if the method looked for the number."""
    estimator = result.estimator
    if not isinstance(estimator, HasVerdict) or not estimator.count_scores_:
        return None
    return _Counting(
        meaning=estimator.meaning_of_count_scores(),
        scores=estimator.count_scores_,
        chosen=len(result.partition.sizes()),
    )


def _accuracy(result: Clustering) -> float | None:
    truth = result.truth()
    if truth is None:
        return None
    return metrics.placed_accuracy_pct(result.estimator.labels_, truth)


def _cube(items: Items, labels: Array, colours: dict[int, str]) -> str | None:
    """If the items are a cube's pixels, a picture of each in its cluster's colour."""
    if "row" not in items.identity.places:
        return None
    palette = np.zeros((labels.max() + 2, 3), np.uint8)  # the last row is for −1
    for number, colour in colours.items():
        palette[number] = ImageColor.getrgb(colour)

    height = max(items.identity.places["row"]) + 1
    grid = np.reshape(labels, (height, -1))
    stride = math.ceil(max(grid.shape) / _CUBE)
    return encoded(Image.fromarray(palette[grid[::stride, ::stride]]), "PNG")
