"""The number of clusters, from the spectra of many candidate graphs."""

from typing import NamedTuple

import numpy as np

from sscomp_cli.auto.candidates import LINKINGS, laplacian_spectrum, weighted
from sscomp_cli.auto.choice import Round, Sample
from sscomp_cli.auto.coding import codes_in, savings
from sscomp_cli.auto.views import VIEWS
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.parallel import map_threads
from sscomp_cli.system.activity import begin

_COUNTED = ("tapered 12", "tapered 30")  # the balanced graphs shed crumbs, each with an eigenvalue of its own
_NOMINAL_CLUSTERS = 12  # for the views whose size depends on k
_LIMITS = (60, 120, 240, 480)
_PRIOR_PEAK = 50
_BREAK = 2  # a jump of e² between eigenvalues near 0: the graphs are in pieces
_CROWDED = 0.1  # a last eigenvalue this small belongs to yet another cluster


class Count(NamedTuple):
    likeliest: list[int]
    limit: int | None  # if the search stopped there with more clusters in sight


def count_clusters(sample: Sample, seed: int) -> Count:
    """The three likeliest numbers of clusters, best first.

    They are where log(λ + 0.02) jumps most, averaged over the graphs, times a prior that rises with k up to 50:
    without any clusters, jumps shrink as 1/k. The search widens while the spectrum ends among clusters.
    """
    begin("Counting the clusters")
    graphs, most = Round(sample.spaces, list(VIEWS), _NOMINAL_CLUSTERS, seed), max(2, len(sample.rows) // 3)
    for limit in (min(limit, most) for limit in _LIMITS):
        spectra, counts = _spectra(graphs, limit + 1), np.arange(2, limit + 1)
        jumps, breaks = (np.diff(np.log(spectra + offset)).mean(axis=0)[1:] for offset in (0.02, 1e-5))
        capped = np.minimum(counts, _PRIOR_PEAK)
        ranking = counts[np.argsort(-jumps * capped * np.exp(-capped / _PRIOR_PEAK), kind="stable")].tolist()
        is_crowded = np.median(spectra[:, -1]) < _CROWDED
        if limit == most or not is_crowded:
            break
    # A plane's graph is a ring, with jumps of its own. So separate pieces come first if they give the shorter code.
    if breaks.max() > _BREAK and (pieces := int(counts[breaks.argmax()])) != ranking[0]:
        ranking.insert(0, _better(sample, (ranking[0], pieces), seed))
    return Count(list(dict.fromkeys(ranking))[:3], limit if is_crowded else None)


def _spectra(graphs: Round, count: int) -> Array:
    names = [(view, links) for view in VIEWS for links in _COUNTED]

    def spectrum(index: int, _: int) -> Array:
        view, links = names[index]
        weights = weighted(LINKINGS[links](graphs.neighbours[view]), graphs.spaces[view].copies, _NOMINAL_CLUSTERS)
        values = laplacian_spectrum(weights, count, np.random.default_rng([graphs.seed, index])).values
        return np.pad(values, (0, count - len(values)), constant_values=1)  # copies

    return np.array(map_threads(spectrum, len(names), 1))


def _better(sample: Sample, counts: tuple[int, int], seed: int) -> int:
    rounds = [Round(sample.spaces, ["ridge 1"], count, seed) for count in counts]
    space = sample.spaces["directions"]
    codes = [codes_in(space, each.attempt("ridge 1", links).labels) for each in rounds for links in _COUNTED]
    return counts[savings(space, codes).argmax() // len(_COUNTED)]
