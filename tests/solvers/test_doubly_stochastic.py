import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import minimize
from sklearn.linear_model import Ridge
from sklearn.neighbors import kneighbors_graph

from sscomp_cli.graphs.neighbours import neighbour_graph
from sscomp_cli.numerics.arrays import unit_rows
from sscomp_cli.solvers.doubly_stochastic import doubly_stochastic, strongest_ridge_coefficients
from tests.examples import subspaces


def test_keeps_the_largest_leave_one_out_ridge_coefficients():
    points, _ = subspaces(each=100, noise=0.2)
    kept = strongest_ridge_coefficients(points, 0.5, 7).toarray()
    for j in range(0, len(points), 17):
        full = np.insert(Ridge(0.5, fit_intercept=False).fit(np.delete(points, j, 0).T, points[j]).coef_, j, 0)
        assert_allclose(kept[j], full * (np.abs(full) >= np.sort(np.abs(full))[-7]), atol=1e-10)


def test_the_projection_equals_a_general_solver():
    upper = np.triu_indices(8, 1)

    def symmetric(values):
        half = sparse.coo_array((values, upper), shape=(8, 8)).toarray()
        return half + half.T

    gains = np.random.default_rng(0).random(28)
    sums_to_one = {"type": "eq", "fun": lambda w: symmetric(w).sum(axis=1) - 1}
    expected = minimize(
        lambda w: 0.25 * w @ w - gains @ w,
        np.full(28, 1 / 7),
        bounds=[(0, None)] * 28,
        constraints=sums_to_one,
        tol=1e-13,
    )
    solution = doubly_stochastic(sparse.csr_array(symmetric(gains)), 0.5)
    assert solution.converged
    assert_allclose(solution.coefficients.toarray(), symmetric(expected.x), atol=1e-4)


def test_a_star_admits_no_doubly_stochastic_matrix():
    star = np.zeros((5, 5))
    star[0, 1:] = star[1:, 0] = 1
    assert not doubly_stochastic(sparse.csr_array(star), 0.1).converged


def test_the_neighbour_graph_equals_scikit_learns():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(150, 150)) * (rng.random((150, 150)) < 0.2)
    directed = kneighbors_graph(unit_rows(rows), 3).toarray()
    assert_allclose(neighbour_graph(sparse.csr_array(rows), 3).toarray(), (directed + directed.T) / 2)
