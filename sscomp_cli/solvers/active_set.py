"""An exact solver for one small elastic net: min λ‖c‖₁ + (ρ/2)‖c‖² + ½‖x − cA‖².

This is the dual active-set method of Goldfarb and Idnani. The coefficients on the support always meet
their optimality conditions. The worst violator's coefficient is raised until it meets its own, and any
coefficient that reaches zero on the way leaves. An atom that depends linearly on the support takes
another's place, as in a simplex pivot, so ρ = 0 and a vanishing λ need no special care.
"""

import numpy as np

from sscomp_cli.numerics.arrays import Array
from sscomp_cli.numerics.compiled import (
    assign,
    dot,
    kernel,
    solve_lower,
    solve_lower_transposed,
    subtract_multiple,
)

_DEPENDENT = 1e-13  # squared sine of the angle to the support's span


@kernel
def residual_of(target: Array, points: Array, support: Array, values: Array, residual: Array) -> None:
    assign(residual, target)
    for i in range(len(support)):
        subtract_multiple(residual, values[i], points[support[i]])


@kernel
def _factor_row(points: Array, support: Array, atom: int, ridge: float, lower: Array, row: Array) -> float:
    """Put the Cholesky row of ``atom`` after the support into ``row``; return its squared diagonal."""
    size = len(support)
    for i in range(size):
        row[i] = dot(points[support[i]], points[atom])
    solve_lower(lower, row, size)
    return dot(points[atom], points[atom]) + ridge - dot(row[:size], row[:size])


@kernel
def _factor(points: Array, support: Array, ridge: float, lower: Array) -> None:
    for i in range(len(support)):
        lower[i, i] = np.sqrt(max(_factor_row(points, support[:i], support[i], ridge, lower, lower[i]), 1e-300))


@kernel
def _remove(support: Array, values: Array, lower: Array, size: int, position: int) -> None:
    """Delete one atom, and rotate the factor back to triangular form."""
    for i in range(position, size - 1):
        support[i], values[i] = support[i + 1], values[i + 1]
        assign(lower[i, : i + 2], lower[i + 1, : i + 2])
    for i in range(position, size - 1):
        length = np.hypot(lower[i, i], lower[i, i + 1])
        cosine, sine = lower[i, i] / length, lower[i, i + 1] / length
        for j in range(i, size - 1):
            left, right = lower[j, i], lower[j, i + 1]
            lower[j, i], lower[j, i + 1] = cosine * left + sine * right, cosine * right - sine * left


@kernel
def solve(
    target: Array,
    points: Array,
    candidates: Array,
    support: Array,
    values: Array,
    size: int,
    penalty: float,
    ridge: float,
    threshold: float,
) -> tuple[int, int]:
    """Improve ``support[:size]`` and ``values[:size]`` until no candidate correlates above ``threshold``.

    ``candidates`` is overwritten, and must have room at its end for the current support. Returns the new
    size and the number of atoms that entered.
    """
    capacity, dimension = size + len(candidates), len(target)
    lower, row, shift = np.empty((capacity, capacity)), np.empty(capacity), np.empty(capacity)
    residual = np.empty(dimension)
    _factor(points, support[:size], ridge, lower)
    waiting, entered = len(candidates) - size, 0
    for _ in range(50 * capacity):
        residual_of(target, points, support[:size], values, residual)
        worst, correlation = -1, threshold
        for i in range(waiting):
            value = dot(points[candidates[i]], residual)
            if abs(value) > abs(correlation):
                worst, correlation = i, value
        if worst < 0:
            break
        atom, sign, excess, value = candidates[worst], np.sign(correlation), abs(correlation) - penalty, 0.0
        waiting -= 1
        candidates[worst] = candidates[waiting]
        while True:
            curvature = _factor_row(points, support[:size], atom, ridge, lower, row)
            if curvature <= _DEPENDENT * dot(points[atom], points[atom]) or (ridge == 0 and size == dimension):
                curvature = 0.0
            assign(shift[:size], row)
            solve_lower_transposed(lower, shift, size)
            step, leaving = (excess / curvature if curvature else np.inf), -1
            for i in range(size):
                if sign * shift[i] * values[i] > 0 and abs(values[i] / shift[i]) < step:
                    step, leaving = abs(values[i] / shift[i]), i
            if step == np.inf:  # a dependent atom that displaces none: its excess is rounding error
                break
            subtract_multiple(values[:size], sign * step, shift)
            value += sign * step
            if leaving < 0:
                assign(lower[size, :size], row)
                lower[size, size], support[size], values[size] = np.sqrt(curvature), atom, value
                size, entered = size + 1, entered + 1
                break
            excess = max(excess - step * curvature, 0.0)
            candidates[waiting] = support[leaving]
            _remove(support, values, lower, size, leaving)
            waiting, size = waiting + 1, size - 1
    return size, entered


@kernel
def refit(target: Array, points: Array, support: Array, values: Array) -> None:
    """Move ``values`` to the least-squares fit on the support, which is the limit λ → 0."""
    size = len(support)
    lower, step, residual = np.empty((size, size)), np.empty(size), np.empty(len(target))
    _factor(points, support, 0.0, lower)
    for _ in range(2):
        residual_of(target, points, support, values, residual)
        for i in range(size):
            step[i] = dot(points[support[i]], residual)
        solve_lower(lower, step, size)
        solve_lower_transposed(lower, step, size)
        subtract_multiple(values, -1.0, step)
