"""Detecting and repairing a collapse: leading eigenvectors that sit on a few tightly linked points."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR, Device
from sscomp_cli.errors import CollapseWarning
from sscomp_cli.graphs.affinity import degrees_of
from sscomp_cli.graphs.spectrum import scaled_spectrum, spectrum
from sscomp_cli.numerics.arrays import Array, Matrix, inverse_or_zero, row_norms, unit_rows
from sscomp_cli.system.notices import warn

# (power applied to the weights, share of the mean degree added to every degree), mildest first.
# These were chosen by looking at the labels of the 70,000 unit-norm digits.
_REMEDIES = ((1.0, 0.25), (0.5, 0.25), (0.5, 1.0))


def participation(vectors: Array, weights: Matrix) -> Array:
    """1/Σv⁴, which counts the points that carry a unit vector.

    A hub concentrates even a good vector, so it is also taken with the degrees divided out.
    """
    flattened = unit_rows(vectors.T * inverse_or_zero(np.sqrt(degrees_of(weights))))
    return inverse_or_zero(np.minimum(_fourth_powers(vectors.T), _fourth_powers(flattened)))


def _fourth_powers(rows: Array) -> Array:
    """Summed along each row."""
    return row_norms(np.square(rows)) ** 2


def localised(vectors: Array, weights: Matrix, n_clusters: int) -> Array:
    """Which eigenvectors sit on under a tenth of an average cluster, and on under 100 points."""
    return participation(vectors, weights) < min(100, len(vectors) / (10 * n_clusters))


def count_collapsed(vectors: Array, weights: Matrix, n_clusters: int, device: Device = PROCESSOR) -> int:
    """The number of localised eigenvectors if they amount to a collapse, else 0.

    One or two among ten do no harm as long as their faint tails, once the rows are scaled to unit norm, still
    follow the clusters. So it takes over a fifth of the vectors, or one with under 5% of its even share. Near
    those limits, harmful and harmless cases look alike without labels, and this errs towards reporting.
    """
    narrow = localised(vectors, weights, n_clusters)
    shares = (unit_rows(vectors) ** 2).mean(axis=0) * vectors.shape[1]
    is_suspect = narrow.mean() > 0.2 or (shares[narrow] < 0.05).any()
    return int(narrow.sum()) if is_suspect and not _are_small_clusters(vectors, weights, device) else 0


def _are_small_clusters(vectors: Array, weights: Matrix, device: Device) -> bool:
    """Groups of over five points crowd nothing out if they are cut off, loosely knit, or followed by an eigengap."""
    if participation(vectors, weights).min() <= 5:
        return False
    last, following = 1 - spectrum(weights, vectors.shape[1] + 1, device=device)[0][-2:]
    return bool(last < 1e-9 or last > 0.5 or following > 1.5 * last)


def regularised_embedding(weights: Matrix, n_clusters: int, count: int, device: Device = PROCESSOR) -> Array | None:
    """``count`` leading eigenvectors that are spread out, or None if no remedy yields as many.

    Adding a constant to the degrees lowers the eigenvalues of small, weakly attached groups more than those
    of clusters. The localised vectors that remain are set aside.
    """
    n_points = weights.shape[0]
    wanted = min(2 * count, n_points - 1)
    for power, share in _REMEDIES:
        compressed = weights.power(power) if sparse.issparse(weights) else weights**power
        degrees = degrees_of(compressed)
        scale = 1 / np.sqrt(degrees + share * degrees.mean())
        vectors = scaled_spectrum(compressed, scale, wanted, device=device)[1]
        spread = vectors[:, ~localised(vectors, compressed, n_clusters)][:, :count]
        if spread.shape[1] == count:
            return spread * (np.abs(spread).max(axis=1, keepdims=True) > 1e-9)  # other components: just noise
    return None


def checked_embedding(
    vectors: Array,
    weights: Matrix,
    n_clusters: int,
    rescaled: Callable[[], Matrix] | None,
    denser: str,
    device: Device = PROCESSOR,
) -> Array:
    """The eigenvectors, with a warning if they have collapsed.

    ``rescaled`` gives the graph to repair that from, and ``denser`` says how this method's user gets a denser one.
    """
    left_out = ~vectors[degrees_of(weights) > 0].any(axis=1)  # linked points that no eigenvector reaches
    if left_out.mean() > 0.1:
        warn(
            f"The graph falls into more pieces than there are clusters, and the {left_out.sum():,} points of the "
            "smaller pieces were all put in one cluster. Unless there really are more clusters, use a denser "
            f"graph ({denser}).",
            CollapseWarning,
        )
        return vectors
    n_localised = count_collapsed(vectors, weights, n_clusters, device)
    if not n_localised:
        return vectors
    advice = f"Use a denser graph ({denser}), set on_collapse='regularize', or try the other value of normalize."
    repaired = None
    if rescaled:
        repaired = regularised_embedding(rescaled(), n_clusters, vectors.shape[1], device)
        advice = (
            f"Regularising did not help: remove duplicates and outliers, or use a denser graph ({denser})."
            if repaired is None
            else f"They were replaced, which helps only if the rest of the graph is good: try a denser one ({denser})."
        )
    verdict = "collapsed" if 2 * n_localised > vectors.shape[1] else "may have collapsed"
    warn(
        f"The spectral step {verdict}: {n_localised} of the {vectors.shape[1]} leading eigenvectors sit on a "
        f"few tightly linked points each, which can crowd out clusters unless some really are that small. {advice}",
        CollapseWarning,
    )
    return vectors if repaired is None else repaired
