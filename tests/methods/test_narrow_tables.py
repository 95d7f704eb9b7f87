"""`auto` on tables of a few columns: its units, its flags, its count and its verdict."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import make_circles, make_moons

from benchmarks.easy_data import principal_scores, topics
from benchmarks.ordinary_tables import MARGINS, three_planes, without_groups
from sscomp_cli import AutoSubspace, cluster_file, load_model
from sscomp_cli.errors import InputError
from sscomp_cli.metrics import accuracy_pct
from tests.examples import read_csv

pytestmark = pytest.mark.filterwarnings("ignore")


def blobs(centres, spreads, each=100):
    truth = np.arange(each * len(centres)) % len(centres)
    return np.random.default_rng(0).normal(np.array(centres)[truth], spreads), truth


def spending():
    logarithms, truth = blobs([[11.3, 5.8, 6.5, 1], [10.4, 3.5, 5.4, 2], [10.9, 9, 2, 1.5]], [0.2, 0.5, 0.5, 0.2])
    return np.exp(logarithms), truth


def with_a_flag():
    points, truth = blobs(10 + 6 * np.eye(4)[:3], 1)
    return np.column_stack([points, np.random.default_rng(1).integers(2, size=300)]), truth


TABLES = {
    "five groups in two columns": blobs([[25, 20], [25, 80], [55, 50], [88, 17], [88, 82]], 5, each=40),
    "four towns": blobs([[45.07, 7.6], [45.46, 9.19], [44.4, 8.93], [44.5, 11.34]], 0.08),
    "five segments": blobs(
        [[75, 3e4, 0.3, 2e4], [25, 3e4, 0.8, 2e3], [45, 9e4, 0.5, 6e4], [35, 6e4, 0.2, 1e4], [60, 7e4, 0.9, 4e4]],
        [3, 4e3, 0.04, 1500],
    ),
    "one column": blobs([[8], [50], [100]], 4),
    "long tails": spending(),
    "an unrelated flag": with_a_flag(),
    "three planes": three_planes(0),
}


@pytest.mark.parametrize("is_counted", [False, True])
@pytest.mark.parametrize("name", TABLES)
def test_obvious_groups_are_found_counted_and_predicted(name, is_counted):
    points, truth = TABLES[name]
    model = AutoSubspace("auto" if is_counted else truth.max() + 1, random_state=0).fit(points)
    assert (model.n_clusters_, model.verdict_) == (truth.max() + 1, "clear")
    assert min(accuracy_pct(labels, truth) for labels in (model.labels_, model.predict(points))) >= 98


@pytest.mark.parametrize("draw", [make_moons, partial(make_circles, factor=0.4)])
def test_clusters_that_curl_round_each_other(draw):
    points, truth = draw(400, noise=0.04, random_state=0)
    assert accuracy_pct(AutoSubspace(2, random_state=0).fit_predict(points), truth) == 100


@pytest.mark.parametrize("n_clusters", [4, "auto"])
@pytest.mark.parametrize("points", [spending()[0], without_groups("counts", (300, 12), 0.6, 0)])
def test_units_do_not_matter(points, n_clusters):
    units = 10.0 ** np.random.default_rng(0).integers(-3, 4, points.shape[1])
    assert_array_equal(*(AutoSubspace(n_clusters, random_state=0).fit_predict(x) for x in (points, points * units)))


@pytest.mark.parametrize("shape", [(200, 2), (440, 6)])
@pytest.mark.parametrize("margin", MARGINS)
def test_a_table_without_groups_is_one_cloud(margin, shape):
    points = without_groups(margin, shape, 0, seed=0)
    with pytest.warns(UserWarning, match="parts of one cloud"):
        assert AutoSubspace(4, random_state=0).fit(points).verdict_ == "doubtful"
    if margin == "lognormal":
        assert AutoSubspace("auto", random_state=0).fit(points).n_clusters_ == 1


def test_a_cluster_too_many_is_not_clear():
    model = AutoSubspace(5, random_state=0).fit(TABLES["four towns"][0])
    assert model.verdict_ != "clear"
    assert "only 4 separate groups" in " ".join(model.findings())


@pytest.mark.parametrize("n_values", [2, 3, 6])
def test_an_unrelated_category_does_not_decide(n_values):
    points, truth = blobs(10 + 6 * np.eye(4)[:3], 1)
    frame = (
        pd.DataFrame(points)
        .add_prefix("f")
        .assign(site=np.random.default_rng(1).choice(list("abcdef")[:n_values], 300))
    )
    assert accuracy_pct(cluster_file(frame, 3, keep="site").labels_, truth) >= 98


def test_a_category_decides_where_nothing_else_has_structure():
    points, truth = blobs([[10, 10]] * 3, 1)
    frame = pd.DataFrame(points).add_prefix("f").assign(plan=np.array(["Basic", "Plus", "Pro"])[truth])
    assert_array_equal(cluster_file(frame, 3, keep="plan").labels_, truth)


def test_flags_that_agree_do_decide_and_equal_rows_get_one_label():
    truth = np.arange(300) % 3
    flags = np.eye(3)[truth].repeat(3, axis=1) != (np.random.default_rng(0).random((300, 9)) < 0.04)
    labels = AutoSubspace(3, random_state=0).fit_predict(flags)
    assert accuracy_pct(labels, truth) >= 98
    labels = AutoSubspace(5, random_state=0).fit_predict(flags)
    assert len(np.unique(np.column_stack([flags, labels]), axis=0)) == len(np.unique(flags, axis=0))


def test_skewed_spectra_stay_subspaces_and_their_bases_are_in_their_own_units():
    rng, truth = np.random.default_rng(0), np.arange(450) // 150
    spectra = rng.random((3, 3, 20)) ** 3
    points = np.einsum("ij,ijk->ik", rng.random((450, 3)), spectra[truth]) * rng.lognormal(0, 1.2, (450, 1))
    model = AutoSubspace(3, random_state=0).fit(points)
    assert_array_equal(model.labels_, truth)
    assert np.allclose(spectra[0] @ model.bases_[0].T @ model.bases_[0], spectra[0])


@pytest.mark.parametrize("noise", [0, 0.001])
def test_lines_through_the_origin_are_no_map(noise):
    rng, truth = np.random.default_rng(0), np.arange(300) % 3
    points = rng.uniform(-1, 1, (300, 1)) * rng.normal(size=(3, 3))[truth] + noise * rng.normal(size=(300, 3))
    assert accuracy_pct(AutoSubspace(3, random_state=0).fit_predict(points), truth) >= 99


@pytest.mark.parametrize(
    "draw", [lambda rng: principal_scores(rng)[0][:, :20], lambda rng: topics(rng, dimension=20)[0]]
)
def test_principal_scores_and_unit_rows_are_left_alone(draw):
    assert not AutoSubspace(3, random_state=0).fit(draw(np.random.default_rng(0))).own_steps()


@pytest.mark.parametrize(("bounds", "expected"), [((3, 8), 5), ((2, 4), 4), ([6, 9], 6), ((5, 5), 5)])
def test_a_range_holds_the_count(bounds, expected):
    wide = topics(np.random.default_rng(0), [30] * 5, dimension=64)[0]
    assert AutoSubspace(bounds, random_state=0).fit(TABLES["five segments"][0]).n_clusters_ == expected
    assert AutoSubspace(bounds, random_state=0).fit(wide).n_clusters_ in (
        {5} if expected == 5 else range(bounds[0], bounds[1] + 1)
    )
    assert (
        bounds[0]
        <= AutoSubspace(bounds, random_state=0).fit(without_groups("normal", (200, 4), 0, 0)).n_clusters_
        <= bounds[1]
    )


def test_the_command_the_estimator_and_the_saved_model_agree(sscomp):
    points, _ = spending()
    pd.DataFrame(points).add_prefix("f").to_csv("d.csv", index=False)
    output = sscomp("cluster", "d.csv", "-k", "2..6", "--save", "m", "--report", "p.html").stdout
    assert "Took the logarithm of" in output
    model = AutoSubspace((2, 6), random_state=0).fit(points)
    assert [int(row["cluster"]) for row in read_csv("labels.csv")] == model.labels_.tolist()
    later = pd.DataFrame(points * np.random.default_rng(0).lognormal(0, 0.5, points.shape)).add_prefix("f")
    assert_array_equal(load_model("m").predict(later)["cluster"], model.predict(later.to_numpy()))
    assert "such as 3..8" in sscomp("cluster", "d.csv", "-k", "8..3", status=2).stderr
    assert "Only auto" in sscomp("cluster", "d.csv", "-k", "3..8", "--method", "lsr", status=2).stderr
    with pytest.raises(InputError, match="fewest must come first"):
        AutoSubspace((8, 3)).fit(points)


def test_one_column_needs_a_method_of_positions(sscomp):
    np.save("d.npy", TABLES["one column"][0].ravel())
    sscomp("cluster", "d.npy", "-k", 3, "--save", "m", "--report", "p.html", "--plot", "--details")
    expected = [row["cluster"] for row in read_csv("labels.csv")]
    sscomp("predict", "m", "d.npy")
    assert [row["cluster"] for row in read_csv("labels.csv")] == expected == ["0", "1", "2"] * 100
    assert "one feature has none" in sscomp("cluster", "d.npy", "-k", 3, "--method", "ssc-omp", status=2).stderr
