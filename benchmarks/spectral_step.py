"""The stages after C, on SSC-OMP's graph of all the digits, against those of 0.4.0."""

from collections.abc import Iterator

import numpy as np

from benchmarks import release
from benchmarks.data import first_trial
from benchmarks.timing import Result, cost
from sscomp_cli.solvers.omp import omp
from sscomp_cli.system.threads import thread_count

_CUT = """
import time, warnings
from sscomp_cli import SSCOMP
from sscomp_cli.numerics.arrays import Solution

def main(coefficients):
    warnings.simplefilter("ignore")
    times = []
    for _ in range(4):
        started = time.perf_counter()
        labels = SSCOMP(10, random_state=0).partition(Solution(coefficients))
        times.append(time.perf_counter() - started)
    return min(times), labels
"""
_N_TURNS = 3


def _targets() -> dict[int, float]:
    """By the number of cores. One or two must be no slower, and a larger machine must take half the time."""
    targets = {1: 1.0, 2: 1.0}
    targets.setdefault(thread_count(), 0.5)
    return targets


def spectral_results() -> Iterator[Result]:
    coefficients = omp(first_trial("mnist-full", 70_000)[0], k_max=5, tol=1e-3)
    for n_cores, target in _targets().items():
        variables = {"OMP_NUM_THREADS": str(n_cores)}
        times: dict[bool, list[float]] = {False: [], True: []}
        labels = {}
        for released in (False, True) * _N_TURNS:  # in turns, so that a busy moment costs both alike
            elapsed, labels[released] = release.run(_CUT, coefficients, released=released, version="0.4.0", **variables)
            times[released].append(elapsed)
        job = f"The spectral step on 70,000 digits, with {n_cores} of the cores, over that of 0.4.0"
        yield cost(job, min(times[False]), min(times[True]), target)
    n_differing = int(np.count_nonzero(labels[False] != labels[True]))
    yield Result("Its labels that differ", "of 70,000", n_differing, "≤", 0, "")
