"""Timing, and the rows of the report."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.known_misses import KNOWN_MISSES
from benchmarks.plain import Array


class Result(NamedTuple):
    job: str
    evidence: str
    value: float
    relation: str  # "≥" or "≤"
    target: float
    unit: str = "×"

    def _reaches(self, limit: float) -> bool:
        if self.relation == "≥":
            return self.value >= limit
        return self.value <= limit

    @property
    def met(self) -> bool:
        return self._reaches(self.target)

    @property
    def passes(self) -> bool:
        """Whether the target is met, or else missed by no more than it is known to be."""
        if self.met:
            return True
        return self.job in KNOWN_MISSES and self._reaches(KNOWN_MISSES[self.job])

    def _verdict(self) -> str:
        if self.met:
            return "met"
        if self.job not in KNOWN_MISSES:
            return "MISSED, and fails"
        limit = f"{KNOWN_MISSES[self.job]:g}{self.unit}"
        if self.passes:
            return f"MISSED, as known; would fail past {limit}"
        return f"MISSED, and fails: past the known {limit}"

    def __str__(self) -> str:
        target = f"{self.relation} {self.target:g}{self.unit}"
        value = f"{self.value:.{0 if self.value >= 100 else 2}f}{self.unit}"
        return f"| {self.job} | {self.evidence} | {value} | {target} | {self._verdict()} |"


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The best of ``repeats``. With more than one, the first also loads the compiled kernels."""
    times = []
    for _ in range(repeats):
        time.sleep(0.3)  # lets the last job's BLAS threads stop spinning
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def speed_up(job: str, theirs: float, ours: float, target: float) -> Result:
    return Result(job, f"{theirs:.3g} s / {ours:.3g} s", theirs / ours, "≥", target)


def cost(job: str, ours: float, baseline: float, target: float, remark: str = "") -> Result:
    """What varies from run to run belongs in ``remark``, since a known miss is looked up by its ``job``."""
    evidence = f"{ours:.3g} s / {baseline:.3g} s"
    if remark:
        evidence += f"; {remark}"
    return Result(job, evidence, ours / baseline, "≤", target)


def product_seconds(points: Array, dtype: Any, repeats: int = 2) -> float:
    """One general N × N × D product, timed on up to 6,000 rows and scaled."""
    left, right = points[:6000].astype(dtype), points.astype(dtype)  # two copies, or NumPy would exploit the symmetry
    buffer = np.ones((len(left), len(right)), dtype)
    return seconds(lambda: np.matmul(left, right.T, out=buffer), repeats) * len(right) / len(left)
