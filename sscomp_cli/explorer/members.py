"""The members that the page shows, within a fixed size."""

import base64
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image
from sklearn.metrics.pairwise import euclidean_distances

from sscomp_cli.explorer.layout import Layout
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.pipeline.fitting import Clustering
from sscomp_cli.readers.classes import class_name
from sscomp_cli.readers.images.pixels import photo, stretched
from sscomp_cli.readers.items import Items
from sscomp_cli.system.text import shortened

_MOST_MEMBERS = 20_000
_MOST_PHOTOS = 2000  # each has to be opened again
_MOST_BYTES = 4_500_000
_MOST_SEARCHED_BYTES = 4_000_000  # of words that are not shown
_NAME_LENGTH = 120
_TEXT_LENGTH = 240
_THUMBNAIL = 80  # pixels
_MOST_RANKED = 2000  # points among which a cluster's typical ones are looked for
_MOST_COMPARED = 500  # members that each of those points is compared with
_FEWEST_PARTED = 16  # points of a cluster
_CERTAIN = 0.995  # a confidence that is shown as 1.00

# What the page's script knows of a member. It is written as JSON.
Entry = dict[str, Any]


class Members:
    """A member goes by its place among all the file's items, with or without points."""

    def __init__(self, items: Items) -> None:
        self._items = items
        self._names = items.names()
        self.places = items.item_numbers()  # of the points
        self._rows = items.expand(np.arange(len(self.places)), None)  # of the items
        self.is_all_searched = True

    def shown(self, item: int) -> dict[str, str]:
        """A member's name, and its text or picture if it has one."""
        member = {"name": shortened(self._names[item], _NAME_LENGTH)}
        if self._items.texts is not None:
            member["text"] = shortened(self._text(item), _TEXT_LENGTH)
        image = self._image(item)
        if image:
            image.thumbnail((_THUMBNAIL, _THUMBNAIL))
            member["picture"] = encoded(image, "JPEG")
        return member

    def listed(self, labels: Array, places: Array, confidence: Array) -> list[Entry]:
        """The members for the map and the search, in the file's order.

        If they do not all fit, as many as do are drawn at random.
        """
        truth = None
        if self._items.identity.labels is not None:
            truth = np.ma.asarray(self._items.identity.labels).tolist()
        drawn = np.random.default_rng(0).permutation(len(labels))[: self._most_listed()]

        entries = {}
        n_bytes = 0
        for item in drawn.tolist():
            entry: Entry = {**self.shown(item), "cluster": int(labels[item])}
            row = self._rows[item]
            if row is not None:
                entry["x"], entry["y"] = places[row].round(4).tolist()
                if not np.isnan(confidence[row]):
                    entry["confidence"] = round(float(confidence[row]), 2)
                if truth is not None and truth[row] is not None:
                    entry["truth"] = shortened(class_name(truth[row]), _NAME_LENGTH)
            n_bytes += _json_bytes(entry) + len(",")
            if n_bytes > _MOST_BYTES:
                break
            entries[item] = entry

        self._add_unshown_words(entries)
        return [entries[item] for item in sorted(entries)]

    def _most_listed(self) -> int:
        pictures = self._items.pictures
        if pictures is not None and isinstance(pictures[0], Path):
            return _MOST_PHOTOS
        return _MOST_MEMBERS

    def _add_unshown_words(self, entries: dict[int, Entry]) -> None:
        """Add the words that are cut from names and texts, for the search.

        The shortest come first, so that if not all fit, only the longest are cut.
        """
        unshown = {}
        for item, entry in entries.items():
            shown = set(f"{entry['name']} {entry.get('text', '')}".split())
            words = dict.fromkeys(f"{self._names[item]} {self._text(item)}".split())
            more = " ".join(word for word in words if word not in shown)
            if more:
                unshown[item] = more
        sizes = {item: _json_bytes(more) for item, more in unshown.items()}

        room = _MOST_SEARCHED_BYTES
        for n_done, item in enumerate(sorted(sizes, key=sizes.__getitem__)):
            fair_share = room // (len(sizes) - n_done)
            allowed = min(sizes[item], fair_share)
            length = len(unshown[item]) * allowed // sizes[item]
            entries[item]["more"] = unshown[item][:length]
            if allowed < sizes[item]:
                self.is_all_searched = False
            room -= allowed

    def _text(self, item: int) -> str:
        row = self._rows[item]
        if self._items.texts is None or row is None:
            return self._items.identity.texts_set_aside.get(item, "")
        return self._items.texts[row]

    def _image(self, item: int) -> Image.Image | None:
        row = self._rows[item]
        if self._items.pictures is None or row is None:
            return None
        source = self._items.pictures[row]
        if isinstance(source, Path):
            return photo(source, _THUMBNAIL)
        return stretched(source)


def examples(
    result: Clustering,
    layout: Layout,
    label: int,
    *,
    sureness: Array,
    least_sure: float,
    count: int,
) -> tuple[Array, Array]:
    """Of a cluster's points: the most typical, and half as many of the least certain.

    A cluster may hold several groups, and the tightest need not be the largest. So the
    typical points come in turn from each quarter of the cluster on the map.
    """
    rows = np.flatnonzero(result.estimator.labels_ == label)
    distances = np.zeros(len(rows))  # a subspace has no centre to be near
    if label not in result.dimensions:
        points = result.estimator.as_seen(result.points[rows])
        distances = euclidean_distances(points, points.mean(axis=0)[None])[:, 0]

    is_eligible = np.zeros(len(rows), bool)
    quarter_of = np.zeros(len(rows), int)
    for number, quarter in enumerate(_quarters(layout.places[rows])):
        is_eligible[quarter] = _are_eligible(
            sureness[quarter], least_sure, distances[quarter]
        )
        quarter_of[quarter] = number

    ranked = _closest_first(rows[is_eligible], rows, layout)
    quarters = quarter_of[np.searchsorted(rows, ranked)]
    turns = pd.Series(quarters).groupby(quarters).cumcount().to_numpy()
    ranked = ranked[np.argsort(turns, kind="stable")]
    texts = result.featured.items.texts
    if texts is not None:  # a text that repeats is shown once
        _, firsts = np.unique(texts[ranked], return_index=True)
        ranked = ranked[np.sort(firsts)]
    typical = ranked[:count]

    n_unsure = np.sum(sureness < _CERTAIN)
    unsure = rows[np.argsort(sureness, kind="stable")][:n_unsure]
    unsure = unsure[~np.isin(unsure, typical)]
    return typical, unsure[: count // 2]


def _quarters(places: Array) -> list[Array]:
    """The rows of four equal parts, unless the points are too few to be parted."""
    if len(places) < _FEWEST_PARTED:
        return [np.arange(len(places))]
    quarters = []
    for half in _halves(places):
        quarters += [half[part] for part in _halves(places[half])]
    return quarters


def _halves(places: Array) -> list[Array]:
    """The rows on either side of the median, along the places' longest axis."""
    _, axes = np.linalg.eigh(np.cov(places.T))
    return np.array_split(np.argsort(places @ axes[:, -1], kind="stable"), 2)


def _are_eligible(sureness: Array, least_sure: float, distances: Array) -> Array:
    """The half of the points nearer to the cluster's mean, and of those the surer half.

    Closeness to the other members alone would favour points that exaggerate a cluster.
    """
    is_eligible = sureness >= least_sure
    if is_eligible.any():
        is_eligible &= distances <= np.median(distances[is_eligible])
        is_eligible &= sureness >= np.median(sureness[is_eligible])
    return is_eligible


def _closest_first(eligible: Array, members: Array, layout: Layout) -> Array:
    """The eligible points, or some of them, by their mean cosine with the members."""
    eligible = _thinned(eligible, _MOST_RANKED)
    members = _thinned(members, _MOST_COMPARED)
    cosines = layout.rows[eligible] @ layout.rows[members].T
    if layout.ignores_signs:
        cosines = np.abs(cosines)
    return eligible[np.argsort(-cosines.mean(axis=1), kind="stable")]


def _thinned(rows: Array, most: int) -> Array:
    stride = len(rows) // most + 1
    return rows[::stride]


def as_json(value: object) -> str:
    """Safe inside a script element, which only a < can end."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text.replace("<", "\\u003c")


def encoded(image: Image.Image, form: str) -> str:
    buffer = io.BytesIO()
    image.save(buffer, form, quality=80)
    return base64.b64encode(buffer.getvalue()).decode()


def _json_bytes(value: object) -> int:
    return len(as_json(value).encode(errors="backslashreplace"))
