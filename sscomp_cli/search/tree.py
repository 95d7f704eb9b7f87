"""An exact search for the largest |inner product|, over a k-d tree of the points' directions.

SciPy's tree finds the same atoms for unit points. This one also takes points of any norm, stores one of
x and −x instead of both, and scans its leaves with vector instructions.
"""

from typing import NamedTuple

import numpy as np

from sscomp_cli.numerics.arrays import Array, row_norms, unit_rows
from sscomp_cli.numerics.compiled import kernel, norm
from sscomp_cli.search.screening import TIE

_LEAF = 64


class Tree(NamedTuple):
    """A complete binary tree: node i has children 2i and 2i + 1, and the second half are leaves."""

    boxes: Array  # (node, low or high, coordinate), around the directions
    reach: Array  # the largest norm under each node
    leaves: Array  # (leaf, coordinate, slot): the points themselves
    members: Array  # (leaf, slot): their indices


def build(points: Array) -> Tree:
    n_points, dimension = points.shape
    n_leaves = 1 << max(0, int(np.ceil(np.log2(n_points / _LEAF))))
    width = -(-n_points // n_leaves)
    directions = unit_rows(points)
    directions[directions[:, 0] < 0] *= -1
    # Repeating a few points fills every leaf alike, and changes no maximum.
    members = np.resize(np.arange(n_points), (1, n_leaves * width))
    boxes, reach = np.zeros((2 * n_leaves, 2, dimension)), np.zeros(2 * n_leaves)
    while (level := len(members)) < n_leaves:
        axes = directions[members[:, :: max(1, members.shape[1] // 64)]].var(axis=1).argmax(axis=1)
        order = np.argpartition(directions[members, axes[:, None]], members.shape[1] // 2, axis=1)
        members = np.take_along_axis(members, order, axis=1).reshape(2 * level, -1)
    in_leaves = directions[members]
    boxes[n_leaves:, 0], boxes[n_leaves:, 1] = in_leaves.min(axis=1), in_leaves.max(axis=1)
    reach[n_leaves:] = row_norms(points)[members].max(axis=1)
    while level := level // 2:
        children = boxes[2 * level : 4 * level].reshape(level, 2, 2, dimension)
        boxes[level : 2 * level, 0] = children[:, :, 0].min(axis=1)
        boxes[level : 2 * level, 1] = children[:, :, 1].max(axis=1)
        reach[level : 2 * level] = reach[2 * level : 4 * level].reshape(level, 2).max(axis=1)
    return Tree(boxes, reach, np.ascontiguousarray(points[members].transpose(0, 2, 1)), members)


@kernel
def _cosine_bound(boxes: Array, node: int, query: Array) -> float:
    """For unit vectors, the cosine is 1 − distance²/2, and the distance is at least that to the box."""
    squared = 0.0
    for axis in range(len(query)):
        gap = query[axis] - min(max(query[axis], boxes[node, 0, axis]), boxes[node, 1, axis])
        squared += gap * gap
    return 1 + 1e-12 - squared / 2


@kernel
def _home_leaves(boxes: Array, queries: Array) -> Array:
    homes = np.ones(len(queries), np.int64)
    for row in range(len(queries)):
        while homes[row] < len(boxes) // 2:
            left = 2 * homes[row]
            right_is_nearer = _cosine_bound(boxes, left + 1, queries[row]) > _cosine_bound(boxes, left, queries[row])
            homes[row] = left + right_is_nearer
    return homes


@kernel
def _search(tree: Tree, queries: Array, owners: Array) -> Array:
    boxes, reach, leaves, members = tree
    n_leaves, dimension, width = leaves.shape
    atoms = np.full(len(queries), -1)
    nodes, bounds, products = np.empty(64, np.int64), np.empty(64), np.empty(width)
    query = np.empty(dimension)
    for row in range(len(queries)):
        best, length = 0.0, norm(queries[row])
        for sign in (1.0, -1.0):
            for axis in range(dimension):
                query[axis] = sign * queries[row, axis] / length
            nodes[0], bounds[0], depth = 1, np.inf, 1
            while depth:
                depth -= 1
                node = nodes[depth]
                if bounds[depth] < best * (1 - TIE):
                    continue
                if node < n_leaves:
                    left = reach[2 * node] * _cosine_bound(boxes, 2 * node, query)
                    right = reach[2 * node + 1] * _cosine_bound(boxes, 2 * node + 1, query)
                    nodes[depth], bounds[depth] = 2 * node + (left > right), min(left, right)
                    nodes[depth + 1], bounds[depth + 1] = 2 * node + (left <= right), max(left, right)
                    depth += 2
                    continue
                leaf = node - n_leaves
                for slot in range(width):
                    products[slot] = 0.0
                for axis in range(dimension):
                    weight = query[axis]
                    for slot in range(width):
                        products[slot] += weight * leaves[leaf, axis, slot]
                contenders, tied = 0, best * (1 - TIE)
                for slot in range(width):
                    contenders += abs(products[slot]) >= tied
                for slot in range(width if contenders else 0):
                    value, atom = abs(products[slot]), members[leaf, slot]
                    is_earlier_tie = value >= best * (1 - TIE) and atom < atoms[row]
                    if (value > best * (1 + TIE) or is_earlier_tie) and atom != owners[row]:
                        best, atoms[row] = value, atom
    return atoms


def best_atoms(tree: Tree, queries: Array, owners: Array) -> Array:
    """For each query, the first point other than its owner with the largest |inner product|, or -1."""
    queries = unit_rows(queries)
    queries[queries[:, 0] < 0] *= -1
    order = np.argsort(_home_leaves(tree.boxes, queries))  # neighbours in a row find their leaves in cache
    atoms = np.empty(len(queries), np.int64)
    atoms[order] = _search(tree, queries[order], owners[order])
    return atoms
