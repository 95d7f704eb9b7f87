"""Trying every candidate graph, and finishing with the best."""

from typing import NamedTuple

import numpy as np

from sscomp_cli.auto.candidates import LINKINGS, PLAIN_LINKING, PRODUCTS, Cut, cut, weighted
from sscomp_cli.auto.coding import codes_in, savings
from sscomp_cli.auto.polish import polished, polished_if_it_pays
from sscomp_cli.auto.positions import Landmarks
from sscomp_cli.auto.ranking import Candidate, effective_count, ranked
from sscomp_cli.auto.trust import agreement, likeness_to_noise, loyalty
from sscomp_cli.auto.views import VIEWS, Kind, Neighbours, Space, neighbours_in, space_of, spaces_of
from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array, Matrix
from sscomp_cli.numerics.copies import Copies, distinct, repeated
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.system.activity import begin

_SAMPLE = 8000
FIRST_LINKS = "tapered 30"
_N_VIEWS_KEPT = 3  # after their first graph
_N_WITNESSES = 5  # the best graphs, whose agreement gives the confidence
_N_FINALISTS = 3
_FLAWLESS = 0.995
_PATIENCE = 5  # times the eigensolver's budget, for a winner that had not converged


class Sample(NamedTuple):
    """The points on which the graphs compete: all, unless there are many."""

    rows: Array
    spaces: dict[Kind, Space]


class Choice(NamedTuple):
    labels: Array
    confidence: Array
    likeness_to_noise: float
    candidates: list[Candidate]
    converged: bool
    neighbours: Neighbours  # these and the weights are those of the distinct points
    weights: Matrix
    copies: Copies | None
    landmarks: Landmarks | None  # if a view of positions won


def sample_of(points: Matrix, n_clusters: int, seed: int) -> Sample:
    rows = np.arange(points.shape[0])
    if len(rows) > 1.25 * max(_SAMPLE, 4 * n_clusters):
        rows = np.sort(np.random.default_rng(seed).choice(rows, max(_SAMPLE, 4 * n_clusters), replace=False))
        points = points[rows]
    return Sample(rows, spaces_of(points, n_clusters, seed))


class Round:
    """Graphs on one set of points, and their cuts. One search for neighbours serves all of a view's graphs."""

    def __init__(
        self, spaces: dict[Kind, Space], views: list[str], n_clusters: int, seed: int, growth: float = 1
    ) -> None:
        self.spaces, self.n_clusters, self.seed = {view: spaces[VIEWS[view].kind] for view in views}, n_clusters, seed
        self.neighbours = {
            view: neighbours_in(VIEWS[view], self.spaces[view].rows, n_clusters, growth) for view in views
        }
        self.cuts: dict[tuple[str, str], Cut] = {}
        self._codes: dict[tuple[str, str], list[Array]] = {}

    def attempt(self, view: str, links: str, budget: int = PRODUCTS) -> Cut:
        rng = np.random.default_rng([self.seed, list(VIEWS).index(view), list(LINKINGS).index(links)])
        return cut(LINKINGS[links](self.neighbours[view]), self.spaces[view].copies, self.n_clusters, rng, budget)

    def add(self, names: list[tuple[str, str]]) -> None:
        self.cuts |= dict(zip(names, map_threads(lambda i, _: self.attempt(*names[i]), len(names), 1), strict=True))

    def ranking(self, sample: Sample) -> list[Candidate]:
        """Should the winner's eigenvectors not have converged, it gets longer, and has to win again."""
        ranking = self._ranked(sample)
        if not self.cuts[winner := ranking[0][:2]].converged:
            self.cuts[winner] = self.attempt(*winner, _PATIENCE * PRODUCTS)
            del self._codes[winner]
            ranking = self._ranked(sample)
        return ranking

    def _ranked(self, sample: Sample) -> list[Candidate]:
        new, spaces = [name for name in self.cuts if name not in self._codes], list(sample.spaces.values())

        def measure(index: int, _: int) -> list[Array]:
            labels = self.cuts[new[index]].labels
            return [
                codes_in(space, labels[sample.rows] if len(labels) > len(sample.rows) else labels) for space in spaces
            ]

        self._codes |= dict(zip(new, map_threads(measure, len(new), 1), strict=True))
        saved = sum(savings(space, [self._codes[name][i] for name in self.cuts]) for i, space in enumerate(spaces))
        return ranked(self.cuts, np.asarray(saved), self.n_clusters)


def choose(points: Matrix, sample: Sample, n_clusters: int, seed: int) -> Choice:
    """Try every candidate on the sample, and if that is not all the points, the best few on all."""
    begin("Trying graphs")
    heat = final = _heat(sample, n_clusters, seed)
    candidates = ranking = heat.ranking(sample)
    view, labels = ranking[0].view, heat.cuts[ranking[0][:2]].labels
    space = heat.spaces[view]
    labels, chances = polished_if_it_pays(space, labels)
    likeness = likeness_to_noise(VIEWS[view], space, heat.neighbours[view], labels, seed)
    if len(sample.rows) < points.shape[0]:
        begin("Building the best graphs on all points")
        final = _final(points, heat, ranking, seed)
        candidates = final.ranking(sample) + [candidate._replace(chosen=False) for candidate in ranking]
        labels = final.cuts[candidates[0][:2]].labels
        if chances is not None:
            labels, chances = polished(final.spaces[view], labels)
    neighbours, copies = final.neighbours[view], final.spaces[view].copies
    weights = LINKINGS[candidates[0].links](neighbours)
    landmarks = space.frame and Landmarks(space.frame, space.rows, distinct(labels[sample.rows], space.copies))
    if chances is None:
        others = [heat.cuts[other[:2]].labels for other in ranking[:_N_WITNESSES]]
        loyal = loyalty(weighted(PLAIN_LINKING(neighbours), copies, n_clusters), distinct(labels, copies))
        chances = agreement(labels, sample.rows, others) * (1 + repeated(loyal, copies)) / 2
    converged = final.cuts[candidates[0][:2]].converged
    return Choice(labels, chances, likeness, candidates, converged, neighbours, weights, copies, landmarks)


def _heat(sample: Sample, n_clusters: int, seed: int) -> Round:
    """One graph in every view, and the others only in the views whose first graphs were best."""
    heat, first = Round(sample.spaces, list(VIEWS), n_clusters, seed), next(iter(VIEWS))
    if np.abs(heat.neighbours[first].cosines).max() < 1e-6 and n_clusters > 1 and not heat.spaces[first].copies:
        raise InputError("The points are orthogonal to each other, so there is no graph to cluster.")
    heat.add([(view, FIRST_LINKS) for view in VIEWS])
    kept = [candidate.view for candidate in heat.ranking(sample)[:_N_VIEWS_KEPT]]
    heat.add([(view, links) for view in kept for links in LINKINGS if links != FIRST_LINKS])
    return heat


def _final(points: Matrix, heat: Round, ranking: list[Candidate], seed: int) -> Round:
    """The winning view's best graphs, on all the points, until one is flawless and has shed no crumb."""
    view, labels = ranking[0].view, heat.cuts[ranking[0][:2]].labels
    kind, growth = VIEWS[view].kind, points.shape[0] / len(labels)
    space = space_of(kind, points, heat.n_clusters, seed, heat.spaces[view].frame)
    final = Round({kind: space}, [view], heat.n_clusters, seed, growth)
    for name in [candidate[:2] for candidate in ranking if candidate.view == view][:_N_FINALISTS]:
        found = final.cuts[name] = final.attempt(*name)
        if found.tightness > _FLAWLESS and effective_count(found.labels) > effective_count(labels) - 0.1:
            break
    return final
