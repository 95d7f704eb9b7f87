"""TSC, TRR, BDR, k-FSC and plain spectral clustering, against plain implementations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge
from sklearn.neighbors import kneighbors_graph

from benchmarks import plain
from sscomp_cli import BDR, KFSC, TRR, TSC
from sscomp_cli.errors import InputError
from sscomp_cli.methods import build
from sscomp_cli.metrics import accuracy_pct
from sscomp_cli.numerics import warm_eigen
from sscomp_cli.numerics.arrays import dense, unit_rows
from sscomp_cli.solvers.block_diagonal import block_diagonal
from sscomp_cli.solvers.factorization import factorized, first_dictionaries
from tests.examples import subspaces


@given(st.integers(0, 99), st.integers(1, 12), st.sampled_from([6, 60]))
def test_tsc_trr_and_spectral(seed, count, dimension):
    points = np.random.default_rng(seed).normal(size=(30, dimension)) + 0.5
    assert_allclose(TSC(q=count).represent(points).coefficients.toarray(), plain.tsc(points, count), atol=1e-12)
    for n_kept in (count, None):
        found = dense(TRR(alpha=0.3, n_kept=n_kept).represent(points).coefficients)
        assert_allclose(found, plain.trr(points, 0.3, n_kept), atol=1e-10)
    found = build("spectral", {"n_neighbors": count}).represent(points).coefficients
    assert_array_equal(found.toarray(), kneighbors_graph(points, count).toarray())


@pytest.mark.parametrize(("ambient", "each"), [(12, 30), (100, 30), (12, 40)])
def test_bdr(ambient, each, monkeypatch):
    monkeypatch.setattr(warm_eigen, "_SMALL", 100)  # so that 120 points take the route of large data
    outcomes, refine = [], warm_eigen._refined
    monkeypatch.setattr(warm_eigen, "_refined", lambda *given: outcomes.append(refine(*given)) or outcomes[-1])
    points, _ = subspaces(ambient=ambient, each=each, noise=0.2)
    z, b, n_rounds = plain.bdr(points, 3, 5, 0.1)
    found = block_diagonal(points, 3, 5, 0.1, 1000)
    assert found.n_iter == n_rounds > 10
    assert_allclose(found.coefficients, z, atol=1e-6)
    assert_allclose(found.weights, b, atol=1e-6)
    assert any(outcome is not None for outcome in outcomes) == (each == 40)


def test_bdr_needs_its_number_of_clusters():
    with pytest.raises(InputError, match="number of clusters"):
        BDR("auto").fit(subspaces()[0])


@pytest.mark.parametrize(("each", "ambient"), [(40, 20), (700, 20), (20, 90)])
def test_kfsc(each, ambient):
    points = unit_rows(subspaces(each=each, ambient=ambient, noise=0.2)[0])
    first = first_dictionaries(points, 3, 5, 1, 0)
    expected = plain.kfsc(points, first, 0.2, 25)
    assert np.abs(expected - first).max() > 0.1
    assert_allclose(factorized(points, first, 0.2, 25)[0], expected, atol=1e-7)


def test_kfsc_predicts_the_nearest_span():
    points, truth = subspaces(3, 4, 30, each=200, noise=0.1)
    model = KFSC(3, subspace_dim=8, random_state=0).fit(points[::2])
    assert accuracy_pct(model.labels_, truth[::2]) == 100
    new = np.random.default_rng(0).normal(size=(50, 30))
    fits = [Ridge(1e-5, fit_intercept=False).fit(atoms.T, new.T).predict(atoms.T) for atoms in model.dictionaries_]
    residuals = np.linalg.norm(np.array(fits) - new.T, axis=1)
    assert_array_equal(model.predict(new), np.argmin(residuals, axis=0))
