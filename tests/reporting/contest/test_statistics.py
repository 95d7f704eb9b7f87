import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sscomp_cli.reporting.contest.statistics import paired


def test_four_wins_and_ten_ties():
    assert paired(np.array([1.0, 2, 3, 4] + [0] * 10), np.zeros(14)).p_wilcoxon == 0.125


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=10))
def test_wilcoxons_p_counts_every_signing(values):
    differences = np.array([value for value in values if value], float)
    ranks = stats.rankdata(np.abs(differences))
    sums = [abs(ranks @ signs) for signs in itertools.product((-1, 1), repeat=len(ranks))]
    expected = np.mean(np.array(sums) >= abs(ranks @ np.sign(differences)))
    assert paired(np.array(values, float), np.zeros(len(values))).p_wilcoxon == pytest.approx(expected)


@pytest.mark.parametrize(("count", "method"), [(40, "exact"), (400, "approx"), (500, "approx")])
def test_without_ties_it_is_scipys(count, method):
    differences = np.random.default_rng(0).normal(1, 10, count)
    expected = stats.wilcoxon(differences, method=method).pvalue
    assert paired(differences, np.zeros(count)).p_wilcoxon == pytest.approx(expected, rel=0.03)


def test_equal_means_of_rounded_trials_tie_and_one_point_in_a_million_does_not():
    assert paired(np.full(22, np.mean([33.333333, 33.333333, 83.333333]) - 4e-7), np.full(22, 50.0)).ties == 22
    assert paired(np.array([99.7601]), np.array([99.76])).wins == 1
