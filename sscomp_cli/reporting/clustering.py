"""The picture of one clustering: its affinity sorted by cluster, and its spectrum."""

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import sparse

from sscomp_cli.graphs.spectrum import spectrum
from sscomp_cli.reporting import style
from sscomp_cli.solvers.arrays import Array, Matrix

_MAX_SIDE = 400


def draw_clustering(affinity: Matrix, labels: Array, title: str) -> Figure:
    figure, (picture, ranks) = style.panels(1, 2)
    figure.set_size_inches(9.6, 4.4)
    figure.suptitle(style.literal(title))
    n_points, sizes = len(labels), np.bincount(labels)
    side = min(n_points, _MAX_SIDE)
    pixel_of = np.argsort(np.argsort(labels, kind="stable")) * side // n_points
    pooling = sparse.csr_array((1 / np.bincount(pixel_of)[pixel_of], (pixel_of, np.arange(n_points))))
    pooled = pooling @ affinity @ pooling.T
    pooled = pooled.toarray() if sparse.issparse(pooled) else pooled
    top = np.quantile(pooled[pooled > 0], 0.98) if pooled.any() else 1
    picture.imshow(pooled, "Blues", PowerNorm(0.5, 0, top), interpolation="nearest", extent=(0, n_points, n_points, 0))
    picture.grid(False)
    for end, size in zip(np.cumsum(sizes), sizes, strict=True):
        corners = np.array([end - size, end, end, end - size, end - size])
        picture.plot(corners, np.roll(corners, 1), color=style.COLOURS[1], linewidth=0.7)
    picture.set(title="Affinity, sorted by cluster", xlabel="Points", ylabel="Points")
    values = 1 - spectrum(affinity, min(n_points, max(2 * len(sizes), len(sizes) + 10)))[0]
    ranks.plot(np.arange(1, len(values) + 1), values, "o", color=style.COLOURS[0], markersize=4)
    ranks.axvline(len(sizes) + 0.5, color=style.COLOURS[1], linestyle="--", label=f"{len(sizes)} clusters")
    ranks.set(title="Spectrum of the normalised Laplacian", xlabel="Rank", ylabel="Eigenvalue")
    ranks.xaxis.set_major_locator(MaxNLocator(integer=True))
    ranks.legend(frameon=False)
    return figure
