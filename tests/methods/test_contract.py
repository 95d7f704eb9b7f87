"""What every registered method must do. A new method is picked up from the registry."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.decomposition import TruncatedSVD
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from sscomp_cli import SSCOMP
from sscomp_cli.errors import InputError
from sscomp_cli.methods import METHODS, build
from sscomp_cli.metrics import accuracy_pct
from sscomp_cli.numerics.arrays import dense
from sscomp_cli.system import memory
from tests.examples import subspaces

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
POINTS, TRUTH = subspaces(3, 4, 20, each=30)
VARIANTS = {name: (name, {}) for name in METHODS if name not in ("kmeans", "spectral")} | {
    "kfsc": ("kfsc", {"subspace_dim": 8}),
    "scc": ("scc", {"subspace_dim": 4}),
    "exact": ("ssc-bp", {"model": "exact"}),
    "admm": ("ssc-bp", {"solver": "admm"}),
    "outliers": ("ssc-bp", {"model": "outliers"}),
    "local": ("ssc-omp", {"search": "local"}),
    "neighbours": ("ensc", {"n_neighbors": 8}),
}
# scikit-learn's checks that a method cannot pass, and why. docs/own-data.md names them too.
BLOBS = "it asks for round blobs in the plane, which are not subspaces"
EXCEPTIONS = {"ssc-omp": {"check_clustering": BLOBS}}


def unfitted(variant, **changes):
    name, parameters = VARIANTS[variant]
    return build(name, parameters | {"n_clusters": 3, "random_state": 0} | changes)


@cache
def fitted(variant, **changes):
    """Tests share it, so they only read it."""
    return unfitted(variant, **changes).fit(POINTS)


@pytest.fixture(params=VARIANTS)
def variant(request):
    return request.param


@pytest.fixture
def model(variant):
    return unfitted(variant)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", METHODS)
def test_scikit_learns_estimator_checks(name):
    estimator = build(name, {"n_clusters": 2})
    quick = {"subspace_dim": 1} if name == "scc" else {"n_init": 2, "max_iter": 30}  # most checks fit noise
    estimator.set_params(**{key: value for key, value in quick.items() if key in estimator.get_params()})
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    failures = {result["check_name"]: result["exception"] for result in results if result["status"] == "failed"}
    assert failures.keys() == EXCEPTIONS.get(name, {}).keys(), failures


def test_recovers_independent_subspaces(variant):
    model = fitted(variant)
    assert accuracy_pct(model.labels_, TRUTH) == 100
    if not model.builds_graph:
        return
    affinity = dense(model.affinity_)
    assert not dense(model.representation_).diagonal().any()
    assert affinity.min() >= 0
    assert_array_equal(affinity, affinity.T)


def test_pipeline_clone_and_pickle(variant, model):
    labels = make_pipeline(TruncatedSVD(12, random_state=0), model).fit_predict(POINTS)
    assert accuracy_pct(labels, TRUTH) == 100
    assert_array_equal(pickle.loads(pickle.dumps(model)).labels_, labels)
    assert_array_equal(clone(model).fit_predict(POINTS), fitted(variant).labels_)


def test_a_column_may_have_the_name_of_a_tensors_method():
    table = pd.DataFrame(POINTS).add_prefix("word").rename(columns={"word0": "detach"})
    assert_array_equal(unfitted("ssc-omp").fit_predict(table), fitted("ssc-omp").labels_)


def read_only(points):
    points = points.copy()
    points.flags.writeable = False
    return points


def with_long_indices(points):
    matrix = sparse.csr_array(points)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def fingerprint(points):
    """All that a method can tell of its prepared points."""
    layout = points.indices.dtype if sparse.issparse(points) else (points.strides, points.flags.writeable)
    return type(points), points.dtype, layout, dense(points).tobytes()


@pytest.mark.parametrize("normalize", [True, False])
def test_every_form_of_input_works_and_is_left_alone(model, normalize):
    """Most forms are the same once they are prepared, and only the first of those is fitted."""
    model.set_params(normalize=normalize)
    seen = set()
    for form in (np.copy, np.float32, read_only, np.asfortranarray, sparse.coo_matrix, with_long_indices, pd.DataFrame):
        given = form(POINTS.copy())
        prepared = fingerprint(model.prepare(given).points)
        if prepared not in seen:
            seen.add(prepared)
            assert accuracy_pct(model.fit_predict(given), TRUTH) == 100, form
        assert_array_equal(dense(given), dense(form(POINTS)), str(form))


def test_uint8_does_not_overflow(model):
    rng = np.random.default_rng(0)
    pixels = np.vstack([rng.integers(0, 9, (30, 4)) @ rng.integers(0, 8, (4, 20)) for _ in range(3)])
    assert_array_equal(clone(model).fit_predict(pixels.astype(np.uint8)), model.fit_predict(pixels.astype(float)))


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_extreme_scales_work_or_say_why_not(model, scale):
    assert accuracy_pct(model.fit_predict(POINTS * scale), TRUTH) == 100
    try:
        outcome = accuracy_pct(model.set_params(normalize=False).fit_predict(POINTS * scale), TRUTH) == 100
    except InputError as error:
        outcome = "scale" in str(error)
    assert outcome


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("scale", [1e-8, 1e8, 1e-170, 1e170])
def test_scale_does_not_change_ssc_omps_labels(scale, normalize):
    points, _ = subspaces(5, 6, 9, each=60, noise=0.05)
    model = SSCOMP(5, k_max=6, normalize=normalize, random_state=0)
    assert_array_equal(clone(model).fit_predict(points * scale), model.fit_predict(points))


@pytest.mark.parametrize("factor", [1, -1, 2.5])
@pytest.mark.parametrize("normalize", [True, False])
def test_duplicates_share_their_originals_results(variant, model, factor, normalize):
    if model.is_affine():
        assert len(model.fit_predict(np.vstack([POINTS, factor * POINTS]))) == 180
        assert np.isfinite(dense(model.affinity_)).all()
        return
    alone = fitted(variant, normalize=normalize)
    model.set_params(normalize=normalize)
    assert_array_equal(model.fit_predict(np.vstack([POINTS, factor * POINTS])), np.tile(alone.labels_, 2))
    if not model.builds_graph:
        return
    coefficients, affinity = dense(model.representation_), dense(model.affinity_)
    assert coefficients.shape == affinity.shape == (180, 180)
    scale = np.sign(factor) if normalize or hasattr(model, "candidates_") else factor
    expected = dense(alone.representation_), dense(alone.affinity_)
    if model.own_steps():  # longer copies change the columns' spreads, and so the originals' results too
        expected = coefficients[:90, :90], affinity[:90, :90]
    assert_allclose(coefficients[90:, :90], scale * expected[0], atol=1e-12)
    assert_allclose(affinity[90:, :90], expected[1], atol=1e-12)
    assert_array_equal(affinity, affinity.T)


def test_predict_labels_new_points_whatever_their_scale_and_sign(model):
    points, truth = subspaces(3, 4, 40, each=120, noise=0.05)
    model = pickle.loads(pickle.dumps(model.fit(points[::2])))
    labels = model.predict(points[1::2])
    assert accuracy_pct(np.append(model.labels_, labels), np.append(truth[::2], truth[1::2])) >= 98
    assert_array_equal(model.predict(sparse.csr_array(7 * points[1::2])), labels)
    if not model.is_affine():
        assert_array_equal(model.predict(points[1::2] * np.linspace(-1e6, 1e3, 180)[:, None]), labels)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("ssc-bp", {"alpha": 800, "keep_share": 0.99}), ("ssc-bp", {"solver": "exact"}), ("lrr", {})],
)
def test_affine_methods_separate_and_predict_flats(name, parameters):
    rng = np.random.default_rng(0)
    flat = np.column_stack([rng.normal(size=(200, 3)), np.full(200, 4.0)])
    points, truth = np.vstack([flat[:100], 3 * flat[100:]]) @ rng.normal(size=(4, 8)), np.repeat([0, 1], 100)
    points[100:, :3] += flat[100:, :3] @ rng.normal(size=(3, 3))
    model = build(name, parameters | {"n_clusters": 2, "affine": True, "normalize": False, "random_state": 0})
    labels = np.append(model.fit_predict(points[::2]), model.predict(points[1::2]))
    assert accuracy_pct(labels, np.append(truth[::2], truth[1::2])) == 100


def test_bases_are_orthonormal_and_span_the_clusters(variant):
    model = fitted(variant)
    for label, basis in enumerate(model.bases_):
        members = POINTS[model.labels_ == label]
        assert_allclose(basis @ basis.T, np.eye(4), atol=1e-12)
        assert_allclose(members @ basis.T @ basis, members, atol=1e-9)


def test_a_grid_search_finds_the_number_of_clusters():
    search = GridSearchCV(
        SSCOMP(random_state=0),
        {"n_clusters": [2, 3]},
        scoring="adjusted_rand_score",
        cv=KFold(2, shuffle=True, random_state=0),
    )
    search.fit(POINTS, TRUTH)
    assert (search.best_params_, search.best_score_) == ({"n_clusters": 3}, 1)


def test_a_subclass_may_require_an_argument():
    class Tagged(SSCOMP):
        def __init__(self, tag, n_clusters=3):
            super().__init__(n_clusters)
            self.tag = tag

    assert accuracy_pct(Tagged("mine").fit_predict(POINTS), TRUTH) == 100


def test_zero_points_are_named_and_spare_the_rest(model):
    with pytest.warns(UserWarning, match="2 of the 92 points are all zero"):
        labels = model.fit_predict(np.vstack([POINTS, np.zeros((2, 20))]))
    assert accuracy_pct(labels[:90], TRUTH) == 100
    with pytest.raises(InputError, match="Every point is zero"):
        model.fit(np.zeros((10, 20)))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_identical_points(model):
    assert len(model.fit_predict(np.ones((12, 8)))) == 12
    assert not model.builds_graph or np.isfinite(dense(model.affinity_)).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_number_of_clusters(model):
    assert not model.set_params(n_clusters=1).fit_predict(POINTS).any()
    assert model.set_params(n_clusters=8).fit_predict(POINTS[:8]).max() < 8
    with pytest.raises(InputError, match="more clusters than points"):
        model.set_params(n_clusters=91).fit(POINTS)


def test_k_max_above_the_rank_and_the_number_of_points():
    assert accuracy_pct(SSCOMP(3, k_max=1000, tol=0).fit_predict(POINTS), TRUTH) == 100


@pytest.mark.parametrize("name", ["ssc-omp", "ssc-bp", "lsr", "lrsc", "ensc", "dssc", "auto", "lrr"])
def test_orthogonal_points_are_named(name):
    with pytest.raises(InputError, match="orthogonal"):
        build(name, {"n_clusters": 2}).fit(np.eye(10))


@pytest.mark.parametrize("variant", ["lsr", "lrsc", "scc", "admm", "outliers", "lrr"])
def test_dense_methods_refuse_what_will_not_fit(variant, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**9)
    with pytest.raises(InputError, match=r"N × N.*GB.*ssc-omp"):
        build(*VARIANTS[variant]).fit(np.ones((50_000, 6)))


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("ssc-omp", {"k_max": 0}, "k_max must be a whole number of at least 1, not 0"),
        ("ssc-omp", {"k_max": 2.5}, "k_max must be"),
        ("ssc-omp", {"normalize": "no"}, "normalize must be true or false"),
        ("lsr", {"alpha": float("nan")}, "alpha must be"),
        ("ssc-bp", {"model": "noisy"}, "'noise' or 'exact' or 'outliers'"),
        ("ssc-bp", {"model": "exact", "solver": "admm"}, "solver='auto'"),
        ("ensc", {"l1_ratio": 0}, "use LSR"),
        ("scc", {"n_clusters": "auto"}, "n_clusters must be"),
        ("scc", {"subspace_dim": 20}, "Lower subspace_dim"),
    ],
)
def test_bad_parameters_are_named(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        METHODS[name].estimator(**parameters).fit(POINTS)
