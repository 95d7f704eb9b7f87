"""A map of the points, from their graph."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.numerics.arrays import Array, Matrix, indicators, inverse_or_zero, unit_rows


class Layout(NamedTuple):
    """Within the unit square."""

    points: Array
    centres: Array


def layout_of(weights: Matrix, labels: Array) -> Layout:
    """Each cluster is a disc, near those that it has most links to. A point is drawn towards its neighbours' discs."""
    weights, members, rng = sparse.csr_array(weights), indicators(labels), np.random.default_rng(0)
    sizes = np.bincount(labels)
    radii = np.sqrt(sizes / sizes.sum())
    centres = _centres((members.T @ weights @ members).toarray(), radii, rng)
    walk = sparse.diags_array(inverse_or_zero(np.asarray(weights.sum(axis=1), float))) @ weights
    offsets = rng.standard_normal((len(labels), 2))
    for _ in range(4):  # neighbours come to lie together. More steps would draw strands that mean nothing
        offsets = offsets + walk @ offsets
        offsets -= (members.T @ offsets * inverse_or_zero(sizes.astype(float))[:, None])[labels]
        offsets *= inverse_or_zero(np.sqrt(members.T @ np.square(offsets)))[labels]
    ranks = np.argsort(np.lexsort([np.square(offsets).sum(axis=1), labels])) - (np.cumsum(sizes) - sizes)[labels]
    offsets = unit_rows(offsets) * (radii[labels] * np.sqrt((ranks + 0.5) / sizes[labels]))[:, None]
    home = centres[labels]
    points = home + offsets + 0.6 * (walk @ home - walk.sum(axis=1)[:, None] * home)
    low, high = np.vstack([points, centres]).min(axis=0), np.vstack([points, centres]).max(axis=0)
    span = (high - low).max() or 1
    return Layout((points - low) / span, (centres - low) / span)


def _centres(links: Array, radii: Array, rng: np.random.Generator) -> Array:
    """Classical scaling of the clusters' distances, and then links pull while discs that overlap push."""
    inverse = inverse_or_zero(np.sqrt(links.sum(axis=1, dtype=float)))
    squares = np.square(np.log(links * inverse * inverse[:, None] + 1e-3))
    values, vectors = np.linalg.eigh(squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean())
    centres = 1e-3 * rng.standard_normal((len(radii), 2))
    centres[:, : len(values)] += (vectors * np.sqrt(np.maximum(values, 0)))[:, :-3:-1] / np.sqrt(squares.mean() + 1)
    room = 1.3 * (radii + radii[:, None])
    np.fill_diagonal(links, 0)
    pulls = links / (links.sum(axis=1, keepdims=True) + 1e-9)
    for _ in range(min(200, 1 + 5 * 10**6 // room.size)):
        centres += 0.05 * (pulls @ centres - pulls.sum(axis=1, keepdims=True) * centres)
        apart = centres[:, None] - centres
        distances = np.hypot(*apart.T)
        centres = 0.99 * centres + 0.4 * np.einsum("ij,ijk->ik", np.maximum(room / (distances + 1e-9) - 1, 0), apart)
    return centres
