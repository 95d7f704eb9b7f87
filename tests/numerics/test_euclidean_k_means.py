import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import KMeans

from sscomp_cli.numerics.euclidean_k_means import euclidean_k_means
from tests.examples import last_bit_changed


@given(st.integers(0, 999), st.integers(1, 12), st.sampled_from(["k-means++", "random"]), st.sampled_from([0, 1e-2]))
def test_it_gives_scikit_learns_labels_and_centres(seed, n_clusters, init, tol):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(700, 5)) + 3 * rng.normal(size=(7, 5)).repeat(100, axis=0) + 1000
    settings = {"init": init, "n_init": 3, "tol": tol, "random_state": seed}
    expected = KMeans(n_clusters, **settings).fit(rows)
    found = euclidean_k_means(rows, n_clusters, **settings)
    assert_array_equal(found.labels, expected.labels_)
    assert_allclose(found.centres, expected.cluster_centers_)
    assert found.inertia == pytest.approx(expected.inertia_)


def test_an_empty_cluster_takes_the_farthest_row_as_in_scikit_learn():
    rows = np.random.default_rng(0).normal(size=(200, 2))
    start = np.array([[0.0, 1], [0, -1], [90, 90]])
    assert_array_equal(euclidean_k_means(rows, 3, init=start).labels, KMeans(3, init=start).fit_predict(rows))


def test_tight_groups_far_from_the_rest_are_no_tie():
    rows = np.array([[0.0], [0.01], [1e4]]).repeat(5, axis=0)
    assert len(set(euclidean_k_means(rows, 3, n_init=3, random_state=0).labels)) == 3


def test_rounding_does_not_choose_between_two_seeds_that_are_equally_good():
    """Either point of a pair that stands apart saves as much as the other."""
    rng = np.random.default_rng(0)
    rows = 10 * rng.normal(size=(12, 6)).repeat(2, axis=0) + rng.normal(size=(24, 6))
    for seed in range(30):
        before, after = (euclidean_k_means(given, 8, random_state=seed) for given in (rows, last_bit_changed(rows)))
        assert_array_equal(after.labels, before.labels)


def test_the_threads_change_nothing(monkeypatch):
    rows = np.random.default_rng(0).normal(size=(6000, 4))
    found = []
    for count in (1, 3):
        monkeypatch.setattr("sscomp_cli.numerics.parallel.thread_count", lambda count=count: count)
        found.append(euclidean_k_means(rows, 5, n_init=4, random_state=0).labels)
    assert_array_equal(*found)
