"""The number of clusters, from the spectra of many candidate graphs."""

from typing import NamedTuple

import numpy as np

from sscomp_cli.auto.candidates import laplacian_spectrum, weighted
from sscomp_cli.auto.choice import Round, Sample
from sscomp_cli.auto.coding import NOTABLE
from sscomp_cli.auto.views import VIEWS
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.system.activity import begin

_COUNTED = ("tapered 12", "tapered 30")  # the balanced graphs cut off tiny clusters, each with an eigenvalue of its own
_VIEWS = [name for name, view in VIEWS.items() if view.kind != "positions"]
_NOMINAL_CLUSTERS = 12  # for the views whose size depends on k
_LIMITS = (60, 120, 240, 480)
_BREAK = 2  # a jump of e² between eigenvalues near 0: the graphs are in pieces
_CROWDED = 0.1  # a last eigenvalue this small belongs to yet another cluster


class Count(NamedTuple):
    likeliest: list[int]
    limit: int | None  # if the search stopped there with more clusters in sight


def count_clusters(sample: Sample, seed: int, allowed: range) -> Count:
    """The three likeliest of the ``allowed`` numbers of clusters, best first.

    They are where log(λ + 0.05) jumps most, averaged over the graphs, times k·exp(−k/limit): jumps shrink as 1/k
    without any clusters, and late ones are mostly noise. The limit doubles while the spectrum ends among clusters.
    """
    begin("Counting the clusters")
    graphs = Round(sample.spaces, _VIEWS, _NOMINAL_CLUSTERS, seed, sample.device)
    most = max(2, len(sample.rows) // 3)
    for limit in (min(limit, most) for limit in _LIMITS):
        spectra = _spectra(graphs, limit + 1)
        counts = np.arange(2, limit + 1)
        scores = _jumps(spectra, 0.05) * counts * np.exp(-counts / max(limit, _LIMITS[0]))
        ranking = counts[np.argsort(-scores, kind="stable")].tolist()
        is_crowded = np.median(spectra[:: len(_COUNTED), -1]) < _CROWDED
        if limit == most or (not is_crowded and limit >= allowed.start):
            break
    breaks = _jumps(spectra, 1e-5)
    pieces = int(counts[breaks.argmax()])
    if breaks.max() > _BREAK and pieces != ranking[0] and _are_subspaces(sample, pieces, ranking[0], seed):
        ranking.insert(0, pieces)
    likeliest = [count for count in dict.fromkeys(ranking) if count in allowed][:3] or [allowed.start]
    return Count(likeliest, limit if is_crowded and limit in allowed else None)


def _jumps(spectra: Array, offset: float) -> Array:
    """After the second eigenvalue, the third and so on: the mean over the graphs."""
    return np.diff(np.log(spectra + offset)).mean(axis=0)[1:]


def _spectra(graphs: Round, count: int) -> Array:
    names = [(view, links) for view in _VIEWS for links in _COUNTED]

    def spectrum(index: int, _: int) -> Array:
        view, links = names[index]
        weights = weighted(graphs.graph(view, links), graphs.spaces[view].copies, _NOMINAL_CLUSTERS)
        rng = np.random.default_rng([graphs.seed, index])
        values = laplacian_spectrum(weights, count, rng, device=graphs.device).values
        return np.pad(values, (0, count - len(values)), constant_values=1)  # copies

    return np.array(map_threads(spectrum, len(names), 1))


def _are_subspaces(sample: Sample, pieces: int, rival: int, seed: int) -> bool:
    """Whether the separate pieces give the shorter code. A plane's graph is a ring, with jumps of its own."""
    rounds = [Round(sample.spaces, ["ridge 1"], count, seed, sample.device) for count in (pieces, rival)]
    space = sample.spaces["directions"]
    codes = [space.code_of(each.attempt("ridge 1", links).labels) for each in rounds for links in _COUNTED]
    ours, theirs = space.savings(codes).reshape(2, -1).max(axis=1)
    return bool(ours > max(theirs, NOTABLE))
