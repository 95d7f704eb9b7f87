"""The number of clusters, from the spectra of many candidate graphs."""

import numpy as np

from sscomp_cli.auto.candidates import LINKINGS, VIEWS, cut, laplacian_spectrum, neighbours_in
from sscomp_cli.auto.coding import code_length, leading_unit_rows
from sscomp_cli.graphs.partition import most_clusters
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.parallel import map_threads

# The doubly stochastic graphs shed crumbs, each with an eigenvalue of its own.
_COUNTED = [name for name in LINKINGS if not name.startswith("balanced")]
_NOMINAL_CLUSTERS = 12  # for the views whose size depends on k


def likely_counts(coordinates: Array, seed: int) -> list[int]:
    """The three likeliest numbers of clusters, best first.

    They are where log(λ + 0.02) jumps most, averaged over the graphs, times k·exp(−k/50): jumps shrink as 1/k
    without any clusters, and late ones are mostly noise. A plane's graph is a ring, with jumps of its own. So if
    the graphs fall into separate pieces, and those give the shorter code, their number comes first.
    """
    views, searched = list(VIEWS.values()), min(most_clusters(len(coordinates)) + 1, len(coordinates))

    def spectra_of(index: int, _: int) -> list[Array]:
        neighbours = neighbours_in(views[index], coordinates, _NOMINAL_CLUSTERS)
        rng = np.random.default_rng([seed, index])
        return [laplacian_spectrum(LINKINGS[links](neighbours), searched, rng)[0] for links in _COUNTED]

    spectra, counts = np.concatenate(map_threads(spectra_of, len(views), 1)), np.arange(2, searched)
    if not len(counts):
        return [2]
    jumps, breaks = (np.diff(np.log(spectra + offset)).mean(axis=0)[1:] for offset in (0.02, 1e-5))
    ranking = counts[np.argsort(-jumps * counts * np.exp(-counts / 50), kind="stable")].tolist()
    if breaks.max() > 2 and (pieces := int(counts[breaks.argmax()])) != ranking[0]:
        neighbours = neighbours_in(VIEWS["ridge 1"], coordinates, pieces)
        graphs, rows = [LINKINGS[links](neighbours) for links in _COUNTED], leading_unit_rows(coordinates)

        def shortest_code(count: int) -> float:
            return min(code_length(rows, cut(graph, count, np.random.default_rng(seed))[0], 1e-3) for graph in graphs)

        ranking.insert(0, min(ranking[0], pieces, key=shortest_code))
    return list(dict.fromkeys(ranking))[:3]
