"""Inradii of symmetrised convex hulls, conv(±X), for unit points in coordinates of their own span."""

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, QhullError

from sscomp_cli.numerics.arrays import Array, first_multiples, row_norms

# The most points, by dimension, whose hull is computed. The number of facets explodes with both.
HULL_LIMITS = {2: 20_000, 3: 20_000, 4: 2_000, 5: 300, 6: 60, 7: 25, 8: 16}


def is_within_limits(coordinates: Array) -> bool:
    n_points, dimension = coordinates.shape
    return dimension == 1 or n_points <= HULL_LIMITS.get(dimension, 0)


def _hull(coordinates: Array) -> ConvexHull:
    both = np.vstack([coordinates, -coordinates])
    try:
        return ConvexHull(both)
    except QhullError:
        return ConvexHull(both, qhull_options="QJ")  # joggles by about the rounding error


def inradius(coordinates: Array) -> float:
    """The distance from the origin to the nearest facet; 0 if the points do not span the space."""
    if not len(coordinates) or np.linalg.matrix_rank(coordinates, tol=1e-9) < coordinates.shape[1]:
        return 0.0
    if coordinates.shape[1] == 1:
        return float(np.abs(coordinates).max())
    return float(-_hull(coordinates).equations[:, -1].max())


def leave_one_out_inradius(coordinates: Array) -> float:
    """The smallest inradius that is left when any one point is taken away.

    The vertices beyond a hyperplane are connected by edges. So if no two of the removed points are neighbours,
    each new facet comes from one removal alone, and one hull answers for them all. Colouring the hull's graph
    thus takes a handful of hulls in place of N.
    """
    firsts, copies = np.unique(first_multiples(coordinates), return_counts=True)
    distinct, smallest = coordinates[firsts], inradius(coordinates[firsts])
    if smallest == 0:
        return 0.0
    colours = _colours(distinct) if distinct.shape[1] > 1 else np.zeros(1, int)
    colours[copies > 1] = -1  # taking away one of several copies changes nothing
    return min([smallest, *(inradius(distinct[colours != colour]) for colour in range(colours.max() + 1))])


def _colours(coordinates: Array) -> Array:
    """A colour for each vertex, unlike those of its neighbours; -1 for points that are not vertices."""
    facets = _hull(coordinates).simplices % len(coordinates)
    owners = np.repeat(np.arange(len(facets)), facets.shape[1])
    incidence = sparse.csr_array((np.ones(facets.size), (facets.ravel(), owners)), (len(coordinates), len(facets)))
    neighbours, colours = incidence @ incidence.T, np.full(len(coordinates), -1)
    for vertex in np.unique(facets):
        taken = set(colours[neighbours.indices[neighbours.indptr[vertex] : neighbours.indptr[vertex + 1]]])
        colours[vertex] = min(set(range(len(taken) + 1)) - taken)
    return colours


def leave_one_out_lower_bound(coordinates: Array) -> float:
    """The better of two bounds: the exact value for as many of the points as a hull may have, and a spectral one.

    For any unit w, the largest ⟨w, x⟩² is at least the mean, which is at least σ_min²/(N − 1). Removing a point
    of leverage h shrinks σ_min² by a factor of 1 − h at most.
    """
    n_points, dimension = coordinates.shape
    left, singular, _ = np.linalg.svd(coordinates, full_matrices=False)
    bound = singular[-1] * np.sqrt(max(0.0, 1 - 1e-12 - row_norms(left).max() ** 2) / (n_points - 1))
    if dimension in HULL_LIMITS:
        subset = np.random.default_rng(0).permutation(n_points)[: HULL_LIMITS[dimension]]
        bound = max(bound, leave_one_out_inradius(coordinates[subset]))
    return float(bound)
