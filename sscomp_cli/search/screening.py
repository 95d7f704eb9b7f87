"""Find the largest correlations from float32 scores, and settle the close calls in float64.

A float32 product is twice as fast, and its error has a known bound, the slack. Whatever comes within the
slack of changing a decision is recomputed exactly, so the decisions are those of float64.
"""

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.compiled import dot, kernel, norm

TIE = 1e-12  # correlations within this share of each other are equal, and the first point wins
TILT = 1e-9  # the last column's handicap among equal scores: far above rounding, and far below what matters
TOO_MANY = -2
_CHUNK = 128
_SCORE_BYTES = 2**27


def block_rows(n_points: int) -> int:
    """How many rows of scores one thread holds at a time."""
    return int(np.clip(_SCORE_BYTES // (4 * n_points), 16, 512))


@kernel
def rounding_slack(n_terms: int, magnitude: float) -> float:
    """A bound on the float32 error of an inner product of vectors whose norms multiply to ``magnitude``."""
    return (n_terms + 4) * (2.0**-24 * magnitude + 1e-37)


@kernel
def peak(scores: Array) -> float:
    """The largest magnitude. Floats without a sign are ordered as their bits are, and integers vectorise."""
    bits = scores.view(np.int32)
    largest = np.int32(0)
    for i in range(len(bits)):
        largest = max(largest, np.int32(bits[i] & np.int32(0x7FFFFFFF)))
    return float(np.int32(largest).view(np.float32))


@kernel
def _peaks_of_chunks(bits: Array) -> Array:
    """`peak` of each chunk of floats without a sign. Slices would cost more than the work."""
    peaks = np.empty(-(-len(bits) // _CHUNK), np.int32)
    for chunk in range(len(bits) // _CHUNK):
        largest, first = np.int32(0), np.uint64(chunk * _CHUNK)
        for i in range(_CHUNK):
            largest = max(largest, bits[first + np.uint64(i)])
        peaks[chunk] = largest
    if len(bits) % _CHUNK:
        peaks[-1] = bits[len(bits) // _CHUNK * _CHUNK :].max()
    return peaks


@kernel
def bound_correlations(bounds: Array, cosines: Array, slack: float, lengths: Array) -> None:
    """The most that each point's |correlation| with a unit vector can be."""
    for i in range(len(bounds)):
        bounds[i] = (abs(cosines[i]) + np.float32(slack)) * lengths[i]


@kernel
def best_atom(bounds: Array, points: Array, residual: Array, own: int, most_checks: int) -> int:
    """The first point other than ``own`` with the largest |⟨point, residual⟩|, or -1 if all are 0.

    ``bounds`` are for the residual at unit length. If they leave over ``most_checks`` points open, it is `TOO_MANY`.
    """
    bounds[own] = 0
    peaks, length = _peaks_of_chunks(bounds.view(np.int32)).view(np.float32), norm(residual)
    highest = np.argmax(peaks)
    likeliest = highest * _CHUNK
    while bounds[likeliest] < peaks[highest]:
        likeliest += 1
    floor = abs(dot(points[likeliest], residual)) / length if likeliest != own else 0.0
    best, best_value, n_checks = -1, 0.0, 0
    for chunk in range(len(peaks)):
        if peaks[chunk] < floor:
            continue
        for i in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, len(bounds))):
            if bounds[i] >= floor and i != own:
                if (n_checks := n_checks + 1) > most_checks:
                    return TOO_MANY
                value = abs(dot(points[i], residual))
                if value > best_value * (1 + TIE):
                    best, best_value, floor = i, value, max(floor, value / length)
    return best


@kernel
def _replace_smallest(keys: Array, items: Array, key: float, item: int) -> None:
    """Sift a new root down a min-heap."""
    parent, child = 0, 1
    while child < len(keys):
        if child + 1 < len(keys) and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[parent], items[parent] = keys[child], items[child]
        parent, child = child, 2 * child + 1
    keys[parent], items[parent] = key, item


@kernel
def strongest(
    scores: Array, count: int, threshold: float, slack: float, points: Array, residual: Array
) -> tuple[Array, Array]:
    """Up to ``count`` points with the largest non-zero |scores|, and those values, in no order.

    Whether a value is above ``threshold`` is decided exactly. Set a score to 0 to leave its point out.
    """
    keys, items = np.zeros(count), np.full(count, -1)
    for start in range(0, len(scores), _CHUNK):
        chunk = scores[start : start + _CHUNK]
        if peak(chunk) + slack <= keys[0]:
            continue
        for i in range(len(chunk)):
            key = float(abs(chunk[i]))
            if key + slack > keys[0] and key > 0:
                if abs(key - threshold) <= slack:
                    key = abs(dot(points[start + i], residual))
                if key > keys[0]:
                    _replace_smallest(keys, items, key, start + i)
    found = items >= 0
    return items[found], keys[found]


@kernel
def largest_in_rows(scores: Array, count: int) -> tuple[Array, Array]:
    """For each row of float64 scores: the ``count`` columns of largest magnitude, in no order, and their scores."""
    tilts = TILT * np.arange(scores.shape[1]) / scores.shape[1]
    columns, values = np.zeros((len(scores), count), np.int64), np.zeros((len(scores), count))
    for row in range(len(scores)):
        keys, line = np.zeros(count), scores[row]
        for column in range(len(line)):
            if abs(line[column]) > keys[0]:
                key = abs(line[column]) * (1 - tilts[column])
                if key > keys[0]:
                    _replace_smallest(keys, columns[row], key, column)
        for i in range(count):
            values[row, i] = line[columns[row, i]] if keys[i] else 0
    return columns, values


@kernel
def sorted_strongest(scores: Array, count: int) -> tuple[Array, Array]:
    """The same for float32 scores, the largest first."""
    columns, values = np.zeros((len(scores), count), np.int32), np.zeros((len(scores), count), np.float32)
    for row in range(len(scores)):
        found, sizes = strongest(scores[row], count, -np.inf, 0.0, scores, scores[row])  # no threshold, so no points
        for i in range(len(found)):
            rank = 0
            for j in range(len(found)):
                rank += (sizes[j] > sizes[i]) | ((sizes[j] == sizes[i]) & (j < i))
            columns[row, rank], values[row, rank] = found[i], scores[row, found[i]]
    return columns, values
