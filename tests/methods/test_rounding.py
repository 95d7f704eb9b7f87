"""Another machine rounds differently. Changing the input's last bit stands in for that."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sscomp_cli import SCC, methods, metrics
from sscomp_cli.experiments.results.regression import TOLERANCES
from sscomp_cli.numerics.arrays import unit_rows
from sscomp_cli.solvers.curvature_clustering import flat_error
from sscomp_cli.solvers.omp import omp
from tests.examples import last_bit_changed, subspaces

pytestmark = pytest.mark.filterwarnings("ignore")


def counts(seed):
    """Small whole numbers, whose correlations tie exactly."""
    rng, truth = np.random.default_rng(seed), np.repeat(np.arange(3), 40)
    return rng.poisson(rng.gamma(0.7, 2, (3, 10))[truth]).astype(float), truth


DRAWS = {
    "clean": lambda seed: subspaces(seed=seed),
    "noisy": lambda seed: subspaces(noise=0.1, seed=seed),
    "counts": counts,
    "planes": lambda seed: subspaces(2, 2, 8, each=60, seed=seed),  # fewer dimensions than SCC's flats
}


@pytest.mark.parametrize("kind", DRAWS)
@pytest.mark.parametrize("name", methods.METHODS)
def test_no_method_moves_past_the_regression_checks_tolerances(name, kind):
    points, truth = DRAWS[kind](0)
    settings = {"n_clusters": len(set(truth)), "random_state": 0}
    before, after = (
        metrics.evaluate(methods.build(name, settings).fit(given), truth)
        for given in (points, last_bit_changed(points))
    )
    for metric, value in before.items():
        floor, worth = TOLERANCES[metric]
        assert abs(after[metric] - value) <= max(floor, worth / len(points)), metric


@pytest.mark.parametrize("kind", DRAWS)
def test_sccs_graph_stays(kind):
    for seed in range(10):
        points, truth = DRAWS[kind](seed)
        model = SCC(len(set(truth)), subspace_dim=3, random_state=seed)
        before = model.fit(points).affinity_
        assert_allclose(model.fit(last_bit_changed(points)).affinity_, before, atol=1e-4 * before.max())


def test_a_partitions_error_does_not_depend_on_its_numbering():
    points, truth = subspaces(6, noise=0.3)
    rng = np.random.default_rng(0)
    assert len({flat_error(points, rng.permutation(6)[truth], 3) for _ in range(30)}) == 1


@pytest.mark.parametrize("route", ["gram", "blocked", "tree"])
def test_omp_gives_a_tie_to_the_first_point(route):
    points = unit_rows(np.unique(counts(0)[0], axis=0))
    expected = omp(points, 3, 1e-3, "blocked").toarray()
    assert_allclose(omp(last_bit_changed(points), 3, 1e-3, route).toarray(), expected, atol=1e-9)
