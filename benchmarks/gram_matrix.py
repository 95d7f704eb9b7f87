"""SSC-OMP's representation of digits, beside that of the release that dropped the Gram matrix at 2 GB."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from benchmarks import release
from benchmarks.data import first_trial
from benchmarks.plain import Array
from benchmarks.timing import Result, cost
from sscomp_cli.numerics.arrays import unit_rows

_TIMING = """
import time
from sscomp_cli.solvers.omp import omp

def main(points, k_max, repeats):
    for route in ("gram", "blocked"):  # loads the compiled code
        omp(points[:300], k_max, 1e-3, route)
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        coefficients = omp(points, k_max, 1e-3)
        times.append(time.perf_counter() - started)
    return min(times), coefficients
"""


def _digits() -> Array:
    return unit_rows(np.random.default_rng(0).permutation(first_trial("mnist-full", 70_000)[0]))


def gram_results() -> Iterator[Result]:
    digits = _digits()
    unequal = digits[:24_000] * 10 ** np.random.default_rng(0).uniform(-3, 0, (24_000, 1))
    for job, points, k_max, repeats, targets in (
        ("6,000 digits, k 10", digits[:6000], 10, 7, {"": 1.05}),
        ("The same, with norms that differ a thousandfold", unequal[:6000], 10, 7, {"": 1}),
        ("24,000 digits, k 10", digits[:24_000], 10, 1, {"": 0.25}),
        ("The same, with such norms", unequal, 10, 1, {"": 1}),
        ("70,000 digits, k 5", digits, 5, 1, {"": 0.35, "4GB": 1}),
    ):
        theirs, expected = release.run(_TIMING, points, k_max, repeats, released=True)
        for cap, target in targets.items():
            ours, found = release.run(_TIMING, points, k_max, repeats, released=False, SSCOMP_MEMORY=cap)
            if (found != expected).nnz:
                raise AssertionError(f"{job}: the coefficients differ from the release's.")
            yield cost(f"{job}, within {cap}" if cap else job, ours, theirs, target)


def smoothness_results() -> Iterator[Result]:
    digits, sizes = _digits(), [round(70_000 / 1.1**power) for power in range(21, -1, -1)]
    times = [release.run(_TIMING, digits[:size], 10, 2, released=False)[0] for size in sizes]
    (before, after), size = max(zip(pairwise(times), sizes, strict=False), key=lambda step: step[0][1] / step[0][0])
    yield cost("The largest rise for a tenth more digits, k 10, up to 70,000", after, before, 2, f"from {size:,}")
