"""What a user's function or clusterer is given, and what is made of its result."""

import numpy as np
import pytest
from sklearn.cluster import DBSCAN, AgglomerativeClustering, FeatureAgglomeration, KMeans
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sscomp_cli import LSR, metrics
from sscomp_cli.methods.foreign import wrapped
from tests.examples import subspaces

TRUTH = np.repeat(np.arange(3), 30)
BLOBS = 9 * np.eye(8)[TRUTH] + np.random.default_rng(0).normal(0, 0.3, (90, 8))


def fitted(target, points=BLOBS, **parameters):
    return wrapped("mine", target, {"n_clusters": 3, "random_state": 0} | parameters).fit(points)


def passing_keywords_to(kind, **fixed):
    class Mine:
        def __init__(self, **keywords):
            self.keywords = keywords

        def fit_predict(self, X):
            return kind(**fixed, **self.keywords).fit_predict(X)

    return Mine


def of_width(width):
    class Checking(KMeans):
        def fit(self, X, y=None, sample_weight=None):
            assert X.shape[1] == width
            return super().fit(X)

    return Checking()


@pytest.mark.parametrize(
    "target",
    [
        make_pipeline(StandardScaler(), GaussianMixture()),
        make_pipeline(PCA(5), make_pipeline(StandardScaler(with_std=False), GaussianMixture())),
        make_pipeline(FeatureAgglomeration(6), of_width(6)),
        make_pipeline(KMeans(7), of_width(7)),
        passing_keywords_to(KMeans),
        passing_keywords_to(AgglomerativeClustering),  # takes no seed
        passing_keywords_to(DBSCAN, eps=3),  # takes neither
        passing_keywords_to(KMeans, n_clusters=3),  # has its own
    ],
)
def test_the_count_goes_to_the_step_that_labels(target):
    assert metrics.accuracy_pct(fitted(target).labels_, TRUTH) == 100


def test_a_type_error_of_the_methods_own_is_not_swallowed():
    with pytest.raises(TypeError, match="colour"):
        fitted(passing_keywords_to(KMeans), colour="red")


class Ridge:
    def fit(self, X):
        model = LSR(3, random_state=0).fit(X)
        self.labels_, self.representation_ = model.labels_, model.representation_ + np.eye(len(X))


def test_a_class_with_coefficients_gets_every_metric():
    points, truth = subspaces(noise=0.1)
    expected = metrics.evaluate(LSR(3, rescale=True, random_state=0).fit(points), truth)
    assert metrics.evaluate(fitted(Ridge, points), truth) == pytest.approx(expected)


def test_a_representation_of_another_kind_is_left_alone():
    class Embedding:
        def fit(self, X):
            self.labels_, self.representation_ = TRUTH, X[:, :2]

    with pytest.warns(UserWarning, match="by its labels alone"):
        assert set(metrics.evaluate(fitted(Embedding), TRUTH)) == {"accuracy_pct", "nmi", "ari", "purity_pct"}


@pytest.mark.models
@pytest.mark.parametrize("form", ["clone", "bfloat16", "to_sparse"])
def test_a_tensor_that_needs_a_gradient(form):
    import torch

    def method(X):
        points = torch.tensor(X, requires_grad=True)
        return getattr((points @ points.T) ** 8, form)()

    points, truth = subspaces()
    assert metrics.accuracy_pct(fitted(method, points).labels_, truth) > 90
