"""The partition stage: eigenvectors, the eigengap, and k-means.

This is the paper's step, exact and in float64. `auto` cuts many graphs, so it has a rougher and far quicker one, which
would move the paper's results. It also counts clusters from many graphs, where a method here has only one.
"""

from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.graphs.spectrum import spectrum
from sscomp_cli.numerics.arrays import Array, Matrix, largest_first, unit_rows
from sscomp_cli.numerics.euclidean_k_means import euclidean_k_means
from sscomp_cli.numerics.k_means import covering_sample
from sscomp_cli.system.notices import warn

MAX_AUTO_CLUSTERS = 60


def eigengap(eigenvalues: Array) -> int:
    """The number of clusters, at least 2, after which the Laplacian's eigenvalues jump by the largest factor.

    The offset keeps ratios of eigenvalues that are all but zero from counting.
    """
    jumps = np.diff(np.log(1.005 - eigenvalues))[1:]
    best, second, is_convincing = min(2, len(eigenvalues)), 1, False
    if len(jumps) >= 2:
        largest = np.argsort(-jumps, kind="stable")[:2]
        best, second = (largest + 2).tolist()
        is_convincing = jumps[largest[0]] >= max(np.log(1.5), 1.5 * jumps[largest[1]])
    if not is_convincing:
        warn(
            f"The eigengap is unconvincing: it suggests {best} clusters, and {second} is the next guess. Look at the "
            "spectrum, and give the number of clusters if you know it."
        )
    return best


def embed(
    weights: Matrix, n_clusters: int | str, n_eigenvectors: int | None, quick: bool, device: Device = PROCESSOR
) -> tuple[Array, Array, int]:
    """The leading eigenvalues and vectors, and the number of clusters, which for ``"auto"`` the eigengap gives."""
    if n_clusters != "auto":
        values, vectors = spectrum(weights, n_eigenvectors or int(n_clusters), quick, device)
        return values, vectors, int(n_clusters)
    searched = most_clusters(weights.shape[0]) + 1
    values, vectors = spectrum(weights, max(searched, n_eigenvectors or 0), quick, device)
    n_found = eigengap(values[:searched])
    return values, vectors[:, : n_eigenvectors or n_found], n_found


def most_clusters(n_points: int) -> int:
    """How far the search for the number of clusters goes."""
    return min(MAX_AUTO_CLUSTERS, max(2, n_points // 3))


def assign(
    vectors: Array,
    n_clusters: int,
    init: str,
    n_init: int,
    rng: np.random.RandomState,
    quick: bool,
    device: Device = PROCESSOR,
) -> Array:
    """k-means on the unit rows.

    A point outside every eigenvector has no position, so k-means leaves it out: all such join the largest cluster.
    """
    rows = unit_rows(vectors)
    placed = rows.any(axis=1)
    rows = rows[placed]
    count = min(n_clusters, len(rows))
    fit = partial(euclidean_k_means, n_clusters=count, max_iter=1000, tol=0, random_state=rng, device=device)
    if quick:  # the starts compete on a sample
        sample = covering_sample(rows, count, np.random.default_rng(rng.randint(2**31 - 1)))
        centres = fit(rows[sample], init=init, n_init=n_init).centres
        found = fit(rows, init=centres).labels
    else:
        found = fit(rows, init=init, n_init=n_init).labels
    clusters = largest_first(found)
    if len(clusters) < n_clusters:
        warn(
            f"The graph has too few linked points for {n_clusters} clusters; found {len(clusters)}.", ConvergenceWarning
        )
    labels = np.full(len(placed), found[clusters[0][0]], np.int64)
    labels[placed] = found
    return labels
