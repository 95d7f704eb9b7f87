"""Choosing among the candidate graphs without labels, and judging whether the winner found anything."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import entr

from sscomp_cli.auto.candidates import LINKINGS, VIEWS, Neighbours, cut, neighbours_in
from sscomp_cli.auto.coding import code_length, leading_unit_rows, polished
from sscomp_cli.graphs.affinity import degrees_of
from sscomp_cli.numerics.arrays import Array, Matrix, indicators, unit_rows
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.system.activity import begin

_CLEAN = 0.97  # the tightness from which a partition's sizes are believed
_VOTING_POWER = 20  # a candidate's vote is its share of the best score, to this power
_WORTH_POLISHING = 1.1  # smaller savings come from fitting Gaussians to clusters that are not, and cost accuracy
_SAMPLE = 8000
_N_FINALISTS = 4


class Candidate(NamedTuple):
    """A graph that was tried. Its score is tightness × gain × balance, each at most 1."""

    view: str
    links: str
    n_points: int
    tightness: float
    gain: float  # the code length that it saves, as a share of the most that any saves
    balance: float
    score: float
    chosen: bool


class Choice(NamedTuple):
    labels: Array
    neighbours: Neighbours
    weights: Matrix
    candidates: list[Candidate]
    doubt: float


class Attempt(NamedTuple):
    view: str
    links: str
    neighbours: Neighbours
    labels: Array
    tightness: float
    saving: float  # nats a point


def choose(coordinates: Array, n_clusters: int, seed: int) -> Choice:
    """Try every candidate; or of many points, every candidate on a sample and the best few on all."""
    sample = sample_of(coordinates, seed)
    begin("Trying graphs")
    heat = final = _ranked(_all_attempts(sample, min(n_clusters, len(sample)), seed), n_clusters)
    labels = _settled(heat, sample)
    doubt = _doubt(heat[0][1], labels, sample, seed)
    candidates = [candidate for candidate, _ in heat]
    if sample is not coordinates:
        begin("Building the best graphs on all points")
        final = _ranked(_finalists(heat, coordinates, n_clusters, seed), n_clusters)
        labels = _settled(final, coordinates)
        candidates = [candidate for candidate, _ in final] + [other._replace(chosen=False) for other in candidates]
    winner = final[0][1]
    return Choice(labels, winner.neighbours, LINKINGS[winner.links](winner.neighbours), candidates, doubt)


def sample_of(coordinates: Array, seed: int) -> Array:
    """The coordinates themselves, unless a sample would be much smaller."""
    if len(coordinates) <= 1.25 * _SAMPLE:
        return coordinates
    return coordinates[np.sort(np.random.default_rng(seed).choice(len(coordinates), _SAMPLE, replace=False))]


def _attempts_in(
    view: str, linkings: Iterable[str], coordinates: Array, n_clusters: int, seed: int, growth: float = 1
) -> Iterator[Attempt]:
    """One search for neighbours serves all of a view's graphs."""
    neighbours, rows = neighbours_in(VIEWS[view], coordinates, n_clusters, growth), leading_unit_rows(coordinates)
    unclustered = code_length(rows, np.zeros(len(rows), np.int64))
    for links in linkings:
        rng = np.random.default_rng([seed, list(VIEWS).index(view), list(LINKINGS).index(links)])
        labels, tightness = cut(LINKINGS[links](neighbours), n_clusters, rng)
        yield Attempt(view, links, neighbours, labels, tightness, unclustered - code_length(rows, labels))


def _all_attempts(coordinates: Array, n_clusters: int, seed: int) -> list[Attempt]:
    views = list(VIEWS)
    parts = map_threads(
        lambda i, _: list(_attempts_in(views[i], LINKINGS, coordinates, n_clusters, seed)), len(views), 1
    )
    return [attempt for part in parts for attempt in part]


def _finalists(heat: list[tuple[Candidate, Attempt]], coordinates: Array, n_clusters: int, seed: int) -> list[Attempt]:
    """The winning view's best graphs, on all the points, until one is flawless and has shed no crumb."""
    winner, attempts = heat[0][1], []
    linkings = [attempt.links for _, attempt in heat if attempt.view == winner.view][:_N_FINALISTS]
    for attempt in _attempts_in(
        winner.view, linkings, coordinates, n_clusters, seed, len(coordinates) / len(winner.labels)
    ):
        attempts.append(attempt)
        if attempt.tightness > 0.999 and _effective_count(attempt.labels) > _effective_count(winner.labels) - 0.1:
            break
    return attempts


def _ranked(attempts: list[Attempt], n_clusters: int) -> list[tuple[Candidate, Attempt]]:
    """Best first.

    Tightness alone would pick graphs that have shed crumbs, and gain alone partitions that slice through clusters.
    Balance, the effective number of clusters over k, also counts against crumbs. But clusters may really be unequal,
    so if the partition that saves the most is a clean one, any that is as balanced as it gets full marks.
    """
    tightness = np.array([attempt.tightness for attempt in attempts])
    gains = np.maximum([attempt.saving for attempt in attempts], 1e-9)
    gains /= gains.max()
    balance = np.array([_effective_count(attempt.labels) / n_clusters for attempt in attempts])
    if (is_believed := (gains > 1 - 1e-3) & (tightness >= _CLEAN)).any():
        balance = np.minimum(1, balance / balance[is_believed].min())
    scores = tightness * gains * balance
    table, order = np.column_stack([tightness, gains, balance, scores]).tolist(), np.argsort(-scores, kind="stable")
    return [
        (Candidate._make([*attempts[i][:2], len(attempts[i].labels), *table[i], bool(i == order[0])]), attempts[i])
        for i in order
    ]


def _effective_count(labels: Array) -> float:
    return float(np.exp(entr(np.bincount(labels) / len(labels)).sum()))


def _settled(ranking: list[tuple[Candidate, Attempt]], coordinates: Array) -> Array:
    """The winner's labels, put to a vote of the near winners, and polished if the points lie on true subspaces."""
    best, winner = ranking[0]
    labels, rows = winner.labels, leading_unit_rows(coordinates)
    votes = [
        ((candidate.score / max(best.score, 1e-300)) ** _VOTING_POWER, other.labels) for candidate, other in ranking
    ]
    if best.tightness < 0.99:
        marks = sparse.hstack([np.sqrt(vote) * indicators(other) for vote, other in votes if vote > 0.05], "csr")
        for _ in range(5):
            moved = (marks @ unit_rows((indicators(labels).T @ marks).toarray()).T).argmax(axis=1)
            labels = moved if len(np.unique(moved)) == labels.max() + 1 else labels
    refitted = polished(rows, labels)
    is_worth_it = refitted is not labels and _saving(rows, refitted) > _WORTH_POLISHING * abs(_saving(rows, labels))
    return refitted if is_worth_it else labels


def _saving(rows: Array, labels: Array) -> float:
    return code_length(rows, np.zeros_like(labels)) - code_length(rows, labels)


def _leakage(weights: Matrix, labels: Array) -> float:
    """The share of all links' weight that joins different clusters, over what chance would give."""
    links, volumes = weights.tocoo(), np.bincount(labels, degrees_of(weights)) + 1e-300
    crossing = links.data[labels[links.row] != labels[links.col]].sum() / volumes.sum()
    return float(crossing / max(1e-12, 1 - np.square(volumes / volumes.sum()).sum()))


def _doubt(winner: Attempt, labels: Array, coordinates: Array, seed: int) -> float:
    """Near 1 if points with the same spread but no clusters divide as well in this view, and 0 if far worse.

    It is the smaller of two ratios: of the links that cross between clusters, and of the code length saved.
    """
    rng, link, n_clusters = np.random.default_rng(seed), LINKINGS["tapered 12"], labels.max() + 1
    shuffled = unit_rows(rng.permuted(coordinates, axis=0)).astype(np.float32)
    weights = link(neighbours_in(VIEWS[winner.view], shuffled, n_clusters))
    chance = cut(weights, n_clusters, rng)[0]
    luck = 2 / len(labels)  # a few links more or less
    crossing = (_leakage(link(winner.neighbours), labels) + luck) / (_leakage(weights, chance) + luck)
    saved, saved_by_chance = (
        1 + max(0, _saving(leading_unit_rows(points), found))
        for points, found in ((coordinates, labels), (shuffled, chance))
    )
    return float(min(1, crossing, 1.5 * saved_by_chance / saved))
