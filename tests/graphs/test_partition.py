import warnings
from functools import partial

import numpy as np
import pytest
from scipy import sparse

from benchmarks.auto_on_subspaces import union
from sscomp_cli import DSSC, SSCOMP, EnSC
from sscomp_cli.errors import CollapseWarning
from sscomp_cli.methods import METHODS, build
from sscomp_cli.methods.self_expressive import SelfExpressive
from sscomp_cli.metrics import accuracy_pct
from sscomp_cli.numerics.arrays import Solution
from tests.examples import collapsing_graph, graph_in_pieces, subspaces

pytestmark = pytest.mark.filterwarnings("error")


def cluster(weights, n_clusters, form=sparse.csr_array, **options):
    return SSCOMP(n_clusters, rescale=False, random_state=0, **options).partition(Solution(form(weights)))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("sizes", [[400] * 6, [30, 350, 60]])
def test_exactly_n_components(sizes, form):
    weights, truth = graph_in_pieces(sizes)
    assert accuracy_pct(cluster(weights, len(sizes), form), truth) == 100


def test_surplus_components_stay_whole_and_the_largest_stay_apart():
    weights, truth = graph_in_pieces([3, 100, 2, 90, 80, 70])
    with pytest.warns(CollapseWarning, match="the 75 points of the smaller pieces"):
        labels = cluster(weights, 3)
    assert all(len(set(labels[truth == piece])) == 1 for piece in range(6))
    assert len({labels[truth == piece][0] for piece in (1, 3, 4)}) == 3


def test_clean_planes_never_fail_silently():
    points, truth = subspaces(3, 2, 10, each=100)
    with pytest.warns(CollapseWarning, match="more pieces than there are clusters.*EnSC"):
        SSCOMP(3, random_state=0).fit(points)
    assert accuracy_pct(EnSC(3, random_state=0).fit_predict(points), truth) == 100


def test_isolated_points_claim_no_cluster():
    weights, truth = graph_in_pieces([40, 40] + [1] * 100)
    assert accuracy_pct(cluster(weights, 2)[:80], truth[:80]) == 100


@pytest.fixture
def trap():
    return collapsing_graph()


def test_a_collapse_is_reported_with_what_to_change(trap):
    with pytest.warns(CollapseWarning, match="on_collapse='regularize'"):
        labels = cluster(trap[0], 3)
    assert accuracy_pct(labels[:900], trap[1]) < 70


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_regularising_repairs_a_collapse(trap, form):
    with pytest.warns(CollapseWarning, match="They were replaced"):
        labels = cluster(trap[0], 3, form, on_collapse="regularize")
    assert accuracy_pct(labels[:900], trap[1]) > 98


def test_regularising_changes_nothing_without_a_collapse():
    points, _ = subspaces(5, 6, 9, each=120)
    plain, guarded = (SSCOMP(5, k_max=6, on_collapse=o, random_state=0).fit(points) for o in ("warn", "regularize"))
    assert (plain.labels_ == guarded.labels_).all()


def test_the_number_of_eigenvectors():
    model = SSCOMP(3, n_eigenvectors=5, random_state=0).fit(subspaces(noise=0.1)[0])
    assert len(model.eigenvalues_) == 5
    assert set(model.labels_) == {0, 1, 2}


@pytest.mark.parametrize(("n", "noise"), [(2, 0), (4, 0), (7, 0), (5, 0.1)])
def test_the_eigengap_counts_subspaces(n, noise):
    points, truth = subspaces(n, 5, 60, each=40, noise=noise)
    model = SSCOMP("auto", random_state=0).fit(points)
    assert model.n_clusters_ == n
    assert accuracy_pct(model.labels_, truth) == 100


def test_the_eigengap_of_noise_is_unconvincing():
    with pytest.warns(UserWarning, match="unconvincing"):
        SSCOMP("auto").fit(np.random.default_rng(0).normal(size=(200, 30)))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("dimension", [3, 6])
@pytest.mark.parametrize(  # plain spectral clustering knows nothing of subspaces
    "name", [name for name, method in METHODS.items() if method.estimator.counts_clusters and name != "spectral"]
)
def test_a_small_clean_cluster_is_no_collapse(name, dimension):
    points, truth = union([dimension] * 3, [500, 60, 15], 50, 0)
    if (name, dimension) == ("agcsc", 3):  # a false alarm: 7% of the small cluster's weight leaves it in this graph
        warnings.simplefilter("ignore", CollapseWarning)
    assert accuracy_pct(build(name, {"n_clusters": 3, "random_state": 0}).fit_predict(points), truth) > 99


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("estimator", [partial(SSCOMP, k_max=6), partial(DSSC, search="local")])
def test_the_quick_routes_give_the_plain_ones_clusters(estimator, noise, monkeypatch):
    points, _ = subspaces(3, 6, 14, each=600, noise=noise)
    plain = estimator(3, random_state=0).fit(points)
    monkeypatch.setattr(SelfExpressive, "is_large", lambda self, n_points: True)
    quick = estimator(3, random_state=0).fit(points)
    assert accuracy_pct(quick.labels_, plain.labels_) > 99.9
    assert quick.eigenvalues_ == pytest.approx(plain.eigenvalues_, abs=1e-4)
