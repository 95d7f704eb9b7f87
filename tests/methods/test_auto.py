import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_limits

from benchmarks.generated import FIGURE_1, KINDS, union
from sscomp_cli import AutoSubspace
from sscomp_cli.auto import choice
from sscomp_cli.metrics import accuracy_pct
from tests.examples import subspaces

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("kind", KINDS)
def test_it_counts_and_finds_generated_subspaces(kind):
    points, truth = union(*KINDS[kind], seed=7)
    model = AutoSubspace("auto", random_state=0).fit(points)
    assert (model.n_clusters_, len(model.runners_up_), model.verdict_) == (truth.max() + 1, 2, "clear")
    assert accuracy_pct(model.labels_, truth) >= 97


def test_polishing_separates_subspaces_that_no_graph_does():
    points, truth = union(*FIGURE_1, seed=7)
    assert accuracy_pct(AutoSubspace(5, random_state=0).fit_predict(points), truth) >= 97


@pytest.mark.parametrize("mean", [0, 5])
@pytest.mark.parametrize("shape", [(300, 30), (500, 4), (80, 300)])
def test_no_structure_is_called_doubtful(shape, mean):
    with pytest.warns(UserWarning, match="doubtful"):
        AutoSubspace(3, random_state=0).fit(np.random.default_rng(0).normal(mean, size=shape))


def test_the_candidates_explain_the_choice_on_any_number_of_threads():
    points, _ = subspaces(each=60, noise=0.7)
    with threadpool_limits(2):
        model = AutoSubspace(3, random_state=0).fit(points)
    winner, *others = model.candidates_
    assert [candidate.chosen for candidate in model.candidates_] == [True] + [False] * 55
    assert winner.score == pytest.approx(winner.tightness * winner.gain * winner.balance)
    assert winner.score == max(other.score for other in model.candidates_) > others[-1].score
    with threadpool_limits(1):
        assert_array_equal(AutoSubspace(3, random_state=0).fit_predict(points), model.labels_)


def test_many_points_choose_on_a_sample_and_finish_on_all(monkeypatch):
    monkeypatch.setattr(choice, "_SAMPLE", 400)
    points, truth = union([4] * 4, [1500, 1500, 1500, 25], 30, 0.05)
    model = AutoSubspace(4, random_state=0).fit(points)
    assert accuracy_pct(model.labels_, truth) == 100
    assert (model.candidates_[0].n_points, model.candidates_[-1].n_points) == (4525, 400)
    assert model.affinity_.shape == (4525, 4525)
