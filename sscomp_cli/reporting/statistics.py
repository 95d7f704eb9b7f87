"""Paired differences, their tests, and Holm's correction."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

from sscomp_cli.numerics.arrays import Array

LEVEL = 0.05
DECIMALS = 6  # accuracies that are equal to so many are tied


class Paired(NamedTuple):
    pairs: int
    wins: int
    ties: int
    losses: int
    difference: float
    low: float  # with `high`, Student's 95% interval of the mean
    high: float
    p_t: float
    p_wilcoxon: float

    def interval(self) -> str:
        return f"{self.difference:+.2f}" + ("" if math.isnan(self.low) else f" [{self.low:+.2f}, {self.high:+.2f}]")


def paired(one: Array, other: Array) -> Paired:
    """Both tests are two-sided. Differences that are all the same, and not zero, give the t test nothing to go on."""
    differences = np.round(one - other, DECIMALS)
    mean, n = float(differences.mean()), len(differences)
    half, p_t, p_wilcoxon = math.nan, math.nan if differences.any() or n < 2 else 1.0, 1.0
    if np.ptp(differences) > 0:
        error = differences.std(ddof=1) / math.sqrt(n)
        half, p_t = float(stats.t.ppf(1 - LEVEL / 2, n - 1) * error), float(2 * stats.t.sf(abs(mean) / error, n - 1))
    if differences.any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of few pairs, which the notes speak of
            p_wilcoxon = float(stats.wilcoxon(differences).pvalue)
    wins, ties, losses = (int(np.sum(np.sign(differences) == sign)) for sign in (1, 0, -1))
    return Paired(n, wins, ties, losses, mean, mean - half, mean + half, p_t, p_wilcoxon)


def holm(p_values: list[float]) -> list[float]:
    """Adjusted so that, all together, they keep their level. NaN is no test, and stays."""
    adjusted, largest = list(p_values), 0.0
    tested = sorted((p, place) for place, p in enumerate(p_values) if not math.isnan(p))
    for rank, (p, place) in enumerate(tested):
        adjusted[place] = largest = max(largest, min(1.0, (len(tested) - rank) * p))
    return adjusted


def sets_needed(n_tests: int) -> int:
    """With fewer, even a method that wins on every set is not significantly better: Wilcoxon's p is then 2 / 2ⁿ."""
    return math.floor(math.log2(2 * n_tests / LEVEL)) + 1


def p_text(p: float) -> str:
    return "no test" if math.isnan(p) else "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
